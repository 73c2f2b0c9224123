"""`resketch advise`: check the request, find and time the methods, and write and print the advice."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from resketch.advice import presenting
from resketch.advice.advising import Adviser
from resketch.advice.choosing import Comparison
from resketch.advice.low_rank import LowRank
from resketch.advice.program import Surroundings, around_a_table
from resketch.advice.question import Question
from resketch.advice.regression import Regression
from resketch.advice.requirement import Requirement
from resketch.advice.sweep_file import IF_NAME_IS_TAKEN
from resketch.datasets import OpenML, Source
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
    file: str,
    options: dict[str, Any],
    requirement: Requirement,
    name: str,
    cores: int | None,
    every_sketch: bool,
    from_python: Surroundings | None = None,
) -> bool:
    """Print advice on the data in `file`, and write its table, program and figure. Return False if a run stopped.

    `file` is a path or a name from datasets.yaml, and `options` say how to read it. `name` is that of the sweep file
    and of the folder of results. With `every_sketch`, a sketch gets its trials even if it is too slow to be advised.
    If the file is a copy of what was given to `resketch.advise`, the lines `from_python` refer to the original.
    """
    source = source_of(file, options)
    sweep_file = _available_sweep_file(name)
    source = _readable_source(source, file, options)
    lock_for_run()  # held until the process ends, so that no other run in this folder disturbs the timings
    # Asking for the record of what was dropped, encoded and scaled prepares the data, here and for the jobs.
    treatment = source.treatment()
    if not (requirement.rank or treatment["target"]):
        raise InputError(
            f"{file}: it has no target. For a low-rank approximation of it, give --rank. For a regression, name the "
            "column to predict with --target."
        )
    if not from_python:
        print(f"{source.title()}: {'; '.join(treatment_lines(treatment))}", file=sys.stderr)
    adviser = Adviser(_question(source, requirement, every_sketch), cores)
    # How the sweep file names the data. Only a data set from datasets.yaml has a label here, which is its name.
    data_entry = source.label or {"kind": "file", "path": file, **options}
    question = adviser.question
    with question.helping_the_jobs():
        if not adviser.find_sizes(sweep_file, data_entry):
            return False

    comparison = adviser.time_methods()
    table_file = RESULTS / name / "advice.csv"
    presenting.csv_table(question, comparison).write_csv(table_file)
    surroundings = from_python or around_a_table(file, options, requirement.rank)
    program = presenting.closing_lines(question, comparison, surroundings)
    write_text(RESULTS / name / "advice.py", program)
    figures = {ending: FIGURES / f"{name}_time.{ending}" for ending in Project(Path.cwd()).formats()}
    if not _finish_sweep_and_draw(adviser, comparison, sweep_file, figures):
        return False

    print(file=sys.stderr)  # to set the advice apart from the lines on its progress
    title = "Your data" if from_python else source.title()
    print(*presenting.printed_table(question, comparison, title), sep="\n")
    outputs = f"Table: {table_file}. Figure: {figures['png']}."
    if adviser.has_trials():
        outputs += f" Sweep file, which you can edit and run: {sweep_file}."
    print(outputs)
    print(f"\n{presenting.recommendation(question, comparison)}\n\n{program}", end="")
    return True


def _available_sweep_file(name: str) -> Path:
    """Return the path NAME.yaml. Raise `InputError` if the name is not valid, or would replace the user's own work."""
    sweep_file = Path(f"{name}.yaml")
    if sweep_file.stem != name:
        raise InputError(f"--name {name}: give a plain name, with no folder.")
    check_name(sweep_file)
    refuse_to_replace(sweep_file, IF_NAME_IS_TAKEN)
    stored = stored_sweeps()
    if name in stored:
        _, its_file = stored[name]
        if its_file != sweep_file:
            raise InputError(f"{RESULTS / name} holds the results of {its_file}. {IF_NAME_IS_TAKEN}.")
    return sweep_file


def _readable_source(source: Source, file: str, options: dict[str, Any]) -> Source:
    """Return the source with the checksum of its present content. Raise `InputError` if it cannot be read as asked.

    `file` and `options` are what the user gave for it: a path or a name from datasets.yaml, and how to read it.
    """
    is_named_dataset = bool(source.label)
    if is_named_dataset and options:
        raise InputError(f"'{file}' takes its options from datasets.yaml. Set them there.")
    source = source.pinned()
    if isinstance(source, OpenML) and not source.download_path().exists():
        raise InputError(f"'{file}' is not fetched yet. Run a sweep on it first, or `snakemake openml`.")
    return source


def _question(source: Source, requirement: Requirement, every_sketch: bool) -> Question:
    """Return the question that is asked about the data: on a low-rank approximation if there is a rank."""
    kind = LowRank if requirement.rank else Regression
    return kind(source, requirement, every_sketch, seed=Project(Path.cwd()).settings.seed)


def _finish_sweep_and_draw(
    adviser: Adviser, comparison: Comparison, sweep_file: Path, figures: dict[str, Path]
) -> bool:
    """Run the sweep's last jobs, and write the advice's figure to its path for each format. False if the run stopped.

    The figure is drawn in a thread, while this one waits for the jobs.
    """
    with ThreadPoolExecutor(1) as pool:
        drawing = pool.submit(presenting.figure_files, adviser.question, comparison, adviser.studies, list(figures))
        if not adviser.finish_the_sweep(sweep_file):
            return False
    for path, content in zip(figures.values(), drawing.result(), strict=True):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return True
