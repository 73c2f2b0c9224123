"""Exact distributions. Nothing here calls the simulation, so each is a check on the other."""

from resketch.theory.catalogue import exact_law
from resketch.theory.laws import Continuous, Discrete, Law

__all__ = ["Continuous", "Discrete", "Law", "exact_law"]
