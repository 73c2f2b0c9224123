"""Sweep files that resketch writes. One that the user has written or edited is never replaced."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from resketch.errors import InputError
from resketch.machine.files import digest, write_text


def _signed(text: str) -> str:
    return f"# Written by resketch ({digest(text)[:8]}). You can edit it, and give it to `resketch run`.\n{text}"


def refuse_to_replace(path: Path, mend: str) -> None:
    if path.exists() and (text := path.read_text("utf-8", errors="replace")) != _signed(text.partition("\n")[2]):
        raise InputError(f"{path} was written or edited by hand, so it is kept. {mend}.")


def write_generated(path: Path, lines: list[str], mend: str) -> None:
    refuse_to_replace(path, mend)
    write_text(path, _signed("\n".join(lines) + "\n"))


def flow(value: Any) -> str:
    """Plain data as one line of YAML, with any text in quotation marks."""
    if isinstance(value, Mapping):
        pairs = (f"{key if str(key).isidentifier() else flow(str(key))}: {flow(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=10**9).strip()
    return json.dumps(value)
