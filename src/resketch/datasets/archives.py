"""Unpack a compressed file or an archive into a scratch folder, and choose the member that holds the data.

The names in an archive never decide where anything is written.
"""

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

from resketch.datasets.samples import SAMPLE_BYTES, Sample, is_text
from resketch.errors import InputError, suggest
from resketch.machine.files import relative_name

LEAST_LIMIT = 256 << 20
"""Any archive may unpack to so many bytes."""
MOST_GROWTH = 100
"""A large one may unpack to so many times its own size."""
_MOST_LAYERS = 4
"""How many archives, or compressions, may lie one inside another."""
_MOST_MEMBERS = 10_000
_MOST_LISTED_MEMBERS = 20
_LONGEST_SCRATCH_NAME = 80
_LINES_SEARCHED_FOR_NAMES = 100

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
"""For each kind of compression, a pattern for a file's first bytes, and the function that opens such a file."""
_COMPRESSION_ENDINGS = (".gz", ".bz2", ".xz", ".tgz", ".tbz2", ".txz")
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_DOCUMENTATION_NAME = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e|index$)|\.(names|md|pdf|html?|docx?|py|r|m)$", re.IGNORECASE
)
"""Names that suggest no data. Such a member is set aside only if its content agrees."""
_SUITESPARSE_MATRIX = re.compile(r"(^|/)([^/]+)/\2\.mtx$")
"""The SuiteSparse collection keeps a matrix as NAME/NAME.mtx, and its right-hand side as NAME/NAME_b.mtx."""
_DAMAGE_ERRORS = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
"""What the standard library raises for a damaged archive."""


class KnownFormats(Protocol):
    """What unpacking needs to ask of the file formats. It is passed in, because the formats use this module."""

    def recognises(self, sample: Sample) -> bool:
        """Return whether the file is in a format of its own, as .xlsx and .npz are although they are zip files."""

    def is_data(self, sample: Sample) -> bool:
        """Return whether the file looks like data, rather than prose or a program."""


class _Member(NamedTuple):
    """A file in an archive: its size in bytes when unpacked, and a function that opens it for reading."""

    size: int
    open: Callable[[], Any]


@dataclass(frozen=True)
class Unpacked:
    """The file that holds the data, after any unpacking."""

    sample: Sample
    rhs_path: Path | None
    """The file of the right-hand side, if it came with the matrix in a SuiteSparse archive."""
    origin: str
    """What messages call the file, such as "data.zip (train.csv)"."""
    notes: list[str]


@contextlib.contextmanager
def unpacked(path: Path, member: str | None, formats: KnownFormats, is_sizing: bool = False) -> Iterator[Unpacked]:
    """Unpack the data in `path` for the length of a `with` block. A plain file is given as it is.

    `member` is the file that the user wants from an archive, if any. `formats` tells data from other files. If
    `is_sizing`, only the size of the data is wanted, so only the start of a long text is unpacked. An `InputError` that
    leaves the block is made to name the archive, and not the scratch file to which it was unpacked.
    """
    with contextlib.ExitStack() as stack:
        unpacker = _Unpacker(path, stack, formats)
        try:
            found = unpacker.unpack(member, head_only=is_sizing)
        except (*_DAMAGE_ERRORS, OSError, RuntimeError) as error:  # the last is for a password, or an unknown method
            if isinstance(error, OSError) and error.errno:
                raise  # a fault of the machine, such as a full disk
            raise InputError(
                f"{relative_name(path)}: cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
            ) from None
        try:
            yield found
        except InputError as error:
            message = str(error)
            for scratch_file, label in unpacker.label_by_scratch_file.items():
                message = message.replace(relative_name(scratch_file), label)
            raise InputError(message) from None


def is_packed(sample: Sample, formats: KnownFormats) -> bool:
    """Return whether the file is compressed or an archive, so that it must be unpacked before it is read."""
    if _decompressor(sample.head) or _is_tar(sample.head):
        return True
    return _is_zip(sample.head) and not formats.recognises(sample)  # .xlsx and .npz are zip files, but are read whole


