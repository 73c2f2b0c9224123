"""YAML that remembers its line numbers, with the scalars of YAML 1.2.

PyYAML's own rules read 1e-3 as text, `no` as false and 010 as 8, and keep the last of two equal keys.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from resketch.components import Model
from resketch.datasets.charset import detect_encoding
from resketch.errors import InputError, suggest
from resketch.machine.files import shown

Place = tuple[str | int, ...]
M = TypeVar("M", bound=Model)

MOST_BYTES = 1_000_000
MOST_VALUES = 200_000
MOST_DEPTH = 30

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?\d+(_\d+)*")
_FLOAT = re.compile(r"[-+]?(\.\d+|\d+(_\d+)*(\.\d*)?)([eE][-+]?\d+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_scalar(text: str) -> Any:
    """The value of an unquoted scalar."""
    if len(text) > 100:
        return text
    text = text.strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)


@dataclass
class Document:
    name: str
    text: str = ""
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def located(self, place: Place, message: str) -> str:
        """Return the message, after the file, the line and the keys that lead to this place."""
        known = next((place[:n] for n in range(len(place), -1, -1) if place[:n] in self.lines), None)
        line = "" if known is None else f", line {self.lines[known]}"
        keys = ".".join(part for part in place if isinstance(part, str))
        return f"{self.name}{line}: {keys + ': ' if keys else ''}{message}"

    def error(self, place: Place, message: str) -> InputError:
        return InputError(self.located(place, message))

    def mapping(self, place: Place, value: Any, valid: list[str] | None = None) -> dict[str, Any]:
        """`value` as a mapping whose keys are among `valid`."""
        if not isinstance(value, dict):
            raise self.error(place, f"expected `key: value` pairs here, not {_brief(value)}.")
        for key in value:
            if valid is not None and key not in valid:
                hint = "Put a space after the colon." if ":" in key else suggest(key, valid)
                raise self.error((*place, key), f"unknown key '{key}'. {hint}")
        return value

    def build(self, model: type[M], values: dict[str, Any], place: Place, places: dict[str, Place] | None = None) -> M:
        """Validate, and report the first fault at the line of the value that caused it."""
        try:
            return model(**values)
        except ValidationError as invalid:
            faults = invalid.errors()
        fault = faults[0]
        key = str(fault["loc"][0]) if fault["loc"] else None
        if key is None:
            raise self.error(place, fault["msg"].removeprefix("Value error, ") + ".")
        if fault["type"] == "missing" and len(fault["loc"]) == 1:
            about = model.model_fields[key].description
            raise self.error(place, f"`{key}` is missing" + (f" ({about})" if about else "") + ". Add it.")
        same = [other for other in faults if other["loc"][:1] == (key,)]
        wanted = " or ".join(dict.fromkeys(other["msg"].removeprefix("Input should be ") for other in same))
        message = f"must be {wanted}, not {_brief(fault['input'])}."
        if not fault["msg"].startswith("Input should be "):
            message = f"{fault['msg'].removeprefix('Value error, ')}; it is {_brief(fault['input'])}."
        if isinstance(fault["input"], str) and (names := re.findall(r"'([^']+)'", wanted)):
            message += " " + suggest(fault["input"], names).partition("Valid")[0]
        elif isinstance(fault["input"], str) and isinstance(read_scalar(fault["input"]), int | float):
            message += " Remove the quotation marks."
        raise self.error((places or {}).get(key, (*place, key)), message.strip())


def _brief(value: Any) -> str:
    if value is None:
        return "nothing"
    return "a list" if isinstance(value, list) else "a mapping" if isinstance(value, dict) else repr(value)[:60]


def _check_size(document: Document) -> None:
    """Count the values that the aliases stand for, and the depth, before anything is built or recursed into."""
    sizes: dict[str, int] = {}
    total, opened = 0, list[tuple[str | None, int]]()
    for event in yaml.parse(document.text, Loader=_Loader):
        where = f"{document.name}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise InputError(f"{where}: the alias *{event.anchor} must follow the whole of &{event.anchor}.")
            total += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor or ""] = total - before
        elif isinstance(event, yaml.NodeEvent):
            if getattr(event, "tag", None):
                raise InputError(f"{where}: YAML tags are not read. Remove it; quote a value to make it text.")
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, total))
            else:
                sizes[event.anchor or ""] = 1
            total += 1
        if len(opened) > MOST_DEPTH:
            raise InputError(f"{where}: nested {len(opened)} deep, and the limit is {MOST_DEPTH}. Flatten it.")
        if total > MOST_VALUES:
            raise InputError(
                f"{where}: with aliases expanded it holds {total:,} values, and the limit is {MOST_VALUES:,}."
            )


def _plain(node: yaml.Node, place: Place, document: Document) -> Any:
    document.lines.setdefault(place, node.start_mark.line + 1)
    if len(place) > MOST_DEPTH:
        raise document.error(place[:1], f"aliases nest it {len(place)} deep, and the limit is {MOST_DEPTH}.")
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else read_scalar(node.value)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, i), document) for i, item in enumerate(node.value)]
    own: dict[str, Any] = {}
    merged: list[yaml.Node] = []
    for key_node, value in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"{document.name}, line {line}: a key must be a name.")
        key = key_node.value.strip()
        if key == "<<":
            merged += value.value if isinstance(value, yaml.SequenceNode) else [value]
        elif key in own:
            first = document.lines[(*place, key)]
            raise InputError(f"{document.name}, line {line}: the key '{key}' is repeated from line {first}. Keep one.")
        else:
            document.lines.setdefault((*place, key), line)
            own[key] = _plain(value, (*place, key), document)
    for base in merged:
        inherited = document.mapping(place, _plain(base, (*place, "<<"), Document(document.name)))
        own = {**inherited, **own}
    return own


def _refuse_pasting(document: Document, faulty: int) -> None:
    """Two marks of text that was pasted, which the parser would blame on something else."""
    lines = list(enumerate(document.text.splitlines(), 1))
    for number, line in lines:
        if re.match(r"(```|~~~)", line) or (number == faulty and line.lstrip().startswith("```")):
            raise InputError(
                f"{document.name}, line {number}: the text is still inside a Markdown fence. Remove the lines of "
                f"{line.strip()[:3]}, and anything outside them."
            )
    for number, line in lines[: faulty + 1]:
        if re.match(r"[ -]*\t\s*[^\s#]", line):
            raise InputError(
                f"{document.name}, line {number}: it is indented with a tab. Indent with spaces, not tabs."
            )


def read_document(path: Path, name: str | None = None) -> Document:
    document = Document(name or shown(path))
    if not path.is_file():
        raise InputError(f"{document.name}: no such file. Correct the path.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{document.name}: it has {path.stat().st_size:,} bytes, and the limit is {MOST_BYTES:,}.")
    text = path.read_text(encoding=detect_encoding(path, None)[0])
    document.text = text.lstrip("\ufeff").rstrip("\x1a").replace("\u00a0", " ")
    try:
        _check_size(document)
        root = yaml.compose(document.text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in (error.problem or ""):  # the scanner looks ahead, and can meet its own limit first
            raise InputError(
                f"{document.name}, line {line}: nested more than the limit of {MOST_DEPTH} deep."
            ) from None
        _refuse_pasting(document, line)
        began = (
            f" ({error.context}, line {error.context_mark.line + 1})" if error.context and error.context_mark else ""
        )
        mend = "Check the indentation, brackets and quotes."
        raise InputError(f"{document.name}, line {line}: not valid YAML: {error.problem}{began}. {mend}") from None
    except yaml.reader.ReaderError as error:
        line = document.text.count("\n", 0, error.position) + 1
        raise InputError(f"{document.name}, line {line}: it holds a control character. Remove it.") from None
    if isinstance(root, yaml.ScalarNode):
        _refuse_pasting(document, 0)
    document.data = {} if root is None else _plain(root, (), document)
    return document
