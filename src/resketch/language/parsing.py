"""Read an expression into a tree. Python's parser supplies the grammar; nothing is compiled or run."""

import ast
import functools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from resketch.errors import suggest

MOST_CHARACTERS = 1000
MOST_NODES = 400
MOST_DEPTH = 40

STATISTICS = ("mean", "var", "median", "quantile", "prob", "min", "max", "slope")
OF_THE_MATRIX = ("sigma", "tail")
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
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
_USAGE = {
    "quantile": "quantile(ratio, 0.9)",
    "slope": "slope(mean(ratio), k)",
    "prob": "prob(ratio > 2)",
    "sigma": "sigma(rank + 1)",
    "tail": "tail(rank) or tail(rank, 4)",
}


class Malformed(ValueError):
    """The message says what is wrong with an expression, and how to mend it."""


@dataclass(frozen=True)
class Node:
    """`op` is "number", "name", an operator, a function or a statistic. `smaller` and `larger` pick one of two."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    text: str = field(default="", compare=False)
    name: str = ""

    def walk(self, into_statistics: bool = True) -> Iterator["Node"]:
        yield self
        if into_statistics or self.op not in STATISTICS:
            for argument in self.args:
                yield from argument.walk(into_statistics)

    def names(self, into_statistics: bool = True) -> list[str]:
        if into_statistics:
            return list(self._names)
        return list(dict.fromkeys(node.name for node in self.walk(into_statistics=False) if node.op == "name"))

    def statistics(self) -> list["Node"]:
        """The outermost ones, each once."""
        return list(self._statistics)

    def of_the_matrix(self) -> list["Node"]:
        """Where it asks for singular values."""
        return list(self._matrix_calls)

    # A tree never changes, and these three are asked for in every case of a claim, so each is found once.

    @functools.cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.name for node in self.walk() if node.op == "name"))

    @functools.cached_property
    def _statistics(self) -> tuple["Node", ...]:
        return tuple(dict.fromkeys(node for node in self.walk(into_statistics=False) if node.op in STATISTICS))

    @functools.cached_property
    def _matrix_calls(self) -> tuple["Node", ...]:
        return tuple(node for node in self.walk() if node.op in OF_THE_MATRIX)

    @property
    def is_condition(self) -> bool:
        return self.op in (*COMPARISONS, *_LOGIC)


def parse(text: str, defined: Mapping[str, Node] | None = None) -> Node:
    """The tree of `text`, with the names in `defined` replaced by their trees. Raises `Malformed`."""
    if len(text) > MOST_CHARACTERS:
        raise Malformed(f"it has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. Shorten it.")
    source = " ".join(text.translate(_TYPESET).split())
    if "^" in source:
        raise Malformed("write a power as **, not ^.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        at = max((getattr(error, "offset", None) or len(source)) - 1, 0)
        mend = "Write an equality as ==." if " = " in source else "Check the brackets, and write each product with *."
        raise Malformed(f"cannot read it near '{source[max(0, at - 10) : at + 15]}'. {mend}") from None
    root = _convert(tree, source, defined or {}, 0)
    level, count = [root], 0
    for _ in range(MOST_DEPTH):  # level by level, because names that stand for expressions can multiply its size
        count += len(level)
        if count > MOST_NODES:
            break
        if not (level := [argument for node in level for argument in node.args]):
            return root
    raise Malformed(f"written out it has over {MOST_NODES} terms, or is nested over {MOST_DEPTH} deep. Simplify it.")


def _dotted(node: ast.expr) -> str | None:
    parts: list[str] = []
    while isinstance(node, ast.Attribute):
        parts.insert(0, node.attr)
        node = node.value
    return ".".join([node.id, *parts]) if isinstance(node, ast.Name) else None


def _convert(node: ast.expr, source: str, defined: Mapping[str, Node], depth: int) -> Node:
    text = source.encode()[node.col_offset : node.end_col_offset].decode()  # one line, and the offsets count bytes
    if depth > MOST_DEPTH:
        raise Malformed(f"it is nested over {MOST_DEPTH} deep. Simplify it.")

    def parts(*nodes: ast.expr, conditions: bool = False) -> tuple[Node, ...]:
        found = tuple(_convert(part, source, defined, depth + 1) for part in nodes)
        for part in found:
            if part.is_condition != conditions:
                wanted = "a comparison, such as ratio > 2" if conditions else "a number. For its chance, use prob(...)"
                raise Malformed(f"in '{text}', '{part.text}' must be {wanted}.")
        return found

    if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and not isinstance(node.value, bool):
        if abs(node.value) > 1e308:
            raise Malformed(f"'{text[:30]}' is too large a number.")
        return Node("number", value=float(node.value), text=text)
    if name := _dotted(node):
        if name in defined:
            return Node(defined[name].op, defined[name].args, defined[name].value, name, defined[name].name)
        return Node("number", value=math.pi, text=text) if name == "pi" else Node("name", text=text, name=name)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return Node("not", parts(node.operand, conditions=True), text=text)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
        return Node("+" if isinstance(node.op, ast.UAdd) else "-", (Node("number"), *parts(node.operand)), text=text)
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return Node(_OPERATORS[type(node.op)], parts(node.left, node.right), text=text)
    if isinstance(node, ast.BoolOp):
        return Node(_OPERATORS[type(node.op)], parts(*node.values, conditions=True), text=text)
    if isinstance(node, ast.Compare) and all(type(op) in _OPERATORS for op in node.ops):
        sides, ops = parts(node.left, *node.comparators), [_OPERATORS[type(op)] for op in node.ops]
        links = [
            Node(op, (a, b), text=f"{a.text} {op} {b.text}") for op, a, b in zip(ops, sides, sides[1:], strict=False)
        ]
        return links[0] if len(links) == 1 else Node("and", tuple(links), text=text)
    if isinstance(node, ast.Call) and (name := _dotted(node.func)) and not node.keywords:
        if name not in (*STATISTICS, *FUNCTIONS):
            raise Malformed(f"unknown function '{name}'. {suggest(name, (*STATISTICS, *FUNCTIONS))}")
        return _call(name, parts(*node.args, conditions=name == "prob"), text)
    raise Malformed(f"'{text[:60]}' is not allowed. Use numbers, names, + - * / **, and {' '.join(COMPARISONS)}.")


def _call(name: str, args: tuple[Node, ...], text: str) -> Node:
    if name in ("min", "max") and len(args) == 2:
        return Node("smaller" if name == "min" else "larger", args, text=text)
    if name == "tail" and len(args) == 1:
        args = (*args, Node("number", value=2.0, text="2"))
    if len(args) != (2 if name in ("quantile", "slope", "tail") else 1) or (name == "slope" and args[1].op != "name"):
        raise Malformed(f"'{text}' has the wrong arguments. Write it as in {_USAGE.get(name, f'{name}(ratio)')}.")
    inner = [found.op for argument in args for found in argument.statistics()]
    if name in (*STATISTICS, *OF_THE_MATRIX) and ("slope" in inner if name == "slope" else inner):
        raise Malformed(f"in '{text}', {inner[0]}(...) cannot stand inside {name}(...). Take it outside.")
    return Node(name, args, text=text)
