"""Plain functions as plug-ins. Each decorator makes the class that the engine needs, and returns the function.

Notes
-----
The code is in `resketch.plugins`. This package keeps the released names importable: the decorators here, and in
`carrying.py` the function that a notebook's saved plug-ins call.
"""

from resketch.plugins.algorithms import algorithm
from resketch.plugins.experiments import experiment
from resketch.plugins.sketches import sketch

__all__ = ["algorithm", "experiment", "sketch"]
