"""`resketch contract`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from resketch.components import Component, families
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.experiments.algorithms import Algorithm
from resketch.plugins import contract, loading
from resketch.problems import Input
from resketch.sketches import Sketch
from resketch.sweeps import Project
from resketch.sweeps.axes import resolve_name
from resketch.sweeps.document import Document, read_scalar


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
