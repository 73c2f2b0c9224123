"""A sweep's stored results, and the tables that are made from them.

A sweep is a grid of cells, and a cell is one setting of an experiment's parameters. Each trial of a cell gives a number
for each metric. The modules follow those numbers through the folder results/NAME:

- `batches` holds the trials that one job computed, and `search_record` what a search for a worst input found.
- `writing` gathers the trials into trials.parquet, summary.csv and provenance.json. It takes the statistics from
  `summaries`, and from `facts` the stored form of what theory needs to know about each cell.
- `reading` opens those three files as `Results`, with a `Cell` for each cell. `in_memory` offers the same interface for
  trials that are not stored.
- `printed` and `required_k` make tables from a `Results`, which `tables` writes as CSV or LaTeX.
- `annotations` stores the claimed values that a figure shows.
- `labels` and `names` put cells, parameters and numbers into words.
"""

from resketch.results.reading import FORMAT_VERSION, Cell, Results

__all__ = ["FORMAT_VERSION", "Cell", "Results"]
