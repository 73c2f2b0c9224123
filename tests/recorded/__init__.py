"""Whole outputs, word for word, so that no change to one goes unseen. Other tests say what is right.

After an intended change, run `RECORD=1 pytest tests/recorded`, and read the difference before you commit it.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

_NUMBER = re.compile(r"(?<![\w.])(-?\d+\.\d+(?:e[-+]\d+)?|-?\d+e[-+]\d+)")


def assert_recorded(name, lines):
    """Decimals may differ by rounding."""
    path, lines = Path(__file__).with_name(f"{name}.txt"), "\n".join(lines).splitlines()
    if os.environ.get("RECORD"):
        path.write_text("\n".join(lines) + "\n", "utf-8")
    for now, then in zip(lines, path.read_text("utf-8").splitlines(), strict=True):
        parts = [_NUMBER.split(line) for line in (now, then)]
        assert parts[0][::2] == parts[1][::2], f"\n{now}\n{then}"
        assert list(map(float, parts[0][1::2])) == pytest.approx(list(map(float, parts[1][1::2])), rel=2e-7, abs=0), now


def sample(law, count, turn=1):
    """The law's own quantiles, in a mixed order. No generator is involved."""
    order = np.argsort(np.arange(count) * turn * 0.6180339887 % 1)
    laws = {
        "normal": scipy.stats.norm(5),
        "skewed": scipy.stats.expon(1, 0.1),
        "left": scipy.stats.beta(8, 0.7),
        "heavy": scipy.stats.pareto(2.5),
        "wild": scipy.stats.pareto(0.9),
        "counts": scipy.stats.poisson(3),
        "coin": scipy.stats.bernoulli(0.2),
    }
    return laws[law].ppf((order + 0.5) / count).round(10)  # the same bits on any machine


def shown(*values):
    return " ".join(f"{number:.8e}" for value in values for number in np.ravel(value).astype(float))
