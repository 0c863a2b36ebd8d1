"""What a user waits for: the demo's commands as typed, with no server up, beside the computation alone."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.whole_runs import COMMAND
from cli.demo_bank import write_demo

ROUNDS = 5
# In one process, with its imports and the summary, and without Prefect, a warehouse or a run folder.
_PLAIN = """
from pathlib import Path
from pipeline.compute import compute
from pipeline.request import Request
from pipeline.summary.content import summarise
summarise(compute(Request(Path()).read()))
"""


def seconds(command: list[str], project: Path) -> float:
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    environment |= {"PREFECT_HOME": str(project.parent / "prefect"), "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    subprocess.run(command, cwd=project, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def one_round() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        project = Path(temporary, "demo")
        write_demo(project)
        times = {"The computation alone": seconds([sys.executable, "-c", _PLAIN], project)}
        times["A project's first run"] = seconds([COMMAND, "run"], project)
        shutil.rmtree(project / ".opcap/cache")  # as after any new loss, which refits every cell
        times["A later run"] = seconds([COMMAND, "run"], project)
        times["An unchanged rerun"] = seconds([COMMAND, "rerun", "latest"], project)
    return times


def main() -> None:
    rounds = [one_round() for _ in range(ROUNDS)]
    medians = {name: statistics.median(times[name] for times in rounds) for name in rounds[0]}
    print("| The demo | Time | Over the computation alone |\n|---|--:|--:|")
    for name, median in medians.items():
        print(f"| {name} | {median:.1f} s | {median / medians['The computation alone']:.2f} |")


if __name__ == "__main__":
    main()
