"""What a paper can hand to the engine besides its sweep files.

A subclass of `Paper` holds it all: the citation, statements that need code to check, bounds to draw, and tables.
Like a sketch, such a class is found by being defined.
"""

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
    """What a statement's check returns: what was measured, in words, the verdict, and how it was reached.

    Parameters
    ----------
    measured : str
        What the trials show, in a sentence or a few, without the last full stop.
    verdict : Verdict
        The verdict on the statement.
    method : str
        How the verdict was reached.
    slack : float, optional
        For a bound, the least factor by which it held.
    exact : bool, default False
        Whether the verdict is free of sampling error.
    undefined : bool, default False
        Whether some case had no value, or all its cells were skipped. That fails `resketch check`.
    of_extremes : bool, default False
        Whether the verdict rests on the least or greatest of the trials that were run, and on no interval.
    cells : sequence of Cell, optional
        The cells whose inputs it covers. By default, all the sweep's.
    caveats : tuple of str, default ()
        What else its scope should say, such as "in exact arithmetic".
    """

    measured: str
    verdict: Verdict
    method: str
    slack: float | None = None
    exact: bool = False
    undefined: bool = False
    of_extremes: bool = False
    cells: Sequence[Cell] | None = None
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Statement:
    """A claim that a sweep file cannot express, and that a function checks instead.

    Parameters
    ----------
    name : str
        The name of its row of claims.
    says : str
        The statement, in words.
    source : {"paper", "reading", "ours"}
        Whose it is: the paper's own, our reading of the paper's words, or not the paper's at all.
    sweep : str
        The name of the sweep that it is checked on.
    examine : callable
        Takes that sweep's `Results`, and returns a `Finding`. It raises `LookupError` if the sweep lacks its cells.
    expect : {"supported", "contradicted"}, default "supported"
        With "contradicted", a failure is a known finding, and does not fail `resketch check`.
    """

    name: str
    says: str
    source: Source
    sweep: str
    examine: Callable[[Results], Finding]
    expect: Literal["supported", "contradicted"] = "supported"


@dataclass(frozen=True)
class TailBound:
    """A bound on the tail of a metric in one cell, for a tail plot: P(metric > threshold(η)) ≤ floor + η, for each η.

    Parameters
    ----------
    threshold : callable
        Takes η, and returns the value that the metric exceeds with a probability of at most floor + η.
    floor : float, default 0
        The probability of failure that no threshold removes.
    """

    threshold: Callable[[float], float]
    floor: float = 0.0


@dataclass(frozen=True)
class ValueBound:
    """A bound on a metric in one cell, for a band plot.

    Parameters
    ----------
    value : float
        The bound.
    applies : bool
        Whether the cell meets the statement's conditions.
    """

    value: float
    applies: bool


@dataclass(frozen=True)
class Bound:
    """A paper's bounds that a figure can draw. A sweep file asks for them by name, under `plot.bound`.

    Parameters
    ----------
    experiment : str
        The kind of experiment that they are for.
    plot : {"tail", "band"}
        The kind of plot that can draw them.
    find : callable
        Takes a `Cell` and a metric's name, and returns the cell's bounds on that metric by their labels: each a
        `TailBound` for a tail plot, or a `ValueBound` for a band.
    metric : str, optional
        The metric to plot. By default, the experiment's first.
    """

    experiment: str
    plot: Literal["tail", "band"]
    find: Callable[[Cell, str], Mapping[str, TailBound | ValueBound]]
    metric: str | None = None


@dataclass(frozen=True)
class Outline:
    """As much of a sweep as is known before its trials. `Paper.tables` decides from it which tables can be made.

    Parameters
    ----------
    name : str
        The sweep's name.
    paper : str
        Its `paper`, or an empty string.
    experiment : str
        The kind of its experiment.
    varying : sequence of str
        The parameters that differ between its cells.
    """

    name: str
    paper: str
    experiment: str
    varying: Sequence[str]

    @classmethod
    def of(cls, results: Results) -> "Outline":
        """Return the outline of a sweep that has been run."""
        return cls(results.name, results.sweep["paper"], results.sweep["experiment"], results.varying)


