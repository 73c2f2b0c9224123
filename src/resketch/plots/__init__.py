"""Figures, drawn from stored summaries and trials alone."""

from resketch.plots.figure import draw_figure, figure_stamp, save_figure

__all__ = ["draw_figure", "figure_stamp", "save_figure"]
