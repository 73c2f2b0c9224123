"""Sweep files and the project's configuration: read, validate, and expand into cells."""

from resketch.sweeps.project import Project
from resketch.sweeps.sweep import Sweep, load_sweep

__all__ = ["Project", "Sweep", "load_sweep"]