def zip_names(sample: Sample) -> list[str]:
    """Return the names in a zip file, or an empty list if the file is no zip file or is damaged."""
    if not _is_zip(sample.head):
        return []
    try:
        with zipfile.ZipFile(sample.path) as archive:
            return archive.namelist()
    except (*_DAMAGE_ERRORS, OSError, ValueError, NotImplementedError):
        return []


def _is_zip(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is a zip file."""
    return head.startswith(_ZIP_SIGNATURES)


def _is_tar(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is a tar file.

    The header is parsed, because the oldest kind has no signature, and is known only by its checksum.
    """
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.TarError:
        return False
    return True


def _decompressor(head: bytes) -> Callable[..., Any] | None:
    """Return the function, such as `gzip.open`, for a compressed file that starts with these bytes, or else None."""
    for signature, decompressor in _DECOMPRESSORS.items():
        if re.match(signature, head):
            return decompressor
    return None


def _matching_names(names: list[str], wanted: str | None) -> list[str]:
    """Return which of the `names` in an archive match `wanted`: that exact name, or else each FOLDER/`wanted`."""
    if not wanted:
        return []
    if wanted in names:
        return [wanted]
    return [name for name in names if name.endswith(f"/{wanted}")]


def _starts_like_an_archive(member: _Member) -> bool:
    """Return whether a file in an archive itself starts as a zip or tar file does, once any compression is undone."""
    with member.open() as stream:
        head = stream.read(tarfile.BLOCKSIZE)
    decompressor = _decompressor(head)
    if decompressor:
        with member.open() as stream:
            head = decompressor(stream).read(tarfile.BLOCKSIZE)
    return _is_zip(head) or _is_tar(head)


class _Unpacker:
    """Unpacks one file into a scratch folder, which lasts until `stack` is closed.

    Where a method takes `head_only`, that means that a long text need be unpacked no further than its sample.
    """

    def __init__(self, path: Path, stack: contextlib.ExitStack, formats: KnownFormats) -> None:
        self._path = path
        self._origin = relative_name(path)
        self._stack = stack
        self._formats = formats
        self._scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._most_bytes_per_file = max(LEAST_LIMIT, MOST_GROWTH * path.stat().st_size)
        self._bytes_written = 0
        self.label_by_scratch_file: dict[Path, str] = {}
        """What messages call each scratch file."""

    def unpack(self, wanted: str | None, head_only: bool) -> Unpacked:
        """Unpack and return the file that holds the data: in an archive, the member `wanted` or the only likely one.

        With `head_only`, only the start of a long text is unpacked.
        """
        sample = self._decompress(Sample.of(self._path), self._origin, head_only)
        is_still_compressed = _decompressor(sample.head) is not None  # it had more layers than are undone
        is_archive = is_packed(sample, self._formats) and not is_still_compressed
        if not is_archive:
            if wanted is not None:
                raise InputError(f"{self._origin}: it is no archive of several files. Remove `member`.")
            return Unpacked(sample, rhs_path=None, origin=self._origin, notes=[])

        members = self._list_members(sample, wanted)
        name = self._choose(members, wanted)
        data = self._extract(name, members[name], head_only)
        names_read = name
        rhs_path = None
        # The SuiteSparse collection keeps the right-hand side of NAME.mtx beside it, as NAME_b.mtx.
        rhs_name = name.removesuffix(".mtx") + "_b.mtx"
        if name.endswith(".mtx") and rhs_name in members:
            rhs_path = self._extract(rhs_name, members[rhs_name], head_only).path
            names_read += f" and {rhs_name}"
        notes = [f"read from the archive: {names_read}"] if len(members) > 1 else []
        return Unpacked(data, rhs_path, self.label_by_scratch_file[data.path], notes)

    def _list_members(self, sample: Sample, wanted: str | None, prefix: str = "", depth: int = 1) -> dict[str, _Member]:
        """Return an archive's files by name, with those of the archives inside it as OUTER/INNER.

        `wanted` is the name that the user has asked for, if any. If some files match it, only those are tested for
        being archives themselves. For an inner archive, `prefix` is its own name and a slash, and `depth` counts the
        archives that have been opened.
        """
        members = {prefix + name: member for name, member in self._open_archive(sample).items()}
        matches = _matching_names(list(members), wanted)
        still_wanted = None if matches else wanted
        to_look_into = matches or list(members)
        for name, member in [(name, members[name]) for name in to_look_into]:  # a copy, as the loop changes `members`
            if len(members) > _MOST_MEMBERS:
                raise InputError(
                    f"{self._origin}: it holds over {_MOST_MEMBERS:,} files. Unpack the one that you want."
                )
            inner = self._inner_archive(name, member) if depth < _MOST_LAYERS else None
            if inner is not None:
                del members[name]
                members |= self._list_members(inner, still_wanted, f"{name}/", depth + 1)
        return members

    def _open_archive(self, sample: Sample) -> dict[str, _Member]:
        """Open a tar or zip file, and return its regular files by name. It stays open, so that they can be read."""
        members = {}
        if _is_tar(sample.head):
            tar = self._stack.enter_context(tarfile.TarFile(sample.path))
            for entry in tar:
                if entry.isfile():
                    members[entry.name] = _Member(entry.size, functools.partial(tar.extractfile, entry))
        else:
            archive = self._stack.enter_context(zipfile.ZipFile(sample.path))
            for info in archive.infolist():
                if not info.is_dir():
                    members[info.filename] = _Member(info.file_size, functools.partial(archive.open, info))
        return members

    def _inner_archive(self, name: str, member: _Member) -> Sample | None:
        """If a member is itself an archive, extract it and return its path and first bytes. Otherwise return None."""
        try:
            if not _starts_like_an_archive(member):
                return None
            inner = self._extract(name, member, head_only=False)
            return inner if is_packed(inner, self._formats) else None
        except (*_DAMAGE_ERRORS, RuntimeError):  # the last is for a password, or an unknown method
            return None  # damage is reported only if this member is chosen

    def _choose(self, members: dict[str, _Member], wanted: str | None) -> str:
        """Return the name of the archive's member that holds the data. Raise `InputError` unless just one may.

        `wanted` is the name that the user has asked for, if any.
        """
        candidates = self._candidates(members, wanted)
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            held = ", ".join(candidates[:_MOST_LISTED_MEMBERS])
        else:
            listed = ", ".join(list(members)[:_MOST_LISTED_MEMBERS])
            held = f"no file that looks like data, but {listed or 'nothing'}"
        raise InputError(f"{self._origin}: it holds {held}. Set `member` to the one to read.")

    def _candidates(self, members: dict[str, _Member], wanted: str | None) -> list[str]:
        """Return the names of the archive's members that may be the data.

        The user's `wanted` may name that file, or else a folder or an inner archive in which to look. Unless it names
        the file, they are the SuiteSparse matrices NAME/NAME.mtx, or with none, all files that are not documentation.
        """
        names = list(members)
        matches = _matching_names(names, wanted)
        if matches:
            return matches
        if wanted:
            names = [name for name in names if f"/{wanted}/" in f"/{name}"]
            if not names:
                raise InputError(f"{self._origin}: no member '{wanted}'. {suggest(wanted, members)}")
        suitesparse_matrices = [name for name in names if _SUITESPARSE_MATRIX.search(name)]
        if suitesparse_matrices:
            return suitesparse_matrices
        return [name for name in names if not self._is_documentation(name, members)]

    def _is_documentation(self, name: str, members: dict[str, _Member]) -> bool:
        """Return whether both the name and the content of a member suggest that it is no data, as with a README.

        A text that names another member is about the archive, as a listing is, however regular its lines.
        """
        if len(members) == 1 or not _DOCUMENTATION_NAME.search(name):
            return False
        sample = self._extract(name, members[name], head_only=True)
        if not self._formats.is_data(sample):
            return True
        other_files = {PurePosixPath(other).name for other in members} - {PurePosixPath(name).name}
        return any(other_files.intersection(line.split()) for line in sample.lines[:_LINES_SEARCHED_FOR_NAMES])

    def _extract(self, name: str, member: _Member, head_only: bool) -> Sample:
        """Write an archive's member to the scratch folder, decompressed, and return that file's path and first bytes.

        With `head_only`, only the start of a long text is written, so the member's whole size is no reason to refuse.
        """
        self._refuse_above_limit(size=0 if head_only else member.size)
        label = f"{self._origin} ({name})"
        sample = self._copy(member.open(), name, label, whole_size=lambda: member.size, head_only=head_only)
        return self._decompress(sample, label, head_only)

    def _decompress(self, sample: Sample, label: str, head_only: bool) -> Sample:
        """Return the sample of a scratch copy of a file with its compression undone, or `sample` if it has none.

        `label` is what messages call the file. With `head_only`, only the start of a long text is decompressed.
        """
        for _ in range(_MOST_LAYERS):
            decompressor = _decompressor(sample.head)
            if decompressor is None:
                break
            sample = self._decompress_once(sample, decompressor, label, head_only)
        return sample

    def _decompress_once(self, sample: Sample, decompressor: Callable[..., Any], label: str, head_only: bool) -> Sample:
        """Write a compressed file to the scratch folder with one layer undone, and return the sample of that copy.

        `decompressor` is a function such as `gzip.open`, and `label` is what messages call the file. With `head_only`,
        only the start of a long text is written, and its whole size is estimated.
        """
        name = sample.path.stem if sample.ending in _COMPRESSION_ENDINGS else sample.path.name
        with sample.path.open("rb") as compressed:

            def estimate_size() -> float:
                """Return the size when decompressed, given that the input so far has yielded `SAMPLE_BYTES`."""
                return SAMPLE_BYTES * sample.size / compressed.tell()

            return self._copy(decompressor(compressed), name, label, estimate_size, head_only)

    def _copy(
        self, stream: IO[bytes], name: str, label: str, whole_size: Callable[[], float], head_only: bool
    ) -> Sample:
        """Copy a stream to a new scratch file, close the stream, and return the file's sample.

        The file is named after `name`, and messages call it `label`. With `head_only`, the copy of a long text stops
        after its first block, and `whole_size` is asked how many bytes the whole would have. Raise `InputError` if the
        limit on unpacked bytes is passed.
        """
        path = self._new_scratch_path(name)
        self.label_by_scratch_file[path] = label
        with stream, path.open("wb") as file:
            while block := stream.read(SAMPLE_BYTES):
                self._bytes_written += len(block)
                self._refuse_above_limit(file.tell() + len(block))
                is_head_of_long_file = file.tell() == 0 and len(block) == SAMPLE_BYTES
                if head_only and is_head_of_long_file and is_text(block):
                    whole_lines = block[: block.rfind(b"\n") + 1]
                    file.write(whole_lines)
                    return Sample(path, block, whole_size())
                file.write(block)
        return Sample.of(path)

    def _new_scratch_path(self, name: str) -> Path:
        """Return a path in a new scratch folder for the member `name`, with its ending but only safe characters."""
        files_so_far = len(self.label_by_scratch_file)
        folder = self._scratch / str(files_so_far)  # one for each file, so that equal names cannot clash
        folder.mkdir()
        safe_name = re.sub(r"[^\w.]", "_", PurePosixPath(name).name)
        return folder / f"_{safe_name[-_LONGEST_SCRATCH_NAME:]}"  # with the underscore it cannot be ".."

    def _refuse_above_limit(self, size: int) -> None:
        """Raise `InputError` if a file of `size` bytes is too large to unpack, or too much has been written in all."""
        if size > self._most_bytes_per_file or self._bytes_written > _MOST_LAYERS * self._most_bytes_per_file:
            raise InputError(
                f"{self._origin}: it unpacks to more than {self._most_bytes_per_file // 2**20:,} MiB, the limit for an "
                "archive of its size. If that is meant, unpack it yourself."
            )
