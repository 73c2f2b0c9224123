"""Functions, arrays and errors in a real Jupyter kernel."""

import json
import sys

import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from tests.support import stamps, write

pytestmark = pytest.mark.long
BATCHES = "results/mine/batches/*.npz"
DEFINE = """
def helper(x):
    return SCALE * x

@resketch.algorithm("least_squares")
def mine(A, b, omega):
    return helper(np.linalg.lstsq(omega.T @ A, omega.T @ b)[0])
"""
RUN = """
results = resketch.run({"experiment": "least_squares", "trials": 20, "parameters": parameters}, "mine")
ours, theirs = (cell.values("ratio") for cell in results.cells)
print("equal" if np.allclose(ours, theirs) else "unequal")
"""


@pytest.fixture
def execute(here):
    """It runs a cell, and returns what the notebook would show. The kernel is reached through files, not ports."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    write("kernels/ours/kernel.json", json.dumps({"argv": command, "language": "python", "display_name": "ours"}))
    specs = KernelSpecManager(kernel_dirs=[str(here / "kernels")])
    manager = KernelManager(kernel_name="ours", kernel_spec_manager=specs, transport="ipc", ip="kernel")
    manager.connection_file = str(here / "kernel.json")
    manager.start_kernel(cwd=str(here))
    (client := manager.client()).start_channels()

    def run_cell(code):
        shown = []

        def gather(message):
            shown.extend([message["content"].get("text", ""), *message["content"].get("traceback", ())])

        client.execute_interactive(code, output_hook=gather, timeout=600)
        return "".join(shown)

    try:
        client.wait_for_ready(timeout=300)
        yield run_cell
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_notebook_from_its_first_cell_to_its_mistakes(execute):
    execute("""
import numpy as np, pandas as pd, resketch
rng, SCALE = np.random.default_rng(0), 1.0
frame = pd.DataFrame(rng.standard_normal((50, 4)), columns=[*"abcy"])
problem = resketch.Arrays(frame.drop(columns="y"), frame["y"], name="my survey")
parameters = {"problem": problem, "algorithm": ["sketch_and_solve", "mine"], "sketch": "gaussian", "k": 12}
""")
    execute(DEFINE)
    assert execute(RUN).endswith("\nequal\n")
    assert execute("print(*set(results.summary().problem))") == "my survey\n"
    batches = stamps(BATCHES)
    assert batches
    execute(DEFINE)
    assert execute(RUN).endswith("\nequal\n") and stamps(BATCHES) == batches
    execute(DEFINE.replace("return helper", "return 2 * helper"))
    assert execute(RUN).endswith("\nunequal\n")
    execute("SCALE = 0.5")
    assert execute(RUN).endswith("\nequal\n")

    write("own.yaml", "experiment: coin\ntrials: 9\nparameters: {sides: [2, 6]}")
    execute("@resketch.experiment\ndef coin(rng, *, sides: int):\n    return {'side': rng.integers(sides)}")
    assert execute("print(len(resketch.run('own.yaml').trials()))").endswith("\n18\n")

    execute(DEFINE.replace("return helper", "1 / 0\n    return helper"))
    assert execute(RUN).startswith("InputError: the notebook's cell, line 6: algorithm 'mine': ZeroDivisionError")
    shown = execute("resketch.run({'experiment': 'least_squares', 'parameters': {**parameters, 'problem': frame}})")
    assert (
        shown.startswith("InputError: ")
        and "\n" not in shown
        and 'Arrays(frame.drop(columns="y"), frame["y"])' in shown
    )
    assert execute("resketch.experiments.LeastSquares(problem='toy', sketch='gaussian', k=-1)").count("\n") == 0
