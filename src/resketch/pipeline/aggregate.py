"""Gather a sweep's batches into trials.parquet, the summaries and provenance.json, one cell at a time."""

import functools
import platform
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from resketch.changes.fingerprints import fingerprint, library_version
from resketch.changes.memo import kept_in, remembered
from resketch.changes.states import IMPORT, is_code
from resketch.errors import InputError, Note
from resketch.language.singular import COHERENCE, SINGULAR_VALUES
from resketch.machine.paths import CLAIM_FILES, MEMOS, RESULTS, batch_file, search_file
from resketch.results import Results, printed
from resketch.results.batches import Batch, read_batch
from resketch.results.facts import unpack_facts
from resketch.results.found import WITNESSES
from resketch.results.labels import describe_cell, describe_failures
from resketch.results.writing import CellTrials, write_results
from resketch.values import Array
from resketch.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "scikit-learn", "pywavelets", "matplotlib", "snakemake")
_CACHE_BYTES = 1 << 27


class _Batches:
    """A sweep's batch files, verified as they are read, with the most recent kept in memory."""

    def __init__(self, sweep: str) -> None:
        self.sweep = sweep
        self.held: dict[str, tuple[Batch, dict[str, list[dict[str, Any]]]]] = {}

    def find(self, name: str, key: str, start: int) -> tuple[Batch, dict[str, Any]]:
        if name not in self.held:
            while sum(batch.values.nbytes for batch, _ in self.held.values()) > _CACHE_BYTES:
                self.held.popitem()  # cells walk the batches in a cycle, so the oldest is the next one wanted
            batch = read_batch(batch_file(self.sweep, name))
            if batch is None:
                raise InputError(f"{batch_file(self.sweep, name)} is damaged. Run again to compute it anew.")
            index: dict[str, list[dict[str, Any]]] = {}
            for piece in batch.header["pieces"]:
                index.setdefault(piece["key"], []).append(piece)
            self.held[name] = batch, index
        batch, index = self.held[name]
        return batch, next(piece for piece in index[key] if piece["start"] <= start < piece["stop"])


def _gather(sweep: str, states: dict[str, str], more: dict[str, str]) -> None:
    """No figure may mix two versions of a plug-in's code. Other files may be ones that it keeps changing itself."""
    for name, state in more.items():
        if states.setdefault(name, state) != state:
            message = f"{sweep}: {name} changed while the run was under way. Run again."
            if is_code(name) or name.startswith(IMPORT):
                raise InputError(message)
            warnings.warn(message, Note, 1)
            states[name] = "changed during the run"


def _of_the_matrix(description: dict[str, Any], asked: list[str]) -> dict[str, Any]:
    from resketch.components import is_foreign
    from resketch.datasets.sources import OpenML
    from resketch.experiments import spectra
    from resketch.problems import Input

    given, found = Input.of(description), {}
    for name in asked:
        compute = functools.partial(
            {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}[name], given
        )
        may_change = isinstance(given, OpenML) or any(is_foreign(type(part)) for part in given.parts())
        with kept_in(MEMOS):
            array = compute() if may_change else remembered([name, given.content(), fingerprint("summary")], compute)
        found[name] = array.tolist()
    return found


def _cells(name: str, plan: dict[str, Any], provenance: dict[str, Any]) -> Iterator[CellTrials]:
    """It adds the skipped cells, and the files that plug-ins read, to `provenance`."""
    downloads = {str(read["origin"].get("id")): read["origin"]["sha256"] for read in provenance["data"]}
    batches, trials = _Batches(name), plan["sweep"]["trials"]
    of_the_matrix = functools.cache(lambda number: _of_the_matrix(plan["matrices"][number], plan["asked"]))
    for cell in plan["cells"]:
        values: dict[str, Array] = {}
        for start, stop, batch_name in cell["pieces"]:
            batch, piece = batches.find(batch_name, cell["key"], start)
            _gather(name, provenance["files"], batch.dependencies(piece))
            if any(downloads[number] != checksum for number, checksum in piece["downloads"].items()):
                raise InputError(f"{name}: OpenML sent other data than its stored trials were made from. Run again.")
            for metric, column in batch.metrics(piece).items():
                if metric not in values:
                    values[metric] = np.empty(trials)
                values[metric][start:stop] = column[start - piece["start"] : stop - piece["start"]]
        absent = [metric for metric in plan["metrics"] if metric not in values]
        if absent:
            reason = piece.get("skipped", f"{', '.join(absent)} is not defined for this cell")
            shown = {column: cell["parameters"].get(column) for column in plan["columns"]}
            provenance["skipped"].append({"parameters": shown, "reason": reason})
            continue
        means = {f"mean_{metric}": float(values.pop(metric).mean()) for metric in set(values) - set(plan["metrics"])}
        about = {"method": "fast" if piece["reduction"] else "literal", "reduction": piece["reduction"]}
        facts = {**unpack_facts(piece["facts"], batch.header["shared"]), **means}
        if set(plan["asked"]) - set(facts):
            facts = {**of_the_matrix(cell["matrix"]), **facts}
        parameters = {**cell["parameters"], **piece["settled"]}
        if failed := int(np.any([np.isinf(column) for column in values.values()], axis=0).sum()):
            facts["failed"] = failed
            provenance.setdefault("failed", []).append({"parameters": parameters, "trials": failed})
        yield CellTrials(parameters, facts, about, values)


