"""One progress bar, weighted by work, in place of Snakemake's account of every job."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO

from resketch.machine.paths import WORK
from resketch.pipeline.rules import Run
from resketch.pipeline.table import JOBS

MOST_MESSAGES = 12
"""Lines of notes that are printed without a terminal. Errors always are."""
_STEPS = 5
_CHECK_SECONDS = 30.0
_MESSAGES = WORK / "messages.log"


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def _expected_seconds(run: Run, job: Any) -> float:
    """Return the rough length of one of Snakemake's jobs. A target that only lists files takes no time."""
    rule = job.rule.name
    if rule in JOBS:
        return JOBS[rule].seconds + run.forecast(rule, job.wildcards).seconds
    return _CHECK_SECONDS if rule == "check" else 0.0


class Progress(logging.Filter):
    """It watches Snakemake's log, and passes on what jobs write, above the bar."""

    def __init__(self, label: str = "", quiet: bool = False) -> None:
        """If `quiet`, nothing is said of progress without a terminal."""
        super().__init__()
        self.label, self.quiet, self.is_terminal = label, quiet, sys.stderr.isatty()
        self.lines = 0
        """How many it has printed."""
        self._weights: dict[int, float] = {}
        self._total = self._done = self._began = 0.0
        self._step, self._messages, self._has_error = 0, list[str](), False
        self._faults, self._seen = list[str](), set[str]()
        self._lock, self._stack = threading.RLock(), contextlib.ExitStack()
        self._out: TextIO = sys.stderr
        self._bar: Any = None

    @contextlib.contextmanager
    def watching(self, logger: logging.Logger) -> Iterator[None]:
        logger.addFilter(self)
        try:
            with self._stack:
                yield
        finally:
            logger.removeFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        if event == "run_info" and Run.latest and not self._began:
            self._begin(Run.latest)
        elif event == "job_finished":
            self._advance(self._weights.pop(getattr(record, "job_id", -1), 0.0))
        elif event == "job_error":
            self._explain(record)
            return False
        repeats_a_job = self._has_error or "CalledProcessError" in str(record.msg)
        return record.levelno >= logging.WARNING and not repeats_a_job

    def _explain(self, record: logging.LogRecord) -> None:
        """A job that fails says why itself, unless it was killed, or ran on another machine."""
        self._has_error = True
        for log in getattr(record, "log", None) or ():
            try:
                with open(log, encoding="utf-8") as file:
                    said = file.readline().strip()
            except OSError:
                said = ""
            if not said:
                rule = getattr(record, "rule_name", "")
                said = f"Error: a job of the rule {rule} was ended from outside, perhaps for lack of memory or time."
                said += " `resketch run --verbose` gives Snakemake's account."
            if said.startswith("Error"):
                self._faults.append(said)

    def _begin(self, run: Run) -> None:
        for job in run.workflow.dag.needrun_jobs():
            self._weights[job.jobid] = _expected_seconds(run, job)
        self._total, self._began = sum(self._weights.values()) or 1.0, time.monotonic()
        own = {number: os.dup(number) for number in (1, 2)}
        for copy in own.values():
            self._stack.callback(os.close, copy)
        if self._out is sys.__stderr__:  # in a notebook it is not
            self._out = os.fdopen(os.dup(2), "w", encoding=self._out.encoding, errors="replace")
            self._stack.callback(self._out.close)
        self._stack.callback(self._end)
        if self.is_terminal:
            from tqdm import tqdm

            look = "{desc}{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(
                total=self._total,
                desc=self.label,
                file=self._out,
                bar_format=look,
                smoothing=0,
                leave=False,
                dynamic_ncols=True,
            )
        reading, writing = os.pipe()
        for number in own:
            os.dup2(writing, number)
        os.close(writing)
        (reader := threading.Thread(target=self._relay, args=(reading,), daemon=True)).start()
        self._stack.callback(reader.join, 5)
        for number, copy in own.items():
            self._stack.callback(os.dup2, copy, number)

    def _relay(self, descriptor: int) -> None:
        with open(descriptor, encoding="utf-8", errors="replace") as pipe:
            for line in pipe:
                self._say(line.rstrip("\n"))

    def _say(self, line: str) -> None:
        with self._lock:
            is_error = line.startswith("Error") or (self._has_error and line.startswith(" "))
            if line.strip() and (line.startswith(" ") or line not in self._seen):
                self._messages.append(line)
                self._seen.add(line)
                if is_error or self.is_terminal or len(self._messages) <= MOST_MESSAGES:
                    self._print(line)

    def _print(self, line: str) -> None:
        self.lines += 1
        if self._bar:
            self._bar.write(line, file=self._out)
        else:
            print(line, file=self._out, flush=True)

    def _advance(self, work: float) -> None:
        with self._lock:
            self._done += work
            share, gone = min(self._done / self._total, 1.0), time.monotonic() - self._began
            if self._bar:
                self._bar.update(min(work, self._total - self._bar.n))
            elif self._step < (step := int(share * _STEPS)) < _STEPS and not self.quiet:
                self._step = step
                self._print(f"{self.label}{share:.0%} done in {_clock(gone)}; about {_clock(gone / share - gone)} left")

    def _end(self) -> None:
        for fault in self._faults:
            self._say(fault)
        if self._bar:
            self._bar.close()
        elif (more := len(self._messages) - MOST_MESSAGES) > 0:
            _MESSAGES.write_text("\n".join(self._messages) + "\n", encoding="utf-8")
            self._print(f"{more} more lines of notes and skipped cells are in {_MESSAGES}")
