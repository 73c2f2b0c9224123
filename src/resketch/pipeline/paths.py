"""Where things are written, relative to the folder in which a run is made."""

from pathlib import Path

RESULTS = Path("results")
FIGURES = Path("figures")
TABLES = RESULTS / "tables"
WORK = Path(".resketch")
"""Plans, locks and logs. Deleting it loses no trial."""
CLAIM_FILES = ("claims.csv", "claimed.json")
"""In the folder of a sweep that has claims."""


def plan_file(sweep: str) -> Path:
    return WORK / "plans" / f"{sweep}.json"


def order_file(sweep: str, batch: str) -> Path:
    """What a batch is to compute."""
    return WORK / "orders" / sweep / f"{batch}.json"


def batch_file(sweep: str, batch: str) -> Path:
    return RESULTS / sweep / "batches" / f"{batch}.npz"


def stamp_file(stage: str) -> Path:
    """A file that changes just when a stage's code or inputs do."""
    return WORK / "stamps" / f"{stage}.json"


def source_file(name: str) -> Path:
    return WORK / "sources" / f"{name}.json"
