"""The names by which the literature knows our kinds and parameters, as figures and printed tables show them."""

import re

from resketch.results.labels import brief, symbol
from resketch.values import Scalar

_NAMED_AFTER_PEOPLE = ("gaussian", "rademacher", "achlioptas", "haar", "daubechies")
_DATA_SETS = ("ames", "tecator", "chicago", "permeability", "digits", "superconductivity")
_ACRONYMS = ("srtt", "srht", "lasso", "mnist")
_PHRASES = (
    "sparse_sign",
    "uniform_sampling",
    "leverage_sampling",
    "exponential_spike",
    "coordinate_spike",
    "rare_collapse",
    "rare_spike",
    "sign_pair",
    "least_squares",
    "two_clusters",
    "polynomial_tail",
    "exponential_tail",
    "fixed_design",
    "compressed_ridge",
    "sketch_and_solve",
)
_SHOWN_VALUES = {
    **{name: name.capitalize() for name in (*_NAMED_AFTER_PEOPLE, *_DATA_SETS)},
    **{name: name.upper() for name in _ACRONYMS},
    **{name: name.replace("_", " ") for name in _PHRASES},
    "countsketch": "CountSketch",
    "sparse_stack": "SparseStack",
    "sparse_iid": "SparseIID",
    "sparse_rtt": "SparseRTT",
    "khatri_rao": "Khatri–Rao",
    "identity_plus_sampling": "identity + sampling",
    "mnist_sample": "MNIST sample",
    "us_crime": "US crime",
    "music_origin": "music origin",
    "sqrt": "⌈√K⌉",
    "corollary_risk": "the corollary's first choice",
    "corollary_empirical": "the corollary's second choice",
}
"""How a parameter's value is shown, by the way that a sweep file spells it."""
_ALSO_ORDINARY_WORDS = ("sqrt", "digits", "permeability", "superconductivity")
"""The keys of `_SHOWN_VALUES` that mean something else in a sentence or a formula."""

_KINDS_THAT_NEED_A_NOUN = (
    "series",
    "sparse",
    "ramp",
    "triangle",
    "cosine",
    "haar",
    "daubechies",
    "toy",
    "geometric",
    "polynomial",
    "exponential",
)
"""The kinds of synthetic input whose name alone does not say what they are."""
_NOUN_BY_COLUMN = {"target": "target", "features": "features", "problem": "problem", "dataset.spectrum": "spectrum"}
"""The noun that follows such a name, by the column."""

_COLUMN_NAMES = {"features.decay": "feature decay", "power_iterations": "q", "sketch.d0": "d₀", "ridge": "ridge λ"}
"""The columns that a figure names otherwise than a message does."""

_TYPESET_OPERATORS = {
    r" ?\*\* ?2(?![\d.])": "²",  # a power of exactly 2
    r"\*\*": "^",
    r" ?\* ?": "·",
    " - ": " − ",
    r"sqrt\(": "√(",
}
"""Patterns for Python's operators, each with what is shown in its place. They are applied in this order."""
_BARE_WORD_PATTERN = r"(?<![\w./`'])[A-Za-z]\w*(?![\w/`']|\.\w)"
"""A pattern for a word that is not quoted, and is not part of a path or of a dotted name."""


def field_name(column: str, value: Scalar) -> str:
    """Return a column's value as the literature writes it, such as 'CountSketch' for the sketch 'countsketch'.

    An estimator's initials are put in capitals. A kind of input whose name says too little alone gets its column's
    noun, as in 'geometric problem'. A value that has no special name is only turned into text.
    """
    text = brief(value)
    has_vowels = any(letter in "aeiouy" for letter in text)
    if column == "estimator" and not has_vowels:  # it is made of initials
        return text.upper()
    name = _SHOWN_VALUES.get(text, text)
    if text in _KINDS_THAT_NEED_A_NOUN and column in _NOUN_BY_COLUMN:
        return f"{name} {_NOUN_BY_COLUMN[column]}"
    return name


def short_name(column: str) -> str:
    """Return a column's name as a legend or a table's heading shows it, such as 'q' for `power_iterations`."""
    if column in _COLUMN_NAMES:
        return _COLUMN_NAMES[column]
    return symbol(column).replace("_", " ")


def _shown_word(word: str) -> str:
    """Return one word of a figure's caption or label in the literature's spelling.

    A parameter's value gets its usual name: 'countsketch' becomes 'CountSketch'. Any other word is treated as a
    parameter's name: 'alpha' becomes 'α', and an underscore a space. So an ordinary word stays as it is.
    """
    # 'digits', for instance, names a data set, but in a sentence it is likelier the ordinary word.
    if word in _SHOWN_VALUES and word not in _ALSO_ORDINARY_WORDS:
        return _SHOWN_VALUES[word]
    return short_name(word)


def in_words(text: str) -> str:
    """Return a note or an expression of a sweep file as a figure shows it: 'alpha * k**2' becomes 'α·k²'."""
    for pattern, shown in _TYPESET_OPERATORS.items():
        text = re.sub(pattern, shown, text)
    return re.sub(_BARE_WORD_PATTERN, lambda match: _shown_word(match[0]), text)
