"""Real data: where it comes from, how a file is read, and how a table becomes a matrix.

`sources` holds the classes that a sweep names, such as `File`, and `options` what a user can set on them. A source
calls `reading`, which takes its data through three stages:

1. From a file to a `Table` of named columns (`table`). `paths` checks that the file is there. `opening` unpacks it
   (`archives`), looks at its first bytes (`samples`), and hands it to one of the `formats`. Text is decoded by
   `charset`. Delimited text and worksheets both give `rows` of cells, in which `headers` and `grid` find the table.
   `arrow_tables` converts columns that already have types, and `frames` a DataFrame or an array in memory.
2. From a `Table` to a `Design`, which is a matrix A, a target b and a record of what was done (`design`). `columns`
   decides which text is numbers or dates, by the rules in `numbers`. `selection` says which rows and columns are used.
   `one_hot` builds a dense matrix from the numbers and the `levels`, or `sparse` a sparse one. `precision` removes the
   rounding of single precision, and `scaling` standardises.
3. `store` keeps the design under data/, so that jobs need not parse the file again. `describing` puts its record
   into words.

Stage 2 also leaves an `encoder`, by which `table_design` takes new rows. Their file goes through stage 1 guided by the
first table's `layout`. `matching` then finds that table's columns among theirs, and `new_rows` reads the cells and
hands them to the same code that built A.

`fetching` downloads from OpenML, and is the only module that uses the network.
"""

from resketch.datasets.sources import File, Images, OpenML, RDataset, Source

__all__ = ["File", "Images", "OpenML", "RDataset", "Source"]
