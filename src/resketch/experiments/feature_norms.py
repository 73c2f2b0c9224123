"""The norms that govern the risk of compressed least-squares regression."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from pydantic import Field

from resketch.experiments.base import Experiment, Facts, Trial
from resketch.problems.features import Features
from resketch.problems.targets import Target, expansion
from resketch.randomness import Block


class FeatureNorms(Experiment):
    """The norm products that govern CLSR's risk (section 4.1). Nothing is random, so one trial is enough.

    Parameters
    ----------
    features : Features or str
        The N features.
    target : Target or str
        The function f*.
    """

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
        """Return the target's Lipschitz constant and, for wavelets, two constants of the mother wavelet."""
        facts: Facts = {"lipschitz": self.target.lipschitz, "deterministic": True}
        mother_wavelet_constants = getattr(self.features, "mother", None)  # only wavelets have this method
        if mother_wavelet_constants:
            facts["mother_integral"], facts["mother_overlap"] = mother_wavelet_constants()
        return facts

    def literal(self, block: Block) -> Iterator[Trial]:
        target = expansion(self.target, self.features)
        yield {
            "mean_product": target.alpha_norm * target.mean_feature_norm,
            "max_product": target.alpha_norm * target.max_feature_norm,
        }
