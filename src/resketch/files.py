"""Writing files whole or not at all, and digests of files, data and this package's own code."""

import contextlib
import functools
import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent
PARTIAL = ".partial"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has succeeded and the data is on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(6)}{PARTIAL}")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def write_json(path: Path, data: Any) -> None:
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def write_if_changed(path: Path, data: Any) -> None:
    """Write JSON, but keep the file's time if it already says the same. Snakemake reruns by that time."""
    text = json.dumps(data, ensure_ascii=False)
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def digest(data: Any) -> str:
    """A short name for plain data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def shown(path: Path) -> str:
    """A path as the user would type it from the current folder."""
    absolute = Path(os.path.abspath(path))
    return str(absolute.relative_to(Path.cwd())) if absolute.is_relative_to(Path.cwd()) else str(path)


@functools.cache
def source_digest(*names: str) -> str:
    """A digest of the given files and folders of this package."""
    paths = [p for name in names for p in (PACKAGE / name, *sorted((PACKAGE / name).rglob("*"))) if p.is_file()]
    return digest([file_digest(path) for path in paths if path.suffix in (".py", ".html")])
