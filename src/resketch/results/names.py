"""The field's names for kinds and parameters, as figures and printed tables show them."""

import re

from resketch.results.labels import brief, symbol
from resketch.values import Scalar

_NAMES = {
    **{name: name.capitalize() for name in ("gaussian", "rademacher", "achlioptas", "haar", "daubechies")},
    **{name: name.upper() for name in ("srtt", "srht", "lasso", "mnist")},
    **{
        name: name.capitalize()
        for name in ("ames", "tecator", "chicago", "permeability", "digits", "superconductivity")
    },
    **{
        name: name.replace("_", " ")
        for name in (
            *("sparse_sign", "uniform_sampling", "leverage_sampling", "exponential_spike", "coordinate_spike"),
            *("rare_collapse", "rare_spike", "sign_pair", "least_squares", "two_clusters", "polynomial_tail"),
            *("exponential_tail", "fixed_design", "compressed_ridge", "sketch_and_solve"),
        )
    },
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
_SYMBOLS = {"features.decay": "feature decay", "power_iterations": "q", "sketch.d0": "d₀", "ridge": "ridge λ"}
_TYPESET = {r" ?\*\* ?2(?![\d.])": "²", r"\*\*": "^", r" ?\* ?": "·", " - ": " − ", r"sqrt\(": "√("}
_NOUNS = {"target": "{} target", "features": "{} features", "problem": "{} problem", "dataset.spectrum": "{} spectrum"}
_SYNTHETIC = (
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


def field_name(column: str, value: Scalar) -> str:
    text = brief(value)
    if column == "estimator" and not set(text) & set("aeiouy"):  # initials
        return text.upper()
    return _NOUNS.get(column, "{}").format(_NAMES.get(text, text)) if text in _SYNTHETIC else _NAMES.get(text, text)


def short_name(column: str) -> str:
    return _SYMBOLS.get(column) or symbol(column).replace("_", " ")


def in_words(text: str) -> str:
    """A note or an expression of a sweep file, as a figure should show it."""

    def spelt(found: re.Match[str]) -> str:
        word = found[0]
        is_a_name = word in _NAMES and word not in ("sqrt", "digits", "permeability", "superconductivity")
        return _NAMES[word] if is_a_name else short_name(word)

    for written, shown in _TYPESET.items():
        text = re.sub(written, shown, text)
    return re.sub(r"(?<![\w./`'])[A-Za-z]\w*(?![\w/`']|\.\w)", spelt, text)
