"""Exact distributions. Nothing here calls the simulation, so each is a check on the other.

`laws` defines a `Law` and its kinds. `sketch_laws` derives the laws of particular sketches on particular problems, and
`bidirectional` the expected losses of regression after random projections. `catalogue` says which of those results
applies to a cell, and its `exact_law` is the way in.
"""

from resketch.theory.catalogue import exact_law
from resketch.theory.laws import Continuous, Discrete, Law

__all__ = ["Continuous", "Discrete", "Law", "exact_law"]
