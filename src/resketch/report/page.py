"""results/report.html: the claims, every figure and the provenance, on one page that needs no network."""

import base64
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from resketch import __version__
from resketch.claims.checks import CONFIDENCE, Verdict
from resketch.claims.table import read_claims
from resketch.datasets.describing import treatment_lines
from resketch.errors import InputError
from resketch.files import digest, file_digest, write_text
from resketch.fingerprints import fingerprint
from resketch.results import Results
from resketch.results.labels import describe_cell
from resketch.results.tables import read_csv

MOST_ROWS = 600

PAPERS = {
    "townsend-wang": (
        "Townsend and Wang",
        "Oblivious Subspace Injection Is Not Enough for Relative Error, arXiv:2604.10215v1.",
    ),
    "maillard-munos": (
        "Maillard and Munos",
        "Compressed Least-Squares Regression, NIPS 2009. It has no figures: all here are ours.",
    ),
    "lan-yang": (
        "Lan and Yang",
        "Bidirectional Random Projections, arXiv:2606.10377. We had only its abstract and the start of its "
        "introduction. Its theorem, data sets and figures are not known to us, so the data, the protocols and the "
        "exact expectation are ours.",
    ),
}
_PAPER_TABLES = {
    "osi_theorem_3_3": ("osi_counterexamples", "Every counterexample, stated, exact and sampled"),
    "bidirectional_synthetic": ("gap_fit", "The fits of a·p₁ + C/p₁ + c, with 95% intervals for C"),
    "clsr_comparison": (
        "clsr_cost",
        "The cost table of section 2.2, with exponents timed on this run's machine",
    ),
}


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


def _section(results: Results, figures: Path, earlier: bool) -> dict[str, Any]:
    folder, name = results.folder.parent, results.name
    candidates = [
        ("The smallest k that is good enough", results.folder / "required_k.csv", results.sweep["require"]),
        ("The best p₁", folder / "tables" / f"{name}_best_p1.csv", "p1" in results.varying),
    ]
    if name in _PAPER_TABLES:
        candidates.append((_PAPER_TABLES[name][1], folder / "tables" / f"{_PAPER_TABLES[name][0]}.csv", True))
    cells = results.provenance["cells"]
    return {
        **results.provenance,
        "earlier": earlier,
        "image": _image(figures / f"{name}.png"),
        "tables": [_table(title, path, results) for title, path, wanted in candidates if wanted and path.exists()],
        "summary": _table("The numbers", results.folder / "summary.csv", results),
        "reductions": sorted({cell["reduction"] or "literal" for cell in cells}),
        "skipped": [
            (describe_cell(e["parameters"], results.columns), e["reason"]) for e in results.provenance["skipped"]
        ],
    }


def report_stamp(folder: Path, figures: Path, name: str | None) -> str:
    """Kept in the page for each sweep, and for the claims, so that a stale report can be told."""
    files = [folder / "claims.csv"] if name is None else [folder / name / "summary.csv", figures / f"{name}.png"]
    return digest([fingerprint("report"), *(file_digest(file) for file in files if file.exists())])


def write_report(folder: Path, figures: Path, names: list[str], earlier: list[str]) -> None:
    """`earlier` are sweeps that another run left in this folder. They are shown as such."""
    sections = []
    for name in names + earlier:
        try:
            section = _section(Results(folder / name), figures, name in earlier)
        except (InputError, OSError, ValueError):
            if name in earlier:
                continue
            raise
        sections.append({**section, "stamp": report_stamp(folder, figures, name)})
    order = ["", *PAPERS]
    sections.sort(key=lambda s: s["sweep"]["title"] or s["name"])
    groups = {
        paper: [s for s in sections if (s["sweep"]["paper"] if s["sweep"]["paper"] in PAPERS else "") == paper]
        for paper in order
    }
    claims = read_claims(folder / "claims.csv") if (folder / "claims.csv").exists() else []
    claimed = {claim.evidence.partition(":")[0] for claim in claims} & {section["name"] for section in sections}
    written = {name: (folder / name / "provenance.json").stat().st_mtime_ns for name in sorted(claimed)}
    data = {digest(entry): entry for section in sections for entry in section["data"]}
    joined = figures / "osi_figure1.png"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("report.html").render(
        version=__version__,
        papers=PAPERS,
        confidence=CONFIDENCE,
        claims=claims,
        rerun=[name for name, time in written.items() if time > (folder / "claims.csv").stat().st_mtime_ns],
        claims_stamp=report_stamp(folder, figures, None),
        counts={verdict.value: Counter(claim.verdict for claim in claims)[verdict.value] for verdict in Verdict},
        groups={paper: members for paper, members in groups.items() if members},
        sections=sections,
        names={section["name"] for section in sections},
        joined=_image(joined) if joined.exists() else None,
        data=[(entry, treatment_lines(entry)) for entry in data.values()],
        versions=list({digest(section["versions"]): section["versions"] for section in sections}.values()),
    )
    write_text(folder / "report.html", page)
