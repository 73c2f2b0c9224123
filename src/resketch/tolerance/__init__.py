"""Hold regenerated results to the baseline: their numbers, their verdicts, and the way they are drawn."""

from resketch.tolerance.baseline import accept_baseline
from resketch.tolerance.folder import check_folder

__all__ = ["accept_baseline", "check_folder"]
