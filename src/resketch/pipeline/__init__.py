"""What the Snakemake rules call: planning, locking, and the jobs themselves.

A Snakefile begins with `run`, and its rules ask `rules` about each task. `table` lists the jobs. For each, `recipes`
says what it needs and `work` what it does, and `tasks` decides whether it is stale.

Planning reads the sweeps (`settings`, `catalogue`, `outputs`), finds their stored trials and searches (`stock`,
`searches`), checks those of users' code (`verifying`, by `replayer` and `replaying`), and orders what is missing
(`plan`, `packing`). `records` is what it hands to the jobs, and `clock` how it tells Snakemake what to run.

A job's process is `jobs`, most often in a fork from `forkserver`. The longer jobs are `computing`, `aggregate`,
`witnesses` and `figure_index`.

`launch` starts Snakemake for the commands, with `progress` in place of its log. `locks` keeps two runs apart, and
`agreement` holds the jobs to what a notebook's functions give in the notebook.
"""
