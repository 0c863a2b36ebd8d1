"""Reading a project in a process of its own, so that a file that exhausts memory or time fails only its test."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

MEMORY = 2_500_000_000  # of address space, of which the libraries take much
SECONDS = 90

# Each thread reserves address space, so the cap would otherwise depend on the number of cores.
_FEW_THREADS = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "ARROW_IO_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
_PROGRAM = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY}, {MEMORY}))
from pathlib import Path
from ingestion.config_file import parse_config, read_config_file, with_settings
from ingestion.inputs import read_tables
from schemas.faults import InputError

for setting in json.load(sys.stdin):
    try:
        config = parse_config(with_settings(read_config_file(Path.cwd()), [setting]))
        losses = read_tables(config, Path.cwd())["losses"].frame
        print(json.dumps(dict(zip(losses["source_row"].tolist(), losses["gross_loss"].tolist()))))
    except InputError as error:
        print(json.dumps(str(error)))
"""


def outcomes(bank, *settings):
    """Under each setting in turn: the message of the refusal, or the losses by the number of their row."""
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces a cap on address space.")
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM],
        input=json.dumps(settings),
        cwd=bank.folder,
        env=os.environ | _FEW_THREADS | {"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        timeout=SECONDS,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return [json.loads(line) for line in done.stdout.splitlines()]


def outcomes_of_files(bank, **contents):
    for name, content in contents.items():
        bank.write(name, content)
    return dict(zip(contents, outcomes(bank, *(f"losses.files={name}" for name in contents)), strict=True))
