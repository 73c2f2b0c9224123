"""The commands from Python: `resketch.run`, `resketch.advise`, `resketch.read` and `resketch.design`.

`tables` holds the last two, and `commands` the first two. Those start the `resketch` command, whose jobs are other
processes, so all that they are given in memory has to be put into files:

- `plain_sweep` turns a sweep's dict into data that YAML can hold, and saves the arrays in it.
- `advised_data` makes the arrays for `advise`, and the lines by which the advice refers to the caller's own data.
- `sweep_file` writes the sweep file, and saves as plug-ins the user's functions that it names.
"""

from resketch.notebook.commands import advise, run
from resketch.notebook.tables import design, read

__all__ = ["advise", "design", "read", "run"]
