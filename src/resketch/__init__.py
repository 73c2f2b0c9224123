"""Random sketching for least squares and low-rank approximation, checked against exact theory.

The names that most users need are here:

- `run` runs a sweep and returns its `Results`, and `simulate` runs the trials of one cell without storing them.
- `Arrays` hands your own matrices to either, and `read` gives the arrays of a data file or a DataFrame.
- `design` reads a table as a `TableDesign`, which also names a fit's coefficients and predicts new rows.
- The decorators `sketch`, `algorithm` and `experiment` make your own functions usable in a sweep.
- `advise` says whether your data is worth sketching. `SketchedRegression` and `resketch.fitting` then do the fitting.
- `InputError` is raised for any fault that you can mend.

Each lives in a subpackage, which is imported on first use, since every job imports this package. docs/development.md
says how the subpackages fit together.
"""

import importlib

from resketch import supplied
from resketch.changes import source  # noqa: F401  # `source` must see the files before any other is imported
from resketch.version import __version__  # noqa: F401

__all__ = [
    "Arrays",
    "InputError",
    "Results",
    "SketchedRegression",
    "TableDesign",
    "advise",
    "algorithm",
    "design",
    "experiment",
    "read",
    "run",
    "simulate",
    "sketch",
]
_HOME_MODULES = {
    "Arrays": "resketch.problems",
    "InputError": "resketch.errors",
    "Results": "resketch.results",
    "SketchedRegression": "resketch.fitting.estimator",
    "TableDesign": "resketch.datasets.table_design",
    "advise": "resketch.notebook",
    "algorithm": "resketch.functions",
    "design": "resketch.notebook",
    "experiment": "resketch.functions",
    "read": "resketch.notebook",
    "run": "resketch.notebook",
    "sketch": "resketch.functions",
    "simulate": "resketch.experiments",
}
"""The module from which each public name is imported."""

# Each of these imports its module only when it is called. See `supplied` for why they are assigned here.
supplied.read_component = lambda *given: importlib.import_module("resketch.sweeps.project").component_of(*given)
supplied.draw_figure = lambda sweeps: importlib.import_module("resketch.plots.figure").styled_figure(sweeps)
supplied.load_papers = lambda: importlib.import_module("resketch.papers")


def __getattr__(name: str) -> object:
    """Return a public name such as `resketch.run`, importing its module if this is its first use."""
    if name not in _HOME_MODULES:
        raise AttributeError(f"module 'resketch' has no attribute '{name}'")
    module = importlib.import_module(_HOME_MODULES[name])
    return getattr(module, name)


def __dir__() -> list[str]:
    """Return the package's names, with the public ones that are not imported yet, so that completion offers them."""
    return sorted({*globals(), *__all__})
