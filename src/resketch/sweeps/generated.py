"""Sweep files that resketch writes. One that the user has written or edited is never replaced."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from resketch.errors import InputError
from resketch.machine.files import digest, write_text

_SIGNATURE_LENGTH = 8
_NEVER_WRAP = 10**9
"""A width of line that no text reaches."""


def _signed(text: str) -> str:
    """Return the text under a first line that holds its digest, by which a later edit can be noticed."""
    signature = digest(text)[:_SIGNATURE_LENGTH]
    return f"# Written by resketch ({signature}). You can edit it, and give it to `resketch run`.\n{text}"


def refuse_to_replace(path: Path, mend: str) -> None:
    """Raise `InputError` if the file exists and is not just as resketch wrote it. `mend` tells the user what to do."""
    if not path.exists():
        return
    text = path.read_text("utf-8", errors="replace")
    # resketch signs a file by putting a digest of the rest in its first line, so any edit breaks the match.
    _, _, below_first_line = text.partition("\n")
    if text != _signed(below_first_line):
        raise InputError(f"{path} was written or edited by hand, so it is kept. {mend}.")


def write_generated(path: Path, lines: list[str], mend: str) -> None:
    """Write these lines as a sweep file. If that would replace a user's work, raise `InputError`, ending in `mend`."""
    refuse_to_replace(path, mend)
    write_text(path, _signed("\n".join(lines) + "\n"))


def as_inline_yaml(value: Any) -> str:
    """Return plain data as one line of YAML, such as `{k: [10, 20]}`. Any text is put in quotation marks."""
    if isinstance(value, Mapping):
        pairs = [f"{_flow_key(str(key))}: {as_inline_yaml(item)}" for key, item in value.items()]
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_inline_yaml, value)) + "]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=_NEVER_WRAP).strip()
    return json.dumps(value)


def _flow_key(key: str) -> str:
    """Return a mapping's key as YAML: bare if it is a plain name, and otherwise in quotation marks."""
    return key if key.isidentifier() else as_inline_yaml(key)
