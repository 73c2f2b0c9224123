"""JSON Schemas for editors, generated from the same models that validate the files."""

import inspect
from typing import Any

from resketch.components import Component, Model, admits, families
from resketch.datasets.sources import Source
from resketch.experiments import Experiment
from resketch.sweeps.axes import Range
from resketch.sweeps.models import SweepFile
from resketch.sweeps.project import Settings

Schema = dict[str, Any]
_DIALECT = {"$schema": "http://json-schema.org/draft-07/schema#"}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _one_or_many(*options: Schema) -> Schema:
    return {"anyOf": [*options, {"type": "array", "minItems": 1, "items": {"anyOf": list(options)}}]}


def _fields(model: type[Model], definitions: Schema) -> Schema:
    schema = model.model_json_schema(ref_template="#/definitions/{model}")
    nested = schema.pop("$defs", {})
    for name, field in model.model_fields.items():
        key = field.alias or name
        if admits(field.annotation, tuple) and key not in ("claims", "table"):  # one name may stand for a list of one
            about = schema["properties"][key]
            schema["properties"][key] = {
                "description": field.description,
                "anyOf": [about, {"type": "string"}],
            }
    if not issubclass(model, Component):
        for name in nested:
            inner = next(m for m in Model.__subclasses__() if m.__name__ == name)
            definitions[name] = _fields(inner, definitions)
    return schema


def _component(model: type[Component], definitions: Schema, with_kind: bool) -> Schema:
    plain, properties = _fields(model, definitions), {}
    for name, field in model.model_fields.items():
        about = {"description": field.description or ""}
        if name in families(model):
            properties[name] = {**about, **_one_or_many(_family(families(model)[name], definitions))}
        elif name == "kind" and with_kind:
            properties[name] = {"const": field.default}
        elif admits(field.annotation, tuple):
            properties[name] = plain["properties"][name]
        elif name != "kind" and name not in model.internal:
            ranges = [_ref("Range")] if admits(field.annotation, int) or admits(field.annotation, float) else []
            properties[name] = {**about, **_one_or_many(plain["properties"][name], *ranges)}
    return {
        "type": "object",
        "description": inspect.cleandoc(model.__doc__ or ""),
        "properties": properties,
        "required": ["kind"] * with_kind + plain.get("required", []),
        "additionalProperties": False,
    }


def _family(family: type[Component], definitions: Schema) -> Schema:
    name, kinds = family.__name__, family.kinds()
    if name not in definitions:
        definitions[name] = {}
        names = [{"enum": list(kinds)}] + ([{"type": "string"}] if issubclass(Source, family) else [])
        definitions[name] = {"anyOf": [*names, *(_component(model, definitions, True) for model in kinds.values())]}
    return _ref(name)


def schemas() -> dict[str, Schema]:
    """The schema of each kind of file, by its file name. Plug-ins that are loaded are included."""
    shared: Schema = {}
    shared["Range"] = _fields(Range, shared)
    sweep = _fields(SweepFile, shared)
    sweep["properties"]["experiment"]["enum"] = list(Experiment.kinds())
    sweep["allOf"] = [
        {
            "if": {"properties": {"experiment": {"const": kind}}},
            "then": {"properties": {"parameters": _one_or_many(_ref(kind))}},
        }
        for kind in Experiment.kinds()
    ]
    for kind, model in Experiment.kinds().items():
        shared[kind] = _component(model, shared, False)
    named: Schema = {"Range": shared["Range"]}
    datasets = {"type": "object", "additionalProperties": _family(Source, named)}
    return {
        "sweep.schema.json": {**_DIALECT, **sweep, "definitions": shared},
        "datasets.schema.json": {**_DIALECT, **datasets, "definitions": named},
        "config.schema.json": {**_DIALECT, **_fields(Settings, {})},
    }
