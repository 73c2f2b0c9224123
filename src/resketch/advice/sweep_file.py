"""The sweep file that `advise` runs and leaves behind. One that the user has written or edited is never replaced."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from resketch.advice.search import CONFIDENCE, Search
from resketch.errors import InputError
from resketch.files import digest, write_text


def _signed(text: str) -> str:
    return f"# Written by `resketch advise` ({digest(text)[:8]}). Edit it, and give it to `resketch run`.\n{text}"


def refuse_to_replace(path: Path) -> None:
    if path.exists() and (text := path.read_text("utf-8", errors="replace")) != _signed(text.partition("\n")[2]):
        raise InputError(f"{path} is not as `resketch advise` left it, so it is kept. Choose another --name.")


def _flow(value: Any) -> str:
    """On one line, with any text in quotation marks."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=10**9).strip()
    return json.dumps(value)


def write_sweep(path: Path, problem: Any, search: Search, sizes: Mapping[str, Sequence[int]]) -> None:
    blocks = [
        f"  - problem: {'*data' if number else f'&data {_flow(problem)}'}\n    sketch: {name}\n    k: {sorted(listed)}"
        for number, (name, listed) in enumerate(pair for pair in sizes.items() if pair[1])
    ]
    require = {"ratio": search.ratio, "probability": search.probability, "confidence": round(1 - search.level, 12)}
    lines = [
        "experiment: least_squares",
        f"trials: {search.trials}",
        "parameters:",
        *blocks,
        f"# The confidence is that of one test. All that the search might have made have {CONFIDENCE:.0%} together.",
        f"require: {_flow(require)}",
        "plot: {kind: band, x: k, xscale: log}",
    ]
    write_text(path, _signed("\n".join(lines) + "\n"))
