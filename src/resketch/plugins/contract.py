"""The tests that every sketch, algorithm, input and experiment must pass, a user's too.

Each function `examine_...` yields an `Outcome` for one test after another. It stops early where a failure would make
the later tests meaningless.
"""

import itertools
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from resketch.errors import InputError, Note, NotOneMatrix, NotReproducible, Skip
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
from resketch.values import Array, is_sparse

if TYPE_CHECKING:
    from resketch.sketches import Operator

LEVEL = 1e-6
"""The false-alarm rate of each statistical test: for instance, the chance that an isotropic sketch fails isotropy."""
_SIZES = ((13, 6), (16, 8), (64, 32), (2, 1))
"""The sizes (n, k) at which a sketch is tried, in this order, until one is found at which it exists."""
_ROUNDING = 1e-9
"""The error that is put down to rounding, where a value should be exact."""
_PRODUCT_ROUNDING = 1e-10
"""The same for a product ΩᵀX, relative to the largest entry of Ω if that is above 1."""

Metrics = Mapping[str, Array]
"""The values of some trials, as an array for each metric."""


@dataclass(frozen=True)
class Outcome:
    """The result of one test of the contract."""

    name: str
    """What was tested, such as "isotropy"."""
    passed: bool
    detail: str
    """What was found, in words for the user."""
    is_fatal: bool = True
    """Whether a failure leaves the component unfit to be run. A sketch that is not isotropic can still be measured."""


def _exists(sketch: Sketch, n: int, k: int) -> bool:
    """Return whether the sketch can be drawn with n rows at the sketch size k."""
    try:
        sketch.check(n, k)
    except Skip:
        return False
    return True


def _exact_isotropy(outcomes: list[tuple[float, Array]], n: int) -> Outcome:
    """Test that E[ΩΩᵀ] is the n×n identity, from all of a sketch's pairs (probability, Ω)."""
    total_probability = sum(probability for probability, _ in outcomes)
    mean_gram = sum(probability * omega @ omega.T for probability, omega in outcomes)
    error = max(abs(total_probability - 1), np.abs(mean_gram - np.eye(n)).max())
    detail = f"E[ΩΩᵀ] is within {error:.1e} of I, from the listed outcomes"
    return Outcome("isotropy", bool(error < _ROUNDING), detail, is_fatal=False)


def _sampled_isotropy(sketch: Sketch, n: int, k: int, draws: int) -> Outcome:
    """Test that E[ΩΩᵀ] = I, by t-tests on the entries of ΩΩᵀ − I over many draws of the n×k matrix Ω.

    The false-alarm rate `LEVEL` is divided equally among the tests.
    """
    transposes = sketch.transposes(n, k, draws, stream("contract", "isotropy"))  # a stack, with Ωᵀ for each draw
    deviations = transposes.swapaxes(1, 2) @ transposes - np.eye(n)
    rows, columns = np.triu_indices(n)
    entries = deviations[:, rows, columns]
    # Two pooled statistics see a small error that all the entries share.
    diagonal_mean = np.einsum("tii->t", deviations) / n  # the trace of each draw, over n
    mean_row_sum = deviations.sum(axis=(1, 2)) / n
    statistics = np.column_stack([entries, diagonal_mean, mean_row_sum])

    means = statistics.mean(axis=0)
    standard_errors = statistics.std(axis=0, ddof=1) / np.sqrt(draws)
    allowed = t_multiplier(draws, LEVEL / len(means)) * standard_errors + _ROUNDING
    passed = bool(np.all(np.abs(means) <= allowed))

    entry_count = entries.shape[1]
    worst = int(np.argmax(np.abs(means[:entry_count])))
    diagonal = entry_count  # the position of `diagonal_mean`, which follows the entries
    detail = (
        f"over {draws:,} draws ΩΩᵀ has mean diagonal {1 + means[diagonal]:.4f} ± {standard_errors[diagonal]:.4f}, "
        f"and its mean is within {abs(means[worst]):.3f} of I (chance allows {allowed[worst]:.3f})"
    )
    return Outcome("isotropy", passed, detail, is_fatal=False)


