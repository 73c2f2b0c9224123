"""The limits by which large draws and products are cut into pieces."""

WORKSPACE = 1 << 22
"""The most numbers (32 MiB) that a temporary array should hold."""
WORKSPACES_PER_DENSE_DRAW = 4
"""A sketch with independent columns is held whole up to this many workspaces, and else in panels that large."""
