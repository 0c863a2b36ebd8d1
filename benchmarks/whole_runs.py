"""The command itself, with a Prefect server up: its time and its memory."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv

from benchmarks.results import Result
from opcap import Lognormal
from schemas.basel import LINES, TYPES

COMMAND = str(Path(sys.executable).with_name("opcap"))
WHAT_IF = ["--set=cells.RB/EF.severity.family=gpd", "--set=cells.RB/EF.reason=what-if"]


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    gigabytes: float


def write_bank(folder: Path, events: int) -> None:
    """56 cells over ten years, whose sizes span three orders of magnitude."""
    rng = np.random.default_rng(1)
    shares = rng.permutation(np.geomspace(1, 5000, 56))
    cell = rng.choice(56, events, p=shares / shares.sum())
    amounts = np.empty(events)
    for number in range(56):
        severity = Lognormal(rng.uniform(7, 9), rng.uniform(1.4, 2.2)).above(1000)
        amounts[cell == number] = severity.sample(rng, int(np.sum(cell == number))).round(2)
    table = {
        "event_id": pa.array(pd.Series(np.arange(events)).astype(str).radd("E")),
        "date": np.datetime64("2015-01-01") + rng.integers(0, 3653, events).astype("timedelta64[D]"),
        "business_line": pa.array(list(LINES.values())).take(cell // 7),
        "event_type": pa.array(list(TYPES)).take(cell % 7),
        "gross_loss": amounts,
    }
    folder.mkdir()
    pyarrow.csv.write_csv(pa.table(table), folder / "losses.csv")
    (folder / "opcap.toml").write_text('[losses]\nfiles = ["losses.csv"]\nthreshold = 1000\n')


def measure(folder: Path, url: str, *arguments: str, servers: Sequence[psutil.Process] = ()) -> Measured:
    """Memory is the peak, over the command, its workers and the `servers`, of the sum of their resident sets."""
    start = time.time()
    peak = 0
    cpu_before = _cpu_seconds(servers)
    process = psutil.Popen(
        [COMMAND, *arguments], cwd=folder, env=os.environ | {"PREFECT_API_URL": url}, stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            processes = (process, *process.children(recursive=True), *servers)
            peak = max(peak, sum(each.memory_info().rss for each in processes))
        time.sleep(0.05)
    seconds = time.time() - start
    if process.returncode:
        raise SystemExit(f"opcap {' '.join(arguments)} failed")
    return Measured(seconds, _cpu_seconds(servers) - cpu_before, peak / 1e9)


def _cpu_seconds(servers: Sequence[psutil.Process]) -> float:
    """Those of the commands that have ended, with their workers, and of the `servers` so far."""
    ended = os.times()
    running = [server.cpu_times() for server in servers]
    return ended.children_user + ended.children_system + sum(times.user + times.system for times in running)


@contextlib.contextmanager
def served_folder() -> Iterator[tuple[Path, str]]:
    """An empty folder, and the address of a Prefect server of its own."""
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        for key in [key for key in os.environ if key.startswith("PREFECT_")]:
            del os.environ[key]
        os.environ["PREFECT_HOME"] = temporary
        from flows.server import prefect_server

        with prefect_server(root) as url:
            yield root, url


def whole_runs() -> Iterator[Result]:
    with served_folder() as (root, url):
        yield from _measurements(root, url)


def _measurements(root: Path, url: str) -> Iterator[Result]:
    yield Result("`opcap demo`, which makes two runs", measure(root, url, "demo").seconds, " s")
    for command in ("sensitivity", "backtest", "forecast", "runs", "show"):
        yield Result(f"`opcap {command}`, on the demo", measure(root / "demo", url, command).seconds, " s")

    for name, events in (("A million", 1_000_000), ("Ten million", 10_000_000)):
        write_bank(root / name, events)
        run = measure(root / name, url, "run")
        yield Result(f"{name} events in 56 cells", run.seconds, " s")
        yield Result("… its memory", run.gigabytes, " GB")
