"""results/report.html: the findings, the claims, every figure and the provenance, on one page that needs no network.

The classes here hold what the template, report.html, shows.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from resketch.changes.fingerprints import fingerprint
from resketch.claims.table import FILE, NOT_SEEN, Row, read_claims
from resketch.datasets.describing import treatment_lines
from resketch.errors import InputError
from resketch.inference.verdicts import CONFIDENCE, MISSED_OUTLIER, MISSED_OUTLIER_EXPLAINED
from resketch.machine.files import digest, file_digest, write_text
from resketch.paper import Outline, Paper
from resketch.report.conclusions import conclusions
from resketch.report.findings import Grid, sentences
from resketch.results import Results
from resketch.results.labels import describe_cell, format_number
from resketch.results.search_record import WITNESSES
from resketch.results.tables import read_csv, text_of
from resketch.version import __version__

MOST_ROWS = 600
"""A table shows at most so many rows, and says how many more its file has."""
_ALWAYS_SHOWN = ("sketch", "k", "p1")
"""The parameters that a table keeps even if they never change."""


class _Entry(NamedTuple):
    """One entry of a table."""

    text: str
    is_number: bool


@dataclass(frozen=True)
class _Table:
    """A CSV file as the page shows it. `left_out` counts the rows beyond `MOST_ROWS`."""

    title: str
    path: str
    header: list[str]
    rows: list[list[_Entry]]
    left_out: int


@dataclass
class _Section:
    """What the page shows of one sweep."""

    results: Results
    is_earlier: bool
    """Whether another run left it in the folder."""
    stamp: str
    """Its `report_stamp`."""
    image: str
    """Its figure, in base 64."""
    claims: list[Row]
    witnesses: list[dict[str, str]]
    tables: list[_Table]
    """Those that are shown open: the smallest k, and any of its paper's."""
    summary: _Table
    reductions: list[str]
    """The fast paths that its cells took, or "literal"."""
    failed: list[tuple[str, int]]
    """Each cell with failed trials, and how many."""
    skipped: list[tuple[str, str]]
    """Each cell that was skipped, and why."""
    is_shown_above: bool = False
    """Whether its figure already stands among the findings at the top."""

    @property
    def provenance(self) -> dict[str, Any]:
        return self.results.provenance

    @property
    def name(self) -> str:
        return self.provenance["name"]

    @property
    def sweep(self) -> dict[str, Any]:
        """The sweep's settings, as they were stored."""
        return self.provenance["sweep"]


class _Figure(NamedTuple):
    """A figure among the findings, in base 64, and the sweeps that it shows."""

    image: str
    parts: list[_Section]


@dataclass(frozen=True)
class _Group:
    """What the page shows of one paper, or of the sweeps that name none."""

    heading: str
    citation: str
    about: str
    conclusions: list[str]
    """Its result in a few plain sentences."""
    sentences: list[str]
    """The tallies of its claims."""
    own_figures: list[_Figure]
    grid: Grid
    rows: list[Row]
    """Its claims that are not in the grid."""
    sections: list[_Section]
    witnesses: list[tuple[str, dict[str, str]]]
    """Each witness of its sweeps, with that sweep's name."""


def _entry(text: str) -> _Entry:
    """Return a value of a CSV file as the page shows it. A number that is not whole is cut to 5 digits."""
    if text.lstrip("-").isdecimal():
        return _Entry(text, is_number=True)
    try:
        return _Entry(f"{float(text):.5g}", is_number=True)
    except ValueError:
        return _Entry(text, is_number=False)


def _table(title: str, path: Path, results: Results) -> _Table:
    """Return a CSV file about a sweep as a table for the page, of at most `MOST_ROWS` rows.

    The columns of parameters that never change are dropped, but for a few that are always shown, so that the numbers
    are in view.
    """
    header, *lines = read_csv(path)
    fixed = set(results.columns) - {*results.varying, *_ALWAYS_SHOWN}

    def without_fixed(line: list[str]) -> list[str]:
        return [text for name, text in zip(header, line, strict=True) if name not in fixed]

    rows = [without_fixed(line) for line in lines]
    shown = [list(map(_entry, row)) for row in rows[:MOST_ROWS]]
    return _Table(title, str(path), without_fixed(header), shown, left_out=len(rows) - len(shown))


def _image(path: Path) -> str:
    """Return an image file in base 64, to be embedded in the page."""
    return base64.b64encode(path.read_bytes()).decode()


