"""Titles and captions take their values from the cells."""

import pytest

from resketch.errors import InputError
from tests.support import results_of, sweep_of

pytestmark = pytest.mark.usefixtures("here")

SWEEP = """experiment: randomized_svd
trials: 2
parameters:
  - {matrix: {kind: spike, n: 9, tau: [0.05, 0.2, 0.8]}, rank: 1, sketch: gaussian, k: {from: 1, to: 8, step: 1}}
  - {matrix: {kind: spike, n: 9, tau: 0.2}, rank: 1, sketch: sparse_stack, k: 4}
"""


@pytest.mark.parametrize(
    ("written", "caption"),
    [
        ("Of order {{matrix.n}}, at τ = {{ matrix.tau }}.", "Of order 9, at τ = 0.05, 0.2 and 0.8."),
        ("'{{sketch}}, at k = {{k}}'", "Gaussian and SparseStack, at k = 1 to 8"),
        ("[One., {where: {sketch: sparse_stack}, text: 'It has k = {{k}}.'}, Two.]", "One. It has k = 4. Two."),
        ("[One., {where: {sketch: srtt}, text: The SRTT is best.}]", "One."),
        ("[One., 'The decay is {{matrix.rate}}.']", "One."),
        ("{where: {k: 9}, text: Large.}", ""),
        ("'The set {k}, and $x_{k}$.'", "The set {k}, and $x_{k}$."),
    ],
)
def test_a_caption_says_what_the_cells_have(written, caption):
    sweep = sweep_of(f"{SWEEP}caption: {written}")
    assert (sweep.spec.caption, sweep.notes) == (caption, ())


def test_the_results_hold_plain_texts():
    texts = "title: Rank {{rank}}\nassumptions: ['ζ = {{sketch.zeta}}', 'ξ = {{sketch.xi}}']"
    stored = results_of(SWEEP + texts).sweep
    assert (stored["title"], stored["caption"], stored["assumptions"]) == ("Rank 1", "", ["ζ = 4"])


def test_braces_around_no_parameter_stay_text_and_get_a_note():
    sweep = sweep_of(SWEEP + "caption: At {{matrix.tua}}.")
    assert sweep.spec.caption == "At {{matrix.tua}}."
    (note,) = sweep.notes
    assert note.startswith("mine.yaml, line 6: caption: ") and "Did you mean 'matrix.tau'" in note


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("[{where: {sketch: gausian}, text: A.}]", "Did you mean 'gaussian'"),
        ("[{where: {k: 1}}]", "`text` is missing"),
        ("[{wher: {k: 1}, text: A.}]", "Did you mean 'where'"),
        ("{{k}} columns", "quot"),
        ("[3]", "must be a valid string"),
    ],
)
def test_a_fault_is_named_with_its_line(written, message):
    with pytest.raises(InputError, match=f"mine.yaml, line 6: .*{message}"):
        sweep_of(f"{SWEEP}caption: {written}\n")
