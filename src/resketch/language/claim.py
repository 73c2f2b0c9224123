"""A claim as a sweep file states it."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from pydantic import Field

from resketch.components import Model
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.singular import COHERENCE, SINGULAR_VALUES

Source = Literal["paper", "reading", "ours"]
TRIALS = "trials"
"""The name by which a claim can ask how many trials a cell has."""


class Claim(Model):
    """A statement about a sweep's trials. It must hold in every cell that it selects."""

    name: str = Field(min_length=1, description="what the tables call it")
    check: tuple[str, ...] = Field(min_length=1, description="a comparison such as mean(ratio) <= 1.1, or several")
    says: str = Field(default="", description="the statement in words")
    where: dict[str, Any] = Field(default={}, description="the cells that it is about; a list means any of its values")
    against: dict[str, Any] = Field(default={}, description="take the right side from the cell that otherwise matches")
    within: float | None = Field(
        default=None, ge=0, lt=1, description="a margin, as a share of the claimed value; == needs one"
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
        description="search for the worst matrix, problem, subspace or target; or {parameter: {from, to, scale}}",
    )
    draw: bool = Field(default=True, description="draw the claimed value on the figure, where it fits the axes")

    def definitions(self) -> dict[str, Node]:
        """The trees of the names that `let` gives to expressions. Each may use those before it."""
        return dict(_definitions(self._expressions()))

    def _expressions(self) -> tuple[tuple[str, str], ...]:
        return tuple((name, value) for name, value in self.let.items() if isinstance(value, str))

    def comparisons(self, texts: Sequence[str]) -> list[Node]:
        """Return `check` or `when` as single comparisons that must all hold."""
        expressions = self._expressions()
        return [link for text in texts for link in _comparisons(text, expressions)]

    def names(self) -> list[str]:
        """Those that its checks and conditions use."""
        nodes = self.comparisons([*self.check, *self.when])
        return list(dict.fromkeys(name for node in nodes for name in node.names()))

    def margin_on(self, check: Node) -> float:
        """An inequality between known numbers gets none."""
        return (self.within or 0.0) if check.statistics() or check.op == "==" else 0.0

    def asks_of_the_matrix(self) -> set[str]:
        """Which of the two costly facts it uses."""
        nodes = self.comparisons([*self.check, *self.when])
        own = {*self.let, *(key for row in self.table for key in row)}
        asked = {SINGULAR_VALUES for node in nodes if node.of_the_matrix()}
        return asked | {COHERENCE for node in nodes if COHERENCE in node.names() and COHERENCE not in own}

    def along(self) -> str | None:
        """The parameter of its slopes, if it has any."""
        found = (node for check in self.comparisons(self.check) for node in check.statistics() if node.op == "slope")
        return next((node.args[1].name for node in found), None)


@functools.lru_cache(maxsize=1024)
def _definitions(expressions: tuple[tuple[str, str], ...]) -> dict[str, Node]:
    defined: dict[str, Node] = {}
    for name, text in expressions:
        defined[name] = parse(text, defined)
    return defined


@functools.lru_cache(maxsize=1024)
def _comparisons(text: str, expressions: tuple[tuple[str, str], ...]) -> tuple[Node, ...]:
    """Return the single comparisons in a text. They are kept, since every run asks for each many times."""
    return tuple(_links(parse(text, _definitions(expressions))))


def _links(node: Node) -> Iterator[Node]:
    if node.op == "and":
        for argument in node.args:
            yield from _links(argument)
    elif node.op in ("or", "not"):
        raise Malformed(f"`{node.op}` belongs inside prob(...). Make two claims, or turn the comparison round.")
    elif not node.is_condition:
        raise Malformed(f"'{node.text}' compares nothing. Write it as in mean(ratio) <= 1.1.")
    else:
        yield node
