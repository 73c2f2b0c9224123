"""What a user's path to data leads to: a file, or a folder of Parquet files that together hold one table."""

import difflib
import json
import os
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.files import bytes_digest, file_digest, relative_name

PARQUET_SIGNATURE = b"PAR1"
_DELTA_LOG = "_delta_log"
"""The folder in which Delta Lake records which of a table's files still count."""


def require_data(path: Path) -> None:
    """Raise `InputError` unless the path is that of a file, or of a folder of Parquet parts."""
    if path.is_dir():
        parquet_parts(path)
    elif not path.is_file():
        neighbours = sorted(entry.name for entry in path.parent.glob("*"))
        nearest = difflib.get_close_matches(path.name, neighbours, n=1)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else "Correct the path."
        raise InputError(f"{relative_name(path)}: no such file. {hint}")


def data_digest(path: Path) -> str:
    """Return the SHA-256 of a file, or for a folder that of the name and the content of each of its parts."""
    if not path.is_dir():
        return file_digest(path)
    parts = [(part.relative_to(path).as_posix(), file_digest(part)) for part in parquet_parts(path)]
    return bytes_digest(json.dumps(parts).encode())


def parquet_parts(folder: Path) -> list[Path]:
    """Return the Parquet files in a folder and below it, in the order of their paths, as pandas would read them.

    Raise `InputError` if there is none, or if another file is there. Bookkeeping such as _SUCCESS is passed over.
    """
    subject = f"{relative_name(folder)}: it is a folder"
    if (folder / _DELTA_LOG).is_dir():
        raise InputError(f"{subject} of Delta Lake, which keeps deleted rows too. Save the table as plain Parquet.")
    parts = []
    for parent, folder_names, file_names in os.walk(folder, followlinks=True):
        folder_names[:] = sorted(name for name in folder_names if "=" in name or not _is_bookkeeping(name))
        for name in sorted(file_names):
            if _is_bookkeeping(name):
                continue
            file = Path(parent, name)
            if not _starts_as_parquet(file):
                raise InputError(
                    f"{subject}, and '{file.relative_to(folder)}' in it is no Parquet file. A folder is read only if "
                    "it holds the Parquet parts of one table. Name one file."
                )
            parts.append(file)
    if not parts:
        raise InputError(f"{subject} with no data in it. Name a file, or a folder of Parquet parts.")
    return sorted(parts, key=Path.as_posix)


def _is_bookkeeping(name: str) -> bool:
    """Return whether Spark, Dask and Arrow take a file or a folder of this name to hold no data."""
    return name.startswith(("_", "."))


def _starts_as_parquet(path: Path) -> bool:
    """Return whether the path is that of a file with Parquet's signature."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE
