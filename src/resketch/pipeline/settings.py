"""Which project, settings and sweep files a reading of the Snakefile is about."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resketch.errors import InputError
from resketch.pipeline.catalogue import Catalogue
from resketch.sweeps import Project
from resketch.sweeps.document import Document, read_document

SWEEPS_VARIABLE = "RESKETCH_SWEEPS"
"""A JSON list of files, by which `resketch run` asks for those sweeps alone."""
SEED_VARIABLE = "RESKETCH_SEED"
"""Its `--seed`. Passed as `--config`, that would displace a profile's own settings."""


def _is_a_module(workflow: Any) -> bool:
    return workflow is not None and not workflow.modifier.is_main_snakefile()


def _given_to_snakemake(config: Mapping[str, Any], workflow: Any) -> list[Document]:
    """Return the settings that came through Snakemake, each with the name under which a fault in it is reported.

    Later ones win. `config` is Snakemake's merger of them all, which is taken apart again if its `workflow` is given.
    """
    if workflow is None:
        return [Document("--config", data=dict(config))]
    if _is_a_module(workflow):
        return [Document("the module's config", data=dict(config))]
    layers = [read_document(file) for file in workflow.config_settings.configfiles]
    layers.append(Document("--config", data=dict(workflow.config_settings.config)))
    keys_in_layers = {key for layer in layers for key in layer.mapping((), layer.data)}
    from_the_snakefile = {key: value for key, value in config.items() if key not in keys_in_layers}
    return [Document("the Snakefile's config", data=from_the_snakefile), *layers]


def _project(folder: Path, config: Mapping[str, Any], workflow: Any) -> Project:
    """Return the project of the current folder, or of the Snakefile's `folder`, with Snakemake's settings laid over it.

    Later settings win: config.yaml, the profile, each --configfile, --config, --seed.
    """
    roots = [Path.cwd(), folder]
    if _is_a_module(workflow):
        if workflow.modifier.path_modifier.prefix:
            raise InputError("resketch cannot be a module with a `prefix`. Remove it: its outputs have fixed places.")
        roots = [folder]  # ./config belongs to the workflow that uses this one as a module
    layers = _given_to_snakemake(config, workflow)
    # A profile gives `batch_seconds` under Snakemake's `set-scatter`.
    if workflow and (seconds := workflow.resource_settings.overwrite_scatter.get("batch_seconds")):
        layers.insert(0, Document("the profile", data={"batch_seconds": seconds}))
    if SEED_VARIABLE in os.environ:
        layers.append(Document("--seed", data={"seed": int(os.environ[SEED_VARIABLE])}))
    return Project(*roots, overrides=layers)


def catalogue_of(folder: Path, config: Mapping[str, Any], workflow: Any) -> Catalogue:
    """Return the sweeps that a run of the Snakefile in `folder` can make."""
    chosen = [Path(file) for file in json.loads(os.environ.get(SWEEPS_VARIABLE, "[]"))]
    return Catalogue(_project(folder, config, workflow), chosen)
