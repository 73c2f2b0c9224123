"""The built-in sketches, as the registry has them. A test that runs over these covers a new sketch unasked."""

import numpy as np

from resketch.components import is_plugin
from resketch.sketches import Sketch

BUILT_IN = [member() for member in Sketch.members() if not is_plugin(member)]
ANY_WIDTH = [sketch for sketch in BUILT_IN if not sketch.fixed_width]


def by_kind(sketch):
    """Return a sketch's id in a parametrised test."""
    return sketch.kind


def fitted(sketch, n):
    """Return a sketch that can be drawn with n rows. One that looks at the data is given unequal leverages."""
    return sketch.for_data(lambda: np.linspace(0.5, 1, n))
