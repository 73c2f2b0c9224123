"""Every public name documents its parameters, and those that a user meets first have an example that runs."""

import doctest
import enum
import importlib
import inspect
import re

import pytest
from pydantic import BaseModel

from resketch.components import Component
from tests.support import ROOT

WITH_EXAMPLES = ("resketch", "resketch.fitting")
STARTS_A_WORKFLOW = re.compile(r"\b(run|advise)\(")
SECTION_HEADING = re.compile(r"(?m)^(\S.*)\n-{3,}$")


def modules_with_public_names():
    """Return the name of each module of the package that has an `__all__`."""
    modules = []
    for path in sorted((ROOT / "src" / "resketch").rglob("*.py")):
        if re.search(r"(?m)^__all__\b", path.read_text("utf-8")):
            dotted = ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
            modules.append(dotted.removesuffix(".__init__"))
    return modules


def public_callables(modules):
    """Return the functions and classes in the `__all__` of these modules, by their dotted names."""
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)):
                found[f"{module.__name__}.{name}"] = thing
    return found


def section(thing, heading):
    """Return the text of one numpydoc section of a thing's own docstring. It is empty if there is no such section."""
    _, *headings_and_texts = SECTION_HEADING.split(inspect.cleandoc(thing.__doc__ or ""))
    texts = dict(zip(headings_and_texts[::2], headings_and_texts[1::2], strict=True))
    return texts.get(heading, "")


def documented_parameters(thing):
    """Return the names under `Parameters`. An entry is a line that is not indented, such as `a, b : int`."""
    names = []
    for entry in re.findall(r"(?m)^\S.*", section(thing, "Parameters")):
        names += [name.strip(" *\\") for name in entry.partition(":")[0].split(",")]
    return names


def actual_parameters(thing):
    """Return the names that a user can pass to a function or a class."""
    if not inspect.isclass(thing):
        return list(inspect.signature(thing).parameters)
    if issubclass(thing, Component):
        return [name for name in thing.model_fields if name != "kind" and name not in thing.internal]
    if issubclass(thing, BaseModel):
        return list(thing.model_fields)
    has_own_constructor = inspect.isfunction(thing.__init__) or inspect.isfunction(thing.__new__)
    if issubclass(thing, enum.Enum) or not has_own_constructor:
        return []
    return list(inspect.signature(thing).parameters)


def names_with_examples():
    """Return a test case for each name that must have an example. It is `long` if its example starts a workflow."""
    cases = []
    for module in map(importlib.import_module, WITH_EXAMPLES):
        for name in module.__all__:
            thing = getattr(module, name)
            marks = [pytest.mark.long] if STARTS_A_WORKFLOW.search(section(thing, "Examples")) else []
            cases.append(pytest.param(thing, id=f"{module.__name__}.{name}", marks=marks))
    return cases


PUBLIC = public_callables(modules_with_public_names())


@pytest.mark.usefixtures("here", "forgetting", "quick_jobs")
@pytest.mark.parametrize("thing", names_with_examples())
def test_the_example_runs_and_prints_what_it_shows(thing):
    namespace = {"__name__": "__main__"}  # as in a notebook, and with nothing imported
    example = doctest.DocTestParser().get_doctest(section(thing, "Examples"), namespace, thing.__name__, None, None)
    assert example.examples, "its docstring has no `Examples` section with a >>> line"
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_names_exactly_the_parameters(name):
    thing = PUBLIC[name]
    assert sorted(documented_parameters(thing)) == sorted(actual_parameters(thing))


def test_the_public_names_are_found_and_a_docstring_is_read_as_numpydoc():
    assert {"resketch.run", "resketch.SketchedRegression", "resketch.sketches.SparseSign"} <= set(PUBLIC)

    def function(a, b, undocumented, **options):
        """Do nothing.

        Parameters
        ----------
        a, b : int
            An explanation: it names no parameter.
        **options
            Likewise.

        Returns
        -------
        result : None
        """

    assert documented_parameters(function) == ["a", "b", "options"]
    assert actual_parameters(function) == ["a", "b", "undocumented", "options"]
