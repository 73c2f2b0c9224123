"""Plain functions as plug-ins. Each decorator makes the class that the engine needs, and returns the function."""

from resketch.functions.algorithms import algorithm
from resketch.functions.experiments import experiment
from resketch.functions.sketches import sketch

__all__ = ["algorithm", "experiment", "sketch"]
