"""What the Snakemake rules call: planning, locking, and the jobs themselves."""
