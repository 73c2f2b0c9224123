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
from pathlib import Path
from typing import Any, ClassVar
from unittest import mock
from xml.etree import ElementTree

import requests

from resketch.datasets.formats.arff import read_arff
from resketch.datasets.options import FileOptions
from resketch.datasets.sources import OpenML
from resketch.datasets.table import folded
from resketch.errors import InputError
from resketch.machine.files import file_digest, replacing, shown, write_json

SERVER_VARIABLE = "RESKETCH_OPENML_SERVER"
TIMEOUT_VARIABLE = "RESKETCH_OPENML_TIMEOUT"
_BUSY = 107
_PAUSES = (1, 2)
"""Seconds before each further attempt, when the server is busy or a download is cut off."""


class _Session(requests.Session):
    """The client sets no timeout, misreads error pages, and guesses the encoding of its answers."""

    last: ClassVar[bytes] = b""
    """The latest answer. The client's object drops some of what a description says."""

    def send(self, request: Any, **kwargs: Any) -> Any:
        response = super().send(request, **{**kwargs, "timeout": float(os.environ.get(TIMEOUT_VARIABLE, 20))})
        response.encoding, _Session.last = "utf-8", response.content[: 1 << 24]
        if b"<oml:error" not in response.content[:400] or b"<oml:code>" not in response.content[:2000]:
            response.raise_for_status()
        return response


class _Mismatch(Exception):
    """A download's MD5, which is not the published one."""


def _warnings(description: bytes) -> list[str]:
    fields = {
        element.tag.rpartition("}")[2]: (element.text or "").strip() for element in ElementTree.fromstring(description)
    }
    found = [f"OpenML marks this data set as {fields['status']}"] if fields.get("status", "active") != "active" else []
    return found + [
        f"OpenML reports this {kind} for it: {fields[kind]}" for kind in ("error", "warning") if fields.get(kind)
    ]


def _attempt(source: OpenML, file: Path) -> tuple[Any, list[str]]:
    """The client gets the description. The file is checked as bytes, which the client would first re-encode."""
    import openml

    with mock.patch.object(requests, "Session", _Session):
        dataset = openml.datasets.get_dataset(source.id, download_data=False, force_refresh_cache=True)
    warnings = _warnings(_Session.last)
    if dataset.dataset_id != source.id or (source.name and folded(dataset.name) != folded(source.name)):
        raise InputError(
            f"OpenML id {source.id}: the server sent '{dataset.name}' (id {dataset.dataset_id}), not "
            f"'{source.name or source.id}'. Correct the `id` or `name`. Nothing was stored."
        )
    with _Session() as session:
        content = session.get(dataset.url).content
    if (
        dataset.md5_checksum
        and (found := hashlib.md5(content, usedforsecurity=False).hexdigest()) != dataset.md5_checksum
    ):
        raise _Mismatch(found)
    file.write_bytes(content)
    return dataset, warnings


def _diagnosis(error: Exception, repeated: bool) -> tuple[str, bool]:
    """What went wrong with what to do about it, and whether it may pass. `repeated`: just so, the time before."""
    from openml.exceptions import OpenMLPrivateDatasetError, OpenMLServerException

    if isinstance(error, OpenMLPrivateDatasetError):
        return "the data set is private. Get the file from its owner, and use {kind: file}", False
    if isinstance(error, OpenMLServerException):
        if error.code == _BUSY:
            return "the server is busy. Try again later", True
        return f"the server says: {error.message} (code {error.code}). Check the `id`", False
    if isinstance(error, _Mismatch):
        mend = "It is the same each time, so tell OpenML" if repeated else "Try again later"
        return f"the download does not match its published checksum. {mend}", not repeated
    if isinstance(error, requests.HTTPError):
        status = error.response.status_code
        if status in (408, 429) or status >= 500:
            return (
                f"the server {'is busy' if status in (429, 503) else 'has a fault'} (HTTP {status}). Try again later",
                True,
            )
        what = "the data set is private" if status in (401, 403) else "the server has no such file"
        return f"{what} (HTTP {status}). Check the `id` and the server", False
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut off. Try again later", True
    if isinstance(error, requests.RequestException):
        silent = isinstance(error, requests.Timeout) or "timed out" in str(error)
        what = f"no answer in time (raise {TIMEOUT_VARIABLE} for a slow server)" if silent else "cannot connect"
        return f"{what}. Check the network, or set {SERVER_VARIABLE}", False
    if isinstance(error, OSError | InputError | MemoryError):
        raise error
    # The client has no one exception for an answer that it cannot parse.
    return f"the answer is not a data set ({type(error).__name__}: {error}). Check the server", False


def _download(source: OpenML, cache: str, file: Path) -> tuple[Any, list[str]]:
    # The client reads these as it is imported, and otherwise makes folders in the home directory.
    os.environ.update(OPENML_CACHE_DIR=cache, XDG_CONFIG_HOME=cache, OPENML_SKIP_PARQUET="true")
    import openml

    logging.getLogger().addFilter(lambda record: "uncompressed content" not in record.getMessage())
    openml.config.set_root_cache_directory(cache)
    openml.config.connection_n_retries = 1
    if server := os.environ.get(SERVER_VARIABLE, "").rstrip("/"):
        openml.config.server = server if server.endswith("/xml") else f"{server}/api/v1/xml"
    before = ""
    for pause in (*_PAUSES, None):
        try:
            return _attempt(source, file)
        except Exception as error:
            (problem, may_pass), before = _diagnosis(error, repr(error) == before), repr(error)
        if not may_pass or pause is None:
            break
        time.sleep(pause)
    raise InputError(f"OpenML id {source.id} from {openml.config.server}: {problem}. Nothing was stored.")


def _listed(attribute: str | list[str] | None) -> list[str]:
    entries = [attribute] if isinstance(attribute, str) else attribute or []
    return [name.strip(" \"'") for entry in entries for name in entry.split(",")]


def fetch(source: OpenML) -> None:
    """Store the ARFF file and its record. Each fetch has a private cache, so no process sees half a file."""
    with tempfile.TemporaryDirectory() as cache:
        dataset, warnings = _download(source, cache, downloaded := Path(cache) / "download.arff")
        try:
            rows = len(read_arff(downloaded, FileOptions(path="")).columns[0].values)
        except InputError as error:
            reason = str(error).replace(shown(downloaded), "its file").removesuffix(" Mend that line.")
            raise InputError(
                f"OpenML id {source.id}: {reason} Tell OpenML, or use another data set. Nothing was stored."
            ) from None
        targets = _listed(dataset.default_target_attribute)
        record = {
            "id": source.id,
            "name": dataset.name,
            "version": dataset.version,
            "licence": dataset.licence,
            "md5": dataset.md5_checksum,
            "sha256": file_digest(downloaded),
            "rows": rows,
            "default_target": dataset.default_target_attribute,
            "ignore": _listed(dataset.row_id_attribute)
            + _listed(dataset.ignore_attribute)
            + targets * (len(targets) > 1),
            "warnings": warnings,
        }
        write_json(source.download().with_suffix(".json"), record)
        with replacing(source.download()) as scratch:
            shutil.copyfile(downloaded, scratch)
