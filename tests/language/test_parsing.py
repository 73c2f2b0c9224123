"""The parser and its arithmetic, against Python's own evaluation of the same text."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from resketch.language.parsing import MOST_DEPTH, MOST_NODES, Malformed, parse
from resketch.language.spans import Span, Undefined, decide, evaluate

NAMES = {"k": 8.0, "rank": 3.0, "x": -0.7}
FUNCTIONS = {"sqrt": math.sqrt, "log": math.log, "exp": math.exp, "abs": abs, "min": min, "max": max}
ARITHMETIC = st.recursive(
    st.sampled_from([*NAMES, "2.0", "0.5", "1e-3", "3.0"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds("{}({})".format, st.sampled_from(["", "-", "sqrt", "log", "exp", "abs"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=7,
)
TOKENS = ["mean(", "prob(", "slope(", "quantile(", "(", ")", ",", "k", "a.b", "1", "1e999", "9" * 400, "**", "-", "<="]
TOKENS += [
    "==",
    "=",
    "!=",
    " and ",
    " not ",
    " if ",
    "lambda:",
    "[",
    "]",
    "'s'",
    "f'{k}'",
    "*",
    ":=",
    "\0",
    "\\",
    "λ",
    "1j",
]


def value_of(text, names=NAMES, share=0.0):
    return evaluate(parse(text), lambda node: Span.around(names[node.name], share))


def pythons(text, names):
    """None where Python finds no real value."""
    try:
        value = eval(text, {"__builtins__": {}}, {**names, **FUNCTIONS})
    except (ArithmeticError, ValueError, TypeError):
        return None
    return value if isinstance(value, float) and math.isfinite(value) else None


@settings(max_examples=400)
@given(ARITHMETIC)
def test_a_value_is_pythons_or_else_undefined(text):
    expected = pythons(text, NAMES)
    try:
        found = value_of(text).value
    except Undefined:
        assume(not ("abs" in text and "**" in text) and "1e-3" not in text)  # Python goes through complex numbers or ∞
        assert expected is None
    else:
        assert found == pytest.approx(expected, rel=1e-9)


@settings(max_examples=400)
@given(ARITHMETIC, st.lists(st.floats(-1, 1), min_size=3, max_size=3), st.sampled_from([0.01, 0.5, 2.0]))
def test_a_span_holds_the_value_at_every_point_inside_it(text, shifts, share):
    moved = {
        name: value + shift * share * abs(value) for (name, value), shift in zip(NAMES.items(), shifts, strict=True)
    }
    expected = pythons(text, moved)
    assume(expected is not None and "**" not in text.replace("** 2.0", "").replace("** 0.5", "").replace("** 3.0", ""))
    _, low, high = evaluate(parse(text), lambda node: Span.around(NAMES[node.name], share), strict=False)
    assert low - 1e-9 * abs(low) - 1e-12 <= expected <= high + 1e-9 * abs(high) + 1e-12


@settings(max_examples=500)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)))
def test_any_text_gives_a_small_tree_or_a_message(text):
    try:
        assert len(list(parse(text).walk())) <= MOST_NODES
    except Malformed as fault:
        assert str(fault).endswith(".")


@pytest.mark.parametrize(
    "text",
    [
        "__import__('pathlib').Path('hit').touch()",
        "open('hit', 'w')",
        "(lambda: 1)()",
        "[k for k in (1, 2)]",
        "mean(ratio).__class__",
        "'a' * 10**9",
        "(k := 1)",
        "k if k else k",
        "mean(x=ratio)",
        "-" * (MOST_DEPTH + 900) + "1",
        "(" * 450 + "1" + ")" * 450,
        "1+" * 5000 + "1",
        "9" * 400,
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused_and_nothing_is_run(text, here):
    with pytest.raises(Malformed):
        parse(text)
    assert not Path("hit").exists()


def test_neither_a_tower_of_powers_nor_of_definitions_can_grow():
    with pytest.raises(Undefined, match="not a finite"):
        value_of("9**9**9**9")
    defined = {"a0": parse("k")}
    with pytest.raises(Malformed, match="terms"):
        for i in range(60):
            defined[f"a{i + 1}"] = parse(f"a{i} + a{i}", defined)


def test_rounding_neither_breaks_a_tie_nor_hides_a_division_by_zero():
    def holds(text, x):
        return decide(parse(text), lambda node: Span.around(np.array(x), 1e-10)).tolist()

    assert holds("x - 1 >= 0", [1 - 2e-16, 1 - 1e-8]) == [True, False]
    assert holds("x > 1e-14", [1e-15, 1e-13]) == [False, True]
    with pytest.raises(Undefined, match="divides by zero"):
        value_of("1/(a + b - c)", {"a": 0.1, "b": 0.2, "c": 0.3}, 1e-10)


def test_typeset_signs_are_read():
    assert parse("mean(ratio²) ≤ 2·k − 1") == parse("mean(ratio**2) <= 2*k - 1")
