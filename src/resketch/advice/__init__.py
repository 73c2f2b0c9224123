"""`resketch advise`: which sketch to use on some data, of what size, and whether it beats a direct solve.

The modules, in the order in which the command uses them:

- `requirement` holds what the user asks of an approximate answer.
- `question` defines a `Question`, which is data together with a requirement. It has two kinds, in `regression` and
  `low_rank`. Each knows its direct methods, the sizes at which to try each sketch, and what a sketch loses.
- `accuracy` measures a regression's answers against the exact one.
- `size_ladder` holds the statistics: how many trials are needed, and which sizes a regression tries next.
- `screening` spares the trials of a size whose first few settle that it fails.
- `advising` runs those trials in rounds, through the sweep file that `sweep_file` writes, and then times each method.
- `recipes` gives each method as lines of Python, and `timing` times them.
- `choosing` picks the method to advise, and `presenting` turns the outcome into a table, text and a figure.
- `program` sets the advised recipe between the lines that get the user's data and that use the answer.

A *direct* method is one that uses no sketch, and gives the exact answer up to rounding.
"""
