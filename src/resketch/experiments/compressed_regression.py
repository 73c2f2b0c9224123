"""Maillard and Munos's compressed least-squares regression (CLSR), and the estimators they compare it with."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from resketch.components import is_plugin, option
from resketch.errors import Skip
from resketch.experiments.base import (
    BYTES_PER_NUMBER,
    SECONDS_PER_MULTIPLICATION,
    Cost,
    Experiment,
    Facts,
    Trial,
    collect,
)
from resketch.problems.features import GRID, CosineFeatures, Features
from resketch.problems.targets import Series, Target, expansion
from resketch.randomness import Block
from resketch.sketches import Gaussian, Sketch
from resketch.solvers.penalized import cross_validated_lasso, cross_validated_ridge, tall_ridge, wide_lasso, wide_ridge
from resketch.solvers.rank import (
    full_rank_solution,
    minimum_norm_solution,
    reduced_svd,
    squared_distance,
    triangular_factor,
    well_conditioned,
)
from resketch.values import Array

_GYORFI_CONSTANT = 9216
"""The c′ of inequality (5), which Corollary 1's choice of M contains."""
_PLAIN_SOLVERS: dict[str, Callable[[Array, Array], Array]] = {
    "clsr": minimum_norm_solution,
    "least_squares": minimum_norm_solution,
    "ridge": cross_validated_ridge,
    "compressed_ridge": cross_validated_ridge,
    "lasso": cross_validated_lasso,
}
"""The plain way to each estimator's weights, from the design and y."""
_NEARLY_ZERO_DEVIATION = 1e-100
"""It stands for a standard deviation of zero, which cannot be divided by."""
_FARTHEST_TAIL = 40
"""Beyond so many standard deviations, a normal density is zero in double precision."""


def _without_repeats(points: np.ndarray, design: Array, y: Array) -> tuple[Array, Array]:
    """Return the design and y of the same least-squares problem, with one row for each distinct input.

    `points` holds the input of each row. A repeated row would cost a wide design its full rank. So c equal rows become
    one, with the mean of their y, and both are weighted by √c.
    """
    _, first_rows, groups, counts = np.unique(points, return_index=True, return_inverse=True, return_counts=True)
    weights = np.sqrt(counts)
    sums_of_y = np.bincount(groups, y)
    return design[first_rows] * weights[:, None], sums_of_y / weights


def _range_basis(design: Array, T: Array | None) -> Array:
    """Return an orthonormal basis of the design's columns.

    `T` is the triangular factor of [design, further columns] if the design is of full rank, or else None. With it, the
    basis is design·T⁻¹, and no SVD is needed.
    """
    if T is None:
        return reduced_svd(design)[0]
    columns = design.shape[1]
    transposed = scipy.linalg.solve_triangular(T[:columns, :columns], design.T, trans="T", check_finite=False)
    return np.asarray(transposed.T)


def _squared_distance(span: Array, vector: Array, fast: bool) -> float:
    """Return the squared distance of a vector from the range of `span`, by a shortcut if `fast`."""
    if fast:
        return squared_distance(span, vector)
    return float(np.sum((vector - span @ minimum_norm_solution(span, vector)) ** 2))


def _normal_density(z: Array) -> Array:
    return np.asarray(np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))


def _truncated_risk(U: Array, truth: Array, noise: float, level: float) -> float:
    """Return the mean squared error of a linear fit, clipped to ±level, averaged exactly over the noise.

    The fit is UUᵀY for an orthonormal U, where Y is `truth` plus normal noise of deviation `noise`, and the error is
    its difference from `truth`. Each fitted value is then normal, with the variance noise² times its row's squared norm
    in U, so the mean has a closed form.
    """
    centre = U @ (U.T @ truth)
    deviation = noise * np.linalg.norm(U, axis=1)
    bias = centre - truth
    if level == math.inf:
        return float(np.mean(bias**2 + deviation**2))

    # The two cuts, in standard deviations from each fitted value's centre.
    deviation = np.maximum(deviation, _NEARLY_ZERO_DEVIATION)
    a = np.clip((-level - centre) / deviation, -_FARTHEST_TAIL, _FARTHEST_TAIL)
    b = np.clip((level - centre) / deviation, -_FARTHEST_TAIL, _FARTHEST_TAIL)
    chance_below, chance_above = scipy.special.ndtr(a), scipy.special.ndtr(-b)
    density_a, density_b = _normal_density(a), _normal_density(b)

    # E[(bias + deviation·Z)²; a < Z < b] for a standard normal Z, and then the errors of the clipped values.
    inside = (bias**2 + deviation**2) * (1 - chance_below - chance_above)
    inside += 2 * bias * deviation * (density_a - density_b) + deviation**2 * (a * density_a - b * density_b)
    return float(np.mean(inside + chance_below * (level + truth) ** 2 + chance_above * (level - truth) ** 2))


