"""Fetch one data set with the openml client, guarding against the ways in which it fails in silence.

The client only finds the file. Its own ARFF loading mistypes small integers, drops trailing sparse rows and
raises on dates, so the file is parsed by the reader that users' ARFF files go through.
"""

import hashlib
import logging
import os
import shutil
import tempfile
import time
from http import HTTPStatus
from pathlib import Path
from typing import Any, ClassVar, NamedTuple
from unittest import mock
from xml.etree import ElementTree

import requests

from resketch.datasets.formats.arff import InvalidArff, read_arff
from resketch.datasets.options import FileOptions
from resketch.datasets.sources import OpenML
from resketch.datasets.table import folded
from resketch.errors import InputError
from resketch.machine.files import file_digest, relative_name, replacing, write_json

SERVER_VARIABLE = "RESKETCH_OPENML_SERVER"
TIMEOUT_VARIABLE = "RESKETCH_OPENML_TIMEOUT"
_DEFAULT_TIMEOUT_SECONDS = 20
_SERVER_BUSY_CODE = 107
"""OpenML's error code for a server that is overloaded."""
_RETRY_PAUSES = (1, 2)
"""Seconds before each further attempt, when the server is busy or a download is cut off."""
_MOST_BYTES_REMEMBERED = 1 << 24
_BYTES_SEARCHED_FOR_ERROR_TAG = 400
_BYTES_SEARCHED_FOR_CODE_TAG = 2000
"""Within so many bytes, one of OpenML's own error pages has opened these two tags."""


class _Session(requests.Session):
    """A session that mends the client's faults: it sets no timeout, misreads error pages, and guesses encodings."""

    latest_answer: ClassVar[bytes] = b""
    """It is kept because the client's object drops some of what a data set's description says."""

    def send(self, request: Any, **kwargs: Any) -> Any:
        """Send a request with a timeout, and return the response, whose content is also kept in `latest_answer`.

        An HTTP error is raised, unless the page is OpenML's own report of it, which the openml client can read.
        """
        kwargs["timeout"] = float(os.environ.get(TIMEOUT_VARIABLE, _DEFAULT_TIMEOUT_SECONDS))
        response = super().send(request, **kwargs)
        response.encoding = "utf-8"  # or it would be guessed
        _Session.latest_answer = response.content[:_MOST_BYTES_REMEMBERED]
        if not _is_openml_error_page(response.content):
            response.raise_for_status()
        return response


def _is_openml_error_page(content: bytes) -> bool:
    """Return whether an answer is OpenML's own report of an error, with its code."""
    return (
        b"<oml:error" in content[:_BYTES_SEARCHED_FOR_ERROR_TAG]
        and b"<oml:code>" in content[:_BYTES_SEARCHED_FOR_CODE_TAG]
    )


class _ChecksumMismatch(Exception):
    """A download does not have the MD5 that OpenML publishes. The argument is the one that it has."""


class _Description(NamedTuple):
    """What OpenML says of a data set."""

    dataset: Any
    """The client's `OpenMLDataset`."""
    warnings: list[str]


class _Diagnosis(NamedTuple):
    """Why an attempt to fetch a data set failed."""

    problem: str
    """What went wrong, and what the user can do about it."""
    is_transient: bool = False
    """Whether another attempt may succeed."""


def fetch(source: OpenML) -> None:
    """Download a data set's ARFF file to data/openml, with a JSON record beside it. On any failure, store nothing.

    Each fetch works in a temporary folder of its own, which is also the openml client's cache, so that no process sees
    half a file.
    """
    with tempfile.TemporaryDirectory() as cache:
        downloaded = Path(cache) / "download.arff"
        dataset, warnings = _download(source, cache, downloaded)
        row_count = _count_rows(source, downloaded)
        record = {
            "id": source.id,
            "name": dataset.name,
            "version": dataset.version,
            "licence": dataset.licence,
            "md5": dataset.md5_checksum,
            "sha256": file_digest(downloaded),
            "rows": row_count,
            "default_target": dataset.default_target_attribute,
            "ignore": _columns_to_ignore(dataset),
            "warnings": warnings,
        }
        write_json(source.download_path().with_suffix(".json"), record)
        with replacing(source.download_path()) as scratch:
            shutil.copyfile(downloaded, scratch)


