"""The draws are part of what a release promises. The forecasts are recorded beside them."""

import itertools

import numpy as np
import scipy

from resketch.components import is_plugin
from resketch.errors import Skip
from resketch.sketches import Sketch
from resketch.sketches.outcomes import properties
from tests.recorded import assert_recorded, shown

SIZES = ((2, 1), (3, 2), (8, 4), (8, 8), (8, 9), (27, 10), (100, 40), (600, 200))
OPTIONS = [
    {"kind": "sparse_stack", "zeta": 3},
    {"kind": "sparse_iid", "zeta": 1},
    {"kind": "sparse_rtt", "xi": 2},
    *({"kind": "khatri_rao", "base": base, "d0": 3} for base in ("gaussian", "rademacher")),
    *({"kind": kind, "alpha": 0.3} for kind in ("identity_plus_sampling", "exponential_spike")),
]
FLAGS = ("guarantee", "fixed_width", "rotation_invariant", "vectorised", "nested", "fills_in")


def gist(array):
    """One number that any change to an entry, or to their order, would move."""
    return 1 + np.sum((array.ravel() + 0.1) * np.sin(np.arange(1.0, array.size + 1)))


def lines_of(sketch, n, k):
    rng, U = np.random.default_rng(1), np.eye(n, min(n, 2))[::-1]
    sketch = sketch.for_data(lambda: np.linspace(0.1, 1, n)).for_norm(3 if n == 27 else 2)
    try:
        sketch.check(n, k)
    except Skip as reason:
        return f"skipped: {reason}"
    omega, X = sketch.draw(n, k, rng), np.cos(np.arange(3.0 * n)).reshape(n, 3)
    arrays = [omega.dense(), omega.apply(X), omega.apply_sparse(scipy.sparse.csr_array(X))]
    arrays += [sketch.apply_many(X, k, 3, rng), sketch.transposes(n, k, 2, rng), sketch.sketch_basis(U, k, 2, rng)]
    listed = sketch.outcomes(n, k) if n < 9 else None
    known = {name: round(value, 9) for name, value in properties(listed).items()} if listed else ""
    forecasts = sketch.multiplications(n, k, 7), sketch.numbers_held(n, k, 7)
    return f"{sketch.width(n, k)} wide, {shown(sum(i * gist(a) for i, a in enumerate(arrays, 1)), forecasts)} {known}"


def test_every_sketchs_draws_skips_and_forecasts():
    ours = [{"kind": kind} for kind, member in Sketch.kinds().items() if not is_plugin(member)]
    lines = []
    for sketch in map(Sketch.of, [*ours, *OPTIONS]):
        lines.append(f"{sketch.describe()} {[getattr(sketch, flag) for flag in FLAGS]}")
        lines += [f"  {n} {k}: {lines_of(sketch, n, k)}" for n, k in SIZES]
        lines += [f"  large: {shown([sketch.numbers_held(n, 500, 7) for n in (10**4, 10**8)])}"]
    for kind, k in itertools.product(("gaussian", "rademacher"), (256, 257)):  # on both sides of what is held whole
        product = Sketch.of(kind).apply_many(np.ones((2**16, 1)), k, 1, np.random.default_rng(1))
        lines.append(f"{kind} {k}: {shown(gist(product))}")
    assert_recorded("sketches", lines)
