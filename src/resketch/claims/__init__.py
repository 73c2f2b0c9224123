"""Verdicts on the claims of a sweep, computed from its stored trials.

Each module builds on those before it:

- `statistics` estimates one statistic, such as a mean, from an array of trials, and `slopes` a slope from such
  estimates.
- `columns` evaluates an expression trial by trial, and `noise` holds the absolute rounding errors of a cell.
- `scopes` gives the names and statistics of an expression their values in one cell.
  `flags` rewrites a mean of true-or-false metrics as a probability.
- `estimates` combines those into a value and an interval for a whole expression, in one cell or along a curve.
- `comparisons` decides one comparison in one case. `probabilities` gives it one form for all bounds on a probability.
- `cases` finds the cases of a claim, and tests each of them.
- `judging` sums those up in one verdict. Its words come from `wording`, which uses `sides` for the numbers and
  `settling` for advice, and what it covers is said by `coverage`.
- `witnesses` judges a claim about every input, on the worst that a search found.
- `annotations` finds the claimed values that a figure can draw.
- `table` is the way in: it examines all of a sweep's claims, and writes and reads claims.csv.
"""
