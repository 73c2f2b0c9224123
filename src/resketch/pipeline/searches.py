"""Work out which searches a sweep's claims need, and order those that are not on disk."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from resketch.changes.fingerprints import fingerprint
from resketch.changes.states import unchanged
from resketch.language.cases import Case, curves
from resketch.language.claim import Claim
from resketch.language.selection import select
from resketch.machine.files import digest
from resketch.machine.paths import search_file
from resketch.pipeline.computing import cell_key
from resketch.plugins.loading import code_behind, in_order_of_loading
from resketch.results.batches import read_batch
from resketch.search.effort import Effort
from resketch.sweeps import Sweep

Downloads = Callable[[Mapping[str, str]], bool]
"""Whether OpenML now holds other data than had these checksums."""
_MEANING = {"check", "when", "within", "let", "against", "for_all"}
"""The keys of a claim that its search depends on, once its cases are known."""


def _units(claim: Claim, sweep: Sweep) -> Iterator[tuple[list[int], list[Case]]]:
    """The cells that must get one input together, with their cases: a cell, a pair under `against`, or a curve."""
    found, units = select(claim, sweep.parameters).cases, dict[tuple[int, ...], list[Case]]()
    for group in curves(found, sweep.parameters, along) if (along := claim.along()) else ([case] for case in found):
        numbers = dict.fromkeys(number for case in group for number in (case.left, case.right or 0))
        units.setdefault(tuple(numbers), []).extend(group)
    for cells, listed in units.items():
        yield list(cells), [Case(cells.index(c.left), cells.index(c.right or 0), c.numbers) for c in listed]


def _is_usable(sweep: str, name: str, downloads: Downloads) -> bool:
    batch = read_batch(search_file(sweep, name))
    return batch is not None and unchanged(batch.header["files"]) and not downloads(batch.header["downloads"])


def searches_of(sweep: Sweep, has_other_downloads: Downloads) -> Iterator[tuple[str, str, dict[str, Any] | None]]:
    """For each search, its claim and its name, and its order unless it is finished."""
    for claim in (claim for claim in sweep.spec.claims if claim.for_all):
        used = claim.names()
        settings = sweep.seed, sweep.spec.method, tuple(name for name in sweep.spec.record if name in used)
        for numbers, listed in _units(claim, sweep):
            cells = [sweep.cells[number] for number in numbers]
            order: dict[str, Any] = {
                "claim": {"name": "searched", **claim.model_dump(mode="json", include=_MEANING)},
                "cases": [[case.left, case.right, case.numbers] for case in listed],
                **dict(zip(("seed", "method", "record"), settings, strict=True)),
                "trials": sweep.spec.trials,
                "inputs": sweep.spec.search.inputs,
                "asked": sorted(claim.asks_of_the_matrix() & set(sweep.asked_of_the_matrix())),
            }
            keys = [cell_key(cell, *settings, sweep.depends_on) for cell in cells]
            name = digest([order, keys, fingerprint("search")])
            while search_file(sweep.name, name).exists() and not _is_usable(sweep.name, name, has_other_downloads):
                name = digest(name)
            if search_file(sweep.name, name).exists():
                yield claim.name, name, None
                continue
            effort = Effort.of(cells, order)
            memory = max(cell.cost(True).memory for cell in cells)
            order |= {
                "cells": [cell.describe() for cell in cells],
                "keys": keys,
                "plugins": in_order_of_loading(origin for cell in cells for origin in code_behind(cell)),
                "depends_on": sweep.depends_on,
                "requests": [math.ceil(900 + 2 * memory / 1e6), math.ceil(20 + effort.seconds / 3), effort.seconds],
            }
            yield claim.name, name, order
