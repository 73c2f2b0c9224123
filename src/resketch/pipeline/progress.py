"""One progress bar, weighted by work, in place of Snakemake's account of every job.

Jobs write their notes and errors to the standard streams that they inherit. While the bar is shown, those streams lead
into a pipe, from which each line is printed above the bar. A job begins the line of an error with `ERROR_LABEL`.
"""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO

from resketch.errors import ERROR_LABEL
from resketch.machine.paths import WORK
from resketch.pipeline.rules import Run
from resketch.pipeline.table import JOBS

MOST_MESSAGES = 12
"""Lines of notes that are printed without a terminal. Errors always are."""
_REPORTED_STEPS = 5
"""Without a terminal, progress is reported at each fifth of the work."""
_CHECK_SECONDS = 30.0
"""The rough length of the rule `check`, which is not in the table of jobs."""
_SECONDS_FOR_THE_LAST_LINES = 5
_STANDARD_STREAMS = (1, 2)
_MESSAGES_FILE = WORK / "messages.log"


def _as_a_clock(seconds: float) -> str:
    """Return a duration as M:SS, or from an hour on as H:MM:SS."""
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours}:{minutes:02}:{seconds:02}"
    return f"{minutes}:{seconds:02}"


def _expected_seconds(run: Run, job: Any) -> float:
    """Return the rough length of one of Snakemake's jobs. A target that only lists files takes no time."""
    rule = job.rule.name
    if rule in JOBS:
        # The job's fixed time, and that of any trials or search in it.
        return JOBS[rule].seconds + run.forecast(rule, job.wildcards).seconds
    return _CHECK_SECONDS if rule == "check" else 0.0


def _outcome_in(log: str, rule: str) -> str:
    """Return the first line of a failed job's log. A job that left none was killed, and the line then says so."""
    try:
        with open(log, encoding="utf-8") as file:
            outcome = file.readline().strip()
    except OSError:
        outcome = ""
    return outcome or (
        f"{ERROR_LABEL}a job of the rule {rule} was ended from outside, perhaps for lack of memory or time. "
        "`resketch run --verbose` gives Snakemake's account."
    )