class _Sample(NamedTuple):
    """One trial's K observations."""

    points: np.ndarray
    """The inputs, as indices of the grid."""
    truth: Array
    """f* at those."""
    y: Array


def _full_rank_triangle(design: Array, sample: _Sample) -> Array | None:
    """Return the triangular factor of [design f* y], or None unless the design is tall and safely of full rank.

    f* is the sample's `truth`: the target's values without noise.
    """
    rows, columns = design.shape
    if columns >= rows:
        return None
    T = triangular_factor(design, sample.truth, sample.y)
    return T if well_conditioned(T[:columns, :columns]) else None


class CompressedRegression(Experiment):
    """Learn f* from K noisy values, with N features or with M random combinations of them.

    Parameters
    ----------
    features : Features or str, default "cosine"
        The N features.
    target : Target or str, default "series"
        The function f*.
    K : int
        The number of samples.
    estimator : {"clsr", "least_squares", "ridge", "lasso", "compressed_ridge"}, default "clsr"
        ``"clsr"`` and ``"compressed_ridge"`` fit M random combinations. The others use the N features, and ignore `M`.
    M : int or {"sqrt", "corollary_risk", "corollary_empirical"}, default "sqrt"
        The number of projections: a number, ⌈√K⌉, or the choice in either half of Maillard and Munos's Corollary 1.
    projection : Sketch or str, default "gaussian"
        The law of Aᵀ, which makes the combinations.
    noise : float, default 0.5
        The standard deviation σ of the Gaussian noise.
    L : float or {"sup", "none"}, default "sup"
        The level at which the estimate is truncated: a number, sup|f*|, or none.
    delta : float, default 0.1
        The δ in Corollary 1's choices of M, and in the bounds.
    """

    kind: Literal["compressed_regression"] = "compressed_regression"
    features: Features = Field(default=CosineFeatures(), description="the N features")
    target: Target = Field(default=Series(), description="f*")
    K: int = Field(ge=5, description="number of samples")
    estimator: Literal["clsr", "least_squares", "ridge", "lasso", "compressed_ridge"] = Field(
        default="clsr", description="least_squares, ridge and lasso use the N features, and ignore M"
    )
    M: Annotated[int, Field(ge=1)] | Literal["sqrt", "corollary_risk", "corollary_empirical"] | None = Field(
        default="sqrt",
        description="number of projections: a number, ⌈√K⌉, or the choice in either half of Corollary 1",
    )
    projection: Sketch = Field(default=Gaussian(), description="the law of Aᵀ")
    noise: float = Field(default=0.5, ge=0, description="standard deviation σ of the Gaussian noise")
    L: Annotated[float, Field(gt=0)] | Literal["sup", "none"] = Field(
        default="sup", description="truncation level: a number, sup|f*|, or none"
    )
    delta: float = option(0.1, "the δ in Corollary 1's choices of M, and in the bounds", gt=0, lt=1)
    metrics: ClassVar = {
        "excess_risk": r"excess risk $\|\hat{g}_L-f^*\|_P^2$",
        "approximation": "approximation error",
        "estimation": "estimation error",
    }
    optional_metrics: ClassVar = {
        "empirical_risk": r"$\|\hat{g}_L-f^*\|_{P_K}^2$",
        "empirical_approximation": r"$\inf_g\|g-f^*\|_{P_K}^2$",
        "conditional_risk": r"$\mathbb{E}_Y\|\hat{g}-f^*\|_{P_K}^2$",
        "truncated_risk": r"$\mathbb{E}_Y\|\hat{g}_L-f^*\|_{P_K}^2$",
    }
    fact_names: ClassVar = {
        "M": "the number of projections",
        "L": "the truncation level",
        "target_sup": "sup|f*|",
        "target_energy": "‖f*‖²",
        "remainder": "the approximation error of the N features",
        "alpha_norm": "‖α⁺‖",
        "mean_feature_norm": "√E‖φ(X)‖²",
        "max_feature_norm": "sup‖φ(x)‖",
    }
    example: ClassVar = {"features": {"kind": "cosine", "N": 32}, "K": 64}

    @model_validator(mode="after")
    def _settle_projection(self) -> Self:
        """Reset `M` and `projection` for an estimator that ignores them, so that its cells do not differ by them.

        For an estimator that needs `M`, it raises `ValueError` if there is none.
        """
        if not self._is_compressed:
            object.__setattr__(self, "M", None)
            object.__setattr__(self, "projection", Gaussian())
        elif self.M is None:
            raise ValueError(f"{self.estimator} needs `M`")
        return self

    @property
    def _is_compressed(self) -> bool:
        return self.estimator in ("clsr", "compressed_ridge")

    @classmethod
    def input_names(cls) -> list[str]:
        return ["features", "target"]

    def _truncation_level(self) -> float:
        """Return the level to which the estimate is clipped: the number `L`, sup|f*| for "sup", or ∞ for "none"."""
        if self.L == "sup":
            return float(np.abs(expansion(self.target, self.features).values).max())
        if self.L == "none":
            return math.inf
        return self.L

    def _projections(self) -> int:
        """Return M, the number of random combinations of the features, or raise `Skip` if its rule does not apply.

        `M` is a number, "sqrt" for ⌈√K⌉ with K samples, or a choice from Maillard and Munos's Corollary 1. Let P =
        ‖α⁺‖·√E‖φ(X)‖², where α⁺ holds the target's best coefficients in the features φ. For noise σ and the truncation
        level L, "corollary_risk" is 8P/max(σ, L)·√(K·log(8K/δ)/(c′(1 + log K))), with Györfi's constant c′.
        "corollary_empirical" is P/σ·√(8K·log(8K/δ)).
        """
        if isinstance(self.M, int):
            return self.M
        if self.M == "sqrt":
            return math.isqrt(self.K - 1) + 1  # ⌈√K⌉
        target = expansion(self.target, self.features)
        P = target.alpha_norm * target.mean_feature_norm
        log_8K_over_delta = math.log(8 * self.K / self.delta)
        level = self._truncation_level()
        if self.M == "corollary_risk" and level < math.inf:
            root = math.sqrt(self.K * log_8K_over_delta / (_GYORFI_CONSTANT * (1 + math.log(self.K))))
            return max(1, math.ceil(8 * P / max(self.noise, level) * root))
        if self.M == "corollary_empirical" and self.noise > 0:
            return max(1, math.ceil(P / self.noise * math.sqrt(8 * self.K * log_8K_over_delta)))
        raise Skip("Corollary 1 chooses M from a finite truncation level L and a positive noise σ")

    def _check_projection(self, M: int) -> None:
        """Raise `Skip` unless M random combinations of the features can be drawn.

        An M that a rule has chosen must also be no more than `GRID`, the number of points that an input can be.
        """
        if not isinstance(self.M, int) and M > GRID:
            raise Skip(f"the rule {self.M} asks for M = {M} projections, more than the {GRID} inputs")
        self.projection.check(self.features.N, M)
        if self.projection.width(self.features.N, M) != M:
            raise Skip(f"{self.projection.kind} sets its own width, so it cannot make M projections")
        self.projection.try_a_draw(self.features.N, M)

    def facts(self) -> Facts:
        """Return the numbers that Maillard and Munos's bounds use, and the least and greatest values of two metrics.

        The target f* is projected on the span of the features φ. `alpha_norm` is the norm of that projection's
        coefficients α⁺, and `remainder` its squared distance from f*. The feature norms are the root mean square and
        the supremum of ‖φ(x)‖. `L` is the level to which the estimate is clipped. An estimator that compresses the
        features also has `M`, their new number, and `Skip` is raised if so many cannot be drawn.
        """
        target = expansion(self.target, self.features)
        level = self._truncation_level()
        is_truncated = level < math.inf
        target_sup = float(np.abs(target.values).max())
        target_energy = float(np.mean(target.values**2))
        worst_risk = (level + target_sup) ** 2 if is_truncated else None
        facts: Facts = {
            "L": level if is_truncated else None,
            "target_sup": target_sup,
            "target_energy": target_energy,
            "remainder": target.remainder,
            "alpha_norm": target.alpha_norm,
            "mean_feature_norm": target.mean_feature_norm,
            "max_feature_norm": target.max_feature_norm,
            "limits": {"excess_risk": [0, worst_risk], "approximation": [0, target_energy]},  # the risk of fitting 0
        }
        if self._is_compressed:
            facts["M"] = self._projections()
            self._check_projection(facts["M"])
        return facts

    def family(self) -> Hashable:
        return self.features, self.K

    def _sample(self, block: Block) -> _Sample:
        """Return the trial's K observations: uniform points of the grid, the target there, and that plus noise.

        All cells of the same K see the same inputs and the same standard normal noise.
        """

        def draw() -> tuple[np.ndarray, Array]:
            rng = block.rng(self.kind, "sample", self.K)
            return rng.integers(GRID, size=self.K), rng.standard_normal(self.K)

        points, noise = block.shared(("sample", self.K), draw)
        truth = expansion(self.target, self.features).values[points]
        return _Sample(points, truth, y=truth + self.noise * noise)

    def _basis_at(self, block: Block, points: np.ndarray) -> Array:
        """Return the K×N matrix of the orthonormal functions η at the trial's inputs, which the family shares."""
        return block.shared(("basis", self.K, self.features), lambda: self.features.basis_at(points))

    def _draw_span(self, block: Block) -> Array:
        """Draw M random combinations of the N features φᵢ = cᵢ·ηᵢ, and return them as the columns of an N×M matrix.

        A column holds the coefficients of one combination in the orthonormal functions ηᵢ.
        """
        omega = self.projection.draw(self.features.N, self._projections(), block.rng(self))
        return self.features.scales()[:, None] * omega.dense()

    def _compressed_design(self, block: Block, span: Array, points: np.ndarray, fast: bool) -> Array:
        """Return the K×M matrix of the M compressed features' values at the K inputs.

        Each column of `span` holds one such feature's coefficients in the orthonormal basis, and `points` are the
        inputs, as indices into a grid of `GRID` points. For a small M, a fast transform of each column to the whole
        grid is quicker than making the basis at the inputs. That is done only if `fast`, and for built-in features.
        """
        M = span.shape[1]
        # Both are in units of the time to make one entry of the basis, in which about 100 products can be formed.
        time_by_transforms = 12 * GRID * M
        time_by_the_basis = self.K * self.features.N * (1 + M / 100)
        if fast and time_by_transforms < time_by_the_basis and not is_plugin(type(self.features)):
            return self.features.synthesise(span.T)[:, points].T
        return self._basis_at(block, points) @ span

    def _fast_weights(self, block: Block, design: Array, sample: _Sample, T: Array | None) -> Array:
        """Return the estimator's weights for the design's columns, by the quickest way that is safe.

        The design has a row for each of the K samples. `T` is the triangular factor of [design f* y], for the noiseless
        values f*, or None if that has not been made or is not of full rank.
        """
        columns = design.shape[1]
        is_wide = columns >= self.K
        y = sample.y
        if self.estimator == "lasso":
            return wide_lasso(design, y) if is_wide else cross_validated_lasso(design, y)
        if self.estimator in ("ridge", "compressed_ridge") and not is_wide:
            return tall_ridge(design, y)
        if self.estimator == "ridge":  # the wide design is the same for every target, so it is factorised once
            fit = block.shared(("ridge", self.K, self.features), lambda: wide_ridge(design))
            return fit(y)
        if self.estimator == "compressed_ridge":
            return cross_validated_ridge(design, y)

        # The estimators that are left, clsr and least_squares, take the least-squares solution of least norm.
        if T is not None:
            return scipy.linalg.solve_triangular(T[:columns, :columns], T[:columns, -1], check_finite=False)
        if is_wide:
            weights = full_rank_solution(*_without_repeats(sample.points, design, y))
        else:
            weights = full_rank_solution(design, y)
        return minimum_norm_solution(design, y) if weights is None else weights  # None: it may lack full rank

    def _metrics_on_the_sample(
        self, design: Array, sample: _Sample, T: Array | None, error: Array, record: tuple[str, ...]
    ) -> Trial:
        """Return the optional metrics, which are mean squared distances from the target f* at the K sample points.

        `empirical_risk` is that of the estimate, and `empirical_approximation` the least that any weights could give.
        `conditional_risk` and `truncated_risk` are the estimate's exact means over the noise, before and after
        clipping.

        `error` is the clipped estimate less f*, on the whole grid. `T` is the triangular factor of [design f* y], or
        None if that has not been made or is not of full rank.
        """
        if T is not None:
            rank = design.shape[1]
            least_risk = float(T[rank, rank] ** 2) / self.K  # that entry is f*'s distance from the design's range
        else:
            U = reduced_svd(design)[0]
            rank = U.shape[1]
            least_risk = float(np.mean((sample.truth - U @ (U.T @ sample.truth)) ** 2))
        metrics = {"empirical_risk": float(np.mean(error[sample.points] ** 2)), "empirical_approximation": least_risk}
        if self.estimator in ("clsr", "least_squares"):  # the fit before truncation is a projection of Y
            metrics["conditional_risk"] = least_risk + self.noise**2 * rank / self.K  # squared bias plus variance
            if "truncated_risk" in record:
                basis = _range_basis(design, T)
                metrics["truncated_risk"] = _truncated_risk(basis, sample.truth, self.noise, self._truncation_level())
        return metrics

    def _trial(self, block: Block, fast: bool) -> Trial:
        """Return the metrics of the block's one trial, with the shortcuts if `fast`.

        It fits the estimator to K noisy values of the target f*, and clips the fit. `excess_risk` is then its mean
        squared distance from f* over the whole grid. `approximation` is the least such distance within the span of the
        features that were used, compressed or not, and `estimation` is the rest.
        """
        features = self.features
        target = expansion(self.target, features)
        sample = self._sample(block)
        if self._is_compressed:
            span = self._draw_span(block)  # the compressed features, as columns of coefficients in the basis
            design = self._compressed_design(block, span, sample.points, fast)
            lost_by_compression = _squared_distance(span, target.coefficients, fast)
        else:
            design = self._basis_at(block, sample.points) * features.scales()
            lost_by_compression = 0.0

        # The optional metrics need a factorisation of the design, which can then serve the fit as well.
        T = _full_rank_triangle(design, sample) if fast and block.record else None
        if fast:
            weights = self._fast_weights(block, design, sample, T)
        else:
            weights = _PLAIN_SOLVERS[self.estimator](design, sample.y)
        coefficients = span @ weights if self._is_compressed else features.scales() * weights

        level = self._truncation_level()
        error = np.clip(features.synthesise(coefficients), -level, level) - target.values
        risk = float(np.mean(error**2))
        approximation = lost_by_compression + target.remainder  # the remainder is what even all N features miss
        trial = {"excess_risk": risk, "approximation": approximation, "estimation": risk - approximation}
        if block.record:
            trial.update(self._metrics_on_the_sample(design, sample, T, error, block.record))
        return trial

    def literal(self, block: Block) -> Iterator[Trial]:
        yield self._trial(block, fast=False)

    def fast(self, block: Block) -> dict[str, Array]:
        return collect([self._trial(block, fast=True)])

    def reduction(self) -> str:
        return "compressed features by a fast transform; QR where the rank is full"

    def _guess_of_the_columns(self) -> int:
        """Return about how many columns the design has, without expanding the target.

        `M` is None for an estimator that uses all N features. The two rules of Corollary 1 depend on the target's
        norms, so rough typical values stand in for them.
        """
        if isinstance(self.M, int):
            return self.M
        root = math.isqrt(self.K)
        return {None: self.features.N, "sqrt": root, "corollary_risk": 8, "corollary_empirical": 16 * root}[self.M]

    def cost(self, literal: bool) -> Cost:
        """Return a rough forecast of time and memory, for K samples, N features and a design of M columns.

        It is the same on both paths. The bare factors are rough counts of multiplications and of copies.
        """
        K, N = self.K, self.features.N
        M = self._guess_of_the_columns()
        making_the_design = min(K * N * (M + 60), 100 * GRID * M)  # the basis at K points, or M fast transforms
        factorised_rows = K + N if self._is_compressed else K  # the design's K, and the N of the combinations
        multiplications = making_the_design + 4 * factorised_rows * M * min(M, K)
        seconds_of_overhead = 0.05 if self.estimator == "lasso" else 1e-3
        imports_scikit_learn = self.estimator in ("lasso", "ridge", "compressed_ridge")
        return Cost(
            trial=seconds_of_overhead + multiplications * SECONDS_PER_MULTIPLICATION,
            memory=BYTES_PER_NUMBER * (5 * K * N + 4 * M * (N + K + GRID)),
            setup=2.0 if imports_scikit_learn else 0.0,
        )
