"""Townsend and Wang's paper. All their statements are in the sweep files osi_*.yaml.

The class here hands the rest to the engine, and puts a run's verdicts in words. `formulas` has the paper's closed
forms, `bounds` gives them to the figures, and `laws` holds the trials to the exact laws and tabulates the
counterexamples.
"""

from collections.abc import Sequence
from typing import ClassVar, Literal

from resketch.paper import Outline, Paper, PaperTable, RunVerdicts, Statement, Verdict
from resketch.papers.townsend_wang.bounds import BOUNDS
from resketch.papers.townsend_wang.laws import COUNTEREXAMPLES, counterexample_table, follows_exact_laws

_FIGURE_1 = ("osi_figure1_least_squares", "osi_figure1_randomized_svd")
"""The sweeps of its two panels."""
_WITH_EXACT_LAWS = {
    "osi_figure2": "Figure 2",
    "osi_figure3": "Figure 3",
    **{sweep: example.statement for sweep, example in COUNTEREXAMPLES.items()},
}
"""The sweeps whose trials have a known law, each with the part of the paper that it shows."""


def _on_the_counterexamples(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on the paper's three counterexamples if the run confirms them all, and otherwise nothing."""
    theorems = ("Theorem 3.1", "Theorem 3.3", "Theorem 4.1")
    if any(verdicts.on(theorem) != Verdict.SUPPORTED for theorem in theorems):
        return []
    return [
        "Its counterexamples work as stated: a sketch that never shrinks a vector much (an injection) can still miss "
        "the best solution by a constant factor."
    ]


def _on_injections_in_practice(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on whether injections match a Gaussian sketch, or nothing if the run did not compare them."""
    verdict_by_task = {
        "least squares": verdicts.on("Figure 1, least squares"),
        "low-rank approximation": verdicts.on("Figure 1, randomized SVD"),
    }
    words_by_verdict = {
        Verdict.SUPPORTED: "the injections that we ran do about as well as a Gaussian sketch",
        Verdict.CONTRADICTED: "not every injection that we ran matches a Gaussian sketch",
        Verdict.INCONCLUSIVE: "the trials do not decide whether injections match a Gaussian sketch",
    }
    clauses = []
    for verdict, words in words_by_verdict.items():
        tasks = [task for task, found in verdict_by_task.items() if found == verdict]
        if tasks:
            clauses.append(f"{words} in {' and '.join(tasks)}")
    if not clauses:
        return []
    if verdicts.on("Figure 1 on a diagonal matrix, Khatri–Rao") == Verdict.CONTRADICTED:
        clauses.append("a Khatri–Rao sketch differs on a diagonal matrix of ours, which the paper does not rule out")
    return [f"On problems like those of its Figure 1, {'; '.join(clauses)}."]


class TownsendWang(Paper):
    """Oblivious Subspace Injection Is Not Enough for Relative Error."""

    kind: Literal["townsend-wang"] = "townsend-wang"
    authors = "Townsend and Wang"
    citation = "Oblivious Subspace Injection Is Not Enough for Relative Error, arXiv:2604.10215v1."
    point = (
        "A sketch that never shrinks a vector much (an injection) need not give a near-optimal solution: unlike an "
        "embedding, it may stretch the residual. Injectivity on one more dimension restores that, with a fixed chance."
    )
    in_words: ClassVar = {
        "Figure 1 on a diagonal matrix, Khatri–Rao": (
            "that a Khatri–Rao sketch's low-rank error stays within 25% of a Gaussian's on a diagonal matrix"
        ),
        "Figure 1 on a coherent problem, Khatri–Rao": (
            "whether its excess in least squares stays within 25% of a Gaussian's where a few rows carry the data"
        ),
    }
    untested = "We had its text and captions but not its images, so no figure is compared with the printed one."
    order = (
        *_FIGURE_1,
        *("osi_coherent_least_squares", "osi_coherent_randomized_svd", "osi_least_squares_k"),
        *("osi_proposition_2_1", "osi_proposition_2_3", "osi_figure2", "osi_figure2_crossing", "osi_theorem_3_1"),
        *("osi_theorem_3_3", "osi_proposition_3_5", "osi_figure3", "osi_theorem_4_1", "osi_proposition_4_3"),
        *("osi_p_isotropy", "osi_lp_regression", "osi_corollary_5_4"),
    )
    bounds = BOUNDS
    joined: ClassVar = {"osi_figure1": _FIGURE_1}
    printed_figures = ("osi_figure1", "osi_figure2", "osi_figure3")
    statements: ClassVar = [
        Statement(f"{label}, exact laws", "The trials follow the exact laws.", "ours", sweep, follows_exact_laws)
        for sweep, label in _WITH_EXACT_LAWS.items()
    ]

    @classmethod
    def highlights(cls, verdicts: RunVerdicts) -> list[str]:
        """Return what the run shows of the counterexamples, and of injections in practice."""
        return [*_on_the_counterexamples(verdicts), *_on_injections_in_practice(verdicts)]

    @classmethod
    def tables(cls, sweeps: Sequence[Outline]) -> list[PaperTable]:
        """Return the table of the counterexamples, over those of their sweeps that are here, if any is."""
        present = {sweep.name for sweep in sweeps if sweep.paper == "townsend-wang"}
        names = tuple(name for name in COUNTEREXAMPLES if name in present)
        if not names:
            return []
        title = "Every counterexample, stated, exact and sampled"
        return [PaperTable("osi_counterexamples", title, names, counterexample_table)]
