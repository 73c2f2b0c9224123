"""Random sketching for least squares and low-rank approximation, checked against exact theory."""

import importlib

from resketch import supplied
from resketch.changes import source  # noqa: F401  # `source` must see the files before any other is imported
from resketch.version import __version__  # noqa: F401

__all__ = [
    "Arrays",
    "InputError",
    "Results",
    "SketchedRegression",
    "advise",
    "algorithm",
    "experiment",
    "read",
    "run",
    "simulate",
    "sketch",
]
_HOMES = {
    "Arrays": "resketch.problems",
    "InputError": "resketch.errors",
    "Results": "resketch.results",
    "SketchedRegression": "resketch.fitting.estimator",
    "advise": "resketch.notebook",
    "algorithm": "resketch.functions",
    "experiment": "resketch.functions",
    "read": "resketch.notebook",
    "run": "resketch.notebook",
    "sketch": "resketch.functions",
    "simulate": "resketch.experiments",
}

# Everything is imported on first use, since every job imports this package.
supplied.read_component = lambda *given: importlib.import_module("resketch.sweeps.project").component_of(*given)
supplied.draw_figure = lambda sweeps: importlib.import_module("resketch.plots.figure").styled_figure(sweeps)
supplied.load_papers = lambda: importlib.import_module("resketch.papers")


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'resketch' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
