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
from resketch.values import Scalar

_MARGIN = 0.05
_ZERO = 1e-9
"""A ratio or a stretch below this has too few digits to be compared with an atom."""


@dataclass(frozen=True)
class Counterexample:
    """One of the paper's examples, as the table of counterexamples lists it."""

    statement: str
    sketch: str
    metric: str
    has_its_input: Callable[[Cell], bool]
    stated: Callable[[Cell], tuple[float, float]]
    """The value that the paper states for a cell, and its probability."""

    def speaks_of(self, cell: Cell) -> bool:
        """Return whether the cell is the proof's own example, at any value of the example's parameters."""
        is_plain = cell["algorithm"] is None and is_built_in(cell.parameters, cell.facts)
        return is_plain and cell["sketch"] == self.sketch and self.has_its_input(cell)


def _is_whole_space(cell: Cell) -> bool:
    return bool(cell.facts["dimension"] == cell.facts["n"])


def _is_toy_problem(cell: Cell) -> bool:
    return bool(cell["problem"] == "toy")


def _is_plain_rangefinder_on_a_spike(cell: Cell) -> bool:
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
    if cell.facts.get("rounding", {}).get(metric, 0) > TIE:
        return None
    if isinstance(law, Discrete) and law.values[0] < _ZERO:  # an exact approximation, whose error is all rounding
        return None
    return law


def follows_exact_laws(results: Results) -> Finding:
    """Return the finding on whether the trials follow their exact laws.

    It uses the Dvoretzky–Kiefer–Wolfowitz band, which holds for any law. A rare worst atom would hide in that band, so
    it is tested apart.
    """
    pairs = [
        (law, cell.values(metric))
        for cell in results.cells
        for metric in results.metrics
        if (law := _testable_law(cell, metric))
    ]
    if not pairs:
        raise LookupError
    level, trials = LEVEL / (2 * len(pairs)), results.sweep["trials"]
    distance, atoms_agree = max(law.distance(values) for law, values in pairs), True
    for law, values in pairs:
        if isinstance(law, Discrete):
            worst, chance = law.worst()
            low, high = proportion_interval(int(np.sum(values >= worst * (1 - TIE))), trials, level)
            atoms_agree &= low <= chance * (1 - TIE) <= high

    def band(times: int) -> float:
        return math.sqrt(math.log(2 / level) / (2 * times * trials))

    verdict = verdict_of(band(1) <= _MARGIN, distance > band(1) or not atoms_agree)
    measured = f"The distribution functions differ by at most {distance:.4f}, where chance allows {band(1):.4f}"
    measured += "" if atoms_agree else ". The worst outcome is not drawn as often as it should be"
    if verdict == Verdict.INCONCLUSIVE:
        measured += ". " + trials_to_settle(lambda times: verdict_of(band(times) <= _MARGIN, False), trials)
    return Finding(measured, verdict, f"a band of at most {_MARGIN} around each law; binomial limits on its worst atom")


def counterexample_table(sweeps: Sequence[Results]) -> Table:
    """Return a row for each cell that is one of the paper's examples: as stated, as enumerated and as sampled."""
    rows: list[list[Scalar]] = []
    for results in sweeps:
        example = COUNTEREXAMPLES[results.name]
        for cell in filter(example.speaks_of, results.cells):
            value, probability = example.stated(cell)
            law = cell.law(example.metric)
            assert isinstance(law, Discrete)
            reached = float(law.probabilities[law.values >= value * (1 - TIE)].sum())
            events = int(np.sum(cell.values(example.metric) >= value * (1 - TIE)))
            rows.append(
                [example.statement, str(cell), value, law.worst()[0], probability, reached, events, cell.trials]
            )
    values, chances = ("stated_value", "exact_value"), ("stated_probability", "exact_probability")
    return Table(["statement", "cell", *values, *chances, "events", "trials"], rows)
