"""What the tests share: a bank's project folder, and the real data where it is present."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ingestion.loss_summary import summarise_losses
from ingestion.validation import validate_inputs
from pipeline.compute import compute
from pipeline.entities.compute import compute_group
from pipeline.publication import publish_results
from pipeline.request import Request
from pipeline.summary.content import summarise
from schemas.faults import InputError

ROOT = Path(__file__).parent.parent
PACKAGES = ("cli", "flows", "ingestion", "opcap", "pipeline", "reports", "schemas", "tasks", "warehouse")
COMMAND = str(Path(sys.executable).with_name("opcap"))
# The public data sets are under the GPL, so they do not ship. docs/validation-tables.md names their sources.
REAL_DATA = Path(os.environ.get("OPCAP_TEST_DATA", ROOT.parent / "shared" / "data"))


def real_data(name):
    if not (REAL_DATA / name).exists():
        pytest.skip(f"{name} is not in OPCAP_TEST_DATA")
    return REAL_DATA / name


def synthetic_losses(cells, years=range(2015, 2025), threshold=10_000, seed=0):
    """`cells` maps "line/type" to a yearly count, or to (count, mu, sigma) of a lognormal."""
    rng, parts = np.random.default_rng(seed), []
    days = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    for cell, spec in cells.items():
        rate, mu, sigma = spec if isinstance(spec, tuple) else (spec, 9.5, 1.6)
        count = round(rate * len(years))
        draws = rng.lognormal(mu, sigma, count * 20)
        line, kind = cell.split("/")
        amounts = draws[draws >= threshold][:count].round(2)
        parts.append(
            pd.DataFrame(
                {"date": rng.choice(days, count), "business_line": line, "event_type": kind, "gross_loss": amounts}
            )
        )
    losses = pd.concat(parts, ignore_index=True)
    losses.loc[0, "date"] = days[-1]
    return losses.assign(event_id=[f"E{i}" for i in losses.index])


def codes(warnings):
    return {warning["code"] if isinstance(warning, dict) else warning.code for warning in warnings}


@dataclass
class Bank:
    folder: Path
    api_url: str | None = None

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def losses(self, content, name="losses.csv"):
        """Write the loss file, and name it in the config of every request."""
        self.files = (name,)
        return self.write(name, content)

    files = ()

    def request(self, *settings):
        return Request(self.folder, self.files, settings=settings)

    def read(self, *settings):
        return validate_inputs(self.request(*settings).read())

    def compute(self, *settings):
        return compute(self.request(*settings).read())

    def account(self, *settings):
        return summarise_losses(self.read(*settings)).as_json()

    def events(self, *settings):
        return self.read(*settings).losses.events

    def refusal(self, *settings):
        with pytest.raises(InputError) as caught:
            self.compute(*settings)
        return str(caught.value)

    def content(self, *settings):
        summary, tables = summarise(self.compute(*settings))
        return summary.as_json(), tables

    def summary(self, *settings):
        return self.content(*settings)[0]

    def publish(self, *settings):
        """A stored run, made without Prefect."""
        return publish_results(self.request(*settings), compute_group(self.request(*settings).read()))

    def environment(self):
        own = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
        own["PREFECT_HOME"] = str(self.folder.parent / "prefect-home")
        return own | ({"PREFECT_API_URL": self.api_url} if self.api_url else {})

    def start(self, *arguments, **environment):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [COMMAND, *map(str, arguments)], cwd=self.folder, env=self.environment() | environment, **options
        )

    def command(self, *arguments, status=0, **environment):
        process = self.start(*arguments, **environment)
        out, err = process.communicate(timeout=400)
        assert process.returncode == status, out + err
        assert "Traceback" not in out + err
        return subprocess.CompletedProcess(arguments, status, out, err)

    def json(self, *arguments, status=0):
        return json.loads(self.command(*arguments, "--json", status=status).stdout)