def _isotropy(sketch: Sketch, n: int, k: int, draws: int) -> Outcome:
    """Test that E[ΩΩᵀ] = I for an n×k sketch.

    The test is exact if the sketch can list every possible Ω with its probability. Otherwise it is statistical, on a
    sample of so many `draws`.
    """
    outcomes = sketch.own_outcomes(n, k)
    if outcomes:
        return _exact_isotropy(outcomes, n)
    return _sampled_isotropy(sketch, n, k, draws)


def _product_error(product: Array, expected: Array) -> float:
    """Return the largest difference between the entries of two arrays, or infinity if their shapes differ."""
    if product.shape != expected.shape:
        return np.inf
    return float(np.abs(product - expected).max())


def _application(sketch: Sketch, omega: "Operator", k: int, is_reproducible: bool) -> Outcome:
    """Test that a sketch's fast products equal ΩᵀX computed from the dense Ω, and that they do not overwrite X.

    The products are `apply` and `apply_sparse` of `omega`, which is one draw at the size k, and the sketch's
    `apply_many`. That last makes its own draws, so it can be compared only if equal generators give equal draws
    (`is_reproducible`).
    """
    dense = omega.dense()
    n = len(dense)
    X = stream("contract", "X").standard_normal((n, 5))
    given = X.copy()  # the sketch gets the copy, so that X shows whether it was overwritten
    errors = [
        _product_error(omega.apply(given), dense.T @ X),
        _product_error(omega.apply_sparse(scipy.sparse.csr_array(X)), dense.T @ X),
    ]
    draw_count = 3
    products = sketch.apply_many(given, k, draw_count, stream("contract", "many"))
    if is_reproducible:
        same_draws = sketch.draws(n, k, draw_count, stream("contract", "many"))
        for product, drawn in zip(products, same_draws, strict=True):
            errors.append(_product_error(product, drawn.dense().T @ X))

    error = max(errors)
    is_accurate = bool(error < _PRODUCT_ROUNDING * max(1, np.abs(dense).max()))
    is_intact = np.array_equal(given, X)
    detail = f"apply(X) is within {error:.1e} of the dense ΩᵀX"
    if not is_intact:
        detail += ", and it overwrites X"
    return Outcome("application", is_accurate and is_intact, detail)


def examine_sketch(sketch: Sketch, size: tuple[int, int] | None = None, draws: int = 4000) -> Iterator[Outcome]:
    """Test a sketch's shape, structured application, reproducibility and isotropy, and yield each outcome.

    `size` is (n, k), by default a small one at which the sketch exists. `draws` is the sample size for isotropy.
    """
    candidates = [size] if size else _SIZES
    first_n, _ = candidates[0]
    # A sketch may depend on the leverages of the data's rows. Any unequal ones will do here.
    sketch = sketch.for_data(lambda: np.linspace(0.2, 1, first_n))
    possible_sizes = [(n, k) for n, k in candidates if _exists(sketch, n, k)]
    if not possible_sizes:
        raise InputError(f"sketch '{sketch.kind}' declines the sizes tried. Give one with --n and --k.")
    n, k = possible_sizes[0]
    try:
        sketch.try_a_draw(n, k)
    except NotReproducible as refusal:
        yield Outcome("reproducibility", False, str(refusal))
        return
    except NotOneMatrix as refusal:
        yield Outcome("application", False, str(refusal))
        return
    except InputError as refusal:
        yield Outcome("shape", False, str(refusal))
        return

    omega = sketch.draw(n, k, stream("contract"))
    dense = omega.dense()
    has_its_shape = dense.shape == tuple(omega.shape) == (n, sketch.width(n, k))
    is_well_formed = has_its_shape and bool(np.isfinite(dense).all())
    yield Outcome("shape", is_well_formed, f"a draw at n = {n}, k = {k} is {dense.shape[0]}×{dense.shape[1]}")
    if not is_well_formed:
        return

    is_reproducible = np.array_equal(dense, sketch.draw(n, k, stream("contract")).dense())
    yield _application(sketch, omega, k, is_reproducible)
    if is_reproducible:
        yield Outcome("reproducibility", True, "the same generator gives the same draw")
    else:
        yield Outcome("reproducibility", False, "a draw uses randomness other than `rng`")
    yield _isotropy(sketch, n, k, draws)


