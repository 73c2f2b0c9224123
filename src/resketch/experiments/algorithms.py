"""The parameter `algorithm`: a function does the work, and the experiment measures what it returns."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.components import Component, option
from resketch.components.calling import Procedure
from resketch.components.shortcuts import definer, is_users
from resketch.experiments.base import Cost, SketchExperiment, Trial
from resketch.experiments.procedures import SECONDS_PER_CALL, Procedural
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.values import Array, Scalar

if TYPE_CHECKING:
    from resketch.sketches import Operator

STEP = "for a function that yields: which yield, from 0"
_MOST_SHARED = 32


class Algorithm(Component):
    """A way to solve an experiment's problem. Its fields are the function's parameters."""

    procedure: ClassVar[Procedure]
    offers: ClassVar[tuple[str, ...]]
    """The arguments that a user's function may take."""

    @classmethod
    def noun(cls) -> str:
        return "algorithm"


class _NoSketch(Sketch):
    """It stands in a cell whose algorithm takes no Ω, and shows in no column."""

    fixed_width = True

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        raise NotImplementedError

    def width(self, n: int, k: int) -> int:
        return 1

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        yield name, None, False


NO_SKETCH = _NoSketch(kind="none")


def step_option() -> Any:
    return option(None, STEP, ge=0, le=10**6)


class WithAlgorithm(Procedural, SketchExperiment):
    """A subclass has the fields `algorithm` and `step`. A cell that names no algorithm runs as if it had not."""

    sketch: Sketch = Field(default=NO_SKETCH, description="the law of Ω; an algorithm without `omega` needs none")

    def named(self) -> Algorithm | None:
        """A user's subclass may have a field of that name and of another meaning."""
        return found if isinstance(found := vars(self).get("algorithm"), Algorithm) else None

    @model_validator(mode="after")
    def _settle_k(self) -> Self:
        if algorithm := self.named():
            self._fit_to(algorithm)
        elif vars(self).get("step") is not None and type(self).model_fields["step"].description == STEP:
            raise ValueError("`step` picks a yield of a function. Name one under `algorithm`, or remove it")
        if self.sketch == NO_SKETCH and (not algorithm or "omega" in algorithm.procedure.takes):
            raise ValueError("`sketch` is missing (the law of Ω). Add it")
        self.check_size()
        return self

    def _fit_to(self, algorithm: Algorithm) -> None:
        """What the function does not use is cleared, so that cells which differ only in that are one."""
        if own := next((name for name in ("measure", "literal") if is_users(definer(type(self), name))), None):
            raise ValueError(f"{type(self).__name__} has its own `{own}`, which `algorithm` would replace. Keep one")
        if algorithm.procedure.is_curve and vars(self)["step"] is None:
            raise ValueError(f"'{algorithm.kind}' yields a curve. Add `step`, such as {{from: 0, to: 10, step: 1}}")
        if not algorithm.procedure.is_curve:
            object.__setattr__(self, "step", None)
        if "omega" not in algorithm.procedure.takes:
            object.__setattr__(self, "sketch", NO_SKETCH)

    def work(self) -> tuple[Procedure, dict[str, Any]] | None:
        if not (algorithm := self.named()):
            return None
        return algorithm.procedure, {name: value for name, value in vars(algorithm).items() if name != "kind"}

    @abstractmethod
    def given(self) -> Component:
        """The problem or the matrix."""

    def draws_key(self) -> tuple[Hashable, ...]:
        return "algorithm", self.given(), self.sketch, self.k, self.oversampling

    def omegas(self, block: Block) -> Iterator[Array | None]:
        if self.sketch == NO_SKETCH:
            return super().omegas(block)
        draws = self.law().draws(self.dimensions()[0], self.size, block.count, block.rng(*self.draws_key()))
        return (omega.dense() for omega in draws)

    def literal(self, block: Block) -> Iterator[Trial]:
        return self.one_by_one(block) if self.named() else super().literal(block)

    def listed_outcomes(self) -> list[tuple[float, Array]] | None:
        return None if self.named() else super().listed_outcomes()

    def block_size(self) -> int:
        if not self.named():
            return super().block_size()
        return _MOST_SHARED if self.sketch == NO_SKETCH else min(_MOST_SHARED, super().block_size())

    def cost_of_the_algorithm(self, plain: Cost) -> Cost:
        """From that of a literal trial. The steps of a curve share their pass."""
        if (step := vars(self).get("step")) is None:
            return replace(plain, trial=max(plain.trial, SECONDS_PER_CALL))
        return replace(plain, trial=plain.trial / 4, shared=max((step + 1) * plain.trial, SECONDS_PER_CALL))
