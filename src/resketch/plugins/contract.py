"""The tests that every sketch, algorithm, input and experiment must pass, a user's too."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from resketch.errors import InputError, Note, NotReproducible, Skip
from resketch.experiments import Experiment, Injectivity, LeastSquares, RandomizedSVD, simulate, simulate_together
from resketch.experiments.algorithms import Algorithm
from resketch.experiments.least_squares import LeastSquaresAlgorithm
from resketch.inference.comparing import differences
from resketch.inference.intervals import t_multiplier
from resketch.problems import CoordinateSubspace, Input, RandomSubspace
from resketch.problems.base import as_stored
from resketch.randomness import Block, stream
from resketch.results.facts import plain_facts
from resketch.sketches import Sketch
from resketch.theory import exact_law
from resketch.values import is_sparse

LEVEL = 1e-6
"""The chance that an isotropic sketch fails the test of isotropy."""
_SIZES = ((13, 6), (16, 8), (64, 32), (2, 1))


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    detail: str


def _exists(sketch: Sketch, n: int, k: int) -> bool:
    try:
        sketch.check(n, k)
    except Skip:
        return False
    return True


def _isotropy(sketch: Sketch, n: int, k: int, draws: int) -> Outcome:
    if outcomes := sketch.own_outcomes(n, k):
        total = sum(p for p, _ in outcomes)
        worst = max(abs(total - 1), np.abs(sum(p * omega @ omega.T for p, omega in outcomes) - np.eye(n)).max())
        return Outcome("isotropy", bool(worst < 1e-9), f"E[ΩΩᵀ] is within {worst:.1e} of I, from the listed outcomes")
    transposes = sketch.transposes(n, k, draws, stream("contract", "isotropy"))
    errors = transposes.swapaxes(1, 2) @ transposes - np.eye(n)
    rows, columns = np.triu_indices(n)
    # Each entry, then two pooled statistics that see a small error shared by all entries.
    statistics = np.column_stack(
        [errors[:, rows, columns], np.einsum("tii->t", errors) / n, errors.sum(axis=(1, 2)) / n]
    )
    mean, sem = statistics.mean(axis=0), statistics.std(axis=0, ddof=1) / np.sqrt(draws)
    allowed = t_multiplier(draws, LEVEL / statistics.shape[1]) * sem + 1e-9
    worst = int(np.argmax(np.abs(mean[:-2])))
    detail = (
        f"over {draws:,} draws ΩΩᵀ has mean diagonal {1 + mean[-2]:.4f} ± {sem[-2]:.4f}, and its mean is within "
        f"{abs(mean[worst]):.3f} of I (chance allows {allowed[worst]:.3f})"
    )
    return Outcome("isotropy", bool(np.all(np.abs(mean) <= allowed)), detail)


def examine_sketch(sketch: Sketch, size: tuple[int, int] | None = None, draws: int = 4000) -> Iterator[Outcome]:
    """Shape, structured application, reproducibility and isotropy, at a small size where the sketch exists."""
    sketch = sketch.for_data(lambda: np.linspace(0.2, 1, (size or _SIZES[0])[0]))
    sizes = [candidate for candidate in ([size] if size else _SIZES) if _exists(sketch, *candidate)]
    if not sizes:
        raise InputError(f"sketch '{sketch.kind}' declines the sizes tried. Give one with --n and --k.")
    n, k = sizes[0]
    try:
        sketch.try_a_draw(n, k)
    except InputError as refusal:
        yield Outcome("reproducibility" if isinstance(refusal, NotReproducible) else "shape", False, str(refusal))
        return
    omega, expected = sketch.draw(n, k, stream("contract")), (n, sketch.width(n, k))
    dense = omega.dense()
    shaped = dense.shape == tuple(omega.shape) == expected and bool(np.isfinite(dense).all())
    yield Outcome("shape", shaped, f"a draw at n = {n}, k = {k} is {dense.shape[0]}×{dense.shape[1]}")
    if not shaped:
        return

    X = stream("contract", "X").standard_normal((n, 5))
    given = X.copy()
    products = [omega.apply(given), omega.apply_sparse(scipy.sparse.csr_array(X))]
    products += list(sketch.apply_many(given, k, 3, stream("contract", "many")))
    matrices = [dense, dense, *(drawn.dense() for drawn in sketch.draws(n, k, 3, stream("contract", "many")))]
    again = np.array_equal(dense, sketch.draw(n, k, stream("contract")).dense())
    pairs = list(zip(products, matrices, strict=True))[: None if again else 2]
    error = max(np.abs(got - m.T @ X).max() if got.shape == (expected[1], 5) else np.inf for got, m in pairs)
    intact = np.array_equal(given, X)
    detail = f"apply(X) is within {error:.1e} of the dense ΩᵀX" + ("" if intact else ", and it overwrites X")
    yield Outcome("application", bool(error < 1e-10 * max(1, np.abs(dense).max())) and intact, detail)
    detail = "the same generator gives the same draw" if again else "a draw uses randomness other than `rng`"
    yield Outcome("reproducibility", again, detail)
    yield _isotropy(sketch, n, k, draws)


def measure_injectivity(sketch: Sketch, trials: int = 200) -> Iterator[str]:
    """α and β on an easy and a hard subspace."""
    fitted = sketch.for_data(lambda: np.ones(256))
    n, r, sizes = (256, 8, (32, 128)) if _exists(fitted, 256, 128) else (2, 1, (1,))
    for subspace in (RandomSubspace(n=n, r=r), CoordinateSubspace(n=n, r=r)):
        for k in sizes[: 1 if sketch.fixed_width else None]:
            if _exists(fitted, n, k):
                found = simulate(Injectivity(subspace=subspace, sketch=sketch, k=k), trials)
                (low, median), beta = (
                    np.quantile(found["alpha"], [0.05, 0.5]),
                    np.quantile(found["beta"], 0.95),
                )
                yield (
                    f"{subspace.kind} subspace, n = {n}, r = {r}, k = {sketch.width(n, k)}: median α = {median:.3f}; "
                    f"α ≥ {low:.3f} and β ≤ {beta:.3f} each in 95% of {trials} trials"
                )


def examine_input(given: Input) -> Iterator[Outcome]:
    """A problem, matrix, subspace or data set must be finite, and depend on its generator alone."""
    try:
        A = as_stored(given).A
    except InputError as refusal:
        yield Outcome("reproducibility" if isinstance(refusal, NotReproducible) else "arrays", False, str(refusal))
        return
    about = f"sparse, with {A.nnz:,} entries" if is_sparse(A) else f"of rank {np.linalg.matrix_rank(A)}"
    yield Outcome("arrays", True, f"A is {A.shape[0]}×{A.shape[1]}, {about}")
    yield Outcome("reproducibility", True, "the same generator gives the same arrays")


def _facts_outcome(cell: Experiment, plain: dict[str, Any]) -> Outcome:
    numbers = [name for name, value in plain.items() if isinstance(value, int | float) and name != "basis"]
    if unlisted := [name for name in numbers if cell.fact_names is not None and name not in cell.fact_names]:
        return Outcome("facts", False, f"`fact_names` lacks {', '.join(unlisted)}, so no claim could use it")
    if hidden := [name for name in numbers if name in {**cell.metrics, **cell.optional_metrics}]:
        return Outcome("facts", False, f"{hidden[0]} names both a fact and a metric")
    return Outcome("facts", True, ", ".join(f"{name} = {plain[name]:g}" for name in numbers) or "none is a number")


def examine_experiment(cell: Experiment, trials: int = 400) -> Iterator[Outcome]:
    """Its facts, its metrics, its use of the generator, its fast path, and any limits or law that it states."""
    try:
        facts = plain_facts(cell.kind, (cell := cell.settled()).facts())
    except Skip as reason:
        raise InputError(f"experiment '{cell.kind}' declines this cell: {reason}. Give another with --set.") from None
    yield (first := _facts_outcome(cell, facts))
    size, record = cell.block_size(), tuple(cell.optional_metrics)
    rows = list(itertools.islice(cell.literal(Block(0, 0, size, record)), size + 1))
    sound = len(rows) == size and all(
        cell.is_valid(name, row.get(name, np.nan)) for row in rows for name in cell.metrics
    )
    wanted = f"`block.count` trials, each with a finite {', '.join(cell.metrics)}"
    yield Outcome("metrics", sound, f"literal() yields {wanted}" if sound else f"literal() must yield {wanted}")
    if not (sound and first.passed):
        return

    found, again = (
        simulate(cell, trials, 0, record=record),
        simulate_together([cell], range(size, 2 * size), 0, record=record)[0],
    )
    both = simulate(cell, 2 * size, 0, record=record)
    same = all(np.array_equal(both[name][size:], again[name]) for name in cell.metrics)
    detail = (
        "a trial depends on the seed and its number alone" if same else "a trial uses randomness other than `block.rng`"
    )
    yield Outcome("reproducibility", same, detail)
    other = simulate(cell, trials, 1, "literal", record)
    deaf = all(np.array_equal(found[name], other[name]) for name in cell.metrics)
    if not (varying := [name for name in cell.metrics if np.ptp(both[name]) or np.ptp(found[name])]):
        yield Outcome("randomness", deaf, "nothing is random" if deaf else "all the trials of a seed are equal")
    elif deaf or (size > 1 and not any(np.ptp(both[name].reshape(2, size), axis=1).any() for name in varying)):
        yield Outcome("randomness", False, "trials repeat: draw from block.rng(self), called once outside the loop")
    else:
        yield Outcome("randomness", True, "trials differ by their number and by the seed")
    if cell.reduction():
        faults = [f"{name}: {fault}" for name in cell.metrics for fault in differences(found[name], other[name], LEVEL)]
        detail = (
            faults[0].replace("baseline", "literal")
            if faults
            else f"fast() has the law of literal(), over {trials} trials"
        )
        yield Outcome("fast path", not faults, detail)
    for name, (low, high) in facts.get("limits", {}).items():
        least, most = found[name].min(), found[name].max()
        inside = (low is None or least >= low - 1e-9 * abs(low)) and (high is None or most <= high + 1e-9 * abs(high))
        yield Outcome("limits", bool(inside), f"{name} runs from {least:.6g} to {most:.6g}; stated: {low} to {high}")
    parameters = {name: value for name, value, _ in cell.parameter_columns()}
    for name in cell.metrics:
        if law := exact_law(cell.kind, parameters, facts, name):
            distance, band = law.distance(found[name]), np.sqrt(np.log(2 / LEVEL) / (2 * trials))
            detail = f"{name} is within {distance:.3f} of its stated law (chance allows {band:.3f})"
            yield Outcome("exact law", bool(distance <= band), detail)


def examine_algorithm(algorithm: Algorithm, trials: int = 20) -> Iterator[Outcome]:
    """Run it on a small problem, as a sweep would: that checks what it returns, its inputs and its randomness."""
    host: type[Experiment] = LeastSquares if isinstance(algorithm, LeastSquaresAlgorithm) else RandomizedSVD
    step = 0 if algorithm.procedure.is_curve else None
    cell = host(**host.example, algorithm=algorithm, step=step)  # type: ignore[call-arg]
    try:
        with warnings.catch_warnings(action="error", category=Note):
            ratios = simulate(cell, trials)["ratio"]
    except (InputError, Note) as fault:
        yield Outcome("trials", False, str(fault))
        return
    yield Outcome("result", True, f"it has the right shape and is finite; the median ratio is {np.median(ratios):.6g}")
    yield Outcome("inputs", True, "it leaves them as they were")
    yield Outcome("reproducibility", True, "the same Ω and generator give the same result")
