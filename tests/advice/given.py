"""Questions on small arrays, with their trials run in this process."""

import numpy as np

from resketch.advice.low_rank import LowRank
from resketch.advice.regression import Regression
from resketch.advice.requirement import Requirement
from resketch.datasets import File
from resketch.experiments import simulate

SEED = 3


def question(A, b=None, rank=None, probability=0.95, every_sketch=False, **limits):
    np.save("A.npy", A)
    np.save("b.npy", A[:, 0] if b is None else b)
    source = File(path="A.npy", target_path="b.npy").pinned()
    source.treatment()
    return (LowRank if rank else Regression)(source, Requirement.of(limits, probability, rank), every_sketch, SEED)


def search(asked, studies, direct=1e9):
    while any((new := asked.next_settings(studies, direct)).values()):
        for one, settings in new.items():
            for setting in settings:
                one.trials[setting] = simulate(asked.cell(one.sketch, setting), asked.trials, SEED, record=asked.record)
    return {one.sketch.kind: asked.sufficient_setting(one) for one in studies}


def regression(n=3000, d=8, signal=1.0, condition=1.0, seed=0):
    rng = np.random.default_rng(seed)
    Q = np.linalg.qr(rng.standard_normal((n, d)))[0] * np.sqrt(n)
    A = Q * np.geomspace(1, 1 / condition, d) @ np.linalg.qr(rng.standard_normal((d, d)))[0]
    return A, signal * Q.sum(axis=1) / np.sqrt(d) + rng.standard_normal(n)
