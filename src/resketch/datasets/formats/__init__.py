"""The file formats that can be read, and the choice among them. A new one is a `Format`, listed in `FORMATS`.

`base` defines `Format`, and each format has a module. There are two families:

- Tables of named columns: `delimited` text (with `delimiters` and `comments`), `xlsx` (with `merged_cells`), `parquet`,
  `feather`, `arff` and `libsvm`.
- Files of bare arrays: `numpy_files`, `matlab`, `matrix_market` and `images`. These only list what a file holds.
  `array_choice` picks the matrix and the target from that list, and `arrays` makes the table of them.
"""

import re

from resketch.datasets.formats.arff import Arff
from resketch.datasets.formats.base import Format
from resketch.datasets.formats.delimited import Delimited
from resketch.datasets.formats.feather import Feather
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
from resketch.machine.files import relative_name

DELIMITED = Delimited()
FORMATS: tuple[Format, ...] = (
    Xlsx(),
    Parquet(),
    Feather(),
    Numpy(),
    Matlab(),
    Image(),
    MatrixMarket(),
    Arff(),
    Libsvm(),
    DELIMITED,
)
"""In the order in which they are asked whether a file is theirs."""

_REFUSAL_BY_SIGNATURE = {
    rb"\x80[\x02-\x05]": "it holds pickled Python objects, which are never loaded",
    rb"version https://git-lfs": "it is only a pointer to a file in Git LFS, which `git lfs pull` fetches",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)": "it is a web page or XML, perhaps saved in place of a download",
    rb"\xd0\xcf\x11\xe0": "it is in Excel's old format, or has a password",
}
"""Files that are often mistaken for data: a pattern for the first bytes of each, and what the user is told."""
_JSON_START = re.compile(r'{|\[\s*($|[\[{"\d-])')


def format_by_content(sample: Sample, options: FileOptions) -> Format | None:
    """Return the format that knows the file by its content, or None. Delimited text is never known in this way."""
    for file_format in FORMATS:
        if file_format.recognises(sample, options):
            return file_format
    return None


def format_of(sample: Sample, options: FileOptions) -> Format:
    """Return the file's format: by its content, or else by its ending. Any other text is taken to be delimited.

    Raise `InputError` if the file is of a kind that is not read.
    """
    by_content = format_by_content(sample, options)
    if by_content is not None:
        return by_content
    for signature, reason in _REFUSAL_BY_SIGNATURE.items():  # such as a pickle, or a web page
        if re.match(signature, sample.head):
            raise _unread_format_error(sample, reason)

    by_ending = next((file_format for file_format in FORMATS if sample.ending in file_format.endings), None)
    # Most formats would have recognised a text of their own, so only a few go by the ending of a text.
    if by_ending is not None and (by_ending.claims_any_text or not is_text(sample.head)):
        return by_ending
    if not is_text(sample.head):
        raise _unread_format_error(sample, "its format is not one that is read")
    if _JSON_START.match(sample.first_line):
        raise _unread_format_error(sample, "it looks like JSON")
    return DELIMITED


def _unread_format_error(sample: Sample, reason: str) -> InputError:
    """Return the error for a file that is not read for this `reason`. It lists the formats that are, CSV first."""
    others = [file_format for file_format in FORMATS if file_format is not DELIMITED]
    endings = ", ".join(file_format.endings[0] for file_format in [DELIMITED, *others])
    return InputError(f"{relative_name(sample.path)}: {reason}. Save it as one of {endings}.")
