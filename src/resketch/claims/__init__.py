"""Verdicts on the claims of a sweep, computed from its stored trials."""
