"""The trials beside the exact laws: a check on our simulation, and the table of counterexamples."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.inference.verdicts import LEVEL, Verdict, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.papers.townsend_wang import formulas
from resketch.results import Cell, Results
from resketch.results.tables import Table
from resketch.theory.catalogue import is_built_in
from resketch.theory.laws import TIE, Discrete, Law
from resketch.values import Array, Scalar

_WIDEST_BAND = 0.05
"""Trials support a law only if they are enough to show a difference of this size in the distribution function."""
_LEAST_COMPARABLE_VALUE = 1e-9
"""A ratio or a stretch below this has too few digits to be compared with an atom."""


@dataclass(frozen=True)
class Counterexample:
    """One of the paper's examples, as the table of counterexamples lists it."""

    statement: str
    """The paper's name for it, such as "Theorem 3.1"."""
    sketch: str
    """The kind of the sketch that its proof builds."""
    metric: str
    """The metric whose bad value it states."""
    has_its_input: Callable[[Cell], bool]
    """Whether a cell's problem, matrix or subspace is the one of its proof."""
    stated: Callable[[Cell], tuple[float, float]]
    """The value that the paper states for a cell, and its probability."""

    def speaks_of(self, cell: Cell) -> bool:
        """Return whether the cell is the proof's own example, at any value of the example's parameters."""
        is_plain = cell["algorithm"] is None and is_built_in(cell.parameters, cell.facts)
        return is_plain and cell["sketch"] == self.sketch and self.has_its_input(cell)


def _is_whole_space(cell: Cell) -> bool:
    """Return whether the cell's subspace is the whole space, as in the proof of Proposition 2.3."""
    return bool(cell.facts["dimension"] == cell.facts["n"])


def _is_toy_problem(cell: Cell) -> bool:
    """Return whether the cell's problem is A = e₁ and b = e₂, as in the proofs of Theorems 3.1 and 3.3."""
    return bool(cell["problem"] == "toy")


def _is_plain_rangefinder_on_a_spike(cell: Cell) -> bool:
    """Return whether the cell has the spike diag(1, τ, …) with τ < 1 and no power iteration, as Theorem 4.1 has."""
    return cell["matrix"] == "spike" and cell["matrix.tau"] < 1 and not cell["power_iterations"]


COUNTEREXAMPLES = {
    "osi_proposition_2_3": Counterexample(
        "Proposition 2.3",
        "coordinate_spike",
        "beta",
        _is_whole_space,
        lambda cell: formulas.proposition_2_3(cell.facts["n"], cell["sketch.alpha"], cell["sketch.q"]),
    ),
    "osi_theorem_3_1": Counterexample(
        "Theorem 3.1", "rare_collapse", "ratio", _is_toy_problem, lambda cell: formulas.theorem_3_1(cell["sketch.rho"])
    ),
    "osi_theorem_3_3": Counterexample(
        "Theorem 3.3",
        "rare_spike",
        "ratio",
        _is_toy_problem,
        lambda cell: formulas.theorem_3_3(cell["sketch.epsilon"], cell["sketch.L"]),
    ),
    "osi_theorem_4_1": Counterexample(
        "Theorem 4.1",
        "sign_pair",
        "ratio",
        _is_plain_rangefinder_on_a_spike,
        lambda cell: formulas.theorem_4_1(cell["matrix.tau"]),
    ),
}
"""By the name of the sweep."""


def _testable_law(cell: Cell, metric: str) -> Law | None:
    """Return a metric's exact law, unless it has none, or rounding would decide whether the trials follow it."""
    law = cell.law(metric)
    relative_rounding_error = cell.facts.get("rounding", {}).get(metric, 0)
    if relative_rounding_error > TIE:  # values count as equal only within the relative distance `TIE`
        return None
    # The law's least value may be 0, as for an exact approximation. What a trial then measures is all rounding.
    if isinstance(law, Discrete) and law.values[0] < _LEAST_COMPARABLE_VALUE:
        return None
    return law


def _laws_with_trials(results: Results) -> list[tuple[Law, Array]]:
    """Return each testable law of a sweep's cells and metrics, with the values that its trials gave."""
    pairs = []
    for cell in results.cells:
        for metric in results.metrics:
            law = _testable_law(cell, metric)
            if law is not None:
                pairs.append((law, cell.values(metric)))
    return pairs


