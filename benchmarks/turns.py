"""For each line of input, time a round of that case of `speed`. It runs under the release's code as well."""

import sys
import time

from threadpoolctl import threadpool_limits

from benchmarks import speed
from resketch.experiments import simulate_together

CASES = {case.name: case for case in speed.cases()}

with threadpool_limits(1):
    for line in sys.stdin:
        case = CASES[line.strip()]
        began = time.perf_counter()
        simulate_together(case.cells, range(case.trials[0]), 0)
        print(time.perf_counter() - began, flush=True)
