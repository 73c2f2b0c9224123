"""Which code each stage's output depends on. Snakemake cannot see into imported modules; these can."""

import functools
from importlib.metadata import version

from resketch.files import digest, source_digest

_READING = ("datasets",)
_NUMERICS = ("components.py", "randomness.py", "values.py", "sketches", "problems", "solvers", "experiments")
_ANALYSIS = ("results", "theory", "inference")
_PAPERS = ("paper.py", "papers", *_ANALYSIS)

_STAGES = {
    "data": (_READING, ()),
    "trials": (_NUMERICS, ("numpy", "scipy", "scikit-learn", "pywavelets")),
    "theory": (("theory", "randomness.py"), ("numpy", "scipy")),
    "summary": (("pipeline/aggregate.py", *_ANALYSIS), ()),
    "figure": (("plots", *_PAPERS), ("matplotlib",)),
    "claims": (("claims", "language", *_PAPERS), ()),
    "report": (("report", "claims", *_PAPERS), ()),
}

library_version = functools.cache(version)


@functools.cache
def fingerprint(stage: str) -> str:
    """A digest of the source files and library versions behind a stage."""
    sources, libraries = _STAGES[stage]
    return digest([source_digest(*sources), *map(library_version, libraries)])
