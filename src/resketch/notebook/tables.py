"""`resketch.read`: a user's table as the arrays that a sweep would make of it."""

import copy
import os
from typing import Any

from resketch.advice.question import arrays_of
from resketch.datasets.options import FileOptions
from resketch.sweeps.document import Document
from resketch.sweeps.project import source_of


def read(file: str | os.PathLike[str], **options: Any) -> tuple[Any, Any]:
    """Return A and b as resketch reads them from a file, or from a name in datasets.yaml.

    Parameters
    ----------
    file : str or path
        A data file in any format that `resketch data` reads, or a name from datasets.yaml.
    **options
        The options of `resketch data`, with _ for -, such as `target="price"` or `drop=["id"]`. A table with a target
        is centred and scaled, unless you give `standardize=False`.

    Returns
    -------
    A : ndarray or csr_array of shape (n, d)
        The features, or the matrix. A large sparse one is a `csr_array`.
    b : ndarray of shape (n,), or None
        The target, or None if there is none. Both arrays are copies, which you may change.

    Raises
    ------
    InputError
        If the file cannot be read, or an option is not valid.

    Examples
    --------
    >>> from pathlib import Path
    >>> import resketch
    >>> _ = Path("houses.csv").write_text("area,rooms,price\\n50,2,100\\n80,2,150\\n65,3,140\\n")
    >>> A, b = resketch.read("houses.csv", target="price", standardize=False)
    >>> A
    array([[50.,  2.],
           [80.,  2.],
           [65.,  3.]])
    >>> b
    array([100., 150., 140.])
    """
    path = os.fspath(file)
    source = source_of(path, _validated_options(path, options))
    # `pinned` ties the source to its files' present content, so that an edit since the last call is seen.
    return copy.deepcopy(arrays_of(source.pinned()))  # the originals are cached


def _validated_options(path: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return options for reading a file as they would be read from a sweep file, with the same messages for faults."""
    entry: dict[str, Any] = {"path": path}
    for name, value in options.items():
        entry[name] = list(value) if isinstance(value, tuple) else value  # YAML has no tuples
    document = Document("resketch.read")  # it is empty, and only gives an error its opening
    checked = document.mapping(place=(), value=entry, valid=list(FileOptions.model_fields))
    validated = document.build(FileOptions, checked, place=())
    return {name: getattr(validated, name) for name in options}
