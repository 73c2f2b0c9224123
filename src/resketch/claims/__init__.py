"""The papers' statements, each with a verdict computed from the trials."""
