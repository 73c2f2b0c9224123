"""The decorator `@resketch.experiment`, which makes an experiment of a user's function that returns metrics."""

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
from resketch.experiments.distortion import orthonormal_columns
from resketch.experiments.procedures import SECONDS_PER_CALL, BoundFunction, FunctionRunner, Unusable, read_only
from resketch.plugins.classes import FieldDefinition, make_class, procedure_of
from resketch.problems import Input, Matrix, Problem, Subspace, as_stored, instance
from resketch.randomness import stream

F = TypeVar("F", bound=Callable[..., Any])
_INPUT_FAMILIES: dict[str, type] = {"matrix": Matrix, "subspace": Subspace, "problem": Problem}
"""The arguments by which a function takes an input, each with the family of components that may fill it."""
_EXAMPLE_INPUTS: dict[str, dict[str, Any]] = {
    "matrix": {"kind": "polynomial_tail", "rows": 30, "columns": 30, "head": 3},
    "subspace": {"kind": "random", "n": 60, "r": 4},
    "problem": {"kind": "geometric", "n": 60, "d": 4},
}
"""A small member of each family, on which `resketch contract` tries the function."""
_SIZES = {"n": "rows of the input", "columns": "of the input"}
_SIZES_OF_A_SUBSPACE = {"n": "length of its vectors", "dimension": "of the subspace", "rank": "the same"}
"""The facts of a function that takes one input, with their meanings."""
_LAST_STEP = 10**6
_TRIALS_PER_BLOCK = 32
_SECONDS_TO_RECORD_A_TRIAL = 1e-5
_BYTES_PER_INPUT_ENTRY = 24.0
"""A guess at a function's memory: its input and two arrays as large, at 8 bytes a number."""


def _result_expressions(node: ast.AST) -> Iterator[ast.expr]:
    """Yield each expression that is returned or yielded under this node, but not by an inner function or class."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Return | ast.Yield | ast.YieldFrom) and child.value:
            yield child.value
        if not isinstance(child, ast.FunctionDef | ast.Lambda | ast.ClassDef):
            yield from _result_expressions(child)


def _literal_keys(expression: ast.expr) -> list[str] | None:
    """Return the keys of an expression such as `{"error": e}`, or None unless it is a dict of literal text keys."""
    if not isinstance(expression, ast.Dict):
        return None
    keys = []
    for key in expression.keys:
        if not (isinstance(key, ast.Constant) and isinstance(key.value, str)):
            return None
        keys.append(key.value)
    return keys


def _metric_names_in_source(function: Callable[..., Any]) -> list[str]:
    """Return the keys of the dict that a function returns or yields, as read from its source without running it.

    The list is empty unless the source spells the keys out, and the same ones each time.
    """
    try:
        source = textwrap.dedent(inspect.getsource(function))
        definition = ast.parse(source).body[0]
    except (OSError, SyntaxError):
        return []
    if hasattr(function, "__wrapped__"):  # another decorator may change what it returns
        return []
    keys_of_each_result = [_literal_keys(expression) for expression in _result_expressions(definition)]
    if not keys_of_each_result:
        return []
    first = keys_of_each_result[0]
    if first is None or any(keys != first for keys in keys_of_each_result):
        return []
    return first


def _as_metric(name: str, value: Any) -> float:
    """Return the value of the metric `name` as a float. It raises `Unusable` unless that is one finite real number."""
    if isinstance(value, np.ndarray):
        value = value[()]  # an array of no dimensions gives its number, and any other stays an array
    if isinstance(value, np.ndarray):
        raise Unusable(f"the metric '{name}' must be one real number, and it has the shape {value.shape}.")
    if not isinstance(value, numbers.Real | np.bool_):
        raise Unusable(f"the metric '{name}' must be one real number, and it is a {type(value).__name__}.")
    if not math.isfinite(value):
        raise Unusable(f"the metric '{name}' is {value}. Look for a division by zero, or NaN in the data.")
    return float(value)


def _as_trial(result: Any) -> dict[str, float]:
    """Return what a user's function gave as a dict of floats. It raises `Unusable` unless it is a dict of numbers."""
    if not isinstance(result, Mapping) or not result:
        raise Unusable(f'it must give a dict of numbers, such as {{"error": 0.1}}, not a {type(result).__name__}.')
    return {name: _as_metric(name, value) for name, value in result.items()}


def _axis_label(metric: str) -> str:
    """Return a metric's name as an axis label. A dollar is escaped, or matplotlib would take it to open a formula."""
    return metric.replace("_", " ").replace("$", r"\$")


