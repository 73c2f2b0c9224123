"""The choice of a method, from timings that are made up and then disturbed. No real clock is read."""

import numpy as np
import pytest

from resketch.advice import timing
from resketch.advice.choosing import Comparison
from resketch.advice.presenting import recommendation
from resketch.advice.question import Row, Setting
from tests.advice.given import question, regression


@pytest.fixture
def advice(here, monkeypatch):
    """`disturb` takes the number of a run, and gives the factors on its processor time and its wait."""
    asked = question(*regression(), ratio=1.05)

    def advised(sketch, disturb=lambda run: (1, 1), on_all=(None, None), kind="sketch", ratio=1.03):
        runs = iter(range(1000))

        def time_once(work):
            return timing.RunTime(*(work() * factor for factor in disturb(next(runs))))

        monkeypatch.setattr(timing, "time_once", time_once)
        timings = timing.time_in_turns({"sketch": lambda: sketch, "direct": lambda: 0.012}, 3, 1e9)
        return recommendation(
            asked,
            Comparison(
                [
                    Row(kind, "countsketch", None, Setting(900), {"ratio": ratio}, "", timings["sketch"], on_all[0]),
                    Row("direct", "direct", None, None, {"ratio": 1}, "Cholesky", timings["direct"], on_all[1]),
                ],
                threads=8,
            ),
        ).replace("\n", " ")

    return advised


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sketch": 0.003}, "Use countsketch at k = 900: it meets the requirement, and against Cholesky it is 4× as"),
        ({"sketch": 0.011}, "is not clearly faster"),
        ({"sketch": 0.048}, "Solve directly, with Cholesky: that is exact, and 4× as fast"),
        (
            {"sketch": 0.003, "on_all": (0.003, 0.002)},
            "not clearly faster (4× as fast on one core and 0.67× on 8 cores)",
        ),
        ({"sketch": 0.003, "ratio": 1.3}, "loses over half of what the exact answer explains. To keep 99%"),
        ({"sketch": 0.003, "kind": "rough"}, "Use the normal equations"),
        ({"sketch": 0.003, "kind": "rough", "ratio": 1.06}, "Solve directly"),
    ],
)
def test_the_advice_follows_the_timings(advice, options, words):
    assert words in (said := advice(**options)) and "trusted" not in said


def bursts(seed):
    rng = np.random.default_rng(seed)
    return lambda run: (factor := 1 if rng.random() < 0.4 else 20, factor)


@pytest.mark.parametrize(("sketch", "start"), [(0.003, "Use countsketch"), (0.02, "Solve directly")])
def test_load_does_not_flip_the_advice_and_is_owned_up_to(advice, sketch, start):
    disturbances = {
        "the direct solve alone waits for a core": lambda run: (1, 30 if run % 2 else 1),
        "all wait": lambda run: (1.1, 3),
        "a slow spell covers most turns": lambda run: (25, 25) if run < 15 else (1, 1),
    }
    for name, disturb in disturbances.items():
        said = advice(sketch, disturb)
        assert said.startswith(start) and "The timings cannot be trusted" in said, name
    for said in (advice(sketch, bursts(seed)) for seed in range(40)):
        assert said.startswith(start) or "cannot be trusted" in said
