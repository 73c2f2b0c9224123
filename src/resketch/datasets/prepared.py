"""A source after reading, kept under data/ so that jobs need not parse it again."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from resketch.datasets.sources import DATA, Source
from resketch.files import read_json, replacing, write_json
from resketch.problems.base import Arrays


def arrays_path(source: Source) -> Path:
    return DATA / f"{source.prepared_name()}.npz"


def prepare(source: Source) -> None:
    from resketch.datasets.reading import read

    made = read(source)
    write_json(arrays_path(source).with_suffix(".json"), made.treatment)
    with replacing(arrays_path(source)) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, A=made.A, **({} if made.b is None else {"b": made.b}))


def treatment(source: Source) -> dict[str, Any]:
    """How the source was read."""
    try:
        record: dict[str, Any] = read_json(arrays_path(source).with_suffix(".json"))
    except (OSError, ValueError):
        prepare(source)
        record = read_json(arrays_path(source).with_suffix(".json"))
    return record


def load(source: Source) -> Arrays:
    """The prepared arrays. If they are absent or fail their checksum, the source is read afresh."""
    try:
        with arrays_path(source).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return Arrays(stored["A"], stored.get("b"))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        from resketch.datasets.reading import read

        made = read(source)
        return Arrays(made.A, made.b)