class _LazyMetrics:
    """A descriptor for the `metrics` of a function's experiment, whose names may not be known until it has run."""

    def __get__(self, cell: "FunctionExperiment | None", owner: type["FunctionExperiment"]) -> dict[str, str]:
        """Return each metric's axis label, by name. If the source did not show the names, a cell runs a trial first."""
        if cell is not None and not owner.metric_names:
            owner.metric_names = cell._metric_names_from_a_trial()
        return {name: _axis_label(name) for name in owner.metric_names}


class FunctionExperiment(FunctionRunner):
    """The base of the classes that `@resketch.experiment` makes.

    `procedure` holds the user's function. `metric_names` holds the keys of the dict that it gives, once they are known.
    """

    procedure: ClassVar[Procedure]
    metric_names: ClassVar[list[str]] = []
    metrics: ClassVar[Any] = _LazyMetrics()
    fact_names: ClassVar = {}
    function_gives_the_metrics = True

    @classmethod
    def lacking(cls) -> str | None:
        """Return None, as the class has nothing left to define, even while its metrics are unknown."""
        return None

    @classmethod
    def input_names(cls) -> list[str]:
        """Return the fields that make up the input. A function that takes none makes its own, from its parameters."""
        inputs = super().input_names()
        if inputs:
            return inputs
        return [name for name in cls.model_fields if name not in ("kind", "step")]

    def bound_function(self) -> BoundFunction:
        """Return the user's function, and the values of its own parameters in this cell."""
        other_fields = {"kind", *self.procedure.takes}  # `takes` names the arguments that resketch fills in
        if self.procedure.is_generator:
            other_fields.add("step")
        parameters = {name: value for name, value in vars(self).items() if name not in other_fields}
        return BoundFunction(self.procedure, parameters)

    def _inputs(self) -> dict[str, Input]:
        """Return the matrix, subspace or problem that the function takes, or several, by the argument's name."""
        return {name: vars(self)[name] for name in self.procedure.takes if name in _INPUT_FAMILIES}

    def function_arguments(self) -> dict[str, Any]:
        """Return the data that the user's function is called with, by the name of its argument.

        `problem` gets an `Arrays`, in which a large sparse A stays sparse. `matrix` gets a dense array, and `subspace`
        one with orthonormal columns.
        """
        arguments: dict[str, Any] = {}
        for name, given in self._inputs().items():
            if name == "problem":
                arguments[name] = as_stored(given)
            elif name == "subspace":
                arguments[name] = orthonormal_columns(given)
            else:
                arguments[name] = instance(given).A
        return arguments

    def draws_key(self) -> tuple[Hashable, ...]:
        """Return the key of this cell's random numbers. All the steps of one curve have the same key."""
        if self.procedure.is_generator:  # it yields a curve, and `step` only picks a point of that
            return (self.model_copy(update={"step": 0}),)
        return (self,)

    def _metric_names_from_a_trial(self) -> list[str]:
        """Run the function once, and return the keys of the dict that it gives. That trial is not kept."""
        arguments = {name: read_only(value) for name, value in self.function_arguments().items()}
        arguments["rng"] = stream("names")  # a fixed generator, apart from those of the real trials
        procedure, parameters = self.bound_function()
        # There is just one result: what the function returns, or the first thing that it yields.
        [(result, line_number)] = procedure.results(arguments, parameters, steps=[0])
        try:
            names = list(_as_trial(result))
        except Unusable as fault:
            raise procedure.fault(str(fault), line_number) from None
        self._refuse_bad_metric_names(names)
        return names

    @classmethod
    def _refuse_bad_metric_names(cls, names: list[str]) -> None:
        """Raise `InputError` if one of these names is not text, or is that of another column of the results."""
        other_columns = (*cls.model_fields, "trial", "metric")
        for name in names:
            if not isinstance(name, str) or name in other_columns:
                raise cls.procedure.fault(
                    f"{name!r} cannot name a metric, as it is a parameter or not text. Rename it."
                )

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        """Return what the user's function gave as a trial: a float for each metric.

        It raises `Unusable` unless that is a dict of finite numbers, with the same keys as in every other trial.
        `record`, the optional metrics that a sweep asks for, is ignored, as a function has none.
        """
        trial = _as_trial(result)
        # Reading `self.metrics` is too slow to do in every trial. So it is read only while `self.metric_names` is still
        # empty: it then runs the function once, and fills that list in.
        expected_names = self.metric_names if self.metric_names else list(self.metrics)
        if trial.keys() != set(expected_names):
            raise Unusable(f"every trial must have the same metrics: {list(self.metrics)}, not {list(trial)}.")
        return trial

    def facts(self) -> Facts:
        """Return the sizes of the input that `fact_names` lists. A function can state no facts of its own."""
        if not self.fact_names:
            return {}
        ((name, given),) = self._inputs().items()
        rows, columns = orthonormal_columns(given).shape if name == "subspace" else as_stored(given).A.shape
        sizes = {"n": rows, "columns": columns, "dimension": columns, "rank": columns}
        # The function's metrics may have become known only after its class was made.
        return {name: sizes[name] for name in self.fact_names if name not in self.metrics}

    def literal(self, block: Block) -> Iterator[Trial]:
        """Return the block's trials, each from one call of the function."""
        return self.trials_of_the_function(block)

    def block_size(self) -> int:
        """Return the number of trials in a block."""
        return _TRIALS_PER_BLOCK

    def cost(self, literal: bool) -> Cost:
        """Return a guess at the time and memory that the function needs. `literal` makes no difference here."""
        # A problem is handed over as it is stored, and any other input as a dense array.
        dense_inputs = [given for name, given in self._inputs().items() if name != "problem"]
        entries = sum(math.prod(given.shape()) for given in dense_inputs)
        # The call itself counts as `shared`, since cells that differ only in `step` make one call between them.
        return Cost(trial=_SECONDS_TO_RECORD_A_TRIAL, memory=_BYTES_PER_INPUT_ENTRY * entries, shared=SECONDS_PER_CALL)


