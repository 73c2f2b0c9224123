"""Figures, drawn from stored summaries and trials alone.

A figure is a grid of panels above one legend. A panel shows one metric of some cells, and a series is those of its
cells that share a colour and a marker. What to draw is said by the `plot` of the sweep file.

- `figure` makes the figure and saves it. It asks `arrangement` which cells go on which panel, and hands each `Panel`,
  from `panel`, to the function for the plot's kind.
- Those functions are in `bands` (band), `distributions` (whisker, histogram, tail), `losses` (losses, decay) and
  `outcomes` (probability). They take the statistic to draw from `measures`, add claimed values with `claimed`, and
  learn from `overlap` which series would hide one another.
- `finishing` applies the user's own labels and limits to a drawn panel, and `layout` makes the text and the legend fit.
- `style` holds the colours, type and scales that all figures share, and `names` their wording.
- `tradeoff` and `witnesses` draw two figures of their own: that of `resketch advise`, and a search's worst input.
"""

from resketch.plots.figure import draw_figure, figure_stamp, save_figure

__all__ = ["draw_figure", "figure_stamp", "save_figure"]
