"""What a paper can hand to the engine besides its sweep files. Like a sketch, it does so by being defined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from resketch import supplied
from resketch.components import Component
from resketch.inference.verdicts import Verdict, all_of
from resketch.language.claim import Source
from resketch.results import Cell, Results
from resketch.results.tables import Table

__all__ = [
    "Bound",
    "Finding",
    "Outline",
    "Paper",
    "PaperTable",
    "RunVerdicts",
    "Statement",
    "Table",
    "TailBound",
    "ValueBound",
    "Verdict",
]


@dataclass(frozen=True)
class Finding:
    """What a statement's check returns: what was measured, in words, the verdict, and how it was reached."""

    measured: str
    verdict: Verdict
    method: str
    """How the verdict was reached."""
    slack: float | None = None
    """For a bound, the least factor by which it held."""
    exact: bool = False
    """Whether it is free of sampling error."""
    undefined: bool = False
    """Whether some case had no value."""
    of_extremes: bool = False
    """Whether it rests on the least or greatest of the trials that were run, and on no interval."""
    cells: Sequence[Cell] | None = None
    """Those whose inputs it covers, if not all the sweep's."""
    caveats: tuple[str, ...] = ()
    """What else its scope should say, such as "in exact arithmetic"."""


@dataclass(frozen=True)
class Statement:
    """A claim that a sweep file cannot express. `examine` raises `LookupError` if the sweep lacks its cells."""

    name: str
    says: str
    source: Source
    sweep: str
    examine: Callable[[Results], Finding]
    expect: Literal["supported", "contradicted"] = "supported"


@dataclass(frozen=True)
class TailBound:
    """P(metric > threshold(η)) ≤ floor + η, for each η."""

    threshold: Callable[[float], float]
    floor: float = 0.0


@dataclass(frozen=True)
class ValueBound:
    """A bound on a metric in one cell, for a band plot."""

    value: float
    applies: bool
    """Whether the cell meets the statement's conditions."""


@dataclass(frozen=True)
class Bound:
    """What `plot.bound` can name."""

    experiment: str
    plot: Literal["tail", "band"]
    find: Callable[[Cell, str], Mapping[str, TailBound | ValueBound]]
    """A cell's bounds on a metric, by their labels: tail bounds for a tail plot, and values for a band."""
    metric: str | None = None
    """The metric to plot, if it is not the experiment's first."""


@dataclass(frozen=True)
class Outline:
    """As much of a sweep as is known before its trials."""

    name: str
    paper: str
    experiment: str
    varying: Sequence[str]

    @classmethod
    def of(cls, results: Results) -> "Outline":
        return cls(results.name, results.sweep["paper"], results.sweep["experiment"], results.varying)


@dataclass(frozen=True)
class PaperTable:
    """results/tables/NAME.csv and .tex. The report shows it with the last of its sweeps."""

    name: str
    title: str
    sweeps: tuple[str, ...]
    make: Callable[[Sequence[Results]], Table]
    timed: bool = False
    """Whether it measures the machine. Then it is given no results, and its sweep's statements may read it."""


@dataclass(frozen=True)
class RunVerdicts:
    """The verdicts that one run gave on a paper's claims, for `Paper.highlights` to put in words.

    Parameters
    ----------
    rows : sequence of (str, Verdict)
        The name and the verdict of each row of claims.csv. A name may occur more than once.
    """

    rows: Sequence[tuple[str, Verdict]]

    def on(self, claim: str) -> Verdict:
        """Return the verdict on a claim.

        Parameters
        ----------
        claim : str
            The claim's name.

        Returns
        -------
        Verdict
            The worst, if several rows have this name. `VACUOUS` if the run has no such row.
        """
        verdicts = [verdict for name, verdict in self.rows if name == claim]
        return all_of([*verdicts, Verdict.VACUOUS])

    def by_setting(self, statement: str) -> dict[str, Verdict]:
        """Return the verdict on a statement in each setting in which it was tested.

        Parameters
        ----------
        statement : str
            The first part of the claims' names, which have the form 'statement, setting'.

        Returns
        -------
        dict
            The verdict for each setting. Those in which the statement is vacuous are left out.
        """
        prefix = f"{statement}, "
        names = [name for name, verdict in self.rows if name.startswith(prefix) and verdict != Verdict.VACUOUS]
        return {name.removeprefix(prefix): self.on(name) for name in names}


