"""The command itself, with a Prefect server up: time, memory, and how busy the cores are."""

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
    """`busy` is the mean number of cores in use while the cells' results were arriving."""

    seconds: float
    cpu_seconds: float
    gigabytes: float
    busy: float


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
    start, peak, samples = time.time(), 0, []
    cpu_before = _cpu_seconds(servers)
    process = psutil.Popen(
        [COMMAND, *arguments], cwd=folder, env=os.environ | {"PREFECT_API_URL": url}, stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            processes = (process, *process.children(recursive=True), *servers)
            peak = max(peak, sum(each.memory_info().rss for each in processes))
        samples.append((time.time(), psutil.cpu_times().idle))
        time.sleep(0.05)
    seconds = time.time() - start
    if process.returncode:
        raise SystemExit(f"opcap {' '.join(arguments)} failed")
    arrivals = sorted(moment for entry in folder.glob(".opcap/cache/*") if (moment := entry.stat().st_mtime) > start)
    idle = (
        np.diff(np.interp([arrivals[0], arrivals[-1]], *np.array(samples).T))[0] / (arrivals[-1] - arrivals[0])
        if len(arrivals) > 20 and arrivals[-1] - arrivals[0] > 1
        else np.nan
    )
    return Measured(seconds, _cpu_seconds(servers) - cpu_before, peak / 1e9, psutil.cpu_count() - idle)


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
    yield Result("The demo, of two runs", measure(root, url, "demo").seconds, " s", at_most=15)
    yield Result("`sensitivity`, demo", measure(root / "demo", url, "sensitivity").seconds, " s", at_most=20)
    yield Result("`forecast`, demo", measure(root / "demo", url, "forecast").seconds, " s", at_most=3)
    yield Result("`backtest`, demo", measure(root / "demo", url, "backtest").seconds, " s", at_most=15)
    write_bank(root / "large", 1_000_000)
    large = measure(root / "large", url, "run")
    yield Result("56 cells, a million events", large.seconds, " s", at_most=10)
    yield Result("… its memory", large.gigabytes, " GB", at_most=2)
    write_bank(root / "threads", 1_000_000)
    threads = measure(root / "threads", url, "run", "--set=execution.runner=threads")
    detail = f"with threads: {threads.busy:.2f} cores, {threads.seconds:.1f} s in all"
    yield Result("… cores busy during the cells", large.busy, "", at_least=0.9 * psutil.cpu_count(), detail=detail)

    for name, folder in (("demo", root / "demo"), ("million events", root / "large")):
        yield Result(f"Unchanged rerun, {name}", measure(folder, url, "rerun", "latest").seconds, " s", at_most=5)
        yield Result(
            f"One-cell what-if, {name}", measure(folder, url, "rerun", "latest", *WHAT_IF).seconds, " s", at_most=5
        )
    for command in ("runs", "show"):
        yield Result(f"`{command}`, 56 cells", measure(root / "large", url, command).seconds, " s", at_most=1)

    write_bank(root / "huge", 10_000_000)
    huge = measure(root / "huge", url, "run")
    yield Result(
        "Ten million events, against a million",
        huge.seconds / large.seconds,
        "×",
        at_most=10,
        detail=f"{huge.seconds:.0f} s",
    )
    yield Result("… its memory", huge.gigabytes, " GB", at_most=8)
