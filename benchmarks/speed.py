"""Trials per second, beside a peer. Both run in this process on one thread, in alternating rounds."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import floors, peers
from resketch.experiments import Bidirectional, Experiment, LeastSquares, RandomizedSVD, simulate_together
from resketch.problems import ExponentialTail, Geometric, Spike, Toy
from resketch.problems.base import instance
from resketch.sketches import Gaussian, Sketch
from resketch.sweeps import Project

ROUNDS = 5


@dataclass(frozen=True)
class Case:
    name: str
    cells: list[Experiment]
    peer: peers.Trial
    trials: tuple[int, int]
    """In a round: ours, and the peer's."""
    goal: int | None
    metric: str = "ratio"
    floor: floors.Floor | None = None


def cases() -> Iterator[Case]:
    for problem, figure, k, trials, goals in (
        (
            Geometric(),
            "Figure 1 least squares",
            256,
            (2048, 150),
            {"gaussian": 15, "countsketch": 6, "sparse_stack": 3, "srtt": 3},
        ),
        (Toy(), "Figure 2", 16, (409_600, 5000), {"gaussian": 40, "exponential_spike": 40}),
    ):
        arrays = instance(problem)
        for name, goal in goals.items():
            peer = peers.least_squares(arrays.A, arrays.target, getattr(peers, name), k)
            yield Case(
                f"{figure}, {name}",
                [LeastSquares(problem=problem, sketch=Sketch.of(name), k=k)],
                peer,
                trials,
                goal,
                floor=floors.least_squares(name, 1024, 65, k)
                if k > 16
                else floors.tiny(name, 32 if name == "gaussian" else 3),
            )
    cell = RandomizedSVD(matrix=ExponentialTail(), rank=10, sketch=Gaussian(), k=15)
    yield Case(
        "Figure 1 randomized SVD, gaussian",
        [cell],
        peers.range_finder(instance(cell.matrix).A, 10, 15),
        (4096, 400),
        6,
        floor=floors.range_finder(160, 15),
    )
    for name in ("gaussian", "ternary"):
        cell = RandomizedSVD(matrix=Spike(), rank=1, sketch=Sketch.of(name), k=1)
        yield Case(
            f"Figure 3, {name}",
            [cell],
            peers.one_vector(instance(Spike()).A, name == "ternary"),
            (409_600, 5000),
            40,
            floor=floors.tiny(name, 30),
        )
    ames = Project(Path.cwd()).datasets["ames"]()
    grid = [(p1, fraction) for fraction in (0.1, 0.2, 0.3, 0.5) for p1 in range(8, 241, 8)]
    cells: list[Experiment] = [Bidirectional(dataset=ames, p1=p1, row_fraction=fraction) for p1, fraction in grid]
    peer = peers.bidirectional(instance(ames).A, instance(ames).target, grid)
    yield Case(
        "bidirectional on ames, 30 × 4 cells",
        cells,
        peer,
        (16, 1),
        100,
        "bols",
        floors.bidirectional(314, 270, [293, 586, 879, 1465], 240),
    )


def measure(case: Case) -> tuple[float, ...]:
    """The median rate of each side and of the floor, and the mean that each side computed, which should agree."""
    ours, theirs = case.trials
    simulate_together(case.cells, range(1), seed=0)  # factorise the input, as the peer's set-up did
    rates, means = [], []
    for seed in range(ROUNDS if theirs > 1 else 3):
        clock = [time.perf_counter()]
        results = simulate_together(case.cells, range(ours), seed)
        clock.append(time.perf_counter())
        values = [case.peer() for _ in range(theirs)]
        clock.append(time.perf_counter())
        if case.floor:
            case.floor(ours)
        rates.append([ours, theirs, ours] / np.diff([*clock, time.perf_counter()]))
        means.append((np.mean([result[case.metric] for result in results]), np.mean(values)))
    return (*np.median(rates, axis=0), *np.mean(means, axis=0))


def show(listed: Iterable[Case]) -> None:
    print("| work | resketch, trials/s | peer, trials/s | ratio | goal | time over the floor's | mean: ours, peer's |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for case in listed:
        ours, theirs, floor, our_mean, their_mean = measure(case)
        columns = [
            case.name,
            *(f"{rate:,.0f}" if rate > 100 else f"{rate:.3g}" for rate in (ours, theirs)),
            f"{ours / theirs:.1f}×",
            f"{case.goal}×" + " (missed)" * bool(ours < case.goal * theirs) if case.goal else "",
            f"{floor / ours:.1f}×" if case.floor else "",
            f"{our_mean:.4g}, {their_mean:.4g}",
        ]
        print(f"| {' | '.join(columns)} |", flush=True)


def main() -> None:
    with threadpool_limits(1):
        show(cases())