def _remove_obsolete(name: str, plan: dict[str, Any]) -> None:
    """Damaged batches, and those of other numerical code, are of no further use. Others may be asked for again."""
    used = {batch for cell in plan["cells"] for _, _, batch in cell["pieces"]}
    for path in batch_file(name, "any").parent.glob("*.npz"):
        if path.stem not in used and (not (batch := read_batch(path)) or batch.header["code"] != fingerprint("trials")):
            path.unlink()
    wanted = {search for names in plan["searches"].values() for search in names}
    for path in search_file(name, "any").parent.glob("*.npz"):
        if path.stem not in wanted and not (
            (found := read_batch(path)) and found.header["code"] == fingerprint("search")
        ):
            path.unlink()
    if not wanted:
        (RESULTS / name / WITNESSES).unlink(missing_ok=True)
    for file in ["required_k.csv"] * (not plan["sweep"]["require"]) + [*CLAIM_FILES] * (not plan["has_claims"]):
        (RESULTS / name / file).unlink(missing_ok=True)


def _how_read(description: dict[str, Any]) -> dict[str, Any]:
    from resketch.datasets import Source  # most sweeps have no data, and are spared the import

    source = Source.of(description)
    return {"name": source.title(), **source.treatment()}


def aggregate(name: str, plan: dict[str, Any]) -> dict[str, str]:
    """Returns the files that plug-ins read, with their digests."""
    sweep, skipped = plan["sweep"], list[dict[str, Any]]()
    provenance: dict[str, Any] = {
        "name": name,
        "fingerprint": plan["fingerprint"],
        "seed": sweep["seed"],
        "method": sweep["method"],
        "sweep": sweep,
        "versions": {
            "resketch": __version__,
            "python": platform.python_version(),
            **{library: library_version(library) for library in _LIBRARIES},
        },
        **{key: plan[key] for key in ("generator", "project", "overrides", "inputs", "plugins", "paper_plugins")},
        "data": [_how_read(description) for description in plan["sources"]],
        "columns": plan["columns"],
        "metrics": plan["metrics"],
        "skipped": skipped,
        "files": {},
        **{key: plan[key] for key in ("searches", "depends_on") if plan["searches"]},
    }
    every_cell = [cell["parameters"] for cell in plan["cells"]]
    if any(cell.get("oversampling") for cell in every_cell):  # the column k then holds whole numbers
        every_cell = [{**cell, "k": cell.get("k") or (cell.get("oversampling") and 1)} for cell in every_cell]
    write_results(RESULTS / name, provenance, every_cell, _cells(name, plan, provenance))
    printed.write_summary(Results(RESULTS / name), RESULTS / name / printed.FILE)
    _remove_obsolete(name, plan)
    varying = [c for c in plan["columns"] if len({cell.get(c) for cell in every_cell}) > 1]
    for entry in skipped[:10]:
        print(
            f"{name}: skipped {describe_cell(entry['parameters'], varying)}: {entry['reason']}",
            file=sys.stderr,
        )
    if len(skipped) > 10:
        print(f"{name}: {len(skipped) - 10} more skipped cells are in provenance.json", file=sys.stderr)
    if failed := provenance.get("failed"):
        print(f"{name}: {describe_failures(failed, varying, sweep['trials'])}", file=sys.stderr)
    return dict(provenance["files"])
