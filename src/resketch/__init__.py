"""Random sketching for least squares and low-rank approximation, checked against exact theory."""

__version__ = "0.1.0"
