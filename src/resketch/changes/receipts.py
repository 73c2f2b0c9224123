"""What each output was made from. A job that succeeds leaves a receipt, and is not run again while that holds."""

from collections.abc import Iterable
from pathlib import Path

from resketch.changes.states import state_of, unchanged
from resketch.machine.files import write_json
from resketch.machine.paths import WORK
from resketch.machine.records import Record


class Receipt(Record):
    version: str
    """A digest of the job's settings and of our code."""
    inputs: dict[str, str] = {}
    """The state of each file that it was given."""
    outputs: dict[str, str] = {}
    """The state of each output that holds numbers or verdicts, so that an older copy put in its place is noticed."""
    files: dict[str, str] = {}
    """The state of all that its plug-ins were seen to load or open."""


def _path(job: str, name: str) -> Path:
    return WORK / "receipts" / job / f"{name}.json"


def _read(job: str, name: str) -> Receipt | None:
    """Return a job's receipt, or None if it is absent or damaged."""
    try:
        return Receipt.model_validate_json(_path(job, name).read_bytes())
    except (OSError, ValueError):
        return None


def states_of(paths: Iterable[str]) -> dict[str, str]:
    """Return the state of each file, which is a digest of its content, or "unreadable", which matches no digest."""
    states = {}
    for path in paths:
        try:
            states[path] = state_of(path)
        except OSError:
            states[path] = "unreadable"
    return states


def holds(job: str, name: str, version: str) -> bool:
    """Return whether the task `name` of this job has a receipt of this `version`, and none of its files has changed.

    The version is a digest of its settings and code. The files are its inputs, its outputs, and what plug-ins read.
    """
    receipt = _read(job, name)
    if receipt is None or receipt.version != version:
        return False
    return unchanged(receipt.inputs) and unchanged(receipt.outputs) and unchanged(receipt.files)


def has_changed_plugins(job: str, name: str) -> bool:
    """Return whether the job's receipt, if it has one, lists something of a plug-in's that has changed since."""
    receipt = _read(job, name)
    return receipt is not None and not unchanged(receipt.files)


def withdraw(job: str, name: str) -> None:
    """Remove a job's receipt. It is called before the job touches its outputs, so that a failure leaves them stale."""
    _path(job, name).unlink(missing_ok=True)


def leave(job: str, name: str, receipt: Receipt) -> None:
    write_json(_path(job, name), receipt.model_dump())
