"""Where things are written, relative to the folder in which a run is made."""

from pathlib import Path

RESULTS = Path("results")
FIGURES = Path("figures")
FIGURE_INDEX = FIGURES / "README.md"
TABLES = RESULTS / "tables"
WORK = Path(".resketch")
"""Instructions, receipts, locks and logs. Deleting it loses no trial."""
MEMOS = WORK / "memos"
CLAIM_FILES = ("claims.csv", "claimed.json")
"""In the folder of a sweep that has claims."""


def batch_file(sweep: str, batch: str) -> Path:
    return RESULTS / sweep / "batches" / f"{batch}.npz"


def search_file(sweep: str, search: str) -> Path:
    return RESULTS / sweep / "searches" / f"{search}.npz"
