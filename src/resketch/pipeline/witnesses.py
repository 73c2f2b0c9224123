"""results/NAME/witnesses/: for each claim that was searched, a sweep file of its worst input, and a drawing."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from resketch.claims.judging import Judge
from resketch.claims.witnesses import Searched
from resketch.language.claim import Claim
from resketch.machine.files import digest, replacing, write_text
from resketch.plots.witnesses import save_witness
from resketch.results import Results
from resketch.results.search_record import WITNESSES, SearchRecord, remove_witnesses
from resketch.results.tables import Table
from resketch.sweeps.generated import flow
from resketch.values import Scalar

COLUMNS = ("claim", "inputs", "slack_given", "slack_found", "verdict", "witness", "file")


def _stem(sweep: str, claim: str, claims: list[str]) -> str:
    def short(name: str) -> str:
        return re.sub(r"[^a-z0-9]+", "_", name.casefold()).strip("_")[:60]

    is_unique = short(claim) and sum(short(other) == short(claim) for other in claims) == 1
    return f"{sweep}_{short(claim)}" + ("" if is_unique else f"_{digest(claim)[:6]}")


def _written(description: dict[str, Any], folder: Path, emptied: Collection[str], prefix: str = "") -> dict[str, Any]:
    """Return a component as a sweep file in `folder` would give it. Of its null parameters, it keeps the `emptied`."""
    found: dict[str, Any] = {}
    for name, value in description.items():
        if isinstance(value, dict):
            found[name] = _written(value, folder, emptied, f"{prefix}{name}.")
        elif value not in (None, []) or f"{prefix}{name}" in emptied:
            found[name] = value
    if "checksum" in found and "folder" in found:
        found.pop("checksum")
        home = Path(found.pop("folder"))
        found |= {
            k: os.path.relpath(home / Path(found[k]).expanduser(), folder)
            for k in ("path", "target_path")
            if k in found
        }
    return found


def _sweep_lines(results: Results, claim: Claim, found: SearchRecord, stem: str) -> list[str]:
    folder = (results.folder / WITNESSES).parent
    blocks = [_written(cell["description"], folder, cell.get("emptied", ())) for cell in found.cells]
    for block in blocks:
        del block["kind"]
        if found.arrays:
            target = {"target": "b"} if "b" in found.arrays else {}
            block[str(claim.for_all)] = {
                "kind": "file",
                "path": f"{stem}.npz",
                "variable": "A",
                **target,
                "label": "the witness",
            }
    settled_by_the_search = {"for_all", "where", "assumes", "table", "expect"}
    stated = claim.model_dump(mode="json", exclude_defaults=True, exclude=settled_by_the_search)
    tabled = [{name: value for name, value in own.items() if name not in claim.let} for _, _, own in found.cases]
    if any(tabled):
        stated["table"] = list({str(row): row for row in tabled}.values())
    plugins = [origin for origin in results.provenance["plugins"] if not origin.startswith("module:")]
    content = {
        "title": f"The witness of {claim.name}",
        "caption": f"{found.words[0].upper()}{found.words[1:]}.",
        "plugins": [os.path.relpath(origin, folder) for origin in plugins],
        "depends_on": [os.path.relpath(name, folder) for name in results.provenance.get("depends_on", ())],
        **{key: results.sweep[key] for key in ("experiment", "seed", "record")},
        "method": "literal" if found.trials is found.literal else results.sweep["method"],
        "trials": found.count(),
        "parameters": blocks if len(blocks) > 1 else blocks[0],
    }
    lines = [f"{key}: {flow(value)}" for key, value in content.items() if value != []]
    return [*lines, "claims:", f"  - {flow(stated)}"]


def write_witnesses(results: Results) -> None:
    index, rows = results.folder / WITNESSES, list[list[Scalar]]()
    claims = [Claim(**claim) for claim in results.sweep["claims"] if claim.get("for_all")]
    remove_witnesses(results.folder)
    for claim in claims:
        searched, given = Searched(claim, results), Judge(claim, results).finding()
        if not (worst := searched.on_the_witness):
            rows.append([claim.name, searched.tried, given.slack, None, None, None, None])
            continue
        found, stem = searched.worst[0], _stem(results.name, claim.name, [other.name for other in claims])
        write_text(file := index.with_name(f"{stem}.yaml"), "\n".join(_sweep_lines(results, claim, found, stem)) + "\n")
        if found.arrays:
            with replacing(file.with_suffix(".npz")) as scratch, scratch.open("wb") as opened:
                np.savez(opened, allow_pickle=False, **found.arrays)
        if found.picture:
            save_witness(file.with_suffix(".png"), f"{claim.name}: {found.words}", found.picture)
        rows.append([claim.name, searched.tried, given.slack, worst.slack, worst.verdict.value, found.words, file.name])
    Table(COLUMNS, rows).write_csv(index)