def measure_injectivity(sketch: Sketch, trials: int = 200) -> Iterator[str]:
    """Yield lines that tell how far a sketch shrinks (α) and stretches (β) an easy subspace and a hard one.

    α and β are the least and the greatest ‖Ωᵀx‖²/‖x‖² over the subspace, which has dimension r in ℝⁿ. The easy one is
    random, and the hard one is spanned by coordinate axes.
    """
    n = 256
    r = 8
    sketch_sizes = [32, 128]
    equal_leverages = np.ones(n)
    fitted = sketch.for_data(lambda: equal_leverages)  # only to ask at which sizes it exists
    if not _exists(fitted, n, max(sketch_sizes)):  # it may be defined in the plane alone
        n = 2
        r = 1
        sketch_sizes = [1]
    if sketch.fixed_width:  # it ignores k
        sketch_sizes = sketch_sizes[:1]

    for subspace in (RandomSubspace(n=n, r=r), CoordinateSubspace(n=n, r=r)):
        for k in sketch_sizes:
            if not _exists(fitted, n, k):
                continue
            metrics = simulate(Injectivity(subspace=subspace, sketch=sketch, k=k), trials)
            low_alpha, median_alpha = np.quantile(metrics["alpha"], [0.05, 0.5])
            high_beta = np.quantile(metrics["beta"], 0.95)
            yield (
                f"{subspace.kind} subspace, n = {n}, r = {r}, k = {sketch.width(n, k)}: median α = {median_alpha:.3f}; "
                f"α ≥ {low_alpha:.3f} and β ≤ {high_beta:.3f} each in 95% of {trials} trials"
            )


def examine_input(given: Input) -> Iterator[Outcome]:
    """Test that a problem, matrix, subspace or data set is finite and depends on its generator alone.

    It yields each outcome. The checks themselves are made by `as_stored`, which builds the arrays and raises if one
    fails.
    """
    try:
        A = as_stored(given).A
    except NotReproducible as refusal:
        yield Outcome("reproducibility", False, str(refusal))
        return
    except InputError as refusal:
        yield Outcome("arrays", False, str(refusal))
        return
    about = f"sparse, with {A.nnz:,} entries" if is_sparse(A) else f"of rank {np.linalg.matrix_rank(A)}"
    yield Outcome("arrays", True, f"A is {A.shape[0]}×{A.shape[1]}, {about}")
    yield Outcome("reproducibility", True, "the same generator gives the same arrays")


def _facts_outcome(cell: Experiment, facts: dict[str, Any]) -> Outcome:
    """Test that a claim could refer to each of a cell's numeric facts, such as its rank.

    The fact must be in the experiment's `fact_names`, if it declares those, and no metric may have the same name.
    """
    # The fact `basis` is only a checksum of LAPACK's arbitrary choices, such as signs, so no claim uses it.
    numeric = [name for name, value in facts.items() if isinstance(value, int | float) and name != "basis"]
    if cell.fact_names is not None:
        unlisted = [name for name in numeric if name not in cell.fact_names]
        if unlisted:
            return Outcome("facts", False, f"`fact_names` lacks {', '.join(unlisted)}, so no claim could use it")
    for name in numeric:
        if name in cell.metrics or name in cell.optional_metrics:
            return Outcome("facts", False, f"{name} names both a fact and a metric")
    if not numeric:
        return Outcome("facts", True, "none is a number")
    return Outcome("facts", True, ", ".join(f"{name} = {facts[name]:g}" for name in numeric))


