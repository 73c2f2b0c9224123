"""results/report.html: the findings, the claims, every figure and the provenance, on one page that needs no network."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from resketch.changes.fingerprints import fingerprint
from resketch.claims.table import FILE, NOT_SEEN, read_claims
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


@dataclass(frozen=True)
class _Table:
    title: str
    path: str
    header: list[str]
    rows: list[list[tuple[str, bool]]]
    """Each cell's text, and whether it is a number."""
    left_out: int


def _printed(text: str) -> tuple[str, bool]:
    try:
        return text if text.lstrip("-").isdecimal() else f"{float(text):.5g}", True
    except ValueError:
        return text, False


def _table(title: str, path: Path, results: Results) -> _Table:
    """Parameters that never change are left to the sweep file, so that the numbers are in view."""
    table = read_csv(path)
    fixed = [name for name in results.columns if name not in (*results.varying, "sketch", "k", "p1")]
    header, *rows = ([cell for name, cell in zip(table[0], row, strict=True) if name not in fixed] for row in table)
    shown = [list(map(_printed, row)) for row in rows[:MOST_ROWS]]
    return _Table(title, str(path), header, shown, len(rows) - len(shown))


def _image(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()


def _witnesses(results: Results) -> list[dict[str, Any]]:
    """The rows of its index, each with its drawing."""
    if not ("searches" in results.provenance and (index := results.folder / WITNESSES).exists()):
        return []
    header, *lines = read_csv(index)
    rows: list[dict[str, Any]] = [dict(zip(header, map(text_of, line), strict=True)) for line in lines]
    for row in rows:
        drawing = index.parent / f"{Path(row['file']).stem}.png"
        row["image"] = _image(drawing) if drawing.is_file() else ""
        row |= {key: f"{format_number(float(row[key]))}×" if row[key] else "" for key in ("slack_given", "slack_found")}
    return rows


def _section(results: Results, figures: Path, earlier: bool) -> dict[str, Any]:
    required = results.folder / "required_k.csv"
    wanted = results.sweep["require"] and required.exists()
    return {
        **results.provenance,
        "earlier": earlier,
        "stamp": report_stamp(results.folder.parent, figures, results.name),
        "image": _image(figures / f"{results.name}.png"),
        "headline": results.sweep.get("headline", False),
        "claims": read_claims(results.folder / FILE),
        "witnesses": _witnesses(results),
        "tables": [_table("The smallest k that is good enough", required, results)] if wanted else [],
        "summary": _table("The numbers", results.folder / "summary.csv", results),
        "reductions": sorted({cell["reduction"] or "literal" for cell in results.provenance["cells"]}),
        "failed": [
            (describe_cell(e["parameters"], results.columns), e["trials"]) for e in results.provenance.get("failed", ())
        ],
        "skipped": [
            (describe_cell(e["parameters"], results.columns), e["reason"]) for e in results.provenance["skipped"]
        ],
    }


def _own_figures(sections: list[dict[str, Any]], figures: Path) -> Iterator[dict[str, Any]]:
    """Those that regenerate a figure of the paper. A joined figure stands for its parts."""
    by_name = {section["name"]: section for section in sections}
    joined = {
        name: parts
        for name, parts in Paper.every_joined_figure(list(by_name)).items()
        if (figures / f"{name}.png").exists()
    }
    for name, section in by_name.items():
        whole = next((figure for figure, parts in joined.items() if name in parts), None)
        if whole and joined[whole][0] == name:
            yield {"image": _image(figures / f"{whole}.png"), "parts": [by_name[part] for part in joined[whole]]}
        elif section["headline"] and not whole:
            section["shown_above"] = True
            yield {"image": section["image"], "parts": [section]}


def _group(name: str, sections: list[dict[str, Any]], figures: Path) -> dict[str, Any]:
    """A paper that no class defines goes by what its sweep files say."""
    paper, rows = Paper.known().get(name), [row for section in sections for row in section["claims"]]
    cited = next(filter(None, (section["sweep"].get("citation") for section in sections)), "")
    grid = Grid.of(rows)
    return {
        "heading": paper.authors if paper else name or "Your sweeps",
        "citation": paper.citation if paper else cited,
        "about": paper.about if paper else "",
        "conclusions": conclusions(name, rows) if paper and rows else [],
        "sentences": list(sentences(name, rows)) if rows else [],
        "own_figures": list(_own_figures(sections, figures)),
        "rows": [row for row in rows if row not in grid.rows],
        "grid": grid,
        "sections": sections,
        "witnesses": [(section["name"], row) for section in sections for row in section["witnesses"]],
    }


def report_stamp(folder: Path, figures: Path, name: str) -> str:
    """A digest of what the report shows of one sweep. The page holds it, so that a stale one can be told."""
    files = folder / name / "summary.csv", folder / name / FILE, figures / f"{name}.png"
    return digest([fingerprint("report"), *(file_digest(file) for file in files if file.exists())])


def write_report(folder: Path, figures: Path, names: list[str], earlier: list[str]) -> None:
    """Write report.html from stored results. `earlier` are the sweeps that other runs left in the folder."""
    opened, sections = {}, {}
    for name in names + earlier:
        try:
            results = Results(folder / name)
            opened[name], sections[name] = results, _section(results, figures, name in earlier)
        except (InputError, OSError, ValueError):
            if name not in earlier:
                raise
    for table in Paper.every_table(list(map(Outline.of, opened.values()))).values():
        if (path := folder / "tables" / f"{table.name}.csv").exists():
            sections[table.sweeps[-1]]["tables"].append(_table(table.title, path, opened[table.sweeps[-1]]))
    papers: dict[str, list[dict[str, Any]]] = {}
    for name in sorted(sections, key=lambda name: Paper.position(opened[name].sweep["paper"], name)):
        papers.setdefault(opened[name].sweep["paper"], []).append(sections[name])
    data = {digest(entry): entry for section in sections.values() for entry in section["data"]}

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = format_number
    page = environment.get_template("report.html").render(
        version=__version__,
        confidence=CONFIDENCE,
        not_seen=NOT_SEEN,
        missed_outlier=MISSED_OUTLIER,
        missed_outlier_explained=MISSED_OUTLIER_EXPLAINED,
        groups=[_group(name, members, figures) for name, members in papers.items()],
        sections=[section for members in papers.values() for section in members],
        data=[(entry, treatment_lines(entry)) for entry in data.values()],
        versions=list({digest(section["versions"]): section["versions"] for section in sections.values()}.values()),
    )
    write_text(folder / "report.html", page)
