"""A file for each format. A new one is a `Format`, listed here."""

import re

from resketch.datasets.formats.arff import Arff
from resketch.datasets.formats.base import Format
from resketch.datasets.formats.delimited import Delimited
from resketch.datasets.formats.images import Image
from resketch.datasets.formats.libsvm import Libsvm
from resketch.datasets.formats.matlab import Matlab
from resketch.datasets.formats.matrix_market import MatrixMarket
from resketch.datasets.formats.numpy_files import Numpy
from resketch.datasets.formats.parquet import Parquet
from resketch.datasets.formats.xlsx import Xlsx
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample, is_text
from resketch.errors import InputError
from resketch.machine.files import shown

TABLE = Delimited()
FORMATS: tuple[Format, ...] = (Xlsx(), Parquet(), Numpy(), Matlab(), Image(), MatrixMarket(), Arff(), Libsvm(), TABLE)
_STRANGERS = {
    rb"\x80[\x02-\x05]": "it holds pickled Python objects, which are never loaded",
    rb"version https://git-lfs": "it is only a pointer to a file in Git LFS, which `git lfs pull` fetches",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)": "it is a web page or XML, perhaps saved in place of a download",
    rb"\xd0\xcf\x11\xe0": "it is in Excel's old format, or has a password",
}


def recognised(sample: Sample, source: FileOptions) -> Format | None:
    """By its content alone. Any text may be a table, so that is not known in this way."""
    return next((form for form in FORMATS if form.recognises(sample, source)), None)


def format_of(sample: Sample, source: FileOptions) -> Format:
    """By its content, and failing that by its ending."""
    if known := recognised(sample, source):
        return known
    named = next((form for form in FORMATS if sample.ending in form.endings), None)
    why = next((reason for start, reason in _STRANGERS.items() if re.match(start, sample.head)), None)
    if not why and named and (named.claims_any_text or not is_text(sample.head)):
        return named
    if not why and is_text(sample.head):
        if not re.match(r'{|\[\s*($|[\[{"\d-])', "".join(sample.lines[:1])):
            return TABLE
        why = "it looks like JSON"
    endings = ", ".join(form.endings[0] for form in (TABLE, *FORMATS[:-1]))
    raise InputError(
        f"{shown(sample.path)}: {why or 'its format is not one that is read'}. Save it as one of {endings}."
    )
