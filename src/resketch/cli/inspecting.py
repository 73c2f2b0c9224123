"""`resketch data` and `resketch contract`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from resketch.components import Component, families
from resketch.datasets.describing import treatment_lines
from resketch.datasets.store import Design
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.experiments.algorithms import Algorithm
from resketch.plugins import contract, loading
from resketch.problems import Input
from resketch.results.labels import format_number
from resketch.sketches import Sketch
from resketch.solvers.least_squares import factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import leverages
from resketch.sweeps import Project
from resketch.sweeps.axes import resolve_name
from resketch.sweeps.document import Document, read_scalar
from resketch.sweeps.project import source_of
from resketch.values import is_sparse

_MOST_FACTORISED = 3000


def _factor_lines(made: Design) -> Iterator[str]:
    (n, d), A = made.A.shape, made.A
    if is_sparse(A) and (d > _MOST_FACTORISED or n <= d):
        if min(n, d) > _MOST_FACTORISED or n * d > 2e8:
            yield "rank, condition number, coherence and R²: not computed, as a factorisation of this size is slow"
            return
        A = A.toarray()
    factors = factorise(A, np.zeros(n) if made.b is None else made.b)
    yield f"rank: {factors.rank}"
    if factors.rank:
        yield f"condition number on that rank: {np.linalg.cond(factors.s[:, None] * factors.Vt * factors.D):.3g}"
        coherence = leverages(factors.basis, factors.rank).max()
        times = format_number(coherence * n / factors.rank)
        yield f"coherence: {coherence:.3g} (the greatest leverage of a row, {times} times the mean)"
        if coherence * n > 10 * factors.rank:
            rows = format_number(n * coherence * np.log(max(factors.rank, 2)), 2)
            yield f"  a few rows matter most, so uniform sampling can fail below about k = {rows}"
    if made.b is not None and made.b.any():
        centred = "" if made.treatment["standardized"] else " (about zero, not about the mean)"
        yield f"R²: {1 - (factors.residual / norm(made.b)) ** 2:.6f}{centred}"


def describe_data(file: str, options: dict[str, Any]) -> Iterator[str]:
    made = source_of(file, options).read()
    yield f"rows: {made.treatment['rows']}"
    yield f"features: {made.treatment['features']}"
    if made.b is not None:
        yield f"target: {made.treatment['target']}"
    yield from _factor_lines(made)
    yield from treatment_lines(made.treatment, most=40)


def _members(what: str) -> Sequence[type[Component]]:
    if what.endswith(".py"):
        loaded = loading.load_file(Path(what))
        members = [member for member in loaded if issubclass(member, Sketch | Input | Experiment | Algorithm)]
        if not members:
            raise InputError(
                f"{what}: it defines no sketch, algorithm, problem or experiment. `resketch init` writes examples."
            )
        return members
    Project(Path.cwd())
    return [Sketch.kinds()[resolve_name(Document("resketch contract"), (), what, list(Sketch.kinds()), "sketch")]]


def _example(flags: Document, member: type[Component], given: dict[str, Any]) -> Component:
    if absent := [name for name, field in member.model_fields.items() if field.is_required() and name not in given]:
        other = ", or in the class's `example`" * issubclass(member, Experiment)
        mend = f"Give it with --set {absent[0]}=VALUE" + (", or a default" if "procedure" in vars(member) else other)
        raise InputError(f"{member.__name__} needs a value for `{absent[0]}`. {mend}.")
    for name, family in families(member).items():
        if isinstance(given.get(name), str):
            given[name] = resolve_name(flags, (name,), given[name], list(family.kinds()), family.__name__.lower())
    return flags.build(member, given, ())


def run_contract(what: str, settings: tuple[str, ...], size: tuple[int, int] | None) -> bool:
    members, flags = _members(what), Document("--set")
    values = {name.strip(): read_scalar(text) for name, _, text in (setting.partition("=") for setting in settings)}
    flags.mapping((), values, [name for member in members for name in member.model_fields if name != "kind"])
    passed = True
    for member in members:
        if absent := member.lacking():
            raise InputError(f"{what}: the class {member.__name__} lacks {absent}. Add it.")
        with loading.blaming_user_code():
            known = {**getattr(member, "example", {}), **values}
            given = {name: value for name, value in known.items() if name in member.model_fields}
            made = _example(flags, member, given)
            print(
                " ".join(
                    [
                        made.kind,
                        *(f"{name}={value}" for name, value, _ in made.parameter_columns()),
                    ]
                )
            )
            if isinstance(made, Sketch):
                outcomes = list(contract.examine_sketch(made, size))
            elif isinstance(made, Algorithm):
                outcomes = list(contract.examine_algorithm(made))
            elif isinstance(made, Experiment):
                outcomes = list(contract.examine_experiment(made))
            else:
                assert isinstance(made, Input)
                outcomes = list(contract.examine_input(made))
            for outcome in outcomes:
                print(f"  {'pass' if outcome.passed else 'FAIL'}  {outcome.name}: {outcome.detail}")
            passed &= all(outcome.passed for outcome in outcomes)
            if isinstance(made, Sketch) and all(o.passed for o in outcomes if o.name != "isotropy"):
                for line in contract.measure_injectivity(made):
                    print(f"        injectivity: {line}")
    return passed
