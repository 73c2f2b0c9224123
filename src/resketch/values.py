"""The two kinds of value that pass between all layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Scalar = str | int | float | bool | None
