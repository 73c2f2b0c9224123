"""A sweep's stored results, and the tables that are made from them."""

from resketch.results.reading import FORMAT_VERSION, Cell, Results

__all__ = ["FORMAT_VERSION", "Cell", "Results"]
