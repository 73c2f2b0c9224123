"""The limit by which large products are cut into pieces."""

WORKSPACE = 1 << 22
"""The most numbers (32 MiB) that a temporary array should hold."""
