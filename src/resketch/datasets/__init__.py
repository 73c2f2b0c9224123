"""Real data: where it comes from, how a file is read, and how a table becomes a matrix."""

from resketch.datasets.sources import File, OpenML, RDataset, Source

__all__ = ["File", "OpenML", "RDataset", "Source"]
