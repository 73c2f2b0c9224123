"""Ordinary edits to the parameters of a sweep file, made at random from a seed."""

import copy
import random
from dataclasses import dataclass
from pathlib import Path

from resketch.components import admits, families
from resketch.datasets.sources import Source
from resketch.experiments import Experiment
from resketch.sweeps.axes import Range
from resketch.sweeps.document import read_document
from resketch.sweeps.vocabulary import Vocabulary

OPERATIONS = ("change", "widen", "add", "remove")
SMALL_DATA = ("tecator", "permeability", "digits")
FACTORS = (0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 1.1, 1.5, 2, 4, 10, 100)
"""By which a number is moved."""
PLAIN_NUMBERS = (0, 0.05, 0.5, 0.8, 0.99, 1, 2, 3, 8)
IN_PLACE_OF = [{"k", "oversampling"}, {"p1", "column_fraction"}, {"n1", "row_fraction"}]
MOST_KEPT = (4, 3, 2, 2, 1, 1, 1, 1)
"""For each attempt at an edit, the length to which the sweep's lists are thinned first. That keeps it quick."""


@dataclass(frozen=True)
class Edit:
    """What is done to which parameter of which file. The seed settles the values, and the block that is edited."""

    file: Path
    column: str
    operation: str
    seed: int

    def __str__(self):
        return f"{self.file.stem}-{self.operation}-{self.column}-{self.seed}"


def as_list(value):
    return value if isinstance(value, list) else [value]


def _spelt_out(model, block):
    """Return a block with a list for every parameter, no ranges, and every component as a mapping with one kind."""
    spelt = {}
    for name, written in block.items():
        if name == "kind":
            spelt[name] = written
        elif name in families(model):
            spelt[name] = [_component(families(model)[name], one) for one in as_list(written)]
        elif isinstance(written, dict):
            is_whole = not admits(model.model_fields[name].annotation, float)
            spelt[name] = Range(**written).numbers(is_whole)
        else:
            spelt[name] = list(as_list(written))
    return spelt


def _component(family, written):
    fields = written if isinstance(written, dict) else {"kind": written}
    model = family.kinds().get(fields["kind"])
    return _spelt_out(model, fields) if model else fields  # a named data set has no parameters


def _holders(model, block, prefix=""):
    """Yield each parameter that a block has or could have, with the mapping that would hold it and that one's model."""
    for name, field in model.model_fields.items():
        is_for_a_plug_in = name == "step"
        if name == "kind" or name in model.internal or admits(field.annotation, tuple) or is_for_a_plug_in:
            continue
        yield prefix + name, block, model
        for component in block.get(name, ()) if name in families(model) else ():
            if inner := families(model)[name].kinds().get(component["kind"]):
                yield from _holders(inner, component, f"{prefix}{name}.")


def _read(file):
    """Return a sweep file's content, its experiment, and its blocks of parameters, spelt out."""
    content = read_document(file).data
    experiment = Experiment.kinds()[content["experiment"]]
    return content, experiment, [_spelt_out(experiment, block) for block in as_list(content["parameters"])]


def columns_of(file):
    """Return every parameter of a sweep, whether the file sets it or leaves it at its default."""
    _, experiment, blocks = _read(file)
    return list(dict.fromkeys(column for block in blocks for column, _, _ in _holders(experiment, block)))


def _other_values(model, name, present):
    """Return values that the parameter can take, other than those that it has. Numbers come first, in order."""
    vocabulary = Vocabulary(model, SMALL_DATA)
    if name in families(model):
        needs_a_file = {*Source.kinds(), "spectrum"}
        candidates = [{"kind": kind} for kind in vocabulary.words(name) if kind not in needs_a_file]
        return [kind for kind in candidates if kind not in present]
    annotation = model.model_fields[name].annotation
    if admits(annotation, bool):
        return [value for value in (False, True) if value not in present]
    numbers = {*PLAIN_NUMBERS}
    for value in present:
        if isinstance(value, int | float):
            numbers |= {float(f"{value * factor:.4g}") for factor in FACTORS}
    if not admits(annotation, float):
        numbers = set(map(round, numbers))
    candidates = [*sorted(numbers), *vocabulary.words(name)]
    return [value for value in candidates if value not in present and vocabulary.allows(name, value)]


def _apply(operation, holder, model, name, rng):
    """Edit one parameter of one mapping, in place."""
    field = model.model_fields[name]
    default = [] if field.is_required() or field.default is None else [field.default]
    if name in families(model):
        default = [{"kind": component.kind} for component in default]
    present = holder.get(name, default)

    if operation == "remove" and len(present) > 1:
        holder[name] = rng.sample(present, rng.randrange(1, len(present)))
        return
    if operation == "remove" and name in holder and default and present != default:
        del holder[name]
        return
    others = _other_values(model, name, present)
    if not others:
        return
    if operation == "add":
        holder[name] = [*present, rng.choice(others)]
    elif operation == "widen":
        middle = (len(others) + 1) // 2
        holder[name] = [rng.choice(others[:middle]), *present, *rng.sample(others[middle:], min(1, len(others) - 1))]
    else:  # the only value of a parameter is removed by putting another in its place
        holder[name] = [rng.choice(others)]
    for pair in (pair for pair in IN_PLACE_OF if name in pair):
        holder.pop((pair - {name}).pop(), None)


def _thin(mapping, most, rng):
    """Cut each list in a block to so many values, in place."""
    for name, values in mapping.items():
        if name == "kind":
            continue
        kept = sorted(rng.sample(range(len(values)), min(most, len(values))))
        mapping[name] = [values[i] for i in kept]
        for component in (value for value in mapping[name] if isinstance(value, dict)):
            _thin(component, most, rng)


def edited(edit, attempt=0):
    """Return the content of the edited file. Half of the time a second parameter is edited as well."""
    rng = random.Random(f"{edit} {attempt}")
    content, experiment, blocks = _read(edit.file)
    places = []
    while not places:  # thinning may drop the one kind that has this parameter
        kept = copy.deepcopy(rng.sample(blocks, min(len(blocks), rng.choice([1, 2]))))
        for block in kept:
            _thin(block, MOST_KEPT[attempt], rng)
        chosen = kept[0]
        places = [place for place in _holders(experiment, chosen) if place[0] == edit.column]

    _, holder, model = rng.choice(places)
    _apply(edit.operation, holder, model, edit.column.rpartition(".")[2], rng)
    if rng.random() < 0.5:
        column, holder, model = rng.choice(list(_holders(experiment, chosen)))
        _apply(rng.choice(OPERATIONS), holder, model, column.rpartition(".")[2], rng)
    if "k" in experiment.model_fields and not {"k", "oversampling"} & set(chosen):
        chosen["k"] = [rng.choice([1, 2, 8])]  # a sketch that took the place of one of fixed width needs a size
    return {**content, "parameters": kept}
