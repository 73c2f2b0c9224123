"""`resketch advise`."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from resketch.advice import presenting
from resketch.advice.advising import Adviser
from resketch.advice.low_rank import LowRank
from resketch.advice.regression import Regression
from resketch.advice.requirement import Requirement
from resketch.advice.sweep_file import MEND
from resketch.datasets import OpenML
from resketch.datasets.describing import treatment_lines
from resketch.errors import InputError
from resketch.machine.files import replacing, write_text
from resketch.machine.paths import FIGURES, RESULTS
from resketch.pipeline.locks import lock_for_run
from resketch.pipeline.outputs import stored_sweeps
from resketch.sweeps import Project
from resketch.sweeps.generated import refuse_to_replace
from resketch.sweeps.project import source_of
from resketch.sweeps.sweep import check_name


def advise(
    file: str, options: dict[str, Any], wanted: Requirement, name: str, cores: int | None, every_sketch: bool
) -> bool:
    sweep, source = Path(f"{name}.yaml"), source_of(file, options)
    if sweep.stem != name:
        raise InputError(f"--name {name}: give a plain name, with no folder.")
    check_name(sweep)
    refuse_to_replace(sweep, MEND)
    if (other := stored_sweeps().get(name)) and other[1] != sweep:
        raise InputError(f"{RESULTS / name} holds the results of {other[1]}. Choose another --name.")
    if source.label and options:
        raise InputError(f"'{file}' takes its options from datasets.yaml. Set them there.")
    source = source.pinned()
    if isinstance(source, OpenML) and not source.download().exists():
        raise InputError(f"'{file}' is not fetched yet. Run a sweep on it first, or `snakemake openml`.")
    lock_for_run()
    treatment = source.treatment()  # it prepares the data, once for this process and for the jobs
    if not wanted.rank and not treatment["target"]:
        raise InputError(
            f"{file}: it has no target. For a low-rank approximation of it, give --rank. For a regression, name the "
            "column to predict with --target."
        )
    print(f"{source.title()}: {'; '.join(treatment_lines(treatment))}", file=sys.stderr)
    adviser = Adviser(question := (LowRank if wanted.rank else Regression)(source, wanted, every_sketch))
    if not adviser.find_sizes(sweep, source.label or {"kind": "file", "path": file, **options}, cores):
        return False
    timed, folder = adviser.timed(), RESULTS / name
    presenting.table(question, timed).write_csv(folder / "advice.csv")
    write_text(folder / "advice.py", program := presenting.program(question, timed, file, options))
    figures = {end: FIGURES / f"{name}_time.{end}" for end in Project(Path.cwd()).formats()}
    with ThreadPoolExecutor(1) as pool:
        drawing = pool.submit(presenting.drawn, question, timed, adviser.candidates, list(figures))
        if not adviser.finish_the_sweep(sweep, cores):
            return False
    for path, content in zip(figures.values(), drawing.result(), strict=True):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    print(*presenting.lines(question, timed), sep="\n")
    print(
        f"Table: {folder / 'advice.csv'}. Figure: {figures['png']}."
        + f" Sweep file, which you can edit and run: {sweep}." * adviser.has_trials()
    )
    print(f"\n{presenting.sentence(question, timed)}\n\n{program}", end="")
    return True
