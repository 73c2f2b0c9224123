"""How the Snakefile tells a job what to do, and knows whether it has been done, without changing anything.

A job's instructions are a file named by its own digest, so writing one disturbs no other run. A job that succeeds
leaves a receipt of the settings and code that its outputs were made from. Where the receipt is not the one wanted,
the rule gets an input that is newer than every output, and Snakemake does the rest.
"""

import contextlib
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from resketch.changes.fingerprints import fingerprint, refuse_edits
from resketch.changes.states import unchanged
from resketch.errors import InputError
from resketch.machine.files import digest, read_json, remove_scratch, write_json
from resketch.machine.paths import FIGURES, MEMOS, RESULTS, WORK

CLOCK = WORK / "clock"
"""Rewritten whenever the Snakefile is read."""
_INSTRUCTIONS = WORK / "tasks"
STAGE_OF = {
    "prepare": "data",
    "trials": "trials",
    "search": "search",
    "recompute": "trials",
    "aggregate": "summary",
    "required_k": "summary",
    "table": "claims",
    "judge": "claims",
    "plot": "figure",
    "claims": "claims",
    "report": "report",
    "search_report": "report",
    "witnesses": "witnesses",
}
"""Each job's code, by its name in `fingerprints.py`. A download is vouched for by its checksum."""


class Task(NamedTuple):
    file: str
    version: str
    """A digest of all that its outputs depend on."""
    stale: bool


def start_clock() -> None:
    WORK.mkdir(exist_ok=True)
    CLOCK.write_text(str(time.time_ns()))  # Snakemake passes over a newer input whose content is the same


def _receipt(job: str, name: str) -> Path:
    return WORK / "receipts" / job / f"{name}.json"


def instruct(job: str, name: str, arguments: Mapping[str, Any], plugins: Iterable[str] = ()) -> dict[str, Any]:
    """What a job is to do, with which plug-ins, and by which code of ours."""
    code = fingerprint(STAGE_OF[job]) if job in STAGE_OF else ""
    return {"job": job, "name": name, "arguments": arguments, "plugins": list(plugins), "code": code, "version": ""}


def refuse_other_code(instructions: Mapping[str, Any]) -> None:
    """A job's outputs are named for the code that the run was planned with."""
    if stage := STAGE_OF.get(instructions["job"]):
        refuse_edits(stage)
        if fingerprint(stage) != instructions["code"]:
            raise InputError("resketch or a library of it was edited while the run was under way. Run again.")


def make_task(
    job: str, name: str, arguments: Mapping[str, Any], depends_on: Any = None, plugins: Iterable[str] = ()
) -> Task:
    """Without `depends_on` the outputs' own names say what they hold, and no receipt is kept."""
    instructions = instruct(job, name, arguments, plugins)
    version = instructions["version"] = "" if depends_on is None else digest([depends_on, instructions["code"]])
    path = _INSTRUCTIONS / f"{digest(instructions)}.json"
    if path.exists():
        os.utime(path)
    else:
        write_json(path, instructions, indent=None)
    try:
        receipt: dict[str, Any] = read_json(_receipt(job, name)) if version else {"version": "", "files": {}}
        return Task(str(path), version, receipt["version"] != version or not unchanged(receipt["files"]))
    except (OSError, ValueError, KeyError):
        return Task(str(path), version, True)


def has_changed_dependencies(job: str, name: str) -> bool:
    """Whether the job's receipt, if there is one, lists something of a plug-in's that has changed since."""
    try:
        return not unchanged(read_json(_receipt(job, name))["files"])
    except (OSError, ValueError, KeyError):
        return False


def withdraw_receipt(instructions: Mapping[str, Any]) -> None:
    if instructions["version"]:
        _receipt(instructions["job"], instructions["name"]).unlink(missing_ok=True)


def leave_receipt(instructions: Mapping[str, Any], files: Mapping[str, str]) -> None:
    """`files` are those that turned out to be read, with their digests."""
    if instructions["version"]:
        write_json(
            _receipt(instructions["job"], instructions["name"]), {"version": instructions["version"], "files": files}
        )


def tidy(data: Path) -> None:
    """Remove what earlier runs left: their instructions and memos, and the scratch files of their killed jobs."""
    with contextlib.suppress(OSError):
        began = CLOCK.stat().st_mtime_ns
        for folder in (data, RESULTS, FIGURES, WORK):
            remove_scratch(folder, began)
        for path in (*_INSTRUCTIONS.glob("*.json"), *MEMOS.glob("*.npz")):
            if path.stat().st_mtime_ns < began:
                path.unlink()
