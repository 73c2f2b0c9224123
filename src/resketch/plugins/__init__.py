"""Users' code: loading it, making classes of its functions, carrying it to the jobs, and testing it.

- `loading.py` runs a user's file or installed package, and remembers which classes came from where. `scopes.py` keeps
  the imports of one plug-in apart from those of another.
- `sketches.py`, `algorithms.py` and `experiments.py` hold the three decorators. Each turns a plain function into the
  class that the engine needs, by way of `classes.py`.
- `carrying.py` saves a notebook's function as a plug-in file, so that a job can load it. `module_values.py` pickles the
  function for that, with the values that the notebook has set on the user's modules.
- `contract.py` holds the tests that `resketch contract` runs on whatever a plug-in defines.
"""
