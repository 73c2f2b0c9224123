"""How facts are stored. A long list that many cells share, such as a spectrum, is kept once, under its digest."""

import json
from collections.abc import Mapping
from typing import Any

from resketch.errors import InputError
from resketch.machine.files import digest

_PREFIX = "shared:"
_SHORT = 32


def plain_facts(experiment: str, facts: Any) -> dict[str, Any]:
    """The facts as they will be stored, with numpy's numbers and arrays made plain."""
    try:
        return dict(json.loads(json.dumps({**facts}, allow_nan=False, default=lambda value: value.tolist())))
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"experiment '{experiment}': facts() must return a dict of finite numbers, text or lists."
        ) from None


def pack_facts(facts: Mapping[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """The facts with each long list of numbers, or of such lists, moved into `shared`."""
    packed = dict(facts)
    for name, value in facts.items():
        inner = value[0] if isinstance(value, list) and value and isinstance(value[0], list) else value
        if isinstance(inner, list) and len(inner) > _SHORT and not isinstance(inner[0], dict):
            packed[name] = next((key for key, held in shared.items() if held == value), None) or _PREFIX + digest(value)
            shared[packed[name]] = value
    return packed


def unpack_facts(facts: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    return {name: shared.get(value, value) if isinstance(value, str) else value for name, value in facts.items()}
