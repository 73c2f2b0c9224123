"""YAML that remembers its line numbers, with the scalars of YAML 1.2.

PyYAML's own rules read 1e-3 as text, `no` as false and 010 as 8, and keep the last of two equal keys.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from resketch.components import Model
from resketch.datasets.charset import detect_encoding
from resketch.errors import InputError, did_you_mean, suggest
from resketch.machine.files import relative_name

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value in a document, such as ("claims", 0, "check")."""
M = TypeVar("M", bound=Model)

# Limits on one file, so that a mistaken or hostile one is refused before it fills the memory or the stack.
MOST_BYTES = 1_000_000
MOST_VALUES = 200_000
MOST_DEPTH = 30
_LONGEST_NUMBER = 100
"""A scalar of more characters is text, even if all are digits: converting a huge integer is slow."""
_MOST_QUOTED_CHARACTERS = 60
"""The characters of a value that a message quotes."""

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?\d+(_\d+)*")
_FLOAT = re.compile(r"[-+]?(\.\d+|\d+(_\d+)*(\.\d*)?)([eE][-+]?\d+)?")
_VALUE_OF_KEYWORD = {"": None, "~": None, "null": None, "true": True, "false": False}
_MERGE_KEY = "<<"
_MARKDOWN_FENCES = ("```", "~~~")
_INDENTED_BY_A_TAB = re.compile(r"[ -]*\t\s*[^\s#]")

# How pydantic begins a message about a wrong type or size, and one that a validator of ours raised.
_PYDANTIC_MISMATCH_PREFIX = "Input should be "
_PYDANTIC_VALIDATOR_PREFIX = "Value error, "


def read_scalar(text: str) -> Any:
    """Return the value of an unquoted YAML scalar: an int, a float, True, False, None, or else the text."""
    if len(text) > _LONGEST_NUMBER:  # converting a huge integer would be slow
        return text
    text = text.strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _VALUE_OF_KEYWORD.get(text.lower(), text)


@dataclass
class Document:
    """The content of a YAML file, with the line of each value, so that an error can point to it."""

    name: str
    """What messages call the file."""
    text: str = ""
    data: Any = None
    """The content as dicts, lists and scalars."""
    lines: dict[Place, int] = field(default_factory=dict)
    """The number of the line on which each value begins."""

    def _line_of(self, place: Place) -> int | None:
        """Return the line of the value at `place`, or else that of the nearest value that encloses it, or None."""
        for length in range(len(place), -1, -1):
            if place[:length] in self.lines:
                return self.lines[place[:length]]
        return None

    def located(self, place: Place, message: str) -> str:
        """Return the message with its place before it, as in "my.yaml, line 7: plot.kind: MESSAGE".

        `place` holds the keys and list positions that lead to a value. Only the keys are shown.
        """
        opening = self.name
        line = self._line_of(place)
        if line is not None:
            opening += f", line {line}"
        keys = ".".join(part for part in place if isinstance(part, str))
        if keys:
            opening += f": {keys}"
        return f"{opening}: {message}"

    def error(self, place: Place, message: str) -> InputError:
        """Return an error, for the caller to raise, that names the file, the line and the keys of this place."""
        return InputError(self.located(place, message))

    def mapping(self, place: Place, value: Any, valid: list[str] | None = None) -> dict[str, Any]:
        """Return `value`, which was written at `place`, once it is known to be a mapping. Raises `InputError`.

        If `valid` is given, every key must be among those.
        """
        if not isinstance(value, dict):
            raise self.error(place, f"expected `key: value` pairs here, not {_in_brief(value)}.")
        for key in value:
            if valid is not None and key not in valid:
                hint = "Put a space after the colon." if ":" in key else suggest(key, valid)
                raise self.error((*place, key), f"unknown key '{key}'. {hint}")
        return value

    def build(self, model: type[M], values: dict[str, Any], place: Place, places: dict[str, Place] | None = None) -> M:
        """Return `model(**values)`, or raise its first fault as an `InputError` at the line of the faulty value.

        The values were written in the mapping at `place`. `places` gives a more exact place for some of them, such as
        one item of a list.
        """
        try:
            return model(**values)
        except ValidationError as invalid:
            faults = invalid.errors()
        first = faults[0]
        path_to_fault = first["loc"]  # the field, and then any keys or positions within it
        if not path_to_fault:  # the fault lies in the values together, and not in one of them
            raise self.error(place, first["msg"].removeprefix(_PYDANTIC_VALIDATOR_PREFIX) + ".")

        key = str(path_to_fault[0])
        if first["type"] == "missing" and len(path_to_fault) == 1:
            raise self.error(place, _missing_key_message(model, key))
        exact_place = places[key] if places and key in places else (*place, key)
        raise self.error(exact_place, _wrong_value_message(key, faults))


