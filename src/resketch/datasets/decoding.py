"""Which character encoding a text file is in."""

import codecs
import re
from pathlib import Path

from resketch.errors import InputError
from resketch.files import shown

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
            raise InputError(
                f"{shown(path)}: unknown `encoding` '{known}'. Try utf-8, cp1252 or cp1251."
            ) from None
        raise InputError(f"{shown(path)}: this is not valid {known}. Set `encoding`, or save it as UTF-8.")
    if b"\0" in head or head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{shown(path)}: this is not a text file. Give it the ending of its real format.")
    if _decodes(path, "utf-8"):
        return "utf-8", None
    candidates = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", head):  # whole words outside ASCII: not a Western European code page
        from charset_normalizer import from_bytes

        candidates = [match.encoding for match in from_bytes(head.rpartition(b"\n")[0])][:1] + candidates
    candidates.sort(key=lambda page: expected.casefold() not in head.decode(page, "replace").casefold())
    encoding = next((page for page in candidates if _decodes(path, page)), "latin-1")
    return encoding, f"not UTF-8: read as {encoding}; set `encoding` if names look wrong"