def _metrics_outcome(cell: Experiment) -> Outcome:
    """Test that `cell.literal`, which computes trials by their definition, fills one block of trials properly.

    It must yield exactly as many trials as the block has, each with a valid value for every metric.
    """
    count = cell.block_size()
    block = Block(seed=0, number=0, count=count, record=tuple(cell.optional_metrics))
    trials = list(itertools.islice(cell.literal(block), count + 1))  # one more, to see whether it yields too many

    def is_complete(trial: Mapping[str, float]) -> bool:
        """Return whether a trial has a valid value for every metric."""
        return all(cell.is_valid(name, trial.get(name, np.nan)) for name in cell.metrics)

    wanted = f"`block.count` trials, each with a finite {', '.join(cell.metrics)}"
    if len(trials) == count and all(is_complete(trial) for trial in trials):
        return Outcome("metrics", True, f"literal() yields {wanted}")
    return Outcome("metrics", False, f"literal() must yield {wanted}")


def _reproducibility_outcome(cell: Experiment, two_blocks: Metrics, second_block: Metrics) -> Outcome:
    """Test that a cell's second block of trials, computed alone, is what it was when computed after the first.

    `two_blocks` holds the first two blocks, computed in one go, and `second_block` the second alone.
    """
    size = cell.block_size()
    if all(np.array_equal(two_blocks[name][size:], second_block[name]) for name in cell.metrics):
        return Outcome("reproducibility", True, "a trial depends on the seed and its number alone")
    return Outcome("reproducibility", False, "a trial uses randomness other than `block.rng`")


def _randomness_outcome(cell: Experiment, sample: Metrics, other_seed: Metrics, two_blocks: Metrics) -> Outcome:
    """Test that a cell's trials differ both within a block and between seeds, unless nothing is random at all.

    A block is a run of trials that share one random generator. Each argument but `cell` holds an array for each metric.
    `sample` has the first trials of one seed, and `two_blocks` exactly the first two blocks of that seed. `other_seed`
    has as many trials as `sample`, from a different seed.
    """
    ignores_the_seed = all(np.array_equal(sample[name], other_seed[name]) for name in cell.metrics)
    varying_metrics = [name for name in cell.metrics if np.ptp(two_blocks[name]) != 0 or np.ptp(sample[name]) != 0]
    if not varying_metrics:
        if ignores_the_seed:
            return Outcome("randomness", True, "nothing is random")
        return Outcome("randomness", False, "all the trials of a seed are equal")

    size = cell.block_size()
    ranges_within_blocks = [np.ptp(two_blocks[name].reshape(2, size), axis=1) for name in varying_metrics]
    repeats_within_blocks = size > 1 and not np.any(ranges_within_blocks)
    if ignores_the_seed or repeats_within_blocks:
        return Outcome("randomness", False, "trials repeat: draw from block.rng(self), called once outside the loop")
    return Outcome("randomness", True, "trials differ by their number and by the seed")


def _fast_path_outcome(cell: Experiment, fast: Metrics, literal: Metrics, trials: int) -> Outcome:
    """Test that each metric has the same law in two independent samples, from the fast path and the literal one.

    `trials` is the size of each sample.
    """
    for name in cell.metrics:
        difference = next(differences(fast[name], literal[name], LEVEL, old_name="literal"), None)
        if difference is not None:
            return Outcome("fast path", False, f"{name}: {difference}")
    return Outcome("fast path", True, f"fast() has the law of literal(), over {trials} trials")


def _limits_outcome(metric: str, values: Array, low: float | None, high: float | None) -> Outcome:
    """Test that a metric's values lie within the limits that its experiment states. None stands for no limit."""
    least = values.min()
    most = values.max()
    keeps_low = low is None or least >= low - _ROUNDING * abs(low)
    keeps_high = high is None or most <= high + _ROUNDING * abs(high)
    detail = f"{metric} runs from {least:.6g} to {most:.6g}; stated: {low} to {high}"
    return Outcome("limits", bool(keeps_low and keeps_high), detail)


