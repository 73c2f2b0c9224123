"""Lan and Yang's paper. Implication (i) and the decay of the gap are in the sweep files; the rest is here.

The class here hands that to the engine, and puts a run's verdicts in words. `shapes` tests whether curves fall and then
rise, `gap` holds the gap between the two losses to its expectation and fits it, `best_p1` tabulates where the losses
are least, and `bounds` gives the figures their bounds.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

from resketch.paper import Outline, Paper, PaperTable, RunVerdicts, Statement, Verdict
from resketch.papers.lan_yang import best_p1, bounds, gap, shapes

_REAL_DATA = ("ames", "tecator", "chicago", "permeability")
_SETTINGS_WHERE_POLS_CANNOT_DIP = [f"{dataset}, fixed_design" for dataset in _REAL_DATA]
"""The settings that fit β to the same data. There pOLS's loss cannot fall and then rise."""
_SHAPES = {
    "(ii) dips": ("as p₁ grows, the gap falls and then rises.", shapes.dips, "gap"),
    "(ii) turns sooner": ("the gap turns sooner for a smaller n₁.", shapes.turns_sooner, "gap"),
    "(iii) dips": ("as p₁ grows, both losses fall and then rise.", shapes.dips, "bols"),
    "(iii) turns sooner": ("bOLS's loss turns sooner than pOLS's.", shapes.turns_sooner, "bols"),
}
"""For each part of an implication: what it says, the function that tests it, and the metric that it is about."""
_SWEEPS_WITH_AN_EXPECTED_GAP = {
    "on digits": "lan_yang_digits",
    "on the MNIST sample": "lan_yang_mnist_sample",
    "under the fixed design": "bidirectional_fixed_design",
}
"""The sweeps whose mean gap is held to our formula, by the words that end the name of that row."""


def _settings() -> Iterator[tuple[str, str, shapes.Where]]:
    """Yield each setting in which we test whether the losses fall and then rise with p₁.

    A setting is a data set and a protocol. It is given by its name, its sweep, and the values that pick its cells.
    """
    for speed, spectrum in (("slow", "polynomial"), ("fast", "exponential")):
        where = {"dataset.spectrum": spectrum, "protocol": "fixed_design"}
        yield f"{speed} spectrum, known β", "bidirectional_known_beta", where
    for protocol in ("holdout", "fixed_design"):
        for dataset in _REAL_DATA:
            yield f"{dataset}, {protocol}", f"bidirectional_{protocol}", {"dataset": dataset, "protocol": protocol}


def _statements_on_shapes() -> Iterator[Statement]:
    """Yield a statement for each part of implications (ii) and (iii), in each setting.

    Those are version 1's predictions of the shape of the losses against p₁. Whether a shape is seen on some data is a
    finding either way, so each statement has `expect="contradicted"`, which keeps it from failing `resketch check`.
    """
    for setting, sweep, where in _settings():
        for part, (says, shape, metric) in _SHAPES.items():
            yield Statement(
                name=f"Implication {part}, {setting}",
                says=f"Version 1: {says}",
                source="reading",  # the paper says it in words, and the test is our reading of them
                sweep=sweep,
                examine=functools.partial(shapes.examine, where=where, shape=shape, metric=metric),
                expect="contradicted",
            )


def _statements_on_the_expected_gap() -> Iterator[Statement]:
    """Yield our own statement on the size of the mean gap, for each sweep that can test it."""
    for label, sweep in _SWEEPS_WITH_AN_EXPECTED_GAP.items():
        yield Statement(
            name=f"Our expected gap {label}",
            says="The mean gap is p₁/(n₁ − p₁ − 1) times pOLS's mean squared residual.",
            source="ours",
            sweep=sweep,
            examine=gap.agrees_with_expectation,
        )


def _in_how_many_settings(by_setting: Mapping[str, Verdict], unable: int = 0) -> str:
    """Return in how many settings a statement is seen, such as 'in 11 of our 12 settings (1 undecided)'.

    `by_setting` has its verdict in each. Of the settings that contradict it, `unable` could not have shown it anyway.
    """
    verdicts = list(by_setting.values())
    seen = verdicts.count(Verdict.SUPPORTED)
    undecided = verdicts.count(Verdict.INCONCLUSIVE)
    words = f"in {seen} of our {len(verdicts)} {'setting' if len(verdicts) == 1 else 'settings'}"
    remarks = []
    if undecided:
        remarks.append(f"{undecided} undecided")
    if unable:
        remarks.append(f"{unable} cannot show it")
    if remarks:
        words += f" ({', '.join(remarks)})"
    return words