def _count_rows(source: OpenML, downloaded: Path) -> int:
    """Parse the downloaded ARFF file, and return how many rows it has. Raise `InputError` if it is not valid."""
    try:
        return read_arff(downloaded, FileOptions(path="")).height  # the default options; their `path` is not used
    except InvalidArff as error:
        problem = error.problem  # without the advice to mend the line, as the file is not the user's
    except InputError as error:
        problem = str(error)
    problem = problem.replace(
        relative_name(downloaded), "its file"
    )  # the temporary path would mean nothing to the user
    raise InputError(f"OpenML id {source.id}: {problem} Tell OpenML, or use another data set. Nothing was stored.")


def _columns_to_ignore(dataset: Any) -> list[str]:
    """Return the columns that OpenML says are no features: identifiers, ignored ones, and each of several targets."""
    names = _column_names(dataset.row_id_attribute) + _column_names(dataset.ignore_attribute)
    targets = _column_names(dataset.default_target_attribute)
    if len(targets) > 1:  # the user picks one of them, and the others must not become features
        names += targets
    return names


def _column_names(attribute: str | list[str] | None) -> list[str]:
    """Return the column names in a field of OpenML's description of a data set.

    The field may hold one string or several, and each may list names with commas and quotation marks, as in "'a',b".
    """
    if attribute is None:
        return []
    entries = [attribute] if isinstance(attribute, str) else attribute
    names = []
    for entry in entries:
        names += [name.strip(" \"'") for name in entry.split(",")]
    return names


def _download(source: OpenML, cache: str, file: Path) -> _Description:
    """Download the data set to `file`, and return its description. `cache` is a folder for the openml client.

    An attempt that fails for a transient reason is repeated after a pause. Raise `InputError` if none succeeds.
    """
    server = _configure_client(cache)
    pauses = list(_RETRY_PAUSES)
    previous_error = ""
    while True:
        try:
            return _attempt(source, file)
        except Exception as error:
            diagnosis = _diagnose(error, is_repeated=repr(error) == previous_error)
            previous_error = repr(error)
        if not diagnosis.is_transient or not pauses:
            raise InputError(f"OpenML id {source.id} from {server}: {diagnosis.problem}. Nothing was stored.")
        time.sleep(pauses.pop(0))


def _configure_client(cache: str) -> str:
    """Set the openml client to keep its files in the folder `cache` and not to retry. Return its server's address."""
    # The client reads these as it is imported, and otherwise makes folders in the home directory.
    os.environ.update(OPENML_CACHE_DIR=cache, XDG_CONFIG_HOME=cache, OPENML_SKIP_PARQUET="true")
    import openml

    # The client warns of each answer that is not compressed, on the root logger, where only its words identify it.
    logging.getLogger().addFilter(lambda record: "uncompressed content" not in record.getMessage())
    openml.config.set_root_cache_directory(cache)
    openml.config.connection_n_retries = 1  # the first attempt counts as one
    server = os.environ.get(SERVER_VARIABLE, "").rstrip("/")
    if server:
        openml.config.server = server if server.endswith("/xml") else f"{server}/api/v1/xml"
    return openml.config.server


def _attempt(source: OpenML, file: Path) -> _Description:
    """Try once to download the data set to `file`, checking its id, name and checksum. Return its description.

    The openml client fetches only the description. The file is fetched here, so that its MD5 is that of its bytes,
    which the client would first re-encode.
    """
    import openml

    # The client makes its own session. Ours adds a timeout, and keeps the latest answer: here the description's XML.
    with mock.patch.object(requests, "Session", _Session):
        dataset = openml.datasets.get_dataset(source.id, download_data=False, force_refresh_cache=True)
    warnings = _warnings_in(_Session.latest_answer)
    if dataset.dataset_id != source.id or (source.name and folded(dataset.name) != folded(source.name)):
        raise InputError(
            f"OpenML id {source.id}: the server sent '{dataset.name}' (id {dataset.dataset_id}), not "
            f"'{source.name or source.id}'. Correct the `id` or `name`. Nothing was stored."
        )

    with _Session() as session:
        content = session.get(dataset.url).content
    if dataset.md5_checksum:
        checksum = hashlib.md5(content, usedforsecurity=False).hexdigest()
        if checksum != dataset.md5_checksum:
            raise _ChecksumMismatch(checksum)
    file.write_bytes(content)
    return _Description(dataset, warnings)


