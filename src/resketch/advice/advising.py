"""From a question to a timed row for each method. The trials run in the one workflow."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from resketch.advice.choosing import Comparison
from resketch.advice.question import OUTPACED, SLOWER, Question, Row, Setting, SketchStudy
from resketch.advice.sweep_file import write_sweep
from resketch.advice.timing import Timing, blas_threads, cores_are_free, in_turns
from resketch.machine.paths import RESULTS
from resketch.pipeline.launch import launch
from resketch.pipeline.progress import Progress
from resketch.results import Results

_MOST_ROUNDS = 8
_QUICK, _BEARABLE = 0.2, 10.0
"""Seconds that a run may take, to be timed although it has lost; and the same with `every_sketch`."""


class Adviser:
    def __init__(self, question: Question) -> None:
        self.question, self.rivals = question, question.rivals()
        assert self.rivals[0].timing
        self._direct = self.rivals[0].timing.seconds
        self.candidates = question.candidates(self._direct)

    def has_trials(self) -> bool:
        return any(one.trials for one in self.candidates)

    def find_sizes(self, file: Path, data: Any, cores: int | None) -> bool:
        """Rounds of trials, each chosen from those before. False if a run stopped."""
        question, folder = self.question, RESULTS / file.stem
        for number in range(1, _MOST_ROUNDS + 1):
            new = question.next_settings(self.candidates, self._direct)
            if not any(new.values()):
                break
            write_sweep(file, data, question, {one.sketch.kind: [*one.trials, *more] for one, more in new.items()})
            # A batch a core, or two: each job has to factorise the data before its first trial.
            seconds = sum(question.forecast(one.sketch, setting) for one, more in new.items() for setting in more)
            length = min(max(seconds / (1.9 * (cores or os.cpu_count() or 1)), 1), 300)
            flags = [str(folder / "summary.csv"), "--config", f"batch_seconds={length:.1f}"]
            if not launch([file], cores, extra=flags, progress=Progress(f"round {number}: ", quiet=True)):
                return False
            results = Results(folder)
            for one in self.candidates:
                for cell in results.where(sketch=one.sketch.kind) if new[one] else ():
                    powers = (cell.parameters.get("power_iterations") or 0) if question.requirement.rank else None
                    one.trials[Setting(cell["k"], powers)] = {name: cell.values(name) for name in results.metrics}
        return True

    def finish_the_sweep(self, file: Path, cores: int | None) -> bool:
        """Its figure, and its table of sizes."""
        return not self.has_trials() or launch([file], cores, progress=Progress(quiet=True))

    def _row(self, one: SketchStudy) -> Row:
        question, row = self.question, Row("sketch", one.sketch.kind)
        not_tried = f"not tried, as {one.note}" if one.note and not one.trials else ""
        if setting := question.answer(one):
            row.setting = setting
            if setting.k >= question.sketched_rows:
                row.note = "at this k the sketch makes the data no smaller"
            row.values = {name: float(np.median(values)) for name, values in one.trials[setting].items()}
            if self._is_worth_timing(one, setting):
                row.recipe = question.recipe(one.sketch, setting)
            else:
                row.note = f"not timed, as {SLOWER}"
        elif known := question.by_theory(one.sketch):
            row.setting, row.values = known
            row.note = f"k is from a formula; {not_tried}" if not_tried else "k is from a formula, not from trials"
        elif one.trials:
            row.note = f"no k up to {max(one.trials).k:,} was shown to meet the requirement"
            if one.note:
                row.note += "; a larger k is too slow"
        else:
            row.note = not_tried
        return row

    def _is_worth_timing(self, one: SketchStudy, setting: Setting) -> bool:
        bound = max(_BEARABLE if self.question.every_sketch else _QUICK, OUTPACED * self._direct)
        is_structured = not (one.sketch.vectorised or one.sketch.fills_in)
        return is_structured or setting in one.timings or not self.question.takes_longer(one.sketch, setting, bound)

    def timed(self) -> Comparison:
        """No job is running now, and the workflow's lock, which this process keeps, holds other runs off."""
        data, sketched = self.question.data, {one: self._row(one) for one in self.candidates}
        rows = [*sketched.values(), *self.rivals[1:], direct := self.rivals[0]]
        works = {row: row.recipe.bound(data) for row in rows if row.recipe}
        others = {
            (one, setting): self.question.recipe(one.sketch, setting).bound(data)
            for one, row in sketched.items()
            for setting in self._for_the_figure(one, row)
        }
        timings: dict[Any, Timing] = in_turns(dict([*others.items(), *works.items()]), least=3, seconds=0.1)
        for row in works:
            row.timing = timings[row]
        for one, row in sketched.items():
            one.timings = {setting: timings[one, setting] for owner, setting in others if owner is one}
            one.timings |= {row.setting: row.timing} if row.setting and row.timing else {}
        ahead = {row: work for row, work in works.items() if timings[row].seconds < timings[direct].seconds}
        is_free, threads = True, blas_threads()
        if threads > 1 and ahead:
            is_free = cores_are_free(threads)
            for row, timing in in_turns({**ahead, direct: works[direct]}, 2, 0.1, threads).items():
                row.on_all_cores = min(*timing.waits, timings[row].seconds)
        return Comparison(rows, threads, is_free)

    def _for_the_figure(self, one: SketchStudy, row: Row) -> Iterator[Setting]:
        """Its other sizes, from the smallest, for as long as they are quick."""
        sizes = sorted(set(one.trials) - {row.setting})
        return itertools.takewhile(lambda size: not self.question.takes_longer(one.sketch, size, _QUICK / 2), sizes)