def _witnesses(results: Results) -> list[dict[str, str]]:
    """Return the rows of a sweep's witnesses.csv, each a dict by column, ready for the page.

    A row describes a witness: the worst input that a search found for a claim. The factors by which the claim's bound
    held on the sweep's inputs (`slack_given`) and on the witness (`slack_found`) are written as in '1.5×'. The
    witness's drawing, if any, is added under `image`. The list is empty if the sweep made no search.
    """
    index = results.folder / WITNESSES
    has_searched = "searches" in results.provenance
    if not has_searched or not index.exists():
        return []
    header, *lines = read_csv(index)
    witnesses = []
    for line in lines:
        witness = dict(zip(header, map(text_of, line), strict=True))
        drawing = index.parent / f"{Path(witness['file']).stem}.png"
        witness["image"] = _image(drawing) if drawing.is_file() else ""
        for column in ("slack_given", "slack_found"):
            if witness[column]:
                witness[column] = f"{format_number(float(witness[column]))}×"
        witnesses.append(witness)
    return witnesses


def _section(results: Results, figures: Path, is_earlier: bool) -> _Section:
    """Read what the page shows of one sweep, from its results and from the folder of `figures`.

    `is_earlier` says that another run, and not this one, left the sweep in the folder.
    """
    provenance = results.provenance
    tables = []
    required_k = results.folder / "required_k.csv"
    if results.sweep["require"] and required_k.exists():
        tables.append(_table("The smallest k that is good enough", required_k, results))

    def label(entry: Mapping[str, Any]) -> str:
        return describe_cell(entry["parameters"], results.columns)

    return _Section(
        results=results,
        is_earlier=is_earlier,
        stamp=report_stamp(results.folder.parent, figures, results.name),
        image=_image(figures / f"{results.name}.png"),
        claims=read_claims(results.folder / FILE),
        witnesses=_witnesses(results),
        tables=tables,
        summary=_table("The numbers", results.folder / "summary.csv", results),
        # A cell's reduction is the identity that its fast path used. With none, it was computed by the definition.
        reductions=sorted({cell["reduction"] or "literal" for cell in provenance["cells"]}),
        failed=[(label(entry), entry["trials"]) for entry in provenance.get("failed", ())],
        skipped=[(label(entry), entry["reason"]) for entry in provenance["skipped"]],
    )


def _headline_figures(sections: Sequence[_Section], figures: Path) -> list[_Figure]:
    """Return the figures that stand among a paper's findings, at the top of the page. `sections` are its sweeps.

    There are two kinds. A joined figure sets several sweeps side by side. A sweep that is in no joined figure gives its
    own figure if it sets `headline`, and its section is then marked `is_shown_above`, so as not to show that twice.
    `figures` is the folder of images.
    """
    section_of = {section.name: section for section in sections}
    sweeps_by_joined_figure = {
        figure: sweeps
        for figure, sweeps in Paper.every_joined_figure(list(section_of)).items()
        if (figures / f"{figure}.png").exists()
    }
    headline_figures = []
    for name, section in section_of.items():
        joined_figure = next((figure for figure, sweeps in sweeps_by_joined_figure.items() if name in sweeps), None)
        if joined_figure is not None:
            joined_sweeps = sweeps_by_joined_figure[joined_figure]
            if name == joined_sweeps[0]:  # it is shown once, in the place of its first sweep
                image = _image(figures / f"{joined_figure}.png")
                headline_figures.append(_Figure(image, [section_of[sweep] for sweep in joined_sweeps]))
        elif section.sweep.get("headline", False):
            section.is_shown_above = True
            headline_figures.append(_Figure(section.image, [section]))
    return headline_figures


def _citation_in_sweep_files(sections: Sequence[_Section]) -> str:
    """Return the first `citation` that one of these sweeps gives, or an empty string."""
    for section in sections:
        if section.sweep.get("citation"):
            return section.sweep["citation"]
    return ""


def _group(name: str, sections: list[_Section], figures: Path) -> _Group:
    """Return what the page shows of the paper `name`: its heading, its findings, its claims and its sweeps.

    `sections` has what is shown of each of its sweeps, and `figures` is the folder of images. A paper that has no
    `Paper` class is headed by `name`, takes its citation from its sweep files, and gets no conclusions. `name` is empty
    for the sweeps of no paper.
    """
    paper = Paper.known().get(name)
    rows = [row for section in sections for row in section.claims]
    grid = Grid.of(rows)
    if paper:
        heading = paper.authors
        citation = paper.citation
    else:
        heading = name or "Your sweeps"
        citation = _citation_in_sweep_files(sections)
    return _Group(
        heading=heading,
        citation=citation,
        about=paper.about if paper else "",
        conclusions=conclusions(name, rows) if paper and rows else [],
        sentences=list(sentences(name, rows)) if rows else [],
        own_figures=_headline_figures(sections, figures),
        grid=grid,
        rows=[row for row in rows if row not in grid.rows],
        sections=sections,
        witnesses=[(section.name, witness) for section in sections for witness in section.witnesses],
    )