def _on_the_gap(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on whether projecting the rows costs accuracy, or nothing if the run did not test that.

    It draws on two claims, each with a verdict for every setting. "Implication (i)" is the paper's, that projecting the
    rows too gives a greater loss. "Decay as 1/n₁" is our reading of how fast the gap between the losses shrinks.
    """
    worse_verdicts = verdicts.by_setting("Implication (i)")
    decay_verdicts = verdicts.by_setting("Decay as 1/n₁")
    if not worse_verdicts:
        return []
    sentence = (
        f"We have not seen its theorem, so we compare losses: {_in_how_many_settings(worse_verdicts)}, a regression on "
        "p₁ random combinations of the features does worse if it also keeps only n₁ combinations of the rows"
    )
    if set(decay_verdicts.values()) == {Verdict.SUPPORTED}:
        sentence += "; the gap shrinks like 1/n₁ or faster wherever we measure its rate"
    elif decay_verdicts:
        in_how_many = _in_how_many_settings(decay_verdicts)
        sentence += f"; where we measure its rate, the gap shrinks like 1/n₁ or faster {in_how_many}"
    return [f"{sentence}."]


def _on_the_shapes(verdicts: RunVerdicts) -> list[str]:
    """Return a sentence on where the gap and the losses fall and then rise, or nothing if neither was tested.

    Version 1 of the paper predicts such a dip of the gap in its implication (ii), and of both losses in (iii).
    """
    gap_verdicts = verdicts.by_setting("Implication (ii) dips")
    loss_verdicts = verdicts.by_setting("Implication (iii) dips")
    clauses = []
    if gap_verdicts:
        clauses.append(f"the gap between the losses falls and then rises with p₁ {_in_how_many_settings(gap_verdicts)}")
    if loss_verdicts:
        # Where β is fitted to the same data, it has absorbed the noise that would make pOLS's loss rise again.
        unable = sum(loss_verdicts.get(setting) == Verdict.CONTRADICTED for setting in _SETTINGS_WHERE_POLS_CANNOT_DIP)
        clauses.append(f"both losses fall and then rise {_in_how_many_settings(loss_verdicts, unable)}")
    if not clauses:
        return []
    return [f"Version 1 also predicts dips: on data of our own choosing, {', and '.join(clauses)}."]


class LanYang(Paper):
    """Bidirectional Random Projections."""

    kind: Literal["lan-yang"] = "lan-yang"
    authors = "Lan and Yang"
    citation = "Bidirectional Random Projections, arXiv:2606.10377."
    about = (
        "We had the abstracts of versions 1 and 2, and the start of version 1's introduction. Implications (ii) and "
        "(iii) are version 1's: whether version 2 keeps them is not known, and its abstract drops the form p₁ + C/p₁. "
        "The figures follow the scripts at github.com/petelan/Bidirectional-Random-Projection (commit 3c3ef0a8), which "
        "do not name the paper: the account, title and notation make it very probable that they are the authors'."
    )
    point = (
        "A regression on p₁ random combinations of the features (pOLS) loses accuracy if it also keeps only n₁ random "
        "combinations of the rows (bOLS). The bounds on the two losses differ by order 1/n₁."
    )
    untested = (
        "We have not seen its theorem, so we test the losses, and two bounds of our own. Its one statement above "
        "cannot fail, as pOLS minimises the loss that is measured. Our fixed designs on real data fit β to the same "
        "data, where pOLS's loss cannot fall and then rise."
    )
    in_words: ClassVar = {
        "Implication (i)": "bOLS does worse than pOLS",
        "Decay as 1/n₁": "the gap between their losses falls like 1/n₁ or faster",
        "Implication (ii) dips": "as version 1 says, the gap falls and then rises with p₁",
        "Implication (ii) turns sooner": "it turns sooner for a smaller n₁",
        "Implication (iii) dips": "both losses fall and then rise with p₁",
        "Implication (iii) turns sooner": "bOLS's turns sooner",
    }
    bounds = bounds.BOUNDS
    order = (
        *("lan_yang_digits", "lan_yang_mnist_sample", "lan_yang_mnist", "lan_yang_superconductivity"),
        *("bidirectional_bounds", "bidirectional_known_beta", "bidirectional_holdout", "bidirectional_fixed_design"),
    )
    printed_figures = ("lan_yang_digits", "lan_yang_mnist_sample", "lan_yang_mnist", "lan_yang_superconductivity")
    grid = True
    statements = (*_statements_on_shapes(), *_statements_on_the_expected_gap())

    @classmethod
    def highlights(cls, verdicts: RunVerdicts) -> list[str]:
        """Return what the run shows of the gap between the two losses, and of their shapes in p₁."""
        return [*_on_the_gap(verdicts), *_on_the_shapes(verdicts)]

    @classmethod
    def tables(cls, sweeps: Sequence[Outline]) -> list[PaperTable]:
        """Return a table of the best p₁ for each sweep that varies p₁, and the fits of the gap on synthetic data."""
        tables = []
        for sweep in sweeps:
            if sweep.experiment == "bidirectional" and "p1" in sweep.varying:
                title = "The best p₁, measured, and predicted without trials"
                tables.append(PaperTable(f"{sweep.name}_best_p1", title, (sweep.name,), best_p1.table))
            if sweep.name == "bidirectional_synthetic" and sweep.paper == "lan-yang":
                title = "The fits of a·p₁ + C/p₁ + c, with 95% intervals for C"
                tables.append(PaperTable("gap_fit", title, (sweep.name,), gap.fit_table))
        return tables
