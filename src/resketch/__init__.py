"""Random sketching for least squares and low-rank approximation, checked against exact theory."""

import importlib

from resketch import source  # noqa: F401  # first, so that it sees the files before any other is imported

__version__ = "0.1.0"
__all__ = ["Arrays", "InputError", "Results", "run", "simulate"]
_HOMES = {
    "Arrays": "problems",
    "InputError": "errors",
    "Results": "results",
    "run": "notebook",
    "simulate": "experiments",
}


def __getattr__(name: str) -> object:
    """These are imported on first use, since every job imports this package."""
    if name not in _HOMES:
        raise AttributeError(f"module 'resketch' has no attribute '{name}'")
    return getattr(importlib.import_module(f"resketch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
