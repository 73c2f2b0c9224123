"""The trials beside the exact laws: a check on our simulation, and the table of counterexamples."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.inference.verdicts import LEVEL, Verdict, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.papers.townsend_wang import formulas
from resketch.results import Cell, Results
from resketch.results.tables import Table
from resketch.theory.laws import TIE, Discrete
from resketch.values import Scalar

_MARGIN = 0.05

COUNTEREXAMPLES: dict[str, tuple[str, str, str, Callable[[Cell], tuple[float, float]]]] = {
    "osi_proposition_2_3": (
        "Proposition 2.3",
        "coordinate_spike",
        "beta",
        lambda c: formulas.proposition_2_3(c.facts["n"], c["sketch.alpha"], c["sketch.q"]),
    ),
    "osi_theorem_3_1": ("Theorem 3.1", "rare_collapse", "ratio", lambda c: formulas.theorem_3_1(c["sketch.rho"])),
    "osi_theorem_3_3": (
        "Theorem 3.3",
        "rare_spike",
        "ratio",
        lambda c: formulas.theorem_3_3(c["sketch.epsilon"], c["sketch.L"]),
    ),
    "osi_theorem_4_1": ("Theorem 4.1", "sign_pair", "ratio", lambda c: formulas.theorem_4_1(c["matrix.tau"])),
}
"""For each sweep: the statement, its sketch and metric, and the stated value and probability."""


def follows_exact_laws(results: Results) -> Finding:
    """By the Dvoretzky–Kiefer–Wolfowitz band, which holds for any law. A rare worst atom would hide in it."""
    pairs = [(law, cell.values(m)) for cell in results.cells for m in results.metrics if (law := cell.law(m))]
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
    rows: list[list[Scalar]] = []
    for results in sweeps:
        label, sketch, metric, predict = COUNTEREXAMPLES[results.name]
        for cell in results.where(sketch=sketch):
            law, (value, probability) = cell.law(metric), predict(cell)
            assert isinstance(law, Discrete)
            reached = float(law.probabilities[law.values >= value * (1 - TIE)].sum())
            events = int(np.sum(cell.values(metric) >= value * (1 - TIE)))
            rows.append([label, str(cell), value, law.worst()[0], probability, reached, events, cell.trials])
    values, chances = ("stated_value", "exact_value"), ("stated_probability", "exact_probability")
    return Table(["statement", "cell", *values, *chances, "events", "trials"], rows)
