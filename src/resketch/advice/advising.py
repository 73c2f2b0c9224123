"""From a question to a timed row for each method. The trials run in the same workflow as those of any sweep."""

import math
import os
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from resketch.advice import presenting
from resketch.advice.choosing import Comparison, seconds
from resketch.advice.question import SLOWER, TIMING_SECONDS, TOO_SLOW, Question, Row, Setting, SketchStudy
from resketch.advice.sweep_file import write_sweep
from resketch.advice.timing import Work, blas_threads, cores_are_free, time_in_turns
from resketch.machine.paths import RESULTS
from resketch.pipeline.launch import launch
from resketch.pipeline.progress import Progress
from resketch.results import Results

_MOST_ROUNDS = 8
_BATCHES_PER_CORE = 1.9
"""A round has a batch or two for each core, and no more: each job has to factorise the data before its first trial."""
_SHORTEST_BATCH_SECONDS = 1
_LONGEST_BATCH_SECONDS = 300
_QUICK_RUN_SECONDS = 0.2
"""A sketch that is slower than the direct method is timed all the same, if a run takes no longer than this."""
_BEARABLE_RUN_SECONDS = 10.0
"""The same limit under `every_sketch`."""
_FIGURE_RUN_SECONDS = 0.1
"""A setting is timed just for the figure if a run takes no longer than this."""
_LONG_RUN_SECONDS = 1.0
_HOPELESS_SLOWDOWN = 3
"""A rival is not timed again if its first run took longer than the first, and than the second times the direct one."""

_QUIET_SECONDS = 3.0
"""Without a terminal, a round that is over within this time gets no lines on its progress."""
_FORECAST_OVERHEAD_SECONDS = 8.0
"""About what it takes to start the workflow a few times, and to draw the figures."""
_FORECAST_DIRECT_RUNS = 30
"""To check and time all the methods takes about as long as so many runs of the direct one."""


def _tell(news: str) -> None:
    """Print a line for the user who is waiting. It goes at once to standard error, as a run's progress does."""
    print(news, file=sys.stderr, flush=True)