class Paper(Component):
    """A paper's citation, bounds, tables, joined figures and statements. Its sweeps name its `kind` as `paper`."""

    authors: ClassVar[str]
    citation: ClassVar[str]
    about: ClassVar[str] = ""
    """What a reader must know before the verdicts."""
    point: ClassVar[str] = ""
    """What the paper says, for someone who has not read it. Its findings begin with this."""
    in_words: ClassVar[Mapping[str, str]] = {}
    """What the findings call a row that is not supported, or a statement of the grid, in place of its name."""
    untested: ClassVar[str] = ""
    """What of the paper could not be tested at all."""
    order: ClassVar[Sequence[str]] = ()
    """Its sweeps, in the order of the paper."""
    bounds: ClassVar[Mapping[str, Bound]] = {}
    statements: ClassVar[Sequence[Statement]] = ()
    joined: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Figures that set several sweeps side by side."""
    printed_figures: ClassVar[Sequence[str]] = ()
    """The figures that regenerate its own, by name. With `printed_tables`, they are what the target `papers` makes."""
    printed_tables: ClassVar[Sequence[str]] = ()
    grid: ClassVar[bool] = False
    """Whether the report sets its claims, each named 'statement, setting', as one grid."""

    @classmethod
    def named(cls) -> "Paper":
        return cls(kind=cls.model_fields["kind"].default)

    @classmethod
    def tables(cls, sweeps: Sequence[Outline]) -> Sequence[PaperTable]:
        """The tables that can be made from these sweeps, which may be anyone's."""
        return ()

    @classmethod
    def highlights(cls, verdicts: RunVerdicts) -> Sequence[str]:
        """Return one or two plain sentences on what a run found, for someone who has not read the paper.

        They follow the sentence that says whether the paper's own statements hold. A user may edit or remove any
        sweep, so a sentence must say only what `verdicts` bear out.

        Parameters
        ----------
        verdicts : RunVerdicts
            The run's verdicts on this paper's claims.

        Returns
        -------
        sequence of str
            The sentences. By default there are none.
        """
        return ()

    @staticmethod
    def known() -> dict[str, type["Paper"]]:
        """Those that ship, which are loaded as a plug-in is, and those that plug-ins have defined."""
        supplied.load_papers()
        return Paper.kinds()

    @staticmethod
    def every_bound() -> dict[str, Bound]:
        return {name: bound for paper in Paper.known().values() for name, bound in paper.bounds.items()}

    @staticmethod
    def every_joined_figure(sweeps: Sequence[str] | None = None) -> dict[str, tuple[str, ...]]:
        """Given sweeps, only the figures that they complete."""
        found = {name: parts for paper in Paper.known().values() for name, parts in paper.joined.items()}
        return {name: parts for name, parts in found.items() if sweeps is None or set(parts) <= set(sweeps)}

    @staticmethod
    def every_table(sweeps: Sequence[Outline]) -> dict[str, PaperTable]:
        return {table.name: table for paper in Paper.known().values() for table in paper.tables(sweeps)}

    @staticmethod
    def statements_on(sweep: str, paper: str) -> list[Statement]:
        return [s for s in Paper.known().get(paper, Paper).statements if s.sweep == sweep]

    @staticmethod
    def position(paper: str, sweep: str) -> tuple[int, str, int, str]:
        """A key that sorts sweeps of no paper first, then those of other papers, then those of the known ones."""
        papers, order = list(Paper.known()), Paper.known().get(paper, Paper).order
        return (
            papers.index(paper) if paper in papers else -1,
            paper,
            order.index(sweep) if sweep in order else len(order),
            sweep,
        )
