"""Maillard and Munos's paper. All their statements but those on cost are in the sweep files clsr_*.yaml.

The class here hands the rest to the engine, and puts a run's verdicts in words. `formulas` has the paper's closed
forms, `bounds` gives them to the figures, and `cost` counts and times the steps of its cost table.
"""

import functools
from collections.abc import Sequence
from typing import ClassVar, Literal

from resketch.paper import Outline, Paper, PaperTable, RunVerdicts, Statement, Verdict
from resketch.papers.maillard_munos import cost
from resketch.papers.maillard_munos.bounds import BOUNDS

_SWEEP_WITH_COSTS = "clsr_comparison"
"""The sweep that the costs are shown with."""


def _on_cost(name: str, says: str, steps: Sequence[str]) -> Statement:
    """Return a statement of the paper on what these steps of the cost table take."""
    return Statement(name, says, "paper", _SWEEP_WITH_COSTS, functools.partial(cost.examine_cost, steps=steps))


_STATEMENTS = [
    _on_cost(
        "Section 2.2, cost table",
        "Building the features costs NK, or NKM compressed. A prediction costs N, or NM.",
        steps=("build initial", "build compressed", "solve initial", "predict initial", "predict compressed"),
    ),
    _on_cost(
        "Section 3.2, cost of the solve",
        "The compressed solve costs O(MK²), which is O(K^(5/2)) at M = √K. For M ≤ K that covers the KM² of QR.",
        steps=("solve compressed",),
    ),
    _on_cost("Section 3.2, total cost", "At M = √K, CLSR costs O(NK^(3/2)) in all.", steps=("total compressed",)),
]


def _on_corollary_1(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on what is left of Corollary 1 if its second half alone fails, and otherwise nothing.

    The first half bounds the excess risk of compressed regression, and the second its error at the sample's points.
    """
    if verdicts.on("Corollary 1, second half") != Verdict.CONTRADICTED:
        return []
    if verdicts.on("Corollary 1, first half") == Verdict.CONTRADICTED:
        return []
    sentence = "The first half of Corollary 1 is untouched"
    if verdicts.on("Corollary 1, second half, for a target in the span") == Verdict.SUPPORTED:
        sentence += ", and the second does hold for a target function of ours that the features can express"
    return [f"{sentence}."]


def _on_the_rate(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on how fast the error falls with the number of samples, or nothing if that was not tested."""
    error = "the excess error of least squares on √K random combinations of the features"
    sentence_by_verdict = {
        Verdict.SUPPORTED: f"As the number of samples K grows, {error} falls at least as fast as the paper's log K/√K.",
        Verdict.CONTRADICTED: (
            f"Over our numbers of samples K, {error} does not fall as fast as log K/√K, which the paper claims only "
            "up to a constant."
        ),
        Verdict.INCONCLUSIVE: (
            f"The trials do not decide whether, for K samples, {error} falls as fast as the paper's log K/√K."
        ),
    }
    verdict = verdicts.on("Remark 1, rate (8)")
    if verdict == Verdict.VACUOUS:  # that is also the verdict on a claim that the run does not have
        return []
    return [sentence_by_verdict[verdict]]


class MaillardMunos(Paper):
    """Compressed Least-Squares Regression."""

    kind: Literal["maillard-munos"] = "maillard-munos"
    authors = "Maillard and Munos"
    citation = "Compressed Least-Squares Regression, NIPS 2009."
    about = "It has one table and no figure, so every figure, size and target here is ours."
    point = (
        "With more features than samples, least squares on about √K random combinations of the features (CLSR) keeps "
        "the risk of order log K/√K, for K samples."
    )
    in_words: ClassVar = {
        "Corollary 1, second half": "the second half of Corollary 1, a bound on the error on the sample",
        "Section 4.2, against least squares at K ≤ 64": "that CLSR beats plain least squares with 64 samples or fewer",
        "Section 4.2, dense target": "that an untuned CLSR comes within a factor of 2 of a cross-validated LASSO",
        "Ridge in the compressed domain": "that compression lowers ridge's estimation error at every M",
    }
    order = (
        *("clsr_lemma_1", "clsr_proposition_1", "clsr_theorem_1", "clsr_error_terms", "clsr_trade_off"),
        *("clsr_ordinary_least_squares", "clsr_corollary_risk", "clsr_corollary_counterexample"),
        *("clsr_corollary_empirical", "clsr_rate", "clsr_norm_product", "clsr_wavelets"),
        *("clsr_against_least_squares", _SWEEP_WITH_COSTS),
    )
    bounds = BOUNDS
    printed_tables = (cost.NAME,)
    statements = _STATEMENTS

    @classmethod
    def highlights(cls, verdicts: RunVerdicts) -> list[str]:
        """Return what the run leaves of Corollary 1, and what it shows of the rate in K."""
        return [*_on_corollary_1(verdicts), *_on_the_rate(verdicts)]

    @classmethod
    def tables(cls, sweeps: Sequence[Outline]) -> list[PaperTable]:
        """Return the table of costs, if the sweep that it is shown with is here."""
        if not any(sweep.name == _SWEEP_WITH_COSTS and sweep.paper == "maillard-munos" for sweep in sweeps):
            return []
        title = "The costs of sections 2.2 and 3.2: exponents timed on this run's machine, and counted"
        return [PaperTable(cost.NAME, title, (_SWEEP_WITH_COSTS,), cost.measure_costs, timed=True)]
