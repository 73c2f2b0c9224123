"""Sweep files and the project's configuration: read, validate, and expand into cells.

`project` reads the config folder, and `sweep` reads one sweep file by these steps:

1. `document` parses the YAML and keeps its line numbers, and `models` declares the keys that it may have.
2. `axes` expands `parameters` into components, and `cells` checks their number and lists their columns.
3. `plot_choice` and `plot_looks` complete and check `plot`.
4. `claim_reading` checks the claims, with `claim_expressions`, `early_evaluation` and, for `for_all`, `searched`.
5. `captions` fills the cells' values into the texts.

Plots, claims and captions all name parameters and values. `picking` reads those names, and `vocabulary` knows which are
possible. Apart from all this, `generated` writes sweep files, `schema` describes them for editors, and `docstrings`
splits the docstrings that it quotes.
"""

from resketch.sweeps.project import Project
from resketch.sweeps.sweep import Sweep, load_sweep

__all__ = ["Project", "Sweep", "load_sweep"]