def _in_brief(value: Any) -> str:
    """Return a few words by which a message can refer to a value."""
    if value is None:
        return "nothing"
    if isinstance(value, list):
        return "a list"
    if isinstance(value, dict):
        return "a mapping"
    return repr(value)[:_MOST_QUOTED_CHARACTERS]


def _missing_key_message(model: type[Model], key: str) -> str:
    """Return the message for a required key of `model` that was left out. It says what the key is for."""
    fields_by_key = {field.alias or name: field for name, field in model.model_fields.items()}
    description = fields_by_key[key].description if key in fields_by_key else None
    if description:
        return f"`{key}` is missing ({description}). Add it."
    return f"`{key}` is missing. Add it."


def _wrong_value_message(key: str, faults: Sequence[Mapping[str, Any]]) -> str:
    """Return one message, with advice, for the faults that pydantic found in the value of `key`.

    `faults` are all of pydantic's errors for one model, and the first of them is about `key`. A field that allows
    several types has an error for each type. Those are joined, as in "must be a valid integer or 'sqrt', not 2.5".
    """
    first = faults[0]
    value = first["input"]
    # A value that does not fit gets a message such as "Input should be 'linear' or 'log'". Its end says what is wanted.
    alternatives = [
        fault["msg"].removeprefix(_PYDANTIC_MISMATCH_PREFIX) for fault in faults if fault["loc"][:1] == (key,)
    ]
    wanted = " or ".join(dict.fromkeys(alternatives))
    if first["msg"].startswith(_PYDANTIC_MISMATCH_PREFIX):
        message = f"must be {wanted}, not {_in_brief(value)}."
    else:
        message = f"{first['msg'].removeprefix(_PYDANTIC_VALIDATOR_PREFIX)}; it is {_in_brief(value)}."

    if isinstance(value, str):
        allowed_words = re.findall(r"'([^']+)'", wanted)
        if allowed_words:
            message += " " + did_you_mean(value, allowed_words)
        elif isinstance(read_scalar(value), int | float):  # it would be a number, had it not been quoted
            message += " Remove the quotation marks."
    return message.strip()


def _error_at_line(document: Document, line: int, message: str) -> InputError:
    """Return an error, for the caller to raise, about a line of the file as opposed to one of its keys."""
    return InputError(f"{document.name}, line {line}: {message}")


def _error_at_event(document: Document, event: yaml.Event, message: str) -> InputError:
    """Return an error, for the caller to raise, at the line on which the YAML parser met `event`."""
    line = event.start_mark.line + 1 if event.start_mark else 1
    return _error_at_line(document, line, message)


def _check_size(document: Document) -> None:
    """Raise `InputError` if the text is nested too deep, holds a YAML tag, or has too many values.

    An alias (*name) counts as all the values under its anchor (&name), and is refused unless it comes after them. Only
    the parser's events are read, so nothing is built or recursed into before it is known to be small.
    """
    value_count = 0
    size_of_anchor: dict[str | None, int] = {}
    # For each list or mapping that is not yet closed: its anchor, and `value_count` when it began.
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(document.text, Loader=_Loader):
        if getattr(event, "tag", None):
            raise _error_at_event(document, event, "YAML tags are not read. Remove it; quote a value to make it text.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in size_of_anchor:
                message = f"the alias *{event.anchor} must follow the whole of &{event.anchor}."
                raise _error_at_event(document, event, message)
            value_count += size_of_anchor[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, value_count))
            value_count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_before = open_collections.pop()
            size_of_anchor[anchor] = value_count - count_before
        elif isinstance(event, yaml.ScalarEvent):
            size_of_anchor[event.anchor] = 1
            value_count += 1

        if len(open_collections) > MOST_DEPTH:
            message = f"nested {len(open_collections)} deep, and the limit is {MOST_DEPTH}. Flatten it."
            raise _error_at_event(document, event, message)
        if value_count > MOST_VALUES:
            message = f"with aliases expanded it holds {value_count:,} values, and the limit is {MOST_VALUES:,}."
            raise _error_at_event(document, event, message)


def _plain_value(node: yaml.Node, place: Place, document: Document) -> Any:
    """Return the YAML node at `place` as dicts, lists and scalars, and note the line of each in `document.lines`."""
    document.lines.setdefault(place, node.start_mark.line + 1)
    if len(place) > MOST_DEPTH:
        raise document.error(place[:1], f"aliases nest it {len(place)} deep, and the limit is {MOST_DEPTH}.")
    if isinstance(node, yaml.ScalarNode):
        is_quoted = bool(node.style)
        return node.value if is_quoted else read_scalar(node.value)
    if isinstance(node, yaml.SequenceNode):
        return [_plain_value(item, (*place, i), document) for i, item in enumerate(node.value)]
    return _plain_mapping(node, place, document)


