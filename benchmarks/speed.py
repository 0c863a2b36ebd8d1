"""The engines beside their peers, and whole commands. Use an otherwise idle machine.

python -m benchmarks.speed [fft] [monte_carlo] [whole_runs]
"""

import os
import platform
import sys

from threadpoolctl import threadpool_limits

from benchmarks.engines import fft, monte_carlo
from benchmarks.whole_runs import whole_runs

if __name__ == "__main__":
    threadpool_limits(1)
    parts = {part.__name__: part for part in (fft, monte_carlo, whole_runs)}
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Result | Detail |\n|---|--:|---|")
    for name in sys.argv[1:] or parts:
        for result in parts[name]():
            print(result, flush=True)
