"""`resketch contract`: test the components of a user's file, or one named sketch, and print the outcomes."""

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


def run_contract(what: str, settings: tuple[str, ...], size: tuple[int, int] | None) -> bool:
    """Test each component that `what` stands for, print the outcomes, and return whether all passed.

    `what` is a Python file or the name of a sketch. `settings` are the values of `--set`, each as NAME=VALUE. `size`
    is the n and k of the draws on which a sketch is tested, or None for the usual ones.
    """
    classes = _classes_to_test(what)
    set_flag = Document("--set")  # a faulty setting is reported as in a sweep file, but under this name
    values = _parse_settings(settings, classes, set_flag)
    all_passed = True
    for its_class in classes:
        missing = its_class.lacking()
        if missing:
            raise InputError(f"{what}: the class {its_class.__name__} lacks {missing}. Add it.")
        with loading.blaming_user_code():
            component = _instance_to_test(its_class, values, set_flag)
            if not _test_and_print(component, size):
                all_passed = False
    return all_passed


def _classes_to_test(what: str) -> Sequence[type[Component]]:
    """Return the sketches, inputs, experiments and algorithms that a .py file defines; or the sketch of this name."""
    if what.endswith(".py"):
        loaded = loading.load_file(Path(what))
        classes = [member for member in loaded if issubclass(member, Sketch | Input | Experiment | Algorithm)]
        if not classes:
            raise InputError(
                f"{what}: it defines no sketch, algorithm, problem or experiment. `resketch init` writes examples."
            )
        return classes
    Project(Path.cwd())  # it loads the project's plug-ins, so that their sketches can be named too
    sketches = Sketch.kinds()
    # The empty document only gives an error its opening, "resketch contract:".
    kind = resolve_name(Document("resketch contract"), place=(), name=what, valid=list(sketches), what="sketch")
    return [sketches[kind]]


def _parse_settings(
    settings: tuple[str, ...], classes: Sequence[type[Component]], set_flag: Document
) -> dict[str, Any]:
    """Return settings of the form NAME=VALUE as a dict. Raise `InputError` for a name that none of the classes has.

    `set_flag` is an empty document that makes such an error begin with "--set".
    """
    values = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        values[name.strip()] = read_scalar(text)
    valid_names = [name for its_class in classes for name in its_class.model_fields if name != "kind"]
    set_flag.mapping(place=(), value=values, valid=valid_names)  # refuses any other name
    return values


def _instance_to_test(its_class: type[Component], values: dict[str, Any], set_flag: Document) -> Component:
    """Return an instance of a class, with the `values` from `--set`, or else those of its `example` or defaults.

    Values for parameters that the class lacks are ignored. A missing or wrong value raises `InputError`; `set_flag` is
    an empty document that makes the message for a wrong one begin with "--set".
    """
    offered = {**getattr(its_class, "example", {}), **values}
    parameters = {name: value for name, value in offered.items() if name in its_class.model_fields}
    for name, field in its_class.model_fields.items():
        if field.is_required() and name not in parameters:
            raise InputError(f"{its_class.__name__} needs a value for `{name}`. {_how_to_give(name, its_class)}.")
    for name, family in families(its_class).items():  # the fields that hold a component, such as a sketch
        is_named_by_kind = isinstance(parameters.get(name), str)
        if is_named_by_kind:
            noun = family.__name__.lower()
            parameters[name] = resolve_name(set_flag, (name,), parameters[name], list(family.kinds()), noun)
    return set_flag.build(its_class, parameters, place=())


def _how_to_give(parameter: str, its_class: type[Component]) -> str:
    """Return the advice for a user whose class needs a value for this parameter."""
    by_flag = f"Give it with --set {parameter}=VALUE"
    is_made_from_a_function = "procedure" in vars(its_class)
    if is_made_from_a_function:
        return f"{by_flag}, or a default"
    if issubclass(its_class, Experiment):
        return f"{by_flag}, or in the class's `example`"
    return by_flag


def _test_and_print(component: Component, size: tuple[int, int] | None) -> bool:
    """Print a component's parameters and the outcome of each of its tests, and return whether it passed them all.

    `size` is the n and k of a sketch's draws, or None for the usual ones. A sketch that fails no test, or only that of
    isotropy, also has its injectivity measured and printed.
    """
    parameters = [f"{name}={value}" for name, value, _ in component.parameter_columns()]
    print(component.kind, *parameters)
    outcomes = _run_tests(component, size)
    for outcome in outcomes:
        verdict = "pass" if outcome.passed else "FAIL"
        print(f"  {verdict}  {outcome.name}: {outcome.detail}")
    failed = [outcome for outcome in outcomes if not outcome.passed]
    if isinstance(component, Sketch) and not any(outcome.is_fatal for outcome in failed):
        for line in contract.measure_injectivity(component):
            print(f"        injectivity: {line}")
    return not failed


def _run_tests(component: Component, size: tuple[int, int] | None) -> list[contract.Outcome]:
    """Run the tests that apply to this kind of component, and return their outcomes. `size` is for a sketch's draws."""
    if isinstance(component, Sketch):
        return list(contract.examine_sketch(component, size))
    if isinstance(component, Algorithm):
        return list(contract.examine_algorithm(component))
    if isinstance(component, Experiment):
        return list(contract.examine_experiment(component))
    assert isinstance(component, Input)
    return list(contract.examine_input(component))
