"""Unpack a compressed file or an archive into a scratch folder. Its own names never decide where anything goes."""

import bz2
import contextlib
import functools
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, Protocol

from resketch.datasets.samples import SAMPLE, Sample, is_text
from resketch.errors import InputError, suggest
from resketch.machine.files import shown

LEAST_LIMIT, MOST_GROWTH = 256 << 20, 100
"""An archive may unpack to so many bytes, or to so many times its own size if that is more."""
_MOST_LAYERS, _MOST_MEMBERS = 4, 10_000
_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, b"\xfd7zXZ": lzma.open}
_STREAM_ENDINGS = (".gz", ".bz2", ".xz", ".tgz", ".tbz2", ".txz")
_PAPERS = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e|index$)|\.(names|md|pdf|html?|docx?|py|r|m)$", re.IGNORECASE
)
"""Names that suggest no data. Such a member is set aside only if its content agrees."""
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class Knowledge(Protocol):
    """What the formats know of a file."""

    def is_one_file(self, sample: Sample) -> bool:
        """Whether it is a format of its own, as .xlsx and .npz are although they are zip files."""

    def is_data(self, sample: Sample) -> bool: ...


class _Member(NamedTuple):
    size: int
    open: Callable[[], Any]


@dataclass(frozen=True)
class Unpacked:
    sample: Sample
    second: Path | None
    """The right-hand side, in a SuiteSparse archive."""
    origin: str
    notes: list[str]


def zip_names(sample: Sample) -> list[str]:
    with contextlib.suppress(*_DAMAGE, OSError, ValueError, NotImplementedError):
        if _is_zip(sample.head):
            with zipfile.ZipFile(sample.path) as archive:
                return archive.namelist()
    return []


def _is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _is_tar(head: bytes) -> bool:
    """The oldest kind has no mark but the checksum of its header."""
    with contextlib.suppress(tarfile.TarError):
        return bool(tarfile.TarInfo.frombuf(head[:512], "utf-8", "replace"))
    return False


def _opener(head: bytes) -> Callable[..., Any] | None:
    return next((opener for magic, opener in _STREAMS.items() if re.match(magic, head)), None)


def is_packed(sample: Sample, known: Knowledge) -> bool:
    return (
        bool(_opener(sample.head)) or _is_tar(sample.head) or (_is_zip(sample.head) and not known.is_one_file(sample))
    )


