"""Which character encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.files import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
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


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding) as file:
            while file.read(1 << 22):
                pass
    except UnicodeError:
        return False
    return True


def _refuse_damaged_utf8(path: Path) -> None:
    """UTF-8 with a few bytes of a code page would spell one label in two ways, whichever it was read as."""
    whole, stray, first = 0, 0, 0
    with path.open(encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not line.isascii():
                stray += (bad := line.count("\ufffd"))
                whole += len(line) - len(line.encode("ascii", "ignore")) - bad
                first = first or (number if bad else 0)
    if whole > 2 * stray:
        raise InputError(
            f"{shown(path)}, line {first}: a byte here is not UTF-8, although the rest of the file is. "
            "Retype that character."
        )


def detect_encoding(path: Path, chosen: str | None, expected: str = "") -> tuple[str, str | None]:
    """The encoding, and a note if it is a guess. `expected` is a word that the first lines should hold.

    A wrong guess among code pages garbles labels but keeps them distinct, so it changes no number.
    """
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if known := chosen or unicode_encoding(head):
        try:
            if _decodes(path, known):
                return known, None
        except LookupError:
            raise InputError(f"{shown(path)}: unknown `encoding` '{known}'. Try utf-8, cp1252 or cp1251.") from None
        mend = "Correct `encoding`" if chosen else "It may be cut off; save it again"
        raise InputError(f"{shown(path)}: this is not valid {known}. {mend}.")
    if b"\0" in head or head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        line = head.partition(b"\0")[0].count(b"\n") + 1
        raise InputError(
            f"{shown(path)}, line {line}: a zero byte, so this is not plain text. Remove it, or give the file the "
            "ending of its real format."
        )
    if _decodes(path, "utf-8"):
        return "utf-8", None
    _refuse_damaged_utf8(path)
    candidates = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", head):  # whole words outside ASCII: not a Western European code page
        from charset_normalizer import from_bytes

        candidates = [match.encoding for match in from_bytes(head.rpartition(b"\n")[0])][:1] + candidates
    candidates.sort(key=lambda page: expected.casefold() not in head.decode(page, "replace").casefold())
    encoding = next((page for page in candidates if _decodes(path, page)), "latin-1")
    return encoding, f"not UTF-8: read as {encoding}; set `encoding` if names look wrong"


def text_lines(path: Path, chosen: str | None) -> Iterator[tuple[int, str]]:
    """Each line with its number, without surrounding white space, a byte-order mark or DOS's end-of-file mark."""
    with path.open(encoding=detect_encoding(path, chosen)[0]) as file:
        for number, line in enumerate(file, 1):
            yield number, line.strip().strip("\ufeff\x1a").strip()