def _facts_offered(procedure: Procedure, names_taken: list[str]) -> dict[str, str]:
    """Return the facts of a function's experiment, with their meanings. Its own parameters and metrics go first."""
    inputs = [name for name in procedure.takes if name in _INPUT_FAMILIES]
    if len(inputs) != 1:
        return {}
    offered = _SIZES_OF_A_SUBSPACE if inputs == ["subspace"] else _SIZES
    return {name: meaning for name, meaning in offered.items() if name not in names_taken}


def experiment(function: F) -> F:
    """Make a function an experiment. It returns or yields a dict of numbers, its metrics.

    The function's name is its `kind`, and its keyword-only arguments are its parameters. One call is one trial. A
    function that yields gives a curve, from which the parameter `step` picks a point.

    Parameters
    ----------
    function : callable
        It takes any of `matrix` (a read-only array), `subspace` (one with orthonormal columns), `problem` (an `Arrays`)
        and `rng`, which must be its only source of randomness. Every trial must have the same metrics.

    Returns
    -------
    callable
        The function, unchanged.

    Raises
    ------
    InputError
        If the function has an argument that cannot be filled, or a metric with the name of a parameter.

    Examples
    --------
    Estimate the trace of a matrix from m vectors of random signs. For a diagonal matrix the estimate is exact.

    >>> import numpy as np
    >>> import resketch
    >>> from resketch.experiments import Experiment
    >>> @resketch.experiment
    ... def trace_estimate(matrix, rng, *, m: int = 10):
    ...     probes = rng.choice([-1.0, 1.0], (len(matrix), m))
    ...     return {"estimate": np.sum(probes * (matrix @ probes)) / m}
    >>> matrix = resketch.Arrays(np.diag([1.0, 2.0, 3.0]))
    >>> cell = Experiment.of({"kind": "trace_estimate", "matrix": matrix, "m": 4})
    >>> resketch.simulate(cell, trials=3)
    {'estimate': array([6., 6., 6.])}
    """
    procedure = procedure_of(function, "experiment", (*_INPUT_FAMILIES, "rng"))
    extra_fields = {}
    example: dict[str, Any] = {}  # a small cell, on which `resketch contract` tries the function
    for name in procedure.takes:  # the arguments that resketch fills in
        if name in _INPUT_FAMILIES:
            extra_fields[name] = FieldDefinition(_INPUT_FAMILIES[name], Field(description="its input"))
            example[name] = _EXAMPLE_INPUTS[name]
    if procedure.is_generator:
        extra_fields["step"] = FieldDefinition(int, Field(ge=0, le=_LAST_STEP, description=STEP))
        example["step"] = 0

    subclass: Any = make_class(FunctionExperiment, procedure, extra_fields)
    metric_names = _metric_names_in_source(function)
    subclass._refuse_bad_metric_names(metric_names)
    subclass.metric_names = metric_names
    subclass.example = example
    subclass.fact_names = _facts_offered(procedure, names_taken=[*subclass.model_fields, *metric_names])
    return function
