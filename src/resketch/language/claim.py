"""A claim as a sweep file states it."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from pydantic import Field

from resketch.components import Model
from resketch.language.for_all import ForAll
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.singular import COHERENCE, SINGULAR_VALUES

Source = Literal["paper", "reading", "ours"]
"""Whose statement a claim is: a paper's own, a reading of one, or the user's."""
TRIALS = "trials"
"""The name by which a claim can ask how many trials a cell has."""
_NamedExpressions = tuple[tuple[str, str], ...]
"""Pairs of a name and the text of an expression. Unlike a dict, they can be the key of a cache."""


class Claim(Model):
    """A statement about a sweep's trials. It must hold in every cell that it selects."""

    name: str = Field(min_length=1, description="what the tables call it")
    check: tuple[str, ...] = Field(min_length=1, description="a comparison such as mean(ratio) <= 1.1, or several")
    says: str = Field(default="", description="the statement in words")
    where: dict[str, Any] = Field(default={}, description="the cells that it is about; a list means any of its values")
    against: dict[str, Any] = Field(default={}, description="take the right side from the cell that otherwise matches")
    within: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="a relative margin, which == needs: with 0.1, mean(ratio) == 2 accepts a mean from 1.8 to 2.2",
    )
    assumes: dict[str, Any] = Field(
        default={}, description="the parameter values that it holds for; a cell with others is set aside, and counted"
    )
    when: tuple[str, ...] = Field(default=(), description="its conditions; a case not shown to meet them is set aside")
    let: dict[str, Any] = Field(
        default={}, description="names for numbers or expressions; a list means each of its numbers"
    )
    table: tuple[dict[str, Any], ...] = Field(
        default=(), description="rows whose parameters pick cells, and whose other keys name numbers for those cells"
    )
    source: Source = Field(default="ours", description="a paper's own statement, your reading of one, or your own")
    expect: Literal["supported", "contradicted"] = Field(
        default="supported", description="contradicted marks a known finding, which does not fail `resketch check`"
    )
    for_all: str | dict[str, Any] | None = Field(
        default=None,
        description="search for the worst matrix, problem, subspace or target; or a mapping with a class of input, "
        "such as matrix: psd, and with ranges, such as k: {from, to, scale}",
    )
    draw: bool = Field(default=True, description="draw the claimed value on the figure, where it fits the axes")

    def searched(self) -> ForAll:
        """Return the parts of `for_all`: the input that a search varies, its class, and the ranges of parameters."""
        return ForAll.of(self.for_all)

    def definitions(self) -> dict[str, Node]:
        """Return the tree of each expression that `let` gives a name to. Each may use the names before it."""
        return dict(_parse_definitions(self._named_expressions()))

    def _named_expressions(self) -> _NamedExpressions:
        """Return the entries of `let` that are expressions, as pairs of a name and a text."""
        return tuple((name, value) for name, value in self.let.items() if isinstance(value, str))

    def comparisons(self, texts: Sequence[str]) -> list[Node]:
        """Return the `texts` of `check` or of `when`, parsed and split into single comparisons that must all hold.

        A name that `let` gives to an expression is replaced by that expression.
        """
        named_expressions = self._named_expressions()
        comparisons: list[Node] = []
        for text in texts:
            comparisons += _parse_comparisons(text, named_expressions)
        return comparisons

    def names(self) -> list[str]:
        """Return the names that the claim's `check` and `when` use, each once."""
        comparisons = self.comparisons([*self.check, *self.when])
        return list(dict.fromkeys(name for comparison in comparisons for name in comparison.names()))

    def margin_on(self, check: Node) -> float:
        """Return the relative margin that one comparison is granted: `within`, or 0 if the claim sets none.

        An inequality between known numbers, with no statistic of the trials, gets no margin.
        """
        if self.within and (check.statistics() or check.op == "=="):
            return self.within
        return 0.0

    def matrix_facts_needed(self) -> set[str]:
        """Return the names of the facts about a cell's matrix that the claim uses, of two that are costly to compute.

        It needs the singular values if it calls `sigma(j)` or `tail(j)`. It needs the matrix's coherence if it uses the
        name `coherence`, unless its own `let` or `table` defines that.
        """
        needed = set()
        comparisons = self.comparisons([*self.check, *self.when])
        calls_sigma_or_tail = any(comparison.matrix_calls() for comparison in comparisons)
        if calls_sigma_or_tail:
            needed.add(SINGULAR_VALUES)
        defines_its_own_coherence = COHERENCE in self.let or any(COHERENCE in row for row in self.table)
        if COHERENCE in self.names() and not defines_its_own_coherence:
            needed.add(COHERENCE)
        return needed

    def slope_parameter(self) -> str | None:
        """Return the parameter that the claim's slopes run along, as k is in `slope(mean(ratio), k)`, or None."""
        for check in self.comparisons(self.check):
            for statistic in check.statistics():
                if statistic.op == "slope":
                    return statistic.args[1].name
        return None


@functools.lru_cache(maxsize=1024)
def _parse_definitions(named_expressions: _NamedExpressions) -> dict[str, Node]:
    """Return the tree of each named expression, in which the names of those before it are written out."""
    defined: dict[str, Node] = {}
    for name, text in named_expressions:
        defined[name] = parse(text, defined)
    return defined


@functools.lru_cache(maxsize=1024)
def _parse_comparisons(text: str, named_expressions: _NamedExpressions) -> tuple[Node, ...]:
    """Return the single comparisons that a text joins by `and`, with the `named_expressions` written out in them.

    They are cached, since every run asks for each many times.
    """
    tree = parse(text, _parse_definitions(named_expressions))
    return tuple(_single_comparisons(tree))


def _single_comparisons(node: Node) -> Iterator[Node]:
    """Yield the comparisons that an expression joins by `and`. Raises `Malformed` if it is of any other form."""
    if node.op == "and":
        for argument in node.args:
            yield from _single_comparisons(argument)
    elif node.op in ("or", "not"):
        raise Malformed(f"`{node.op}` belongs inside prob(...). Make two claims, or turn the comparison round.")
    elif not node.is_condition:
        raise Malformed(f"'{node.text}' compares nothing. Write it as in mean(ratio) <= 1.1.")
    else:
        yield node
