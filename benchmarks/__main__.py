"""python -m benchmarks [speed functions release daily scale sparse advice fitting flights sharpness]"""

import compileall
import os
import platform
import sys
from pathlib import Path

from benchmarks import advice, daily, fitting, functions, release, scale, sharpness, sparse, speed


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    modules = (speed, functions, release, daily, scale, sparse, advice, fitting, sharpness)
    parts = {module.__name__.rpartition(".")[2]: module.main for module in modules}
    parts["flights"] = advice.flights
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown part {unknown.pop()}. Usage: {__doc__}")
    compileall.compile_dir(release.ROOT / "src", quiet=1)  # as an installation does, whatever this shell forbids
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or parts:
        print()
        parts[name]()


main()
