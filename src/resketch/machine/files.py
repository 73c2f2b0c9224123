"""Writing files whole or not at all, and digests of files, data and this package's own code."""

import contextlib
import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
"""The folder that holds the source of resketch."""
_SCRATCH = re.compile(r"\.[0-9a-f]{12}\.partial")
"""The names that `replacing` gives to its scratch files."""
_DIGEST_LENGTH = 20
"""Hexadecimal digits: short enough for a file's name, and long enough that two digests never meet by chance."""


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to, and move that file to `path` once the `with` block has succeeded.

    The data is on disk before the move, so `path` never holds half a file, even after a crash.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def remove_scratch(folder: Path, before_ns: int) -> None:
    """Delete the scratch files of `replacing` that a killed process left anywhere under `folder`.

    Only those last written before the time `before_ns` go, since a newer one may still be in use.
    """
    for path in folder.rglob(".*.partial"):
        with contextlib.suppress(FileNotFoundError):
            if _SCRATCH.fullmatch(path.name) and path.stat().st_mtime_ns < before_ns:
                path.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a text file in UTF-8, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def write_json(path: Path, data: Any, indent: int | None = 1) -> None:
    """Write plain data as JSON, whole or not at all. NaN and infinity are refused, as JSON has neither."""
    write_text(path, json.dumps(data, indent=indent, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    """Return the data in a JSON file."""
    return json.loads(path.read_bytes())


def digest(data: Any) -> str:
    """Return a short hash of data that JSON can hold. The order of a dict's keys does not affect it."""
    text = json.dumps(data, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def file_digest(path: Path) -> str:
    """Return the SHA-256 hash of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def bytes_digest(content: bytes) -> str:
    """Return the SHA-256 hash of these bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def relative_name(path: Path) -> str:
    """Return a path as the user would type it: relative to the current folder if it is inside it, else as given."""
    absolute = Path(os.path.abspath(path))
    current = Path.cwd()
    if absolute.is_relative_to(current):
        return str(absolute.relative_to(current))
    return str(path)


def checkout_path() -> str | None:
    """Return the PYTHONPATH under which another process runs this checkout's source, or None if we are installed."""
    is_installed = (PACKAGE / "project").is_dir()  # only a built package holds that folder
    if is_installed:
        return None
    folders = [str(PACKAGE.parent)]
    if os.environ.get("PYTHONPATH"):
        folders.append(os.environ["PYTHONPATH"])
    return os.pathsep.join(folders)
