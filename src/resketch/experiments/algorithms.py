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
from resketch.experiments.base import Cost, Trial, is_our_field
from resketch.experiments.procedures import SECONDS_PER_CALL, BoundFunction, FunctionRunner
from resketch.experiments.sketching import SketchExperiment
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.values import Array, Scalar

if TYPE_CHECKING:
    from resketch.sketches import Operator

STEP = "for a function that yields: which yield, from 0"
"""The description of the parameter `step`."""
_MOST_TRIALS_IN_A_BLOCK = 32


class Algorithm(Component):
    """A way to solve an experiment's problem. Its fields are the function's parameters."""

    procedure: ClassVar[Procedure]
    offers: ClassVar[tuple[str, ...]]
    """The arguments that a user's function may take."""

    @classmethod
    def noun(cls) -> str:
        return "algorithm"


class _NoSketch(Sketch):
    """The placeholder for `sketch` in a cell whose algorithm takes no Ω. It is never drawn, and shows in no column."""

    fixed_width = True

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        raise NotImplementedError

    def width(self, n: int, k: int) -> int:
        return 1

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        yield name, None, False


NO_SKETCH = _NoSketch(kind="none")


def step_option() -> Any:
    """Return the declaration of the field `step`."""
    return option(None, STEP, ge=0, le=10**6)


class AlgorithmExperiment(FunctionRunner, SketchExperiment):
    """A sketching experiment whose solver a cell can replace by naming an `algorithm`.

    A cell that names one runs as a `FunctionRunner`, and a cell that names none as a plain `SketchExperiment`. Each
    method here chooses between the two. A subclass declares the fields `algorithm` and `step`.
    """

    sketch: Sketch = Field(default=NO_SKETCH, description="the law of Ω; an algorithm without `omega` needs none")

    def chosen_algorithm(self) -> Algorithm | None:
        """Return the algorithm that the cell names, or None if it names none."""
        value = vars(self).get("algorithm")  # a user's subclass may have a field of that name and of another meaning
        return value if isinstance(value, Algorithm) else None

    @model_validator(mode="after")
    def _settle_k(self) -> Self:
        """Raise `ValueError` unless the algorithm, the step, the sketch and its size go together.

        It also clears the parameters that the cell does not use. It replaces the parent's validator of the same name.
        """
        algorithm = self.chosen_algorithm()
        if algorithm:
            self._adapt_to(algorithm)
        # A `step` that a user's subclass declares has a meaning of its own, and needs no algorithm.
        elif vars(self).get("step") is not None and is_our_field(type(self), "step"):
            raise ValueError("`step` picks a yield of a function. Name one under `algorithm`, or remove it")
        needs_a_sketch = algorithm is None or "omega" in algorithm.procedure.takes
        if needs_a_sketch and self.sketch == NO_SKETCH:
            raise ValueError("`sketch` is missing (the law of Ω). Add it")
        self.check_size()
        return self

    def _adapt_to(self, algorithm: Algorithm) -> None:
        """Clear `step` and `sketch` if the algorithm ignores them, so that cells which differ only there are equal.

        It raises `ValueError` if a user's subclass computes its trials in its own way, or if the algorithm is a
        generator and no `step` says which of its yields to measure.
        """
        for method in ("measure", "literal"):
            if is_users(definer(type(self), method)):
                name = type(self).__name__
                raise ValueError(f"{name} has its own `{method}`, which `algorithm` would replace. Keep one")
        if not algorithm.procedure.is_generator:
            object.__setattr__(self, "step", None)  # the model is frozen
        elif vars(self)["step"] is None:
            raise ValueError(f"'{algorithm.kind}' yields a curve. Add `step`, such as {{from: 0, to: 10, step: 1}}")
        if "omega" not in algorithm.procedure.takes:
            object.__setattr__(self, "sketch", NO_SKETCH)

    def bound_function(self) -> BoundFunction | None:
        """Return the chosen algorithm's function with its parameters, or None if the cell names no algorithm."""
        algorithm = self.chosen_algorithm()
        if algorithm is None:
            return None
        parameters = {name: value for name, value in vars(algorithm).items() if name != "kind"}
        return BoundFunction(algorithm.procedure, parameters)

    @abstractmethod
    def algorithm_input(self) -> Component:
        """Return the problem or the matrix that an algorithm is run on."""

    def draws_key(self) -> tuple[Hashable, ...]:
        """Return a key that leaves out the algorithm, so that all algorithms on one input see the same sketches."""
        return "algorithm", self.algorithm_input(), self.sketch, self.k, self.oversampling

    def dense_sketches(self, block: Block) -> Iterator[Array | None]:
        """Return Ω as a matrix for each of the block's trials, or None for each if the algorithm takes no sketch.

        The random stream does not depend on the algorithm, so all algorithms see the same matrices.
        """
        if self.sketch == NO_SKETCH:
            return super().dense_sketches(block)
        n, _ = self.dimensions()
        draws = self.law().draws(n, self.size, block.count, block.rng(*self.draws_key()))
        return (omega.dense() for omega in draws)

    def literal(self, block: Block) -> Iterator[Trial]:
        if self.chosen_algorithm():
            return self.trials_of_the_function(block)
        return super().literal(block)

    def listed_outcomes(self) -> list[tuple[float, Array]] | None:
        if self.chosen_algorithm():  # it may draw numbers of its own, and `measure` does not call it
            return None
        return super().listed_outcomes()

    def block_size(self) -> int:
        """Return the trials per random stream. An algorithm is called once a trial, so large blocks gain nothing."""
        if not self.chosen_algorithm():
            return super().block_size()
        if self.sketch == NO_SKETCH:
            return _MOST_TRIALS_IN_A_BLOCK
        return min(_MOST_TRIALS_IN_A_BLOCK, super().block_size())

    def cost_of_the_algorithm(self, built_in: Cost) -> Cost:
        """Return the forecast of time and memory for the chosen algorithm.

        `built_in` is the forecast for the experiment's own solver, computed by the definition. An algorithm is guessed
        to take as long for a call or, if it is a generator, for each yield up to the cell's `step`. One run of a
        generator serves the cells of all its steps, so that time is `shared`.
        """
        step = vars(self).get("step")
        if step is None:
            return replace(built_in, trial=max(built_in.trial, SECONDS_PER_CALL))
        running_up_to_the_step = max((step + 1) * built_in.trial, SECONDS_PER_CALL)
        assessing_one_step = built_in.trial / 4  # a guess
        return replace(built_in, trial=assessing_one_step, shared=running_up_to_the_step)
