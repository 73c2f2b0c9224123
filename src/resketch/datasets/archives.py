"""Unpack a compressed file or an archive into a scratch folder. Its own names never decide where anything goes."""

import bz2
import contextlib
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from resketch.errors import InputError, suggest
from resketch.files import shown

LEAST_LIMIT, MOST_GROWTH = 256 << 20, 100
"""An archive may unpack to so many bytes, or to so many times its own size if that is more."""
_MOST_LAYERS, _MOST_MEMBERS = 3, 10_000
_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, b"\xfd7zXZ": lzma.open}
ENDINGS = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz", ".tbz2", ".txz")
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e|index$)|\.(names|md|pdf|html?|docx?|py|r|m)$", re.IGNORECASE
)
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class _Unpacker:
    def __init__(self, archive: Path, scratch: Path, member: str | None) -> None:
        self.origin, self.scratch, self.member = shown(archive), scratch, member
        self.limit = max(LEAST_LIMIT, MOST_GROWTH * archive.stat().st_size)
        self.names: dict[Path, str] = {}
        self.notes: list[str] = []

    def refuse_above_limit(self, size: int) -> None:
        if size > self.limit:
            raise InputError(
                f"{self.origin}: it unpacks to more than {self.limit >> 20:,} MiB, the limit for an archive of its "
                "size. If that is meant, unpack it yourself."
            )

    def copy(self, stream: IO[bytes], name: str, label: str) -> Path:
        path = self.scratch / str(len(self.names)) / ("_" + re.sub(r"[^\w.]", "_", PurePosixPath(name).name)[-80:])
        path.parent.mkdir()
        self.names[path] = label
        with stream, path.open("wb") as file:
            while block := stream.read(1 << 22):
                self.refuse_above_limit(file.tell() + len(block))
                file.write(block)
        return path

    def choose(self, names: list[str]) -> dict[str, str]:
        """The member that holds the data, and for a SuiteSparse archive also its right-hand side."""
        if len(names) > _MOST_MEMBERS:
            raise InputError(f"{self.origin}: it holds over {_MOST_MEMBERS:,} files. Unpack the one that you want.")
        usable = [name for name in names if not _NOT_DATA.search(name)]
        if self.member is not None:
            wanted, self.member = self.member, None
            usable = [name for name in names if name == wanted] or [
                name for name in names if name.endswith(f"/{wanted}")
            ]
            if not usable:
                raise InputError(f"{self.origin}: no member '{wanted}'. {suggest(wanted, names)}")
        else:
            usable = [name for name in usable if re.search(r"(^|/)([^/]+)/\2\.mtx$", name)] or usable
        if len(usable) != 1:
            held = f"it holds {', '.join(usable[:20])}" if usable else "it holds no file that looks like data"
            raise InputError(f"{self.origin}: {held}. Set `member` to the one to read.")
        chosen = {"A": usable[0]}
        if usable[0].endswith(".mtx") and (vector := f"{usable[0].removesuffix('.mtx')}_b.mtx") in names:
            chosen["b"] = vector
        self.notes += [f"read from the archive: {' and '.join(chosen.values())}"] * (len(names) > 1)
        return chosen

    def layer(self, path: Path) -> dict[str, Path] | None:
        """What one layer holds. None if the file is no archive."""
        with path.open("rb") as file:
            head = file.read(262)
        label, ending = self.names.get(path, self.origin), path.suffix.lower()
        if unpack := next((opener for magic, opener in _STREAMS.items() if re.match(magic, head)), None):
            return {"A": self.copy(unpack(path), path.stem if ending in ENDINGS else path.name, label)}
        if head[257:262] == b"ustar" or ending == ".tar":
            with tarfile.open(path, "r:") as tar:
                files = {entry.name: entry for entry in tar if entry.isfile()}
                return self._members(
                    {name: e.size for name, e in files.items()}, lambda name: tar.extractfile(files[name])
                )
        if ending == ".zip":  # by its ending, since .xlsx and .npz are zip files too
            with zipfile.ZipFile(path) as archive:
                return self._members(
                    {e.filename: e.file_size for e in archive.infolist() if not e.is_dir()}, archive.open
                )
        return None

    def _members(self, sizes: dict[str, int], open_member: Callable[[str], Any]) -> dict[str, Path]:
        chosen = self.choose(list(sizes))
        self.refuse_above_limit(sum(sizes[name] for name in chosen.values()))
        return {role: self.copy(open_member(name), name, f"{self.origin} ({name})") for role, name in chosen.items()}


@contextlib.contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[tuple[dict[str, Path], str, list[str]]]:
    """The data's file under "A" and perhaps another under "b", its name for messages, and notes.

    A plain file is given back as it is. An error that leaves the block names the archive, not the scratch file.
    """
    with tempfile.TemporaryDirectory() as scratch:
        unpacker, files = _Unpacker(path, Path(scratch), member), {"A": path}
        try:
            for _ in range(_MOST_LAYERS):
                if (inner := unpacker.layer(files["A"])) is None:
                    break
                files = inner
        except (*_DAMAGE, OSError, RuntimeError) as error:  # the last for a password, or an unknown method
            if isinstance(error, OSError) and error.errno:
                raise
            raise InputError(
                f"{shown(path)}: cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
            ) from None
        if unpacker.member is not None:
            raise InputError(f"{shown(path)}: it is no archive of several files. Remove `member`.")
        try:
            yield files, unpacker.names.get(files["A"], shown(path)), unpacker.notes
        except InputError as error:
            message = str(error)
            for file, label in unpacker.names.items():
                message = message.replace(shown(file), label)
            raise InputError(message) from None
