"""Hold regenerated results to the baseline: their numbers, their verdicts, and the way they are drawn.

A baseline is a stored copy of results that were accepted. `folder` is the command `resketch check`, and `baseline` is
`resketch check --accept`. Both begin with a `survey` of the sweeps that were run in the current folder, which needs no
baseline:

- `freshness` finds the outputs that are missing, damaged or stale.
- `recomputing` computes a few of the stored trials again.

Then the results are compared with the baseline:

- `numbers` compares the trials and the verdicts.
- `drawing` draws the baseline's numbers with today's code, and compares the pictures.
"""

from resketch.tolerance.baseline import accept_baseline
from resketch.tolerance.folder import check_folder

__all__ = ["accept_baseline", "check_folder"]
