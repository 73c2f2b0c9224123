"""Real data: where it comes from, how a file is read, and how a table becomes a matrix."""

from resketch.datasets.sources import File, Images, OpenML, RDataset, Source

__all__ = ["File", "Images", "OpenML", "RDataset", "Source"]
