"""How a cell's facts are stored. Facts are what theory needs to know of its input, such as a rank or a spectrum.

A long list that many cells share is kept once, in a dict called `shared`, under its digest. Each cell's facts then hold
that key in place of the list.
"""

import json
from collections.abc import Mapping
from typing import Any

from resketch.errors import InputError
from resketch.machine.files import digest

_KEY_PREFIX = "shared:"
_LONGEST_UNSHARED = 32
"""A list of up to this many numbers stays among the facts of its cell."""


def plain_facts(experiment: str, facts: Any) -> dict[str, Any]:
    """Return the facts as they will be stored, with numpy's numbers and arrays made plain.

    It raises `InputError`, naming the `experiment` that gave them, if JSON cannot hold them.
    """
    try:
        text = json.dumps({**facts}, allow_nan=False, default=lambda numpy_value: numpy_value.tolist())
        return dict(json.loads(text))
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"experiment '{experiment}': facts() must return a dict of finite numbers, text or lists."
        ) from None


def _is_worth_sharing(fact: Any) -> bool:
    """Return whether a fact is a long list of numbers, or a list of such lists.

    A fact is something known of a cell's input, such as its spectrum. A long one is stored once for all cells.
    """
    if not isinstance(fact, list) or not fact:
        return False
    is_nested = isinstance(fact[0], list)
    entries = fact[0] if is_nested else fact  # a list of lists is judged by its first
    return len(entries) > _LONGEST_UNSHARED and not isinstance(entries[0], dict)


def _shared_key(fact: list[Any], shared: Mapping[str, Any]) -> str:
    """Return the key under which `shared` already holds an equal list, or else a new key for this one."""
    for key, stored_list in shared.items():
        if stored_list == fact:
            return key
    return _KEY_PREFIX + digest(fact)


def pack_facts(facts: Mapping[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """Return the facts with each long list replaced by a key, and put the list into `shared` under that key.

    So a list that many cells have, such as a spectrum, is stored only once.
    """
    packed = dict(facts)
    for name, fact in facts.items():
        if _is_worth_sharing(fact):
            key = _shared_key(fact, shared)
            shared[key] = fact
            packed[name] = key
    return packed


def unpack_facts(facts: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    """Return a cell's stored facts, such as its rank and its spectrum, with the long lists put back in.

    A long list is stored once for all cells, in `shared`. In its place the stored facts hold its key there.
    """
    unpacked = dict(facts)
    for name, fact in facts.items():
        if isinstance(fact, str) and fact in shared:
            unpacked[name] = shared[fact]
    return unpacked
