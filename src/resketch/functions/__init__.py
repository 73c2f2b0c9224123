"""Plain functions as plug-ins. Each decorator makes the class that the engine needs, and returns the function."""

from resketch.plugins.algorithms import algorithm
from resketch.plugins.experiments import experiment
from resketch.plugins.sketches import sketch

__all__ = ["algorithm", "experiment", "sketch"]
