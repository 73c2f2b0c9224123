"""Where things are written, relative to the folder in which a run is made."""

from pathlib import Path

from resketch.machine.files import PACKAGE

SHIPPED = PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.parents[1]
"""The Snakefile, workflow, config and baseline: inside the package if installed, else the checkout itself."""

RESULTS = Path("results")
FIGURES = Path("figures")
FIGURE_INDEX = FIGURES / "README.md"
TABLES = RESULTS / "tables"
WORK = Path(".resketch")
"""Instructions, receipts, locks and logs. Deleting it loses no trial."""
CLOCK = WORK / "clock"
INSTRUCTIONS = WORK / "tasks"
TICKETS = WORK / "tickets"
MEMOS = WORK / "memos"
REQUIRED_K = "required_k.csv"
CLAIM_FILES = ("claims.csv", "claimed.json")
"""In the folder of a sweep that has claims."""


def batch_file(sweep: str, batch: str) -> Path:
    """Return the path of the file that stores a batch of trials, given the names of its sweep and of the batch."""
    return RESULTS / sweep / "batches" / f"{batch}.npz"


def search_file(sweep: str, search: str) -> Path:
    """Return the path of the file that stores what a search found, given the names of its sweep and of the search."""
    return RESULTS / sweep / "searches" / f"{search}.npz"
