"""Users' code: loading it, making classes of its functions, carrying it to the jobs, and testing it."""
