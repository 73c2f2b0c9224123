"""Fetch one data set with the openml client, guarding against the ways in which it fails in silence.

The client only downloads. Its own ARFF loading mistypes small integers, drops trailing sparse rows and
raises on dates, so the file is parsed by the reader that users' ARFF files go through.
"""

import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import requests

from resketch.datasets.options import FileOptions
from resketch.datasets.sources import OpenML
from resketch.datasets.table import folded
from resketch.datasets.typed import read_arff
from resketch.errors import InputError
from resketch.files import file_digest, replacing, write_json

SERVER_VARIABLE = "RESKETCH_OPENML_SERVER"
TIMEOUT_VARIABLE = "RESKETCH_OPENML_TIMEOUT"
_PAUSES = (1, 2)
"""Seconds before each further attempt, when the server is busy or a download is cut off."""


class _Session(requests.Session):
    """The client sets no timeout, misreads error pages, and checksums text in a guessed encoding."""

    def send(self, request: Any, **kwargs: Any) -> Any:
        response = super().send(request, **{**kwargs, "timeout": float(os.environ.get(TIMEOUT_VARIABLE, 20))})
        response.encoding = "utf-8"
        if b"<oml:error" not in response.content[:400]:
            response.raise_for_status()
        return response


def _download(source: OpenML, cache: str) -> Any:
    # The client reads these as it is imported, and otherwise makes folders in the home directory.
    os.environ.update(OPENML_CACHE_DIR=cache, XDG_CONFIG_HOME=cache, OPENML_SKIP_PARQUET="true")
    import openml
    from openml.exceptions import OpenMLHashException, OpenMLServerException

    openml.config.set_root_cache_directory(cache)
    openml.config.connection_n_retries = 1
    if server := os.environ.get(SERVER_VARIABLE, "").rstrip("/"):
        openml.config.server = server if server.endswith("/xml") else f"{server}/api/v1/xml"
    where = f"OpenML id {source.id} from {openml.config.server}"

    for pause in (*_PAUSES, None):
        try:
            with mock.patch.object(requests, "Session", _Session):
                return openml.datasets.get_dataset(source.id, download_data=True)
        except OpenMLServerException as error:
            problem, again = (
                f"the server says: {error.message} (code {error.code}). Check the `id`",
                error.code == 107,
            )
        except OpenMLHashException:
            problem, again = "the download does not match its published checksum. Try again later", True
        except requests.HTTPError as error:
            status = error.response.status_code
            problem, again = (
                f"the server answers HTTP {status}. Try again later",
                status >= 500 or status == 429,
            )
        except requests.exceptions.ChunkedEncodingError:
            problem, again = "the download was cut off. Try again later", True
        except requests.RequestException as error:
            silent = isinstance(error, requests.Timeout) or "timed out" in str(error)
            what = f"no answer in time (raise {TIMEOUT_VARIABLE} for a slow server)" if silent else "cannot connect"
            problem, again = f"{what}. Check the network, or set {SERVER_VARIABLE}", False
        except OSError:
            raise
        except Exception as error:  # the client has no one exception for an answer that it cannot parse
            problem, again = (
                f"the answer is not a data set ({type(error).__name__}: {error}). Check the server",
                False,
            )
        if not again or pause is None:
            break
        time.sleep(pause)
    raise InputError(f"{where}: {problem}. Nothing was stored.")


def _listed(attribute: str | list[str] | None) -> list[str]:
    entries = [attribute] if isinstance(attribute, str) else attribute or []
    return [name.strip(" \"'") for entry in entries for name in entry.split(",")]


def fetch(source: OpenML) -> None:
    """Store the ARFF file and its record. Each fetch has a private cache, so no process sees half a file."""
    with tempfile.TemporaryDirectory() as cache:
        dataset = _download(source, cache)
        if dataset.dataset_id != source.id or (source.name and folded(dataset.name) != folded(source.name)):
            raise InputError(
                f"OpenML id {source.id}: the server sent '{dataset.name}' (id {dataset.dataset_id}), not "
                f"'{source.name or source.id}'. Correct the `id` or `name`. Nothing was stored."
            )
        downloaded = Path(dataset.data_file)
        try:
            rows = len(read_arff(downloaded, FileOptions(path="")).columns[0].values)
        except InputError as error:
            reason = str(error).removeprefix(f"{downloaded}: ").removesuffix(" Mend that line.")
            raise InputError(f"OpenML id {source.id}: {reason} Try again later. Nothing was stored.") from None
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
        }
        write_json(source.download().with_suffix(".json"), record)
        with replacing(source.download()) as scratch:
            shutil.copyfile(downloaded, scratch)