class Adviser:
    """Finds the setting at which each sketch meets a question's requirement, and times all the methods.

    Call `find_sizes`, then `time_methods`, then `finish_the_sweep`.
    """

    def __init__(self, question: Question, cores: int | None = None) -> None:
        """Time the direct method, which uses no sketch, and choose the settings at which each sketch may be tried.

        The user is told that time as soon as it is known. The trials will use so many `cores`, by default all.
        """
        self.question = question
        self._cores = cores
        self._core_count = cores or os.cpu_count() or 1
        rivals = question.rivals()
        self.direct = next(rivals)
        self._direct_seconds = seconds(self.direct)
        """A first timing, by which sketches that are too slow are left out."""
        _tell(presenting.first_news(self.direct, self._forecast_seconds()))
        self.other_rivals = list(rivals)
        self.studies = question.start_studies(self._direct_seconds)

    def _forecast_seconds(self) -> float:
        """Return a rough forecast of the time from now until the advice is printed."""
        question = self.question
        trials = sum(question.forecast_seconds(sketch, setting) for sketch, setting in question.likely_trials())
        return _FORECAST_OVERHEAD_SECONDS + _FORECAST_DIRECT_RUNS * self._direct_seconds + trials / self._core_count

    def has_trials(self) -> bool:
        """Return whether any trials have been run. If none have, there is no sweep file."""
        return any(study.trials for study in self.studies)

    def find_sizes(self, sweep_file: Path, data: Any) -> bool:
        """Run rounds of trials, each chosen from those before, until no more are needed. Return False if a run stopped.

        The trials go into `studies`, which holds one record for each sketch. Each round adds its settings to
        `sweep_file` and runs it, so only the new trials are computed. `data` is the entry by which that file names the
        data.
        """
        folder = RESULTS / sweep_file.stem
        for round_number in range(1, _MOST_ROUNDS + 1):
            new_settings = self.question.next_settings(self.studies, self._direct_seconds)
            if not any(new_settings.values()):
                break
            all_settings = {study.sketch.kind: [*study.trials.keys(), *new] for study, new in new_settings.items()}
            write_sweep(sweep_file, data, self.question, all_settings)

            batch_seconds = self._batch_seconds(new_settings)
            # With summary.csv as Snakemake's target, the figure is left until the last round is over.
            flags = [str(folder / "summary.csv"), "--config", f"batch_seconds={batch_seconds:.1f}"]
            label = f"round {round_number}: "
            _tell(label + presenting.round_in_words(self.question, new_settings))
            progress = Progress(label, quiet_seconds=_QUIET_SECONDS)
            if not launch([sweep_file], self._cores, extra=flags, progress=progress):
                return False

            results = Results(folder)
            for study in self.studies:
                if new_settings[study]:
                    self._read_trials(study, results)
        return True

    def _batch_seconds(self, new_settings: dict[SketchStudy, list[Setting]]) -> float:
        """Return how long a batch of trials should take, so that this round's work is spread over the cores."""
        total = 0.0
        for study, settings in new_settings.items():
            for setting in settings:
                total += self.question.forecast_seconds(study.sketch, setting)
        batches = _BATCHES_PER_CORE * self._core_count
        return min(max(total / batches, _SHORTEST_BATCH_SECONDS), _LONGEST_BATCH_SECONDS)

    def _read_trials(self, study: SketchStudy, results: Results) -> None:
        """Copy the trials of a study's sketch from the results into the study."""
        for cell in results.where(sketch=study.sketch.kind):
            power_iterations = None
            if self.question.requirement.rank:  # a low-rank approximation, and not a regression
                power_iterations = cell.parameters.get("power_iterations") or 0  # it has no column while all are 0
            setting = Setting(cell["k"], power_iterations)
            study.trials[setting] = {metric: cell.values(metric) for metric in results.metrics}

    def finish_the_sweep(self, sweep_file: Path) -> bool:
        """Make the sweep's figure and table of sizes, which the rounds left out. Return False if the run stopped."""
        if not self.has_trials():
            return True
        # The trials are stored, so a plain run of the sweep makes just what is missing. That needs no progress bar.
        return launch([sweep_file], self._cores, progress=Progress(quiet_seconds=math.inf))

    def _row(self, study: SketchStudy) -> Row:
        """Return a sketch's row of the table, not yet timed. Its note says why any of its columns are empty.

        Its k is one that the trials showed to meet the requirement; failing that, one from a formula; or else it has
        none.
        """
        setting = self.question.sufficient_setting(study)
        if setting:
            return self._row_from_trials(study, setting)

        not_tried = ""
        if study.why_not_tried and not study.tried:  # with trials, it only says why larger sizes were left out
            not_tried = f"not tried, as {study.why_not_tried}"

        row = Row("sketch", study.sketch.kind)
        from_theory = self.question.setting_from_theory(study.sketch)
        if from_theory:
            row.setting, row.metrics = from_theory
            row.note = f"k is from a formula; {not_tried}" if not_tried else "k is from a formula, not from trials"
        elif study.tried:
            row.note = f"no k up to {max(study.tried).k:,} was shown to meet the requirement"
            if study.why_not_tried:
                row.note += "; a larger k is too slow"
        else:
            row.note = not_tried
        return row

    def _row_from_trials(self, study: SketchStudy, setting: Setting) -> Row:
        """Return the row of a sketch whose trials show that it meets the requirement at `setting`.

        The row gets a recipe, which is the code to be timed, only if the sketch is worth timing.
        """
        medians = {metric: float(np.median(values)) for metric, values in study.trials[setting].items()}
        row = Row("sketch", study.sketch.kind, setting=setting, metrics=medians)
        if not self._is_worth_timing(study, setting):
            row.note = f"not timed, as {SLOWER}"
            return row
        row.recipe = self.question.recipe(study.sketch, setting)
        if setting.k >= self.question.sketched_dimension:
            row.note = "at this k the sketch makes the data no smaller"
        return row

    def _is_worth_timing(self, study: SketchStudy, setting: Setting) -> bool:
        """Return whether to time a sketch. It is not timed if it cannot be advised and its runs would take long."""
        sketch = study.sketch
        # The dense sketches and the transforms have one of these flags. The others are sparse, or sample rows.
        may_be_slow = sketch.vectorised or sketch.fills_in
        was_timed_before = setting in study.timings
        if not may_be_slow or was_timed_before:
            return True
        bearable_seconds = _BEARABLE_RUN_SECONDS if self.question.every_sketch else _QUICK_RUN_SECONDS
        too_slow_to_advise = TOO_SLOW * self._direct_seconds
        limit = max(bearable_seconds, too_slow_to_advise)
        return not self.question.takes_longer(sketch, setting, limit)

    def time_methods(self) -> Comparison:
        """Time every method that has code to run, and return all the rows of the advice's table.

        All are timed on one core. Those that beat the direct method there are timed again beside it on all cores. Each
        sketch's study also gets timings at its other settings, for the figure.

        No job disturbs the timings: none is running now, and this process keeps the workflow's lock, which holds other
        runs off.
        """
        _tell("timing the methods")
        sketch_rows = {study: self._row(study) for study in self.studies}
        rows = [*sketch_rows.values(), *self.other_rivals, self.direct]
        runs: dict[Row, Work] = {}
        for row in rows:
            if row.recipe and not self._has_lost_by_far(row):
                runs[row] = row.recipe.bind(self.question.data)
        self._time_on_one_core(runs, sketch_rows)

        threads = blas_threads()
        faster = {row: run for row, run in runs.items() if seconds(row) < seconds(self.direct)}
        cores_were_free = True
        if threads > 1 and faster:
            cores_were_free = cores_are_free(threads)
            _time_on_all_cores({**faster, self.direct: runs[self.direct]}, threads)
        comparison = Comparison(rows, threads, cores_were_free)
        withdraw_false_promises(self.question, comparison)
        return comparison

    def _has_lost_by_far(self, row: Row) -> bool:
        """Return whether a method's first timing is long, and so far above the direct one's that no more are needed."""
        if row.timing is None:
            return False
        return seconds(row) > max(_LONG_RUN_SECONDS, _HOPELESS_SLOWDOWN * self._direct_seconds)

    def _time_on_one_core(self, runs: dict[Row, Work], sketch_rows: dict[SketchStudy, Row]) -> None:
        """Time the `runs`, each of which runs one row's method once, and set each row's `timing`.

        `sketch_rows` gives the row of each sketch's study. A study's `timings` are set too: that of its row, and those
        of the other quick settings at which it had trials, which the figure shows.
        """
        other_settings = {study: self._settings_for_the_figure(study, row) for study, row in sketch_rows.items()}
        all_runs: dict[Hashable, Work] = {}
        for study, settings in other_settings.items():
            for setting in settings:
                all_runs[study, setting] = self.question.recipe(study.sketch, setting).bind(self.question.data)
        for row, run in runs.items():
            all_runs[row] = run

        timings = time_in_turns(all_runs, least_runs=3, seconds=TIMING_SECONDS)

        for row in runs:
            row.timing = timings[row]
        for study, row in sketch_rows.items():
            study.timings = {setting: timings[study, setting] for setting in other_settings[study]}
            if row.setting and row.timing:
                study.timings[row.setting] = row.timing

    def _settings_for_the_figure(self, study: SketchStudy, row: Row) -> list[Setting]:
        """Return the settings that were tried besides the row's own, from the smallest up to the first slow one."""
        quick = []
        for setting in sorted(set(study.trials) - {row.setting}):
            if self.question.takes_longer(study.sketch, setting, _FIGURE_RUN_SECONDS):
                break
            quick.append(setting)
        return quick


def withdraw_false_promises(question: Question, comparison: Comparison) -> None:
    """Run the advised method's lines again, and withdraw it if they fall short. Go on until an advised one does not."""
    advised = comparison.advised(question)
    while advised is not comparison.direct and not question.keeps_its_promise(advised):
        advised.is_withdrawn = True
        advised.note = "not advised, as rounding errors make it less accurate than this on this data"
        advised = comparison.advised(question)


def _time_on_all_cores(runs: dict[Row, Work], threads: int) -> None:
    """Set each row's `seconds_on_all_cores`: its best wall-clock time, or its time on one core if that is less."""
    timings = time_in_turns(runs, least_runs=2, seconds=TIMING_SECONDS, threads=threads)
    for row, timing in timings.items():
        row.seconds_on_all_cores = min(*timing.wall_times, seconds(row))
