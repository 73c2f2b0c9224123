"""Find out which character encoding a text file is in, and read its lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.files import relative_name

BYTE_ORDER_MARK = "\ufeff"
DOS_END_OF_FILE = "\x1a"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, with which it starts
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "mac_roman",
    "cp850",
)
"""The encodings that are tried, in this order, for a file that is not Unicode."""
_ZIP_AND_GZIP_SIGNATURES = (b"PK\x03\x04", b"\x1f\x8b")
_REPLACEMENT_CHARACTER = "\ufffd"
"""What decoding puts in the place of a byte that is not valid."""
_HEAD_BYTES = 1 << 16
_CHARACTERS_PER_READ = 1 << 22


def detect_encoding(
    path: Path, chosen: str | None, expected: str = "", likely: str | None = None
) -> tuple[str, str | None]:
    """Return the file's encoding, and a note for the user if that is a guess.

    `chosen` is the encoding that the user has set, if any. `expected` is a word that the first lines should hold, such
    as the name of the target. A wrong guess among code pages garbles labels but keeps them distinct, so it changes no
    number. A `likely` encoding is taken in place of that guess if the file is valid in it. Raise `InputError` if the
    file is not text, or is not valid in the encoding that it should have.
    """
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    known = chosen or unicode_encoding(head)
    if known:
        _require_encoding(path, known, is_chosen=bool(chosen))
        return known, None
    _refuse_binary(path, head)
    if _decodes(path, "utf-8"):
        return "utf-8", None
    if likely and not codecs.lookup(likely).name.startswith("utf") and _decodes(path, likely):
        return likely, None
    _refuse_damaged_utf8(path)
    encoding = _guess_code_page(path, head, expected)
    return encoding, f"not UTF-8: read as {encoding}; set `encoding` if names look wrong"


def unicode_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, by a byte-order mark or the zeros of UTF-16, or else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 one byte of each ASCII character is zero, and always the same one of the two.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    zeros_are_common = more > len(head) // 8  # over a quarter of the two-byte characters
    zeros_are_on_one_side = fewer <= more // 16  # a few characters outside ASCII have a zero on the other side
    if zeros_are_common and zeros_are_on_one_side:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _decodes(path: Path, encoding: str) -> bool:
    """Return whether the whole file is valid in this encoding."""
    try:
        with path.open(encoding=encoding) as file:
            while file.read(_CHARACTERS_PER_READ):
                pass
    except UnicodeError:
        return False
    return True


def _require_encoding(path: Path, encoding: str, is_chosen: bool) -> None:
    """Raise `InputError` unless the file is valid in this encoding. `is_chosen` says whether the user named it."""
    try:
        is_valid = _decodes(path, encoding)
    except LookupError:
        raise InputError(
            f"{relative_name(path)}: unknown `encoding` '{encoding}'. Try utf-8, cp1252 or cp1251."
        ) from None
    if not is_valid:
        advice = "Correct `encoding`" if is_chosen else "It may be cut off; save it again"
        raise InputError(f"{relative_name(path)}: this is not valid {encoding}. {advice}.")


def _refuse_binary(path: Path, head: bytes) -> None:
    """Raise `InputError` if `head`, the first bytes of the file, shows that it is not text."""
    if b"\0" in head or head.startswith(_ZIP_AND_GZIP_SIGNATURES):
        before_zero = head.partition(b"\0")[0]
        line = before_zero.count(b"\n") + 1
        raise InputError(
            f"{relative_name(path)}, "
            f"line {line}: a zero byte, so this is not plain text. Remove it, or give the file the "
            "ending of its real format."
        )


def _refuse_damaged_utf8(path: Path) -> None:
    """Raise `InputError` if the file is mostly UTF-8, but has a few bytes of an older encoding such as cp1252.

    Such a file would spell one label in two ways, whichever encoding it was read in.
    """
    valid_count = 0  # of the characters outside ASCII
    invalid_count = 0
    first_invalid_line = 0
    with path.open(encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if line.isascii():
                continue
            outside_ascii = len(line) - len(line.encode("ascii", "ignore"))
            invalid = line.count(_REPLACEMENT_CHARACTER)
            valid_count += outside_ascii - invalid
            invalid_count += invalid
            if invalid and not first_invalid_line:
                first_invalid_line = number
    if valid_count > 2 * invalid_count:  # text in a code page can be valid UTF-8 by chance, but not so often
        raise InputError(
            f"{relative_name(path)}, "
            f"line {first_invalid_line}: a byte here is not UTF-8, although the rest of the file is. "
            "Retype that character."
        )


def _guess_code_page(path: Path, head: bytes, expected: str) -> str:
    """Return a code page, such as cp1252, in which the file is valid.

    One is preferred in which `head`, the file's first bytes, holds the `expected` word, such as the target's name.
    """
    candidates = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", head):  # whole words outside ASCII: not a Western European code page
        from charset_normalizer import from_bytes

        whole_lines = head.rpartition(b"\n")[0]  # the last line may be cut off within a character
        likeliest = from_bytes(whole_lines).best()
        if likeliest is not None:
            candidates.insert(0, likeliest.encoding)

    preferred = [page for page in candidates if expected.casefold() in head.decode(page, "replace").casefold()]
    others = [page for page in candidates if page not in preferred]
    for page in preferred + others:
        if _decodes(path, page):
            return page
    return "latin-1"  # in which every byte is valid


def stripped_line(line: str) -> str:
    """Return the line without surrounding white space, a byte-order mark or the end-of-file mark of DOS."""
    return line.strip().strip(BYTE_ORDER_MARK + DOS_END_OF_FILE).strip()


def text_lines(path: Path, chosen: str | None) -> Iterator[tuple[int, str]]:
    """Yield each line of a text file, stripped, with its number from 1. `chosen` is the user's encoding, if any."""
    encoding, _ = detect_encoding(path, chosen)
    with path.open(encoding=encoding) as file:
        for number, line in enumerate(file, 1):
            yield number, stripped_line(line)