class _Unpacker:
    def __init__(self, archive: Path, stack: contextlib.ExitStack, known: Knowledge, is_sizing: bool) -> None:
        self.origin, self.stack, self.known, self.is_sizing = shown(archive), stack, known, is_sizing
        self.scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.limit, self.written = max(LEAST_LIMIT, MOST_GROWTH * archive.stat().st_size), 0
        self.names: dict[Path, str] = {}

    def refuse_above_limit(self, size: int) -> None:
        if size > self.limit or self.written > _MOST_LAYERS * self.limit:
            raise InputError(
                f"{self.origin}: it unpacks to more than {self.limit >> 20:,} MiB, the limit for an archive of its "
                "size. If that is meant, unpack it yourself."
            )

    def copy(self, stream: IO[bytes], name: str, label: str, size: Callable[[], float], is_a_look: bool) -> Sample:
        """For a look, a text is copied only as far as its head."""
        path = self.scratch / str(len(self.names)) / ("_" + re.sub(r"[^\w.]", "_", PurePosixPath(name).name)[-80:])
        path.parent.mkdir()
        self.names[path] = label
        with stream, path.open("wb") as file:
            while block := stream.read(SAMPLE):
                self.written += len(block)
                self.refuse_above_limit(file.tell() + len(block))
                if is_a_look and not file.tell() and len(block) == SAMPLE and is_text(block):
                    file.write(block[: block.rfind(b"\n") + 1])
                    return Sample(path, block, size())
                file.write(block)
        return Sample.of(path)

    def decompressed(self, sample: Sample, label: str, is_a_look: bool) -> Sample:
        for _ in range(_MOST_LAYERS):
            if not (opener := _opener(sample.head)):
                break
            name, whole = sample.path.stem if sample.ending in _STREAM_ENDINGS else sample.path.name, sample.size
            with sample.path.open("rb") as raw:
                sample = self.copy(opener(raw), name, label, lambda: SAMPLE * whole / raw.tell(), is_a_look)  # noqa: B023
        return sample

    def taken(self, name: str, member: _Member, is_a_look: bool) -> Sample:
        self.refuse_above_limit(0 if is_a_look else member.size)
        label = f"{self.origin} ({name})"
        return self.decompressed(
            self.copy(member.open(), name, label, lambda: member.size, is_a_look), label, is_a_look
        )

    def members(self, sample: Sample, wanted: str | None, prefix: str = "", depth: int = 1) -> dict[str, _Member]:
        """An archive's files, with those of the archives in it as OUTER/INNER, unless the `wanted` one is at hand."""
        if _is_tar(sample.head):
            tar = self.stack.enter_context(tarfile.TarFile(sample.path))
            own = {e.name: _Member(e.size, functools.partial(tar.extractfile, e)) for e in tar if e.isfile()}
        else:
            archive = self.stack.enter_context(zipfile.ZipFile(sample.path))
            files = (e for e in archive.infolist() if not e.is_dir())
            own = {e.filename: _Member(e.file_size, functools.partial(archive.open, e)) for e in files}
        found, named = {prefix + name: member for name, member in own.items()}, dict[str, _Member]()
        for name in _matching(list(found), wanted) if wanted else ():
            named[name] = found[name]
        for name, member in (named or dict(found)).items():
            if len(found) > _MOST_MEMBERS:
                raise InputError(f"{self.origin}: it holds over {_MOST_MEMBERS:,} files. Unpack the one that you want.")
            if depth < _MOST_LAYERS and (inner := self._inner_archive(name, member)):
                del found[name]
                found |= self.members(inner, None if named else wanted, f"{name}/", depth + 1)
        return found

    def _inner_archive(self, name: str, member: _Member) -> Sample | None:
        with contextlib.suppress(*_DAMAGE, RuntimeError), member.open() as stream:  # it is told of if it is chosen
            head = stream.read(512)
            if opener := _opener(head):
                with member.open() as again:
                    head = opener(again).read(512)
            if (_is_zip(head) or _is_tar(head)) and is_packed(inner := self.taken(name, member, False), self.known):
                return inner
        return None

    def _is_paper(self, name: str, members: dict[str, _Member]) -> bool:
        """A text that names another member is about the archive, as a listing is, however regular its lines."""
        if not _PAPERS.search(name) or len(members) == 1:
            return False
        look = self.taken(name, members[name], is_a_look=True)
        others = {PurePosixPath(other).name for other in members} - {PurePosixPath(name).name}
        return not self.known.is_data(look) or any(others.intersection(line.split()) for line in look.lines[:100])

    def choose(self, members: dict[str, _Member], wanted: str | None) -> list[str]:
        """The member that holds the data, and for a SuiteSparse archive also its right-hand side."""
        names = list(members)
        inside = [name for name in names if f"/{wanted}/" in f"/{name}"] if wanted else names
        if not (usable := _matching(names, wanted) if wanted else []):
            if wanted and not inside:
                raise InputError(f"{self.origin}: no member '{wanted}'. {suggest(wanted, names)}")
            usable = [name for name in inside if re.search(r"(^|/)([^/]+)/\2\.mtx$", name)]
            usable = usable or [name for name in inside if not self._is_paper(name, members)]
        if len(usable) != 1:
            held = (
                ", ".join(usable[:20])
                if usable
                else f"no file that looks like data, but {', '.join(names[:20]) or 'nothing'}"
            )
            raise InputError(f"{self.origin}: it holds {held}. Set `member` to the one to read.")
        vector = f"{usable[0].removesuffix('.mtx')}_b.mtx"
        return usable + [vector] * (usable[0].endswith(".mtx") and vector in members)

    def unpack(self, path: Path, wanted: str | None) -> Unpacked:
        sample = self.decompressed(Sample.of(path), self.origin, self.is_sizing)
        if not is_packed(sample, self.known) or _opener(sample.head):
            if wanted is not None:
                raise InputError(f"{self.origin}: it is no archive of several files. Remove `member`.")
            return Unpacked(sample, None, self.origin, [])
        chosen = self.choose(members := self.members(sample, wanted), wanted)
        first, *second = (self.taken(name, members[name], self.is_sizing) for name in chosen)
        notes = [f"read from the archive: {' and '.join(chosen)}"] * (len(members) > 1)
        return Unpacked(first, second[0].path if second else None, self.names[first.path], notes)


def _matching(names: list[str], wanted: str) -> list[str]:
    return [name for name in names if name == wanted] or [name for name in names if name.endswith(f"/{wanted}")]


@contextlib.contextmanager
def unpacked(path: Path, member: str | None, known: Knowledge, is_sizing: bool = False) -> Iterator[Unpacked]:
    """A plain file is given back as it is. An error that leaves the block names the archive, not the scratch file."""
    with contextlib.ExitStack() as stack:
        unpacker = _Unpacker(path, stack, known, is_sizing)
        try:
            found = unpacker.unpack(path, member)
        except (*_DAMAGE, OSError, RuntimeError) as error:  # the last for a password, or an unknown method
            if isinstance(error, OSError) and error.errno:
                raise
            raise InputError(
                f"{shown(path)}: cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
            ) from None
        try:
            yield found
        except InputError as error:
            message = str(error)
            for file, label in unpacker.names.items():
                message = message.replace(shown(file), label)
            raise InputError(message) from None
