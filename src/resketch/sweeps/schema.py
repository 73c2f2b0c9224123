"""JSON Schemas for editors, generated from the same models that validate the files.

Pydantic's own schema of a model describes one cell. A sweep file allows more: a list or a range in place of a value,
and a bare name in place of a component. The functions here widen pydantic's schemas to allow those.
"""

from typing import Any

from pydantic.fields import FieldInfo

from resketch.components import Component, Model, admits, families
from resketch.datasets.sources import Source
from resketch.experiments import Experiment
from resketch.sweeps.axes import Range
from resketch.sweeps.docstrings import introduction
from resketch.sweeps.models import SweepFile
from resketch.sweeps.project import Settings

Schema = dict[str, Any]
_JSON_SCHEMA_VERSION = {"$schema": "http://json-schema.org/draft-07/schema#"}
_KEYS_THAT_LIST_MAPPINGS = ("claims", "table")
"""Keys whose items are mappings. In any other list, one text may stand for a list of one."""


def schemas() -> dict[str, Schema]:
    """Return the schema of each kind of file, by the schema's file name. Plug-ins that are loaded are included."""
    return {
        "sweep.schema.json": _sweep_file_schema(),
        "datasets.schema.json": _datasets_file_schema(),
        "config.schema.json": {**_JSON_SCHEMA_VERSION, **_model_schema(Settings, definitions={})},
    }


def _sweep_file_schema() -> Schema:
    """Return the schema of a sweep file, in which the value of `experiment` decides what `parameters` may hold."""
    definitions = _definitions_with_range()
    schema = _model_schema(SweepFile, definitions)
    schema["properties"]["experiment"]["enum"] = list(Experiment.kinds())
    schema["allOf"] = []
    for kind, experiment in Experiment.kinds().items():
        definitions[kind] = _component_schema(experiment, definitions, with_kind=False)
        schema["allOf"].append(
            {
                "if": {"properties": {"experiment": {"const": kind}}},
                "then": {"properties": {"parameters": _one_or_a_list(_reference(kind))}},
            }
        )
    return {**_JSON_SCHEMA_VERSION, **schema, "definitions": definitions}


def _datasets_file_schema() -> Schema:
    """Return the schema of datasets.yaml, which maps any name to a source of data."""
    definitions = _definitions_with_range()
    source = _define_family(Source, definitions)
    return {**_JSON_SCHEMA_VERSION, "type": "object", "additionalProperties": source, "definitions": definitions}


def _definitions_with_range() -> Schema:
    """Return a new table of definitions that holds only `Range`, to which every numeric parameter refers."""
    definitions: Schema = {}
    definitions["Range"] = _model_schema(Range, definitions)
    return definitions


def _reference(name: str) -> Schema:
    """Return a schema that stands for the definition of that name."""
    return {"$ref": f"#/definitions/{name}"}


def _one_or_a_list(*options: Schema) -> Schema:
    """Return a schema that accepts any one of the options, or a list of them that is not empty."""
    a_list = {"type": "array", "minItems": 1, "items": {"anyOf": list(options)}}
    return {"anyOf": [*options, a_list]}


def _model_schema(model: type[Model], definitions: Schema) -> Schema:
    """Return pydantic's schema of a model, widened so that one text may stand for a list of one.

    If the model is no component, the schemas of the models nested in it, such as a sweep file's `Plot`, are added to
    the shared table `definitions`. What is nested in a component is left to `_define_family`.
    """
    schema = model.model_json_schema(ref_template="#/definitions/{model}")
    inner_model_names = schema.pop("$defs", {})  # pydantic lists the nested models there
    if "description" in schema:  # pydantic took the whole docstring, with its numpydoc sections
        schema["description"] = introduction(model.__doc__)

    properties = schema["properties"]
    for name, field in model.model_fields.items():
        key = field.alias or name
        accepts_one_text = admits(field.annotation, tuple) and key not in _KEYS_THAT_LIST_MAPPINGS
        if accepts_one_text:
            properties[key] = {"description": field.description, "anyOf": [properties[key], {"type": "string"}]}

    if not issubclass(model, Component):
        for name in inner_model_names:
            inner = next(subclass for subclass in Model.__subclasses__() if subclass.__name__ == name)
            definitions[name] = _model_schema(inner, definitions)
    return schema


def _component_schema(model: type[Component], definitions: Schema, with_kind: bool) -> Schema:
    """Return the schema of one kind of component, such as one sketch, in which a parameter may be a list or a range.

    `with_kind` says whether the mapping must have the key `kind`. It is False for an experiment, which a sweep file
    names under `experiment`. The families of the components nested in this one are added to the table `definitions`.
    """
    unswept = _model_schema(model, definitions)  # in which each parameter has just one value
    properties = {}
    for name, field in model.model_fields.items():
        if name == "kind":
            if with_kind:
                properties[name] = {"const": field.default}
        elif name in families(model):  # the field holds a component, such as a sketch
            family = _define_family(families(model)[name], definitions)
            properties[name] = _axis_schema(field, family)
        elif admits(field.annotation, tuple):  # here a list is one value, and not an axis
            properties[name] = unswept["properties"][name]
        elif name not in model.internal:  # resketch fills in the internal fields, and a file may not
            properties[name] = _axis_schema(field, unswept["properties"][name])

    required = unswept.get("required", [])
    if with_kind:
        required = ["kind", *required]
    return {
        "type": "object",
        "description": introduction(model.__doc__),
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def _axis_schema(field: FieldInfo, one_value: Schema) -> Schema:
    """Return the schema of a parameter that may be swept: one value, a list, or for a number also a range."""
    options = [one_value]
    if admits(field.annotation, int) or admits(field.annotation, float):
        options.append(_reference("Range"))
    return {"description": field.description or "", **_one_or_a_list(*options)}


def _define_family(family: type[Component], definitions: Schema) -> Schema:
    """Add a family of components, such as all sketches, to `definitions` if it is new, and return a reference to it.

    A member may be given as its bare name, or as a mapping with its `kind` and parameters.
    """
    name = family.__name__
    if name not in definitions:
        definitions[name] = {}  # a placeholder, in case a member has a field of its own family
        kinds = family.kinds()
        options: list[Schema] = [{"enum": list(kinds)}]
        family_includes_real_data = issubclass(Source, family)  # `Source` inherits from `Problem`, `Matrix` and others
        if family_includes_real_data:
            options.append({"type": "string"})  # a name from datasets.yaml
        options += [_component_schema(member, definitions, with_kind=True) for member in kinds.values()]
        definitions[name] = {"anyOf": options}
    return _reference(name)
