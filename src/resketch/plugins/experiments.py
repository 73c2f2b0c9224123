"""`@resketch.experiment`."""

import ast
import inspect
import math
import numbers
import textwrap
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field

from resketch.components.calling import Procedure
from resketch.experiments import Block
from resketch.experiments.algorithms import STEP
from resketch.experiments.base import Cost, Facts, Trial
from resketch.experiments.procedures import SECONDS_PER_CALL, BoundFunction, Procedural, Unusable, read_only
from resketch.plugins.classes import make_class, procedure_of
from resketch.problems import Input, Matrix, Problem, Subspace, as_stored, instance
from resketch.randomness import stream

F = TypeVar("F", bound=Callable[..., Any])
_INPUTS: dict[str, tuple[type[Input], dict[str, Any]]] = {
    "matrix": (Matrix, {"kind": "polynomial_tail", "rows": 30, "columns": 30, "head": 3}),
    "subspace": (Subspace, {"kind": "random", "n": 60, "r": 4}),
    "problem": (Problem, {"kind": "geometric", "n": 60, "d": 4}),
}
"""The family of each argument, and a small member of it for the contract."""


def written_keys(function: Callable[..., Any]) -> list[str] | None:
    """The keys of the dict that it returns or yields, if its source spells them out, and always the same."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):
        return None
    if hasattr(function, "__wrapped__"):
        return None
    found, waiting = [], list(ast.iter_child_nodes(definition))
    for node in waiting:
        if isinstance(node, ast.Return | ast.Yield | ast.YieldFrom) and node.value:
            keys = node.value.keys if isinstance(node.value, ast.Dict) else [None]
            found.append([key.value if isinstance(key, ast.Constant) else None for key in keys])
        if not isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef):
            waiting += ast.iter_child_nodes(node)
    names = [key for key in found[0] if isinstance(key, str)] if found else []
    return names if names and all(keys == names for keys in found) else None


class _Metrics:
    """The names are read off the source where they can be. Otherwise the first cell that is asked runs a trial."""

    def __get__(self, cell: "FunctionExperiment | None", owner: type["FunctionExperiment"]) -> dict[str, str]:
        if cell is not None and not owner.metric_names:
            owner.metric_names = cell.first_names()
        return {name: name.replace("_", " ").replace("$", r"\$") for name in owner.metric_names}


class FunctionExperiment(Procedural):
    procedure: ClassVar[Procedure]
    metric_names: ClassVar[list[str]] = []
    metrics: ClassVar[Any] = _Metrics()
    fact_names: ClassVar = {}

    @classmethod
    def lacking(cls) -> str | None:
        return None

    @classmethod
    def input_names(cls) -> list[str]:
        """A function that takes no input makes its own, from its parameters."""
        return super().input_names() or [name for name in cls.model_fields if name not in ("kind", "step")]

    def work(self) -> BoundFunction:
        filled = {"kind", *self.procedure.takes, *(["step"] if self.procedure.is_curve else [])}
        return BoundFunction(self.procedure, {name: value for name, value in vars(self).items() if name not in filled})

    def _inputs(self) -> dict[str, Input]:
        return {name: vars(self)[name] for name in self.procedure.takes if name in _INPUTS}

    def offered(self) -> dict[str, Any]:
        inputs = self._inputs().items()
        return {name: as_stored(given) if name == "problem" else instance(given).A for name, given in inputs}

    def draws_key(self) -> tuple[Hashable, ...]:
        return (self.model_copy(update={"step": 0}) if self.procedure.is_curve else self,)

    def first_names(self) -> list[str]:
        arguments = {name: read_only(value) for name, value in self.offered().items()}
        ((result, line),) = self.procedure.results({**arguments, "rng": stream("names")}, self.work()[1], [0])
        try:
            return self.checked_names(list(self._numbers(result)))
        except Unusable as fault:
            raise self.procedure.fault(str(fault), line) from None

    @classmethod
    def checked_names(cls, names: list[str]) -> list[str]:
        for name in names:
            if not isinstance(name, str) or name in (*cls.model_fields, "trial", "metric"):
                raise cls.procedure.fault(
                    f"{name!r} cannot name a metric, as it is a parameter or not text. Rename it."
                )
        return names

    @staticmethod
    def _numbers(result: Any) -> dict[str, float]:
        if not isinstance(result, Mapping) or not result:
            raise Unusable(f'it must give a dict of numbers, such as {{"error": 0.1}}, not a {type(result).__name__}.')
        for name, value in result.items():
            value = value[()] if isinstance(value, np.ndarray) else value
            if not isinstance(value, numbers.Real | np.bool_):
                shape = (
                    f"has the shape {value.shape}" if isinstance(value, np.ndarray) else f"is a {type(value).__name__}"
                )
                raise Unusable(f"the metric '{name}' must be one real number, and it {shape}.")
            if not math.isfinite(value):
                raise Unusable(f"the metric '{name}' is {value}. Look for a division by zero, or NaN in the data.")
        return {name: float(value) for name, value in result.items()}

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        trial = self._numbers(result)
        if trial.keys() != set(self.metric_names or self.metrics):
            raise Unusable(f"every trial must have the same metrics: {list(self.metrics)}, not {list(trial)}.")
        return trial

    def facts(self) -> Facts:
        return {}

    def literal(self, block: Block) -> Iterator[Trial]:
        return self.one_by_one(block)

    def block_size(self) -> int:
        return 32

    def cost(self, literal: bool) -> Cost:
        numbers_held = sum(math.prod(given.shape()) for name, given in self._inputs().items() if name != "problem")
        return Cost(trial=1e-5, memory=24.0 * numbers_held, shared=SECONDS_PER_CALL)


def experiment(function: F) -> F:
    """Make a function an experiment. It returns or yields a dict of numbers, its metrics.

    It takes any of `matrix` and `subspace` (read-only arrays), `problem` (an `Arrays`) and `rng`. Its name is its
    `kind`, and its keyword-only arguments are its parameters.
    """
    procedure = procedure_of(function, "experiment", (*_INPUTS, "rng"))
    inputs = [name for name in procedure.takes if name in _INPUTS]
    fields = {name: (_INPUTS[name][0], Field(description="its input")) for name in inputs}
    more: dict[str, Any] = {"step": (int, Field(ge=0, le=10**6, description=STEP))} if procedure.is_curve else {}
    made: Any = make_class(FunctionExperiment, procedure, fields | more)
    made.metric_names = made.checked_names(written_keys(function) or [])
    made.example = {name: _INPUTS[name][1] for name in inputs} | dict.fromkeys(more, 0)
    return function
