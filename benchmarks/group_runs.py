"""The command on a group's million events: its time and memory, on processes and on a Dask cluster.

python -m benchmarks.group_runs [--entities 5 10 20] [--runners processes dask] [--events 1000000] [--nested]
"""

import argparse
import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from distributed import Client

from benchmarks.whole_runs import measure, served_folder
from opcap import Lognormal
from schemas.basel import TYPES

CELLS = [(line, event_type) for line in ("RB", "CB") for event_type in TYPES]
YEARS = range(2015, 2025)
THRESHOLD = 1000
WORKERS = 2
CONFIG = f"""
currency = "EUR"
losses = {{ files = ["losses.csv"], threshold = {THRESHOLD} }}
rates.file = "rates.csv"
income.file = "income.csv"
"""


def write_group(folder: Path, entities: int, events: int, *, nested: bool) -> int:
    """Returns how many cells the group and its entities have in all.

    The largest entity has 300 times the events of the smallest. Each has five to eight of the group's cells, and
    every fourth keeps its books in pounds. If they are `nested`, each holds the next larger one.
    """
    rng = np.random.default_rng(1)
    severities = {cell: Lognormal(rng.uniform(7, 9), rng.uniform(1.4, 2.2)).above(THRESHOLD) for cell in CELLS}
    sizes = np.geomspace(300, 1, entities)
    config, parts = CONFIG, []
    modelled: set[tuple[str, str]] = set()
    entities_cells = 0
    for number, own_events in enumerate(rng.multinomial(events, sizes / sizes.sum())):
        entity = f"Entity {number + 1}"
        currency = "GBP" if number % 4 == 3 else "EUR"
        config += f'[entities."{entity}"]\ncurrency = "{currency}"\n'
        if nested and number + 1 < entities:
            config += f'parent = "Entity {number + 2}"\n'
        cells = [CELLS[(5 * number + step) % len(CELLS)] for step in range(5 + number % 4)]
        modelled = modelled | set(cells) if nested else set(cells)
        entities_cells += len(modelled)
        shares = rng.permutation(np.geomspace(1, 30, len(cells)))
        for cell, count in zip(cells, rng.multinomial(own_events, shares / shares.sum()), strict=True):
            labels = {"entity": entity, "currency": currency, "business_line": cell[0], "event_type": cell[1]}
            parts.append(pd.DataFrame({"gross_loss": severities[cell].sample(rng, count).round(2)}).assign(**labels))
    losses = pd.concat(parts).sample(frac=1, random_state=rng, ignore_index=True)
    losses["date"] = np.datetime64("2015-01-01") + rng.integers(0, 3653, events).astype("timedelta64[D]")
    losses["event_id"] = "E" + losses.index.astype(str)

    folder.mkdir()
    (folder / "opcap.toml").write_text(config)
    losses.to_csv(folder / "losses.csv", index=False)
    _income(losses).to_csv(folder / "income.csv", index=False)
    pd.DataFrame({"year": YEARS, "currency": "GBP", "rate": 1.15}).to_csv(folder / "rates.csv", index=False)
    return losses.groupby(["business_line", "event_type"]).ngroups + entities_cells


def _income(losses: pd.DataFrame) -> pd.DataFrame:
    """The entities' and the group's. A year's losses are 1% of it."""
    income = losses.groupby(["entity", "currency"])["gross_loss"].sum() * 100 / len(YEARS)
    rows = income.round().reset_index(name="gross_income")
    consolidated = pd.DataFrame({"currency": ["EUR"], "gross_income": [rows["gross_income"].sum()]})
    return pd.concat(pd.concat([rows, consolidated]).assign(year=year, business_line="RB") for year in YEARS[-3:])


@contextlib.contextmanager
def dask_cluster(folder: Path) -> Iterator[str]:
    """The address of a scheduler whose workers, of one thread each, are programs of their own."""
    file = folder / "scheduler.json"
    options = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(_dask("scheduler", "--port=0", *options))
        for _ in range(WORKERS):
            stack.enter_context(_dask("worker", "--nthreads=1", "--no-nanny", *options))
        deadline = time.monotonic() + 120
        while not file.exists():
            if time.monotonic() > deadline:
                raise SystemExit("The Dask scheduler did not start.")
            time.sleep(0.2)
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(WORKERS, timeout=120)
        yield json.loads(file.read_text())["address"]


@contextlib.contextmanager
def _dask(*arguments: str) -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-m", "dask", *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def print_run(folder: Path, url: str, runner: str, entities: int, events: int, *, nested: bool) -> None:
    """Prefect's server and the cluster count towards the CPU time and the memory."""
    cells = write_group(folder, entities, events, nested=nested)
    with contextlib.ExitStack() as stack:
        setting = f"--set=execution.workers={WORKERS}"
        if runner == "dask":
            setting = f"--set=execution.address={stack.enter_context(dask_cluster(folder))}"
        servers = psutil.Process().children(recursive=True)
        run = measure(folder, url, "run", f"--set=execution.runner={runner}", setting, servers=servers)
    times = f"{run.seconds:.0f} s | {run.cpu_seconds:.0f} s | {run.cpu_seconds / cells:.2f} s"
    print(f"| {runner} | {entities} | {cells} | {times} | {run.gigabytes:.2f} GB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entities", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument("--runners", nargs="+", choices=["processes", "dask"], default=["processes", "dask"])
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--nested", action="store_true", help="every entity holds most of the events")
    arguments = parser.parse_args()
    print("| Runner | Entities | Cells | Wall time | CPU time | CPU time for a cell | Peak memory |")
    print("|---" + "|--:" * 6 + "|")
    with served_folder() as (root, url):
        for runner in arguments.runners:
            for entities in arguments.entities:
                folder = root / f"{runner}-{entities}"
                print_run(folder, url, runner, entities, arguments.events, nested=arguments.nested)


if __name__ == "__main__":
    main()