def _reaches(values: Array, threshold: float) -> np.ndarray:
    """Return, for each value, whether it is at least the positive `threshold`, or falls short only by rounding."""
    return values >= threshold * (1 - TIE)


def _worst_atom_agrees(law: Discrete, values: Array, trials: int, level: float) -> bool:
    """Return whether the trials' `values` reach the law's largest value about as often as they should.

    Its probability must lie in a binomial interval, which is wrong with a chance of at most `level`.
    """
    worst, probability = law.worst()
    events = int(np.sum(_reaches(values, worst)))
    low, high = proportion_interval(events, trials, level)
    return low <= probability * (1 - TIE) <= high  # rounding may have put a certain outcome just above 1


def _band_width(trials: int, level: float) -> float:
    """Return the distance from its law that a sample's distribution function exceeds with probability at most `level`.

    It is √(log(2/level)/(2·trials)), by the Dvoretzky–Kiefer–Wolfowitz inequality, which holds for any law.
    """
    return math.sqrt(math.log(2 / level) / (2 * trials))


def follows_exact_laws(results: Results) -> Finding:
    """Return the finding on whether the trials follow their exact laws. Raises `LookupError` if none has one.

    Each sample's distribution function must lie within a band around its law's, as wide as chance allows. That supports
    the law only if the trials are enough to make the band narrow. The largest value of a discrete law, its worst atom,
    may be so rare as to hide in the band, so it is tested apart.
    """
    pairs = _laws_with_trials(results)
    if not pairs:
        raise LookupError
    trials = results.sweep["trials"]
    level = LEVEL / (2 * len(pairs))  # the allowed chance of error is shared by two tests of each law
    distance = max(law.distance(values) for law, values in pairs)
    band = _band_width(trials, level)
    atoms_agree = all(
        _worst_atom_agrees(law, values, trials, level) for law, values in pairs if isinstance(law, Discrete)
    )
    verdict = verdict_of(shown_true=band <= _WIDEST_BAND, shown_false=distance > band or not atoms_agree)

    def verdict_with(times: int) -> Verdict:
        """Return the verdict if there were so many times the trials, and they still followed the laws."""
        return verdict_of(shown_true=_band_width(times * trials, level) <= _WIDEST_BAND, shown_false=False)

    measured = f"The distribution functions differ by at most {distance:.4f}, where chance allows {band:.4f}"
    if not atoms_agree:
        measured += ". The worst outcome is not drawn as often as it should be"
    if verdict == Verdict.INCONCLUSIVE:
        measured += ". " + trials_to_settle(verdict_with, trials)
    method = f"a band of at most {_WIDEST_BAND} around each law; binomial limits on its worst atom"
    return Finding(measured, verdict, method)


def _counterexample_row(example: Counterexample, cell: Cell) -> list[Scalar]:
    """Return a table's row that sets one cell of a counterexample beside what the paper states of it.

    The paper states a bad value of a metric, and its probability. The row adds the largest value of the exact law, the
    exact probability of reaching the stated value, and the number of trials that reached it.
    """
    stated_value, stated_probability = example.stated(cell)
    law = cell.law(example.metric)
    assert isinstance(law, Discrete)
    exact_value, _ = law.worst()
    exact_probability = float(law.probabilities[_reaches(law.values, stated_value)].sum())
    events = int(np.sum(_reaches(cell.values(example.metric), stated_value)))
    return [
        example.statement,
        str(cell),
        stated_value,
        exact_value,
        stated_probability,
        exact_probability,
        events,
        cell.trials,
    ]


def counterexample_table(sweeps: Sequence[Results]) -> Table:
    """Return a row for each cell that is one of the paper's examples: as stated, as enumerated and as sampled.

    `exact_value` is the largest that can occur. `exact_probability` and `events` are of reaching the stated value.
    """
    rows = []
    for results in sweeps:
        example = COUNTEREXAMPLES[results.name]
        rows += [_counterexample_row(example, cell) for cell in results.cells if example.speaks_of(cell)]
    columns = [
        "statement",
        "cell",
        "stated_value",
        "exact_value",
        "stated_probability",
        "exact_probability",
        "events",
        "trials",
    ]
    return Table(columns, rows)
