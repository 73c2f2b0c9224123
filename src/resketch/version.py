"""The package's version, apart from its front door, so that any module can read it."""

__version__ = "0.1.0"
