"""A million events under this checkout and under another, in turn on one server. Use an otherwise idle machine.

git worktree add ../opcap-1.1 c45bb82
python -m benchmarks.against ../opcap-1.1
"""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.whole_runs import WHAT_IF, Measured, measure, served_folder, write_bank

ROUNDS = 5
COMMANDS = {
    "A run": ["run"],
    "An unchanged rerun": ["rerun", "latest"],
    "A what-if on one cell": ["rerun", "latest", *WHAT_IF],
}


def one_round(checkout: Path, bank: Path, url: str) -> dict[str, Measured]:
    os.environ["PYTHONPATH"] = str(checkout)
    with tempfile.TemporaryDirectory() as temporary:
        project = shutil.copytree(bank, Path(temporary, "bank"))
        return {title: measure(project, url, *arguments) for title, arguments in COMMANDS.items()}


def main() -> None:
    this = Path(__file__).parent.parent
    other = Path(sys.argv[1]).resolve()
    rounds: dict[Path, list[dict[str, Measured]]] = {this: [], other: []}
    with served_folder() as (root, url):
        write_bank(root / "bank", 1_000_000)
        for number in range(ROUNDS):
            for checkout in (other, this) if number % 2 else (this, other):
                rounds[checkout].append(one_round(checkout, root / "bank", url))

    print(f"| Median of {ROUNDS} rounds | This checkout | {other.name} | Ratio | This checkout's peak memory |")
    print("|---|--:|--:|--:|--:|")
    for title in COMMANDS:
        ours = statistics.median(each[title].seconds for each in rounds[this])
        theirs = statistics.median(each[title].seconds for each in rounds[other])
        gigabytes = max(each[title].gigabytes for each in rounds[this])
        print(f"| {title} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} | {gigabytes:.2f} GB |")


if __name__ == "__main__":
    main()
