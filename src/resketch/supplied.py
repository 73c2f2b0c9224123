"""What the lower layers offer to users, but only a higher one can do. The package's front door fills these in."""

from collections.abc import Callable
from typing import Any

read_component: Callable[[type, Any], Any]
"""What a value that is written in Python would mean in a sweep file, given the family that is wanted."""
draw_figure: Callable[[list[Any]], Any]
"""The styled figure of some results."""
load_papers: Callable[[], object]
"""Define the papers that ship."""
