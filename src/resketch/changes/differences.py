"""Compare trials that have been computed again with the stored ones, and say where they first differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from resketch.values import Array

TOLERANCE = 1e-6
"""Relative. Stored trials may come from another processor, which moves them by up to 2e-7."""
_ROUNDING_FLOOR = 1e-13
"""A value below this, such as the error of an exact solve, may be rounding alone."""
_FACTS_NOT_COMPARED = ("basis", "rounding")
"""They may depend on the machine: `basis`, for one, changes if LAPACK gives the singular vectors other signs."""


def _differ(now: Array, stored: Array, forgives_rounding: bool) -> Array:
    """Return for each number whether today's value differs from the stored one by more than the relative `TOLERANCE`.

    If it `forgives_rounding`, there is an absolute tolerance too, set by the median size of the stored values, since a
    value near zero may be rounding alone.
    """
    absolute_tolerance = 0.0
    if forgives_rounding:
        typical = np.median(np.abs(np.nan_to_num(stored, posinf=0.0)))
        absolute_tolerance = TOLERANCE * typical + _ROUNDING_FLOOR
    return np.asarray(~np.isclose(now, stored, rtol=TOLERANCE, atol=absolute_tolerance))


def in_trials(
    now: Mapping[str, Array], stored: Mapping[str, Array], trials: range, forgives_rounding: bool
) -> str | None:
    """Return the first difference between two computations of the same `trials`, in words, or None if there is none.

    `now` and `stored` hold their values by metric. If it `forgives_rounding`, values near zero get an absolute
    tolerance too. That is for callers that report a difference as a fault, and do not just compute the trials again.
    """
    for metric, values in stored.items():
        if metric not in now:
            return f"today's code gives no {metric}"
        differing = np.flatnonzero(_differ(now[metric], values, forgives_rounding))
        if differing.size:
            i = differing[0]
            was, is_now = values[i], now[metric][i]
            return f"{metric} of trial {trials[i]} is stored as {was:.9g}, and today's code gives {is_now:.9g}"
    return None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _is_same_fact(now: Any, stored: Any, forgives_rounding: bool) -> bool:
    """Return whether a fact is as it was stored: numbers up to the tolerance, lists and dicts item by item."""
    if _is_number(now) and _is_number(stored):
        return not _differ(np.array([float(now)]), np.array([float(stored)]), forgives_rounding).any()
    if isinstance(now, dict) and isinstance(stored, dict):
        return now.keys() == stored.keys() and all(_is_same_fact(now[k], stored[k], forgives_rounding) for k in now)
    are_lists_of_one_length = isinstance(now, list) and isinstance(stored, list) and len(now) == len(stored)
    if not are_lists_of_one_length:
        return bool(now == stored)
    if now and all(map(_is_number, (*now, *stored))):  # such as a spectrum, whose small end is rounding
        floor = _ROUNDING_FLOOR * max(map(abs, stored))
        return bool(np.allclose(now, stored, rtol=TOLERANCE, atol=floor))
    return all(_is_same_fact(one, other, forgives_rounding) for one, other in zip(now, stored, strict=True))


def in_facts(now: Mapping[str, Any], stored: Mapping[str, Any], forgives_rounding: bool) -> str | None:
    """Return the first of a cell's facts that is not as it was stored, in words, or None if there is none."""
    for name, fact in now.items():
        stored_fact = stored.get(name)
        if name in _FACTS_NOT_COMPARED or _is_same_fact(fact, stored_fact, forgives_rounding):
            continue
        if isinstance(fact, list | dict):
            return f"the fact {name} is not as it was stored"
        return f"the fact {name} is stored as {stored_fact}, and today's code gives {fact}"
    return None
