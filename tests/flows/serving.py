"""Running `opcap serve`, and starting its deployments."""

import os
import signal
import subprocess
from contextlib import contextmanager

import psutil

from tests.flows.prefect_api import client_of, wait_for
from tests.support import COMMAND


@contextmanager
def serving(bank):
    """The command, in a process group of its own as at a terminal, and a client of its server."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = bank.environment() | {"PYTHONUNBUFFERED": "1"}
    command = [COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=bank.folder, env=environment, start_new_session=True, **pipes) as server:
        try:
            url = next(line for line in server.stdout if line.startswith("Prefect UI")).split()[-1]
            with client_of(f"{url}/api") as api:
                yield server, api
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)


def ask_for_last_year(api, day):
    deployment = api.get("/deployments/name/scheduled-capital-run/bank-annual").json()
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": f"2025-01-{day}T06:00:00Z"}}
    path = f"/deployments/{deployment['id']}/create_flow_run"
    return api.post(path, json={"state": state}).raise_for_status().json()["id"]


def state_of(api, flow_run_id):
    return api.get(f"/flow_runs/{flow_run_id}").json()["state_type"]


def process_of(flow_run_id, server):
    """A run holds a lock that bears its id."""
    children = psutil.Process(server.pid).children(recursive=True)
    (holder,) = (child for child in children if any(flow_run_id in file.path for file in child.open_files()))
    return holder


def fill_in_form(api, deployment, **parameters):
    """Start a run of a deployment, given as "flow/name". Returns the flow run once it has ended."""
    deployment_id = api.get(f"/deployments/name/{deployment}").json()["id"]
    form = {"parameters": parameters, "enforce_parameter_schema": False}
    flow_run_id = api.post(f"/deployments/{deployment_id}/create_flow_run", json=form).raise_for_status().json()["id"]
    wait_for(lambda: state_of(api, flow_run_id) in ("COMPLETED", "FAILED", "CRASHED"))
    return api.get(f"/flow_runs/{flow_run_id}").json()