def _warnings_in(description: bytes) -> list[str]:
    """Return a sentence for each thing that a data set's XML description holds against it, such as its status."""
    fields = {}
    for element in ElementTree.fromstring(description):
        name = element.tag.rpartition("}")[2]  # a tag is "{namespace}name"
        fields[name] = (element.text or "").strip()
    warnings = []
    if fields.get("status", "active") != "active":
        warnings.append(f"OpenML marks this data set as {fields['status']}")
    for kind in ("error", "warning"):
        if fields.get(kind):
            warnings.append(f"OpenML reports this {kind} for it: {fields[kind]}")
    return warnings


def _diagnose(error: Exception, is_repeated: bool) -> _Diagnosis:
    """Return what to tell the user of the error with which a download failed, and whether another attempt may succeed.

    `is_repeated` says whether the attempt before failed in just that way. An error that is the fault of neither the
    server nor the network is raised again.
    """
    from openml.exceptions import OpenMLPrivateDatasetError, OpenMLServerException

    if isinstance(error, OpenMLPrivateDatasetError):
        return _Diagnosis("the data set is private. Get the file from its owner, and use {kind: file}")
    if isinstance(error, OpenMLServerException):
        if error.code == _SERVER_BUSY_CODE:
            return _Diagnosis("the server is busy. Try again later", is_transient=True)
        return _Diagnosis(f"the server says: {error.message} (code {error.code}). Check the `id`")
    if isinstance(error, _ChecksumMismatch):
        mismatch = "the download does not match its published checksum"
        if is_repeated:
            return _Diagnosis(f"{mismatch}. It is the same each time, so tell OpenML")
        return _Diagnosis(f"{mismatch}. Try again later", is_transient=True)
    if isinstance(error, requests.HTTPError):
        return _diagnose_status(error.response.status_code)
    if isinstance(error, requests.RequestException):
        return _diagnose_connection(error)
    if isinstance(error, OSError | InputError | MemoryError):
        raise error
    # The client has no one exception for an answer that it cannot parse.
    return _Diagnosis(f"the answer is not a data set ({type(error).__name__}: {error}). Check the server")


def _diagnose_status(status: int) -> _Diagnosis:
    """Return what an HTTP error status means for a fetch."""
    if status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
        return _Diagnosis(f"the server is busy (HTTP {status}). Try again later", is_transient=True)
    if status == HTTPStatus.REQUEST_TIMEOUT or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return _Diagnosis(f"the server has a fault (HTTP {status}). Try again later", is_transient=True)
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return _Diagnosis(f"the data set is private (HTTP {status}). Check the `id` and the server")
    return _Diagnosis(f"the server has no such file (HTTP {status}). Check the `id` and the server")


def _diagnose_connection(error: Exception) -> _Diagnosis:
    """Return what a connection that failed, stayed silent or broke off means for a fetch."""
    if isinstance(error, requests.exceptions.ChunkedEncodingError):  # what requests raises for an incomplete body
        return _Diagnosis("the download was cut off. Try again later", is_transient=True)
    advice = f"Check the network, or set {SERVER_VARIABLE}"
    if _stems_from_timeout(error):
        return _Diagnosis(f"no answer in time (raise {TIMEOUT_VARIABLE} for a slow server). {advice}")
    return _Diagnosis(f"cannot connect. {advice}")


def _stems_from_timeout(error: BaseException) -> bool:
    """Return whether an error is a timeout, wraps one, or was raised while one was being handled.

    When a server falls silent in the middle of an answer, requests wraps the timeout in a `ConnectionError`.
    """
    if isinstance(error, requests.Timeout | TimeoutError):
        return True
    causes = [cause for cause in (*error.args, error.__context__) if isinstance(cause, BaseException)]
    return any(map(_stems_from_timeout, causes))
