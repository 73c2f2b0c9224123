"""`resketch advise`."""

import sys
from pathlib import Path
from typing import Any

from resketch.advice import presenting
from resketch.advice.advising import Adviser
from resketch.advice.sweep_file import MEND
from resketch.cli.inspecting import source_of
from resketch.datasets import File, OpenML
from resketch.datasets.describing import treatment_lines
from resketch.datasets.sources import checksum_of
from resketch.errors import InputError
from resketch.pipeline.locks import lock_for_run
from resketch.pipeline.outputs import stored_sweeps
from resketch.pipeline.paths import FIGURES, RESULTS
from resketch.sweeps import Project
from resketch.sweeps.generated import refuse_to_replace
from resketch.sweeps.sweep import check_name


def advise(file: str, options: dict[str, Any], ratio: float, probability: float, name: str, cores: int | None) -> bool:
    sweep, source = Path(f"{name}.yaml"), source_of(file, options)
    if sweep.stem != name:
        raise InputError(f"--name {name}: give a plain name, with no folder.")
    check_name(sweep)
    refuse_to_replace(sweep, MEND)
    if (other := stored_sweeps().get(name)) and other[1] != sweep:
        raise InputError(f"{RESULTS / name} holds the results of {other[1]}. Choose another --name.")
    if source.label and options:
        raise InputError(f"'{file}' takes its options from datasets.yaml. Set them there.")
    if isinstance(source, File):
        source = source.model_copy(update={"checksum": checksum_of(source)})
    if isinstance(source, OpenML) and not source.download().exists():
        raise InputError(f"'{file}' is not fetched yet. Run a sweep on it first, or `snakemake openml`.")
    if not source.has_target():
        raise InputError(f"{file}: it has no target. Name the column to predict with --target, or add --draw-target.")
    lock_for_run()
    adviser = Adviser(source, ratio, probability)
    print(f"{source.title()}: {'; '.join(treatment_lines(source.treatment()))}", file=sys.stderr)
    if not adviser.find_sizes(sweep, source.label or {"kind": "file", "path": file, **options}, cores):
        return False
    adviser.time_everything()
    presenting.table(adviser).write_csv(RESULTS / name / "advice.csv")
    presenting.draw(adviser, figures := [FIGURES / f"{name}_time.{end}" for end in Project(Path.cwd()).formats()])
    print(*presenting.lines(adviser), sep="\n")
    print(f"Table: {RESULTS / name / 'advice.csv'}. Figure: {figures[0]}. The sweep, to edit: {sweep}.")
    print(f"\n{presenting.sentence(adviser)}")
    return True
