"""The version of resketch. It has a module of its own, so that any module can read it without a circular import."""

__version__ = "0.4.0"
