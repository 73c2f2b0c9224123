"""Three functions that a lower layer of the package offers to users, but that only a higher layer can carry out.

Imports point one way, so `Results.figure`, for instance, cannot import `resketch.plots`. It calls `draw_figure` here
instead. This module only declares the names; `resketch/__init__.py` assigns the functions.
"""

from collections.abc import Callable
from typing import Any

read_component: Callable[[type, Any], Any]
"""Given a family, such as `Sketch`, and a name or a dict, return the component that it would mean in a sweep file."""
draw_figure: Callable[[list[Any]], Any]
"""Given a list of `Results`, return their matplotlib figure, in the sweep's style."""
load_papers: Callable[[], object]
"""Import the papers that ship, which defines them."""