@dataclass(frozen=True)
class PaperTable:
    """A table that a paper makes from sweeps. It is written as results/tables/NAME.csv and NAME.tex.

    Parameters
    ----------
    name : str
        The name of its files.
    title : str
        Its title in the report.
    sweeps : tuple of str
        The names of the sweeps that it is made from. The report shows it with the last of them.
    make : callable
        Takes the `Results` of those sweeps, and returns a `Table`.
    timed : bool, default False
        Whether it measures the machine. Then `make` is given no results, and its sweep's statements may read it.
    """

    name: str
    title: str
    sweeps: tuple[str, ...]
    make: Callable[[Sequence[Results]], Table]
    timed: bool = False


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
        return all_of([*verdicts, Verdict.VACUOUS])  # any other verdict overrules the added one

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
    """A paper's citation, bounds, tables, joined figures and statements. Its sweeps name its `kind` as `paper`.

    A subclass sets `kind`, `authors` and `citation`, and any of the other class attributes. It may also define
    `tables` and `highlights`.

    Attributes
    ----------
    authors : str
        The heading of its findings, such as "Ada and Bo".
    citation : str
        Its title, and where it appeared.
    about : str
        What a reader must know before the verdicts.
    point : str
        What the paper says, for someone who has not read it. The report's list of findings begins with this.
    in_words : mapping of str to str
        What the findings call a row that is not supported, or a statement of the grid, in place of its name. The
        words must fit any verdict.
    untested : str
        What of the paper could not be tested at all.
    order : sequence of str
        Its sweeps, in the order of the paper.
    bounds : mapping of str to Bound
        Its bounds, by the name that `plot.bound` gives.
    statements : sequence of Statement
        Its claims that are not in sweep files.
    joined : mapping of str to tuple of str
        Figures that set several sweeps side by side: the names of the sweeps, by the name of the figure.
    printed_figures, printed_tables : sequence of str
        The names of the figures and tables that regenerate its own. They are what the target `papers` makes.
    grid : bool
        Whether the report sets its claims, each named 'statement, setting', as one grid.
    """

    authors: ClassVar[str]
    citation: ClassVar[str]
    about: ClassVar[str] = ""
    point: ClassVar[str] = ""
    in_words: ClassVar[Mapping[str, str]] = {}
    untested: ClassVar[str] = ""
    order: ClassVar[Sequence[str]] = ()
    bounds: ClassVar[Mapping[str, Bound]] = {}
    statements: ClassVar[Sequence[Statement]] = ()
    joined: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    printed_figures: ClassVar[Sequence[str]] = ()
    printed_tables: ClassVar[Sequence[str]] = ()
    grid: ClassVar[bool] = False

    @classmethod
    def named(cls) -> "Paper":
        """Return an instance of this class, for code that asks a component where it was defined."""
        return cls(kind=cls.model_fields["kind"].default)

    @classmethod
    def tables(cls, sweeps: Sequence[Outline]) -> Sequence[PaperTable]:
        """Return the paper's tables that can be made from these sweeps.

        Parameters
        ----------
        sweeps : sequence of Outline
            The sweeps of a run, which may be anyone's.

        Returns
        -------
        sequence of PaperTable
            The tables. By default there are none.
        """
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
        """Return every paper's class by its `kind`: those that ship, and those that plug-ins have defined.

        Those that ship are loaded here, as a plug-in would be.
        """
        supplied.load_papers()
        return Paper.kinds()

    @staticmethod
    def every_bound() -> dict[str, Bound]:
        """Return the bounds of all the known papers, by name."""
        bounds: dict[str, Bound] = {}
        for paper in Paper.known().values():
            bounds.update(paper.bounds)
        return bounds

    @staticmethod
    def every_joined_figure(sweeps: Sequence[str] | None = None) -> dict[str, tuple[str, ...]]:
        """Return the sweeps of each known paper's joined figures, by the figure's name.

        Given the names of some `sweeps`, return only the figures whose parts are all among them.
        """
        joined: dict[str, tuple[str, ...]] = {}
        for paper in Paper.known().values():
            joined.update(paper.joined)
        if sweeps is None:
            return joined
        return {name: parts for name, parts in joined.items() if set(parts) <= set(sweeps)}

    @staticmethod
    def every_table(sweeps: Sequence[Outline]) -> dict[str, PaperTable]:
        """Return, by name, the tables that the known papers can make from these sweeps."""
        return {table.name: table for paper in Paper.known().values() for table in paper.tables(sweeps)}

    @staticmethod
    def statements_on(sweep: str, paper: str) -> list[Statement]:
        """Return the statements that the paper of this `kind` checks on a sweep. An unknown paper has none."""
        statements = Paper.known().get(paper, Paper).statements
        return [statement for statement in statements if statement.sweep == sweep]

    @staticmethod
    def position(paper: str, sweep: str) -> tuple[int, str, int, str]:
        """Return a key that sorts sweeps of no paper first, then those of unknown papers, then those of known ones.

        A known paper's sweeps follow its `order`. The others follow by name.
        """
        known = Paper.known()
        order = known.get(paper, Paper).order
        # Unknown papers share the place −1, and go by their names. No paper is the empty name, which sorts first.
        place_of_paper = list(known).index(paper) if paper in known else -1
        place_of_sweep = order.index(sweep) if sweep in order else len(order)
        return place_of_paper, paper, place_of_sweep, sweep
