"""Read an expression into a tree. Python's parser supplies the grammar; nothing is compiled or run."""

import ast
import functools
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from resketch.errors import suggest

# Limits on one expression, which keep its evaluation quick and its recursion shallow.
MOST_CHARACTERS = 1000
MOST_NODES = 400
MOST_DEPTH = 40
LARGEST_NUMBER = 1e308
"""Just below the largest float. A Python integer can be larger, and then cannot be converted."""

# How many characters a message quotes: around a syntax error, of a part that is not allowed, and of a huge number.
_CHARACTERS_QUOTED_BEFORE = 10
_CHARACTERS_QUOTED_AFTER = 15
_MOST_QUOTED = 60
_MOST_DIGITS_QUOTED = 30

STATISTICS = ("mean", "var", "median", "quantile", "prob", "min", "max", "slope")
"""The functions that make one number out of many trials."""
OF_THE_MATRIX = ("sigma", "tail")
"""The functions that need the singular values of the cell's matrix."""
FUNCTIONS = ("sqrt", "log", "exp", "abs", "ceil", "floor", *OF_THE_MATRIX)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or", "not")
_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_TYPESET_TO_PYTHON = str.maketrans(
    {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"}
)
"""Symbols that may be pasted from a paper, and how Python writes them."""
_EXAMPLE_CALLS = {
    "quantile": "quantile(ratio, 0.9)",
    "slope": "slope(mean(ratio), k)",
    "prob": "prob(ratio > 2)",
    "sigma": "sigma(rank + 1)",
    "tail": "tail(rank) or tail(rank, 4)",
}


class Malformed(ValueError):
    """Raised for an expression that cannot be used. The message says what is wrong with it, and how to mend it."""


@dataclass(frozen=True)
class Node:
    """An expression, as a tree. Two nodes are equal if they mean the same, however they were spaced or named."""

    op: str
    """What it is: "number", "name", an operator, a function or a statistic. `min(a, b)` and `max(a, b)` have
    "smaller" and "larger", since "min" and "max" are statistics."""
    args: tuple["Node", ...] = ()
    """The operands of an operator, or the arguments of a function or a statistic."""
    value: float = 0.0
    """The number, if `op` is "number"."""
    text: str = field(default="", compare=False)
    """The expression as it was written, for messages."""
    name: str = ""
    """The name, if `op` is "name"."""

    def walk(self, into_statistics: bool = True) -> Iterator["Node"]:
        """Yield this node and all those below it, but not the arguments of statistics if `into_statistics` is off."""
        yield self
        if into_statistics or self.op not in STATISTICS:
            for argument in self.args:
                yield from argument.walk(into_statistics)

    def names(self, into_statistics: bool = True) -> list[str]:
        """Return the names that it uses, each once. With `into_statistics` off, only those outside any statistic."""
        if into_statistics:
            return list(self._names)
        return list(dict.fromkeys(node.name for node in self.walk(into_statistics=False) if node.op == "name"))

    def statistics(self) -> list["Node"]:
        """Return the statistics in the expression, each once, but not those that stand inside another."""
        return list(self._statistics)

    def matrix_calls(self) -> list["Node"]:
        """Return the calls of `sigma` and `tail` in the expression, which need a matrix's singular values."""
        return list(self._matrix_calls)

    # A tree never changes, and these three are asked for in every case of a claim, so each is found once.

    @functools.cached_property
    def _names(self) -> tuple[str, ...]:
        """All the names in the expression, each once."""
        return tuple(dict.fromkeys(node.name for node in self.walk() if node.op == "name"))

    @functools.cached_property
    def _statistics(self) -> tuple["Node", ...]:
        """The outermost statistics in the expression, each once."""
        return tuple(dict.fromkeys(node for node in self.walk(into_statistics=False) if node.op in STATISTICS))

    @functools.cached_property
    def _matrix_calls(self) -> tuple["Node", ...]:
        """The calls of `sigma` and `tail` in the expression."""
        return tuple(node for node in self.walk() if node.op in OF_THE_MATRIX)

    @property
    def is_condition(self) -> bool:
        """Whether the expression is true or false, as opposed to a number."""
        return self.op in (*COMPARISONS, *_LOGIC)


def parse(text: str, defined: Mapping[str, Node] | None = None) -> Node:
    """Return the tree of an expression, with the names in `defined` replaced by their trees. Raises `Malformed`."""
    if len(text) > MOST_CHARACTERS:
        raise Malformed(f"it has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. Shorten it.")
    words = text.translate(_TYPESET_TO_PYTHON).split()  # ≤ becomes <=, and so on
    source = " ".join(words)  # on one line
    if "^" in source:
        raise Malformed("write a power as **, not ^.")
    root = _Converter(source, defined or {}).convert(_python_tree(source), depth=0)
    _check_size(root)
    return root


def _python_tree(source: str) -> ast.expr:
    """Return Python's syntax tree of an expression. Raises `Malformed`, quoting the text around a syntax error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's warnings about syntax would mean nothing to a claim's author
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        column = getattr(error, "offset", None) or len(source)  # counted from 1
        position = max(column - 1, 0)
        excerpt = source[max(0, position - _CHARACTERS_QUOTED_BEFORE) : position + _CHARACTERS_QUOTED_AFTER]
        advice = "Write an equality as ==." if " = " in source else "Check the brackets, and write each product with *."
        raise Malformed(f"cannot read it near '{excerpt}'. {advice}") from None


def _check_size(root: Node) -> None:
    """Raise `Malformed` if a tree has too many nodes, or is too deep.

    Names that stand for expressions can make a short text a huge tree. So it is counted level by level, and the count
    stops at the limit.
    """
    level = [root]
    count = 0
    for _ in range(MOST_DEPTH):
        count += len(level)
        if count > MOST_NODES:
            break
        level = [argument for node in level for argument in node.args]
        if not level:  # the whole tree has been counted, within both limits
            return
    raise Malformed(f"written out it has over {MOST_NODES} terms, or is nested over {MOST_DEPTH} deep. Simplify it.")


def _dotted_name(node: ast.expr) -> str | None:
    """Return the name that a piece of syntax spells, such as `k` or `sketch.zeta`, or None if it is not a name."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if not isinstance(node, ast.Name):
        return None
    return ".".join([node.id, *attributes])


def _not_allowed(text: str) -> Malformed:
    """Return the error for a piece of Python that is no part of the language."""
    quoted = text[:_MOST_QUOTED]
    return Malformed(f"'{quoted}' is not allowed. Use numbers, names, + - * / **, and {' '.join(COMPARISONS)}.")


class _Converter:
    """Turns Python's syntax tree of one expression into a tree of `Node`, and refuses what the language lacks.

    `source` is the expression, on one line. `defined` holds the trees of the names that stand for expressions. In each
    method, `depth` is the number of nodes above `syntax`.
    """

    def __init__(self, source: str, defined: Mapping[str, Node]) -> None:
        self._source = source.encode()  # the positions in Python's tree count bytes
        self._defined = defined

    def convert(self, syntax: ast.expr, depth: int) -> Node:
        """Return the `Node` for a piece of Python's syntax tree that lies `depth` levels below the root.

        Raises `Malformed` if it is nested too deep, or is no part of the claims' language.
        """
        if depth > MOST_DEPTH:
            raise Malformed(f"it is nested over {MOST_DEPTH} deep. Simplify it.")
        text = self._text_of(syntax)
        if isinstance(syntax, ast.Constant):
            return _number(syntax.value, text)
        if isinstance(syntax, ast.Name | ast.Attribute):
            return self._name(syntax)
        if isinstance(syntax, ast.UnaryOp):
            return self._unary_operation(syntax, depth)
        if isinstance(syntax, ast.BinOp) and type(syntax.op) in _OPERATORS:
            operands = self._operands(syntax, [syntax.left, syntax.right], depth)
            return Node(_OPERATORS[type(syntax.op)], operands, text=text)
        if isinstance(syntax, ast.BoolOp):
            operands = self._operands(syntax, syntax.values, depth, are_conditions=True)
            return Node(_OPERATORS[type(syntax.op)], operands, text=text)
        if isinstance(syntax, ast.Compare):
            return self._comparison(syntax, depth)
        if isinstance(syntax, ast.Call):
            return self._call(syntax, depth)
        raise _not_allowed(text)

    def _text_of(self, syntax: ast.expr) -> str:
        """Return the part of the source that a piece of syntax was read from."""
        return self._source[syntax.col_offset : syntax.end_col_offset].decode()

    def _operands(
        self, parent: ast.expr, operands: Sequence[ast.expr], depth: int, are_conditions: bool = False
    ) -> tuple[Node, ...]:
        """Return the trees of the operands of `parent`, which lies `depth` levels below the root.

        Raises `Malformed` unless all are numbers, or with `are_conditions`, unless all are true or false.
        """
        trees = tuple(self.convert(operand, depth + 1) for operand in operands)
        wanted = "a comparison, such as ratio > 2" if are_conditions else "a number. For its chance, use prob(...)"
        for tree in trees:
            if tree.is_condition != are_conditions:
                raise Malformed(f"in '{self._text_of(parent)}', '{tree.text}' must be {wanted}.")
        return trees

    def _name(self, syntax: ast.Name | ast.Attribute) -> Node:
        """Return the tree for a name: the expression that the claim defines it as, the number π, or the name itself.

        Raises `Malformed` for an attribute of anything but a name, such as `f(x).y`.
        """
        text = self._text_of(syntax)
        name = _dotted_name(syntax)
        if name is None:
            raise _not_allowed(text)
        if name in self._defined:
            return replace(self._defined[name], text=name)
        if name == "pi":
            return Node("number", value=math.pi, text=text)
        return Node("name", text=text, name=name)

    def _unary_operation(self, syntax: ast.UnaryOp, depth: int) -> Node:
        """Return the tree for `not x`, `+x` or `-x`. The last two are read as 0 + x and 0 - x.

        `depth` is the number of levels above it. Raises `Malformed` for `~x`, or if x is of the wrong type.
        """
        text = self._text_of(syntax)
        if isinstance(syntax.op, ast.Not):
            return Node("not", self._operands(syntax, [syntax.operand], depth, are_conditions=True), text=text)
        if not isinstance(syntax.op, ast.UAdd | ast.USub):
            raise _not_allowed(text)
        sign = "+" if isinstance(syntax.op, ast.UAdd) else "-"
        (operand,) = self._operands(syntax, [syntax.operand], depth)
        return Node(sign, (Node("number", value=0.0), operand), text=text)

    def _comparison(self, syntax: ast.Compare, depth: int) -> Node:
        """Return the tree for a comparison. A chain such as a < b < c is read as a < b and b < c.

        `depth` is the number of levels above it. Raises `Malformed` for `in` and `is`, or if a side is not a number.
        """
        text = self._text_of(syntax)
        if any(type(operator) not in _OPERATORS for operator in syntax.ops):
            raise _not_allowed(text)
        sides = self._operands(syntax, [syntax.left, *syntax.comparators], depth)
        links = []
        for operator, (left, right) in zip(syntax.ops, itertools.pairwise(sides), strict=True):
            symbol = _OPERATORS[type(operator)]
            links.append(Node(symbol, (left, right), text=f"{left.text} {symbol} {right.text}"))
        if len(links) == 1:
            return links[0]
        return Node("and", tuple(links), text=text)

    def _call(self, syntax: ast.Call, depth: int) -> Node:
        """Return the tree for a call of a function, such as sqrt(k), or of a statistic, such as mean(ratio).

        Raises `Malformed` if the function is unknown, has the wrong arguments, or nests statistics that cannot be
        nested.
        """
        text = self._text_of(syntax)
        name = _dotted_name(syntax.func)
        if name is None or syntax.keywords:
            raise _not_allowed(text)
        known = (*STATISTICS, *FUNCTIONS)
        if name not in known:
            raise Malformed(f"unknown function '{name}'. {suggest(name, known)}")
        takes_a_condition = name == "prob"  # every other function takes numbers
        arguments = self._operands(syntax, syntax.args, depth, are_conditions=takes_a_condition)

        # With two arguments, min and max are not statistics of the trials: they choose one of two numbers.
        if name in ("min", "max") and len(arguments) == 2:
            return Node("smaller" if name == "min" else "larger", arguments, text=text)
        if name == "tail" and len(arguments) == 1:  # tail(j, p) is a p-norm, and p is 2 by default
            arguments = (*arguments, Node("number", value=2.0, text="2"))
        call = Node(name, arguments, text=text)
        _check_arguments(call)
        _check_nesting(call)
        return call


def _number(value: object, text: str) -> Node:
    """Return the tree for a constant that was written as `text`. Raises `Malformed` unless it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise _not_allowed(text)
    if abs(value) > LARGEST_NUMBER:
        raise Malformed(f"'{text[:_MOST_DIGITS_QUOTED]}' is too large a number.")
    return Node("number", value=float(value), text=text)


def _check_arguments(call: Node) -> None:
    """Raise `Malformed` if a call has the wrong number of arguments.

    It is also raised if the second argument of `slope` is not a name, as k is in `slope(mean(ratio), k)`.
    """
    wanted_count = 2 if call.op in ("quantile", "slope", "tail") else 1
    has_right_count = len(call.args) == wanted_count
    is_slope_along_no_name = has_right_count and call.op == "slope" and call.args[1].op != "name"
    if not has_right_count or is_slope_along_no_name:
        example = _EXAMPLE_CALLS.get(call.op, f"{call.op}(ratio)")
        raise Malformed(f"'{call.text}' has the wrong arguments. Write it as in {example}.")


def _check_nesting(call: Node) -> None:
    """Raise `Malformed` if a statistic stands inside another, or inside `sigma` or `tail`.

    A slope is the exception: it is taken of other statistics, though not of another slope.
    """
    inner_statistics = [statistic.op for argument in call.args for statistic in argument.statistics()]
    forbids_statistics = call.op in (*STATISTICS, *OF_THE_MATRIX)
    if not inner_statistics or not forbids_statistics:
        return
    if call.op == "slope" and "slope" not in inner_statistics:
        return
    raise Malformed(
        f"in '{call.text}', {inner_statistics[0]}(...) cannot stand inside {call.op}(...). Take it outside."
    )
