"""Confidence statements about samples. `level` is always the chance that a statement is wrong."""
