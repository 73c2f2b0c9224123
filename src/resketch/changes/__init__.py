"""Whether what was stored is still right."""
