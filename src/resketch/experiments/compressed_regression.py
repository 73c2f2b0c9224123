"""Maillard and Munos's compressed least-squares regression (CLSR), and the estimators they compare it with."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from resketch.components import is_foreign, option
from resketch.errors import Skip
from resketch.experiments.base import SECONDS_PER_MULTIPLICATION, Cost, Experiment, Facts, Trial, collect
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
_BY_DEFINITION: dict[str, Callable[[Array, Array], Array]] = {
    "clsr": minimum_norm_solution,
    "least_squares": minimum_norm_solution,
    "ridge": cross_validated_ridge,
    "compressed_ridge": cross_validated_ridge,
    "lasso": cross_validated_lasso,
}


def _without_repeats(points: np.ndarray, design: Array, y: Array) -> tuple[Array, Array]:
    """The same least-squares problem, with one row for each input. A repeated row would cost a wide design its rank."""
    _, first, groups, counts = np.unique(points, return_index=True, return_inverse=True, return_counts=True)
    return design[first] * np.sqrt(counts)[:, None], np.bincount(groups, y) / np.sqrt(counts)


def _range_basis(design: Array, T: Array | None) -> Array:
    """An orthonormal one, through the design's triangular factor if that is at hand."""
    if T is None:
        return reduced_svd(design)[0]
    columns = design.shape[1]
    return np.asarray(scipy.linalg.solve_triangular(T[:columns, :columns], design.T, trans="T", check_finite=False).T)


def _truncated_risk(U: Array, truth: Array, noise: float, level: float) -> float:
    """The mean over the noise of the error on the sample, for the projection of Y on U that is cut off at ±level.

    Each fitted value is normal, with the variance σ² times its row's leverage, so the mean has a closed form.
    """
    centre, spread = U @ (U.T @ truth), noise * np.linalg.norm(U, axis=1)
    if level == math.inf:
        return float(np.mean((centre - truth) ** 2 + spread**2))
    spread = np.maximum(spread, 1e-100)
    a, b = np.clip((np.array([[-level], [level]]) - centre) / spread, -40, 40)
    below, above = scipy.special.ndtr(a), scipy.special.ndtr(-b)
    at_a, at_b = np.exp(-(np.array([a, b]) ** 2) / 2) / math.sqrt(2 * math.pi)
    bias = centre - truth
    inside = (bias**2 + spread**2) * (1 - below - above)
    inside += 2 * bias * spread * (at_a - at_b) + spread**2 * (a * at_a - b * at_b)
    return float(np.mean(inside + below * (level + truth) ** 2 + above * (level - truth) ** 2))


