"""results/NAME/witnesses/: for each claim that was searched, a sweep file of its worst input, and a drawing."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from resketch.claims.judging import Judge
from resketch.claims.witnesses import SearchedClaim
from resketch.language.claim import Claim
from resketch.machine.files import digest, replacing, write_text
from resketch.plots.witnesses import save_witness
from resketch.results import Results
from resketch.results.search_record import WITNESSES, SearchRecord, remove_witnesses
from resketch.results.tables import Table
from resketch.sweeps.generated import as_inline_yaml
from resketch.values import Scalar

COLUMNS = ("claim", "inputs", "slack_given", "slack_found", "verdict", "witness", "file")
_LONGEST_NAME = 60
_SETTLED_BY_THE_SEARCH = {"for_all", "where", "assumes", "table", "expect"}
"""The keys of a claim that its witness's sweep file does without, as that has only the cells which were searched."""


def _for_a_file_name(claim: str) -> str:
    """Return a claim's name in lower-case letters, digits and underscores."""
    return re.sub(r"[^a-z0-9]+", "_", claim.casefold()).strip("_")[:_LONGEST_NAME]


def _stem(sweep: str, claim: str, claims: list[str]) -> str:
    """Return the name of a claim's witness files, without an ending: SWEEP_CLAIM, in a form fit for a file.

    A digest is added if that form of the claim's name is empty, or is shared by another of the sweep's `claims`.
    """
    short = _for_a_file_name(claim)
    namesakes = [other for other in claims if _for_a_file_name(other) == short]
    if short and len(namesakes) == 1:
        return f"{sweep}_{short}"
    return f"{sweep}_{short}_{digest(claim)[:6]}"


def _written(description: dict[str, Any], folder: Path, emptied: Collection[str], prefix: str = "") -> dict[str, Any]:
    """Return a component's description as a sweep file in `folder` would give it.

    A parameter that is None or [] is left out, unless `emptied` names it, because its default is something else.
    `emptied` holds dotted names, such as "algorithm.cap". In the recursion, `prefix` is then "algorithm.".

    A data file's paths are made relative to `folder`.
    """
    written: dict[str, Any] = {}
    for name, value in description.items():
        if isinstance(value, dict):
            written[name] = _written(value, folder, emptied, f"{prefix}{name}.")
        elif value not in (None, []) or f"{prefix}{name}" in emptied:
            written[name] = value
    is_a_data_file = "checksum" in written and "folder" in written
    if is_a_data_file:  # its paths were relative to the folder of the sweep that named it
        del written["checksum"]
        home = Path(written.pop("folder"))
        for key in ("path", "target_path"):
            if key in written:
                written[key] = os.path.relpath(home / Path(written[key]).expanduser(), folder)
    return written


def _saved_arrays(search: SearchRecord, stem: str) -> dict[str, str]:
    """Return a sweep file's description of an input that reads a witness's A, and any b, from STEM.npz beside it."""
    source = {"kind": "file", "path": f"{stem}.npz", "variable": "A"}
    if "b" in search.arrays:
        source["target"] = "b"
    source["label"] = "the witness"
    return source


def _parameters(claim: Claim, search: SearchRecord, folder: Path, stem: str) -> Any:
    """Return the `parameters` of a witness's sweep file in `folder`: one block, or a list if it has several cells.

    A witness is the worst input that the search found. If that is raw arrays, the cells read them from STEM.npz.
    """
    blocks = []
    for cell in search.cells:
        block = _written(cell["description"], folder, emptied=cell.get("emptied", ()))
        del block["kind"]  # the file gives it as `experiment`
        if search.arrays:
            block[str(claim.searched().input)] = _saved_arrays(search, stem)
        blocks.append(block)
    return blocks if len(blocks) > 1 else blocks[0]


def _restated(claim: Claim, search: SearchRecord) -> dict[str, Any]:
    """Return the claim as a witness's sweep file states it, with only the rows of its table that were searched."""
    stated = claim.model_dump(mode="json", exclude_defaults=True, exclude=_SETTLED_BY_THE_SEARCH)
    rows = {}
    for _, _, numbers in search.cases:  # each case ends with its named numbers, from `let` and from `table`
        row = {name: value for name, value in numbers.items() if name not in claim.let}
        rows[str(row)] = row  # each distinct row once
    if any(rows.values()):
        stated["table"] = list(rows.values())
    return stated


def _sweep_text(results: Results, claim: Claim, search: SearchRecord, stem: str) -> str:
    """Return a sweep file that runs the trials on a search's worst input again, and judges the claim on them.

    `stem` is the name of the witness's files, without an ending.
    """
    folder = (results.folder / WITNESSES).parent
    plugin_files = [origin for origin in results.provenance["plugins"] if not origin.startswith("module:")]
    content = {
        "title": f"The witness of {claim.name}",
        "caption": f"{search.words[0].upper()}{search.words[1:]}.",  # the input, described in a sentence
        "plugins": [os.path.relpath(file, folder) for file in plugin_files],
        "depends_on": [os.path.relpath(name, folder) for name in results.provenance.get("depends_on", ())],
        "experiment": results.sweep["experiment"],
        "seed": results.sweep["seed"],
        "record": results.sweep["record"],
        # If the literal method did not confirm a failure on the fast path, its trials became the search's own.
        "method": "literal" if search.trials is search.literal else results.sweep["method"],
        "trials": search.count(),
        "parameters": _parameters(claim, search, folder, stem),
    }
    lines = [f"{key}: {as_inline_yaml(value)}" for key, value in content.items() if value != []]
    lines += ["claims:", f"  - {as_inline_yaml(_restated(claim, search))}"]
    return "\n".join(lines) + "\n"


def _write_files(results: Results, claim: Claim, search: SearchRecord, stem: str) -> Path:
    """Write the worst input of a search as the sweep file STEM.yaml, and return its path.

    Its arrays go to STEM.npz and its drawing to STEM.png, if it has them.
    """
    file = (results.folder / WITNESSES).with_name(f"{stem}.yaml")  # beside witnesses.csv
    write_text(file, _sweep_text(results, claim, search, stem))
    if search.arrays:
        with replacing(file.with_suffix(".npz")) as scratch, scratch.open("wb") as opened:
            np.savez(opened, allow_pickle=False, **search.arrays)
    if search.picture:
        save_witness(file.with_suffix(".png"), f"{claim.name}: {search.words}", search.picture)
    return file


def write_witnesses(results: Results) -> None:
    """Write the files of each searched claim's worst input, and witnesses.csv, in place of any earlier ones.

    A row of that table sets the claim's slack, the factor by which it held, on the sweep's own inputs beside that on
    the worst one found.
    """
    claims = [Claim(**claim) for claim in results.sweep["claims"] if claim.get("for_all")]
    names = [claim.name for claim in claims]
    remove_witnesses(results.folder)
    rows: list[list[Scalar]] = []
    for claim in claims:
        searched = SearchedClaim(claim, results)
        on_given = Judge(claim, results).finding()
        on_worst = searched.on_the_witness
        if not on_worst:  # no input was found
            rows.append([claim.name, searched.tried, on_given.slack, None, None, None, None])
            continue
        search = searched.worst[0]  # the record of the search that found the worst input
        file = _write_files(results, claim, search, _stem(results.name, claim.name, names))
        rows.append(
            [
                claim.name,
                searched.tried,
                on_given.slack,
                on_worst.slack,
                on_worst.verdict.value,
                search.words,
                file.name,
            ]
        )
    Table(COLUMNS, rows).write_csv(results.folder / WITNESSES)