class Progress(logging.Filter):
    """A filter on Snakemake's log that shows the run's progress, and prints what the jobs write above it."""

    def __init__(self, label: str = "", quiet_seconds: float = 0.0) -> None:
        """`label` stands before the bar. Without a terminal, no progress is reported in the first `quiet_seconds`."""
        super().__init__()
        self.label = label
        self.quiet_seconds = quiet_seconds
        self.is_terminal = sys.stderr.isatty()
        self.lines = 0
        """How many lines it has printed."""

        self._began = 0.0
        self._work_by_job: dict[int, float] = {}
        """The expected seconds of each job that has not finished."""
        self._total_work = 0.0
        self._work_done = 0.0
        self._reported_step = 0

        self._messages: list[str] = []
        self._seen_lines: set[str] = set()
        self._has_error = False
        self._errors_from_logs: list[str] = []

        self._lock = threading.RLock()
        self._undo_stack = contextlib.ExitStack()
        self._out: TextIO = sys.stderr
        self._bar: Any = None

    @contextlib.contextmanager
    def watching(self, logger: logging.Logger) -> Iterator[None]:
        """Follow Snakemake's logger within the block, and put the standard streams back after it."""
        logger.addFilter(self)  # so that `filter` sees each of its records
        try:
            with self._undo_stack:  # the steps that restore the streams are added to it when they are diverted
                yield
        finally:
            logger.removeFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        """Take note of one of Snakemake's log records, and return whether Snakemake should print it.

        The events start the display, advance it, or keep a failed job's error. Only warnings and errors are printed,
        and none after a job has failed, since the job gives its own message.
        """
        event = str(getattr(record, "event", ""))
        # "run_info" comes once the jobs are known. `Run.latest` is the run that the Snakefile began in this process.
        if event == "run_info" and Run.latest and not self._began:
            self._begin(Run.latest)
        elif event == "job_finished":
            job = getattr(record, "job_id", -1)
            self._advance(self._work_by_job.pop(job, 0.0))
        elif event == "job_error":
            self._note_failure(record)
            return False
        repeats_a_jobs_error = self._has_error or "CalledProcessError" in str(record.msg)
        return record.levelno >= logging.WARNING and not repeats_a_jobs_error

    def _note_failure(self, record: logging.LogRecord) -> None:
        """Note that a job has failed, and keep the error in its log, to be printed at the end of the run.

        Most jobs print their error themselves, but not one that was killed or that ran on a cluster.
        """
        self._has_error = True
        for log in getattr(record, "log", None) or ():
            outcome = _outcome_in(log, getattr(record, "rule_name", ""))
            if outcome.startswith(ERROR_LABEL):
                self._errors_from_logs.append(outcome)

    def _begin(self, run: Run) -> None:
        """Weigh the jobs that Snakemake is about to run, show the bar, and take over the standard streams."""
        for job in run.workflow.dag.needrun_jobs():
            self._work_by_job[job.jobid] = _expected_seconds(run, job)
        self._total_work = sum(self._work_by_job.values()) or 1.0  # never 0, as it is divided by
        self._began = time.monotonic()
        # Descriptor 2 is about to lead into a pipe, so our own output needs a copy. A notebook's stream is unaffected.
        if self._out is sys.__stderr__:
            self._out = os.fdopen(os.dup(2), "w", encoding=self._out.encoding, errors="replace")
            self._undo_stack.callback(self._out.close)
        self._undo_stack.callback(self._end)
        if self.is_terminal:
            self._show_the_bar()
        self._divert_the_standard_streams()

    def _show_the_bar(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(
            total=self._total_work,
            desc=self.label,
            file=self._out,
            bar_format="{desc}{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left",
            smoothing=0,
            leave=False,
            dynamic_ncols=True,
        )

    def _divert_the_standard_streams(self) -> None:
        """Lead standard output and error into a pipe that a thread reads, until the cleanup puts them back."""
        reading, writing = os.pipe()
        reader = threading.Thread(target=self._forward_lines, args=(reading,), daemon=True)
        reader.start()
        # The cleanup runs backwards: the streams are put back, which closes the pipe, and then the reader ends.
        self._undo_stack.callback(reader.join, _SECONDS_FOR_THE_LAST_LINES)
        for stream in _STANDARD_STREAMS:
            original = os.dup(stream)
            self._undo_stack.callback(os.close, original)
            self._undo_stack.callback(os.dup2, original, stream)
            os.dup2(writing, stream)
        os.close(writing)

    def _forward_lines(self, descriptor: int) -> None:
        """Pass on each line that comes through the pipe, until it is closed."""
        with open(descriptor, encoding="utf-8", errors="replace") as pipe:
            for line in pipe:
                self._say(line.rstrip("\n"))

    def _say(self, line: str) -> None:
        """Record a job's line and print it. A blank line or a repeat is dropped.

        Without a terminal only the first `MOST_MESSAGES` lines are printed, and after those only errors.
        """
        with self._lock:
            continues_a_message = line.startswith(" ")
            is_a_repeat = line in self._seen_lines and not continues_a_message
            if not line.strip() or is_a_repeat:
                return
            self._messages.append(line)
            self._seen_lines.add(line)
            is_error = line.startswith(ERROR_LABEL) or (self._has_error and continues_a_message)
            if is_error or self.is_terminal or len(self._messages) <= MOST_MESSAGES:
                self._print(line)

    def _print(self, line: str) -> None:
        """Print a line, above the bar if there is one."""
        self.lines += 1
        if self._bar:
            self._bar.write(line, file=self._out)
        else:
            print(line, file=self._out, flush=True)

    def _advance(self, work: float) -> None:
        """Count a finished job whose forecast was `work` seconds, and move the bar.

        Without a bar, the work is divided into `_REPORTED_STEPS` equal steps. Once the quiet seconds are over, a line
        is printed as each step but the last is completed.
        """
        with self._lock:
            self._work_done += work
            if self._bar:
                self._bar.update(min(work, self._total_work - self._bar.n))
                return
            share = min(self._work_done / self._total_work, 1.0)
            step = int(share * _REPORTED_STEPS)
            is_a_new_step = step > self._reported_step
            is_finished = step >= _REPORTED_STEPS
            elapsed = time.monotonic() - self._began
            if is_a_new_step and not is_finished and elapsed >= self.quiet_seconds:
                self._reported_step = step
                remaining = elapsed / share - elapsed
                self._print(
                    f"{self.label}{share:.0%} done in {_as_a_clock(elapsed)}; about {_as_a_clock(remaining)} left"
                )

    def _end(self) -> None:
        """Print the errors that no job printed itself, close the bar, and say where any further notes are."""
        for error in self._errors_from_logs:
            self._say(error)
        not_printed = len(self._messages) - MOST_MESSAGES
        if self._bar:
            self._bar.close()
        elif not_printed > 0:
            _MESSAGES_FILE.write_text("\n".join(self._messages) + "\n", encoding="utf-8")
            self._print(f"{not_printed} more lines of notes and skipped cells are in {_MESSAGES_FILE}")
