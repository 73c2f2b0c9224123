"""What the user is told while the advice is worked out."""

import logging
import re
import time

import pytest

from resketch.advice.advising import Adviser
from resketch.advice.presenting import first_news
from resketch.advice.question import Row
from resketch.advice.timing import Timing
from resketch.pipeline.progress import Progress
from tests.advice.given import question, regression

pytestmark = pytest.mark.usefixtures("here")


def test_the_direct_time_and_a_forecast_are_printed_before_any_sketch_is_run(capsys):
    asked, said_by_then = question(*regression(n=400), ratio=1.2), []
    asked._preconditioned_row = lambda *_: said_by_then.append(capsys.readouterr().err)
    Adviser(asked)
    (said,) = said_by_then
    assert re.fullmatch(r"The direct method takes [\d.]+ ms \(the normal equations by Cholesky\)\. .* \d+ s\.\n", said)


@pytest.mark.parametrize(("forecast", "words"), [(9.7, "10 s"), (43, "40 s"), (96, "2 minutes"), (7400, "120 minutes")])
def test_a_forecast_claims_few_digits(forecast, words):
    direct = Row("direct", "direct", note="QR", timing=Timing((0.2,), (0.2,)))
    assert first_news(direct, forecast).endswith(f"200 ms (QR). Trying the sketches will take roughly {words}.")


@pytest.mark.parametrize(("elapsed", "said"), [(1, ""), (20, "round 1: 50% done in 0:20; about 0:20 left\n")])
def test_without_a_terminal_a_long_round_reports_its_progress_and_a_short_one_does_not(capsys, elapsed, said):
    progress = Progress("round 1: ", quiet_seconds=10)
    progress._began = time.monotonic() - elapsed
    progress._work_by_job, progress._total_work = {1: 5.0, 2: 5.0}, 10.0
    progress.filter(logging.makeLogRecord({"event": "job_finished", "job_id": 1, "levelno": logging.INFO}))
    assert re.sub(r"0:2\d", "0:20", capsys.readouterr().err) == said


@pytest.mark.parametrize(("first_seconds", "is_timed_again"), [(0.5, True), (50.0, False)])
def test_a_rival_is_timed_again_unless_its_first_run_was_long_and_hopeless(first_seconds, is_timed_again):
    adviser = Adviser(question(*regression(n=400), ratio=1.2))
    (preconditioned,) = adviser.other_rivals
    preconditioned.timing = Timing((first_seconds,), (first_seconds,))
    adviser.time_methods()
    assert (len(preconditioned.timing.runs) >= 3) == is_timed_again
