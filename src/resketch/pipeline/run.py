"""What a Snakefile imports: the folder of the rules, and `start`.

Reading the Snakefile deletes nothing, and writes only under .resketch/, where no later run reads what it wrote.
"""

import atexit
import gc
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resketch.machine.paths import SHIPPED, WORK
from resketch.pipeline.forkserver import server

if TYPE_CHECKING:
    from resketch.pipeline.rules import Run

RULES = SHIPPED / "workflow" / "rules"


def _cancel_reminders_at_the_end() -> None:
    """Wait until the main thread has ended, and then cancel the timers that Snakemake's scheduler has left running.

    Python would not exit before they fire, which is one timespan of the rate limit after the last job.
    """
    threading.main_thread().join()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and getattr(thread.function, "__module__", "").startswith("snakemake."):
            thread.cancel()


def start(snakefile_folder: str, config: Mapping[str, Any], main_process: bool, workflow: Any = None) -> "Run":
    """Begin a run, and return what the rules ask about it.

    In the `main_process` it starts the fork server, reads the settings, waits for any other run in this folder, and
    writes the clock file, by which stale tasks are made to run. A job on a cluster reads the Snakefile too, and does
    none of that. `config` and `workflow` are Snakemake's.
    """
    # Imports make a great many objects that live to the end. To scan them again and again is a fifth of a short run.
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    threading.Thread(target=_cancel_reminders_at_the_end, daemon=True).start()
    if main_process:
        is_first_run = not WORK.exists()
        server.keep_until_exit(many_jobs=is_first_run)  # now, so that it imports while this process does
    else:
        server.forget()

    from resketch.pipeline import clock
    from resketch.pipeline.locks import lock_for_run
    from resketch.pipeline.rules import Run, ending_at_a_fault
    from resketch.pipeline.settings import catalogue_of

    if not main_process:
        return Run(catalogue=None, formats=["png"])  # no figure is drawn on a cluster
    with ending_at_a_fault():
        catalogue = catalogue_of(Path(snakefile_folder), config, workflow)
        lock_for_run()
        clock.start()
    Run.latest = Run(catalogue, catalogue.project.formats())  # kept for the progress bar and the commands
    return Run.latest