def report_stamp(folder: Path, figures: Path, name: str) -> str:
    """Return a digest of what the report shows of one sweep, and of the code that makes the report.

    The page holds it, so that a stale one can be told.

    Parameters
    ----------
    folder : Path
        The folder of results, which has a folder for each sweep.
    figures : Path
        The folder of figures.
    name : str
        The sweep's name.

    Returns
    -------
    str
        The digest. It changes with the sweep's summary, its claims and its figure.
    """
    files = (folder / name / "summary.csv", folder / name / FILE, figures / f"{name}.png")
    file_digests = [file_digest(file) for file in files if file.exists()]
    return digest([fingerprint("report"), *file_digests])


def _read_sections(folder: Path, figures: Path, names: list[str], earlier: list[str]) -> dict[str, _Section]:
    """Return what the page shows of each sweep, by its name, from the `folder` of results and that of `figures`.

    `names` are the sweeps of this run, and `earlier` the sweeps that other runs left. An earlier sweep that cannot be
    read is left out. For a sweep of this run, the error is raised.
    """
    sections = {}
    for name in names + earlier:
        try:
            sections[name] = _section(Results(folder / name), figures, is_earlier=name in earlier)
        except (InputError, OSError, ValueError):
            if name not in earlier:
                raise
    return sections


def _add_tables_of_papers(sections: Mapping[str, _Section], folder: Path) -> None:
    """Add the tables that papers make from these sweeps to the sweeps' sections of the page.

    A table may draw on several sweeps, and goes to the section of the last. A table whose CSV file has not been written
    under `folder`, the folder of results, is left out.
    """
    outlines = [Outline.of(section.results) for section in sections.values()]
    for table in Paper.every_table(outlines).values():
        path = folder / "tables" / f"{table.name}.csv"
        if path.exists():
            section = sections[table.sweeps[-1]]
            section.tables.append(_table(table.title, path, section.results))


def _groups(sections: Mapping[str, _Section], figures: Path) -> list[_Group]:
    """Return the sweeps' sections grouped by paper: first those of no paper, and each paper's in its own order."""
    by_paper: dict[str, list[_Section]] = {}
    for name in sorted(sections, key=lambda name: Paper.position(sections[name].sweep["paper"], name)):
        by_paper.setdefault(sections[name].sweep["paper"], []).append(sections[name])
    return [_group(paper, members, figures) for paper, members in by_paper.items()]


def _distinct(records: Sequence[Any]) -> list[Any]:
    """Return these JSON records without repeats, in the order in which each first occurs."""
    return list({digest(record): record for record in records}.values())


def _template() -> jinja2.Template:
    """Return the page's template. It escapes all text, and refuses a name that it is not given."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = format_number
    return environment.get_template("report.html")


def write_report(folder: Path, figures: Path, names: list[str], earlier: list[str]) -> None:
    """Write report.html from stored results.

    Parameters
    ----------
    folder : Path
        The folder of results, which has a folder for each sweep. The report is written there.
    figures : Path
        The folder that has each sweep's figure, as PNG.
    names : list of str
        The sweeps of this run.
    earlier : list of str
        The sweeps that other runs left in the folder. One that can no longer be read is left out.
    """
    sections = _read_sections(folder, figures, names, earlier)
    _add_tables_of_papers(sections, folder)
    groups = _groups(sections, figures)
    data = _distinct([entry for section in sections.values() for entry in section.provenance["data"]])
    page = _template().render(
        version=__version__,
        confidence=CONFIDENCE,
        not_seen=NOT_SEEN,
        missed_outlier=MISSED_OUTLIER,
        missed_outlier_explained=MISSED_OUTLIER_EXPLAINED,
        groups=groups,
        sections=[section for group in groups for section in group.sections],
        data=[(entry, treatment_lines(entry)) for entry in data],
        versions=_distinct([section.provenance["versions"] for section in sections.values()]),
    )
    write_text(folder / "report.html", page)