class CompressedRegression(Experiment):
    """Learn f* from K noisy values, with N features or with M random combinations of them."""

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

    def _level(self) -> float:
        if self.L == "sup":
            return float(np.abs(expansion(self.target, self.features).values).max())
        return math.inf if self.L == "none" else self.L

    def _projections(self) -> int:
        if isinstance(self.M, int):
            return self.M
        if self.M == "sqrt":
            return math.isqrt(self.K - 1) + 1
        best, log = expansion(self.target, self.features), math.log(8 * self.K / self.delta)
        product, level = best.alpha_norm * best.mean_feature_norm, self._level()
        if self.M == "corollary_risk" and level < math.inf:
            root = math.sqrt(self.K * log / (_GYORFI_CONSTANT * (1 + math.log(self.K))))
            return max(1, math.ceil(8 * product / max(self.noise, level) * root))
        if self.M == "corollary_empirical" and self.noise > 0:
            return max(1, math.ceil(product / self.noise * math.sqrt(8 * self.K * log)))
        raise Skip("Corollary 1 chooses M from a finite truncation level L and a positive noise σ")

    def facts(self) -> Facts:
        best, level = expansion(self.target, self.features), self._level()
        facts: Facts = {
            "L": level if level < math.inf else None,
            "target_sup": float(np.abs(best.values).max()),
            "target_energy": float(np.mean(best.values**2)),
            "remainder": best.remainder,
            "alpha_norm": best.alpha_norm,
            "mean_feature_norm": best.mean_feature_norm,
            "max_feature_norm": best.max_feature_norm,
        }
        worst = (level + facts["target_sup"]) ** 2 if level < math.inf else None
        facts["limits"] = {"excess_risk": [0, worst], "approximation": [0, facts["target_energy"]]}
        if self._is_compressed:
            facts["M"] = M = self._projections()
            if not isinstance(self.M, int) and M > GRID:
                raise Skip(f"the rule {self.M} asks for M = {M} projections, more than the {GRID} inputs")
            self.projection.check(self.features.N, M)
            if self.projection.width(self.features.N, M) != M:
                raise Skip(f"{self.projection.kind} sets its own width, so it cannot make M projections")
            self.projection.try_a_draw(self.features.N, M)
        return facts

    def family(self) -> Hashable:
        return self.features, self.K

    def _sample(self, block: Block) -> tuple[np.ndarray, Array]:
        """Every estimator sees the same inputs and noise."""
        rng = block.rng(self.kind, "sample", self.K)
        return rng.integers(GRID, size=self.K), rng.standard_normal(self.K)

    def _fit(self, block: Block, design: Array, y: Array, T: Array | None, points: np.ndarray) -> Array:
        """`T` is the triangular factor of [design f* y], if that has been made and is of full rank."""
        is_wide, columns = design.shape[1] >= self.K, design.shape[1]
        if self.estimator in ("ridge", "compressed_ridge") and not is_wide:
            return tall_ridge(design, y)
        if self.estimator == "compressed_ridge" or (self.estimator == "lasso" and not is_wide):
            return _BY_DEFINITION[self.estimator](design, y)
        if self.estimator == "ridge":
            return block.shared(("ridge", self.K, self.features), lambda: wide_ridge(design))(y)
        if self.estimator == "lasso":
            return wide_lasso(design, y)
        if T is not None:
            return scipy.linalg.solve_triangular(T[:columns, :columns], T[:columns, -1], check_finite=False)
        weights = full_rank_solution(*_without_repeats(points, design, y) if is_wide else (design, y))
        return minimum_norm_solution(design, y) if weights is None else weights

    def _trial(self, block: Block, fast: bool) -> Trial:
        features, best, level = self.features, expansion(self.target, self.features), self._level()
        points, noise = block.shared(("sample", self.K), lambda: self._sample(block))
        truth = best.values[points]
        y = truth + self.noise * noise
        basis = functools.partial(block.shared, ("basis", self.K, features), lambda: features.basis_at(points))

        if self._is_compressed:
            omega = self.projection.draw(features.N, self._projections(), block.rng(self))
            span = features.scales()[:, None] * omega.dense()  # the compressed features, in the basis η
            is_quicker = 12 * GRID * span.shape[1] / (1 + span.shape[1] / 100) < self.K * features.N
            if fast and is_quicker and not is_foreign(type(features)):
                design = features.synthesise(span.T)[:, points].T
            else:
                design = basis() @ span
            if fast:
                missed = squared_distance(span, best.coefficients)
            else:
                missed = float(np.sum((best.coefficients - span @ minimum_norm_solution(span, best.coefficients)) ** 2))
        else:
            design, missed = basis() * features.scales(), 0.0

        rank = design.shape[1]
        T = triangular_factor(design, truth, y) if fast and block.record and rank < self.K else None
        T = T if T is not None and well_conditioned(T[:rank, :rank]) else None
        weights = self._fit(block, design, y, T, points) if fast else _BY_DEFINITION[self.estimator](design, y)
        coefficients = span @ weights if self._is_compressed else features.scales() * weights

        error = np.clip(features.synthesise(coefficients), -level, level) - best.values
        risk, approximation = float(np.mean(error**2)), missed + best.remainder
        trial = {"excess_risk": risk, "approximation": approximation, "estimation": risk - approximation}
        if block.record:
            if T is not None:
                unreachable = float(T[rank, rank] ** 2) / self.K
            else:
                U = reduced_svd(design)[0]
                unreachable, rank = float(np.mean((truth - U @ (U.T @ truth)) ** 2)), U.shape[1]
            trial["empirical_risk"] = float(np.mean(error[points] ** 2))
            trial["empirical_approximation"] = unreachable
            if self.estimator in ("clsr", "least_squares"):  # the fit before truncation is a projection of Y
                trial["conditional_risk"] = unreachable + self.noise**2 * rank / self.K
                if "truncated_risk" in block.record:
                    trial["truncated_risk"] = _truncated_risk(_range_basis(design, T), truth, self.noise, level)
        return trial

    def literal(self, block: Block) -> Iterator[Trial]:
        yield self._trial(block, fast=False)

    def fast(self, block: Block) -> dict[str, Array]:
        return collect([self._trial(block, fast=True)])

    def reduction(self) -> str:
        return "compressed features by a fast transform; QR where the rank is full"

    def cost(self, literal: bool) -> Cost:
        K, N = self.K, self.features.N
        guesses = {
            None: N,
            "sqrt": math.isqrt(K),
            "corollary_risk": 8,
            "corollary_empirical": 16 * math.isqrt(K),
        }
        M = self.M if isinstance(self.M, int) else guesses[self.M]
        work = min(K * N * (M + 60), 100 * GRID * M) + 4 * (K + N * (self.M is not None)) * M * min(M, K)
        extra = 0.05 if self.estimator == "lasso" else 1e-3
        setup = 2.0 * (self.estimator in ("lasso", "ridge", "compressed_ridge"))  # importing scikit-learn
        return Cost(extra + work * SECONDS_PER_MULTIPLICATION, 8.0 * (5 * K * N + 4 * M * (N + K + GRID)), setup)


class FeatureNorms(Experiment):
    """The norm products that govern CLSR's risk (section 4.1). Nothing is random, so one trial is enough."""

    kind: Literal["feature_norms"] = "feature_norms"
    features: Features = Field(description="the N features")
    target: Target = Field(description="f*")
    metrics: ClassVar = {
        "mean_product": r"$\|\alpha^+\|\,\sqrt{\mathbb{E}\|\varphi(X)\|^2}$",
        "max_product": r"$\|\alpha^+\|\,\sup_x\|\varphi(x)\|$",
    }
    fact_names: ClassVar = {
        "lipschitz": "the target's constant",
        "deterministic": "1, as nothing is random",
        "mother_integral": "wavelets: ∫|φ₀|",
        "mother_overlap": "wavelets: sup Σₗ φ₀(x − l)²",
    }
    example: ClassVar = {"features": {"kind": "cosine", "N": 32}, "target": "ramp"}

    @classmethod
    def input_names(cls) -> list[str]:
        return ["features", "target"]

    def facts(self) -> Facts:
        facts: Facts = {"lipschitz": self.target.lipschitz, "deterministic": True}
        if mother := getattr(self.features, "mother", None):
            facts["mother_integral"], facts["mother_overlap"] = mother()
        return facts

    def literal(self, block: Block) -> Iterator[Trial]:
        best = expansion(self.target, self.features)
        yield {
            "mean_product": best.alpha_norm * best.mean_feature_norm,
            "max_product": best.alpha_norm * best.max_feature_norm,
        }