def _exact_law_outcomes(cell: Experiment, facts: dict[str, Any], sample: Metrics, trials: int) -> Iterator[Outcome]:
    """Test a sample of each metric against its exact law, where one is known, and yield each outcome.

    `sample` holds so many `trials`. The distance is the largest gap between its distribution function and the law's.
    """
    parameters = {name: value for name, value, _ in cell.parameter_columns()}
    # By the Dvoretzky–Kiefer–Wolfowitz inequality, a right law is further away with probability at most `LEVEL`.
    allowed = np.sqrt(np.log(2 / LEVEL) / (2 * trials))
    for name in cell.metrics:
        law = exact_law(cell.kind, parameters, facts, name)
        if law:
            distance = law.distance(sample[name])
            detail = f"{name} is within {distance:.3f} of its stated law (chance allows {allowed:.3f})"
            yield Outcome("exact law", bool(distance <= allowed), detail)


def examine_experiment(cell: Experiment, trials: int = 400) -> Iterator[Outcome]:
    """Test one cell of an experiment, and yield each outcome.

    The tests are of its facts, its metrics, its use of the generator, its fast path, and any limits or law that it
    states. `trials` is the sample size of the statistical ones.
    """
    try:
        cell = cell.settled()  # fills in what depends on the data, such as the k of an `oversampling`
        facts = plain_facts(cell.kind, cell.facts())
    except Skip as reason:
        raise InputError(f"experiment '{cell.kind}' declines this cell: {reason}. Give another with --set.") from None
    facts_outcome = _facts_outcome(cell, facts)
    yield facts_outcome
    metrics_outcome = _metrics_outcome(cell)
    yield metrics_outcome
    if not (facts_outcome.passed and metrics_outcome.passed):
        return

    size = cell.block_size()
    record = tuple(cell.optional_metrics)
    sample = simulate(cell, trials, seed=0, record=record)
    trials_of_second_block = range(size, 2 * size)
    [second_block] = simulate_together([cell], trials_of_second_block, seed=0, record=record)
    two_blocks = simulate(cell, 2 * size, seed=0, record=record)
    yield _reproducibility_outcome(cell, two_blocks, second_block)

    # These trials are computed by their definition. Their seed differs, so that they are independent of `sample`.
    literal_sample = simulate(cell, trials, seed=1, method="literal", record=record)
    yield _randomness_outcome(cell, sample, literal_sample, two_blocks)
    if cell.reduction():  # it has a fast path, which `sample` took
        yield _fast_path_outcome(cell, sample, literal_sample, trials)
    for metric, (low, high) in facts.get("limits", {}).items():
        yield _limits_outcome(metric, sample[metric], low, high)
    yield from _exact_law_outcomes(cell, facts, sample, trials)


def examine_algorithm(algorithm: Algorithm, trials: int = 20) -> Iterator[Outcome]:
    """Run an algorithm on a small problem, as a sweep would, and yield the outcomes.

    The run itself checks what the algorithm returns, that it leaves its inputs alone, and its use of randomness. A
    warning counts as a failure here.
    """
    experiment: type[Experiment] = LeastSquares if isinstance(algorithm, LeastSquaresAlgorithm) else RandomizedSVD
    step = 0 if algorithm.procedure.is_generator else None  # a function that yields is tested on its first result
    cell = experiment(**experiment.example, algorithm=algorithm, step=step)  # type: ignore[call-arg]
    try:
        with warnings.catch_warnings(action="error", category=Note):
            ratios = simulate(cell, trials)["ratio"]
    except (InputError, Note) as fault:
        yield Outcome("trials", False, str(fault))
        return
    yield Outcome("result", True, f"it has the right shape and is finite; the median ratio is {np.median(ratios):.6g}")
    yield Outcome("inputs", True, "it leaves them as they were")
    yield Outcome("reproducibility", True, "the same Ω and generator give the same result")