def _plain_mapping(node: yaml.Node, place: Place, document: Document) -> dict[str, Any]:
    """Return the YAML mapping at `place` as a dict, and note the line of each key in `document.lines`.

    With YAML's merge key, `<<: *base`, it inherits those keys of `base` that it lacks. A repeated key is refused.
    """
    values: dict[str, Any] = {}
    bases: list[yaml.Node] = []
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise _error_at_line(document, line, "a key must be a name.")
        key = key_node.value.strip()
        if key == _MERGE_KEY and isinstance(value_node, yaml.SequenceNode):
            bases.extend(value_node.value)
        elif key == _MERGE_KEY:
            bases.append(value_node)
        elif key in values:
            first_line = document.lines[(*place, key)]
            raise _error_at_line(document, line, f"the key '{key}' is repeated from line {first_line}. Keep one.")
        else:
            document.lines.setdefault((*place, key), line)
            values[key] = _plain_value(value_node, (*place, key), document)

    for base in bases:
        scratch = Document(document.name)  # the lines of inherited values are not kept
        inherited = document.mapping(place, _plain_value(base, (*place, _MERGE_KEY), scratch))
        values = inherited | values
    return values


def _refuse_marks_of_pasting(document: Document, faulty_line: int) -> None:
    """Raise `InputError` if the text holds a Markdown fence (```), or is indented with a tab.

    Both come with pasted text, and the YAML parser's own message would blame something else. `faulty_line` is the
    number of the line where the parser gave up, or 0 if it did not. Tabs are looked for only up to the line after that.
    """
    lines = document.text.splitlines()
    for number, line in enumerate(lines, start=1):
        # An indented fence may be part of a valid text, so it counts only on the line where the parser gave up.
        is_fence_at_the_fault = number == faulty_line and line.lstrip().startswith("```")
        if line.startswith(_MARKDOWN_FENCES) or is_fence_at_the_fault:
            fence = line.strip()[:3]
            mend = f"Remove the lines of {fence}, and anything outside them."
            raise _error_at_line(document, number, f"the text is still inside a Markdown fence. {mend}")
    for number, line in enumerate(lines[: faulty_line + 1], start=1):
        if _INDENTED_BY_A_TAB.match(line):
            raise _error_at_line(document, number, "it is indented with a tab. Indent with spaces, not tabs.")


def _read_text(path: Path, name: str) -> str:
    """Return the text of a YAML file, without the invisible characters that editors leave. Messages call it `name`."""
    if not path.is_file():
        raise InputError(f"{name}: no such file. Correct the path.")
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise InputError(f"{name}: it has {size:,} bytes, and the limit is {MOST_BYTES:,}.")
    encoding, _ = detect_encoding(path, chosen=None)
    text = path.read_text(encoding=encoding)
    text = text.lstrip("\ufeff")  # a byte order mark
    text = text.rstrip("\x1a")  # the mark with which DOS ends a file
    return text.replace("\u00a0", " ")  # a space that does not break


def _parse(document: Document) -> yaml.Node | None:
    """Return the root of the YAML in `document.text`, or None if it is empty. Raises `InputError` with the line."""
    try:
        _check_size(document)
        root: yaml.Node | None = yaml.compose(document.text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        # The YAML scanner reads ahead, so it can reach its own limit on depth before `_check_size` reaches ours. Only
        # the text of the error tells that case apart.
        if "nesting depth" in (error.problem or ""):
            raise _error_at_line(document, line, f"nested more than the limit of {MOST_DEPTH} deep.") from None
        _refuse_marks_of_pasting(document, line)
        raise _error_at_line(document, line, _syntax_error_message(error)) from None
    except yaml.reader.ReaderError as error:
        line = document.text.count("\n", 0, error.position) + 1
        raise _error_at_line(document, line, "it holds a control character. Remove it.") from None
    return root


def _syntax_error_message(error: yaml.MarkedYAMLError) -> str:
    """Return the message for invalid YAML: the parser's complaint, and where the faulty construct began if known."""
    problem = error.problem
    if error.context and error.context_mark:
        problem = f"{problem} ({error.context}, line {error.context_mark.line + 1})"
    return f"not valid YAML: {problem}. Check the indentation, brackets and quotes."


def read_document(path: Path, name: str | None = None) -> Document:
    """Read a YAML file. Raises `InputError` if that fails. `name` is what messages call it, by default its path."""
    document = Document(name or relative_name(path))
    document.text = _read_text(path, document.name)
    root = _parse(document)
    if isinstance(root, yaml.ScalarNode):  # a Markdown fence can make the whole file one scalar
        _refuse_marks_of_pasting(document, faulty_line=0)
    document.data = {} if root is None else _plain_value(root, (), document)
    return document
