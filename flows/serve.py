"""`opcap serve`: the deployments of one project, and the runner that executes them."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NoReturn

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_AUTH_STRING, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from flows.capital import capital_run
from flows.cron import require_crons_that_fire
from flows.monitor import Monitor
from flows.rerun import capital_rerun
from flows.scheduled import scheduled_run
from flows.server import prefect_server
from flows.server.automations import install_automations
from flows.server.deployments import claim_all, claim_names, deployment_names, name_prefix
from flows.server.event_transport import connect_events
from flows.server.managed import ServerHome, is_held
from flows.server.process import is_loopback
from flows.server.run_locks import end_abandoned_runs
from schemas.config import Config, ScheduleConfig
from schemas.faults import OpcapError, printable, quoted, refusal
from schemas.tables import TABLES
from tasks.alerts import send_waiting_events
from tasks.webhook import Webhook
from warehouse.files import share_new_files, state_folder


def serve_project(
    project: Path,
    config: Config,
    set_keys: Collection[str],
    host: str,
    port: int,
    echo: Callable[[str], None],
) -> None:
    """Returns when interrupted, with everything that it started stopped. Fails if its server or its state goes.

    `set_keys` are the keys of [schedule] that come from --set, which a run cannot read in opcap.toml.
    """
    project = project.resolve()
    schedule = config.schedule
    late_after = config.alerts.late_after
    webhook = Webhook(project)
    webhook_url = webhook.url()
    has_own_server = not get_current_settings().api.url
    login = _login(host) if has_own_server else {}
    require_crons_that_fire(schedule, set_keys)
    _require_database_variables(config)
    names = deployment_names(project, schedule)
    deployments = _deployments(project, schedule, set_keys, names)
    share_new_files(project)
    with temporary_settings(login), prefect_server(project, (host, port)) as url:
        claim = claim_all if has_own_server else claim_names
        for line in claim(project, names.values()):
            echo(line)
        # The project's own server stops with this process, so the monitor can tell the webhook all that it could.
        url_for_server = None if has_own_server else webhook_url
        install_automations(project, name_prefix(project, schedule), names.values(), late_after, url_for_server)
        monitor = Monitor(webhook, names.values() if has_own_server else (), late_after, echo)
        if problem := connect_events():
            echo(problem)
        end_abandoned_runs(project)
        send_waiting_events(project)
        # Schedules stay active, so a run that falls due meanwhile is late rather than lost.
        runner = Runner(pause_on_shutdown=False, limit=1, query_seconds=3)
        for deployment in deployments:
            runner.add_deployment(deployment)
        # Runs start in this folder, where no tasks.py or flows/ of the user's can shadow opcap's.
        os.chdir(state := state_folder(project))
        _print_schedules(url, schedule, echo)
        with monitor.watching(is_idle=lambda: runner.started and runner.has_slots_available()):
            _run_until_stopped(runner, state, has_own_server, monitor)
        end_abandoned_runs(project)


def _require_database_variables(config: Config) -> None:
    """Runs inherit this process's environment, so a variable that is unset now would fail one that is months away."""
    for table in TABLES:
        sql = getattr(config, table).sql
        if sql and sql.url_env and not os.environ.get(sql.url_env):
            problem = f"The environment variable {sql.url_env} must hold the database's URL where `opcap serve` starts."
            raise refusal(f"{table}.sql", problem)


def _login(host: str) -> dict[Any, str]:
    """The settings with which this process reaches the project's own server."""
    secret = get_current_settings().server.api.auth_string
    if secret and secret.get_secret_value():
        return {PREFECT_API_AUTH_STRING: secret.get_secret_value()}
    if not is_loopback(host):
        raise refusal(
            "--host",
            f'{quoted(host)} is open to the network. Set PREFECT_SERVER_API_AUTH_STRING to "user:password" first.',
        )
    return {}


def _print_schedules(url: str, schedule: ScheduleConfig, echo: Callable[[str], None]) -> None:
    echo(f"Prefect UI: {url.removesuffix('/api')}")
    crons = {"annual": schedule.annual, "quarterly": schedule.quarterly, "ad-hoc": False, "rerun": False}
    for name, cron in crons.items():
        echo(f"  {name}: {f'{cron} ({schedule.timezone})' if cron else 'on request'}")
    echo("Press Ctrl-C to stop.")


def _run_until_stopped(runner: Runner, state: Path, has_own_server: bool, monitor: Monitor) -> None:
    async def run_and_watch() -> None:
        running = asyncio.create_task(runner.start())
        while not running.done():
            if has_own_server and (fault := _state_folder_fault(state) or _server_fault(state)):
                monitor.report_stop(fault)
                _abort(fault)
            if runner.started and not runner.stopping and _state_folder_fault(state):
                await runner.astop()
            await asyncio.wait([running], timeout=0.5)
        await running

    for handler in logging.getLogger().handlers:
        handler.addFilter(_drop_traceback)
    # Prefect cancels the run under way on SIGTERM, and on SIGINT would leave it running.
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    try:
        asyncio.run(run_and_watch())
    except Exception as error:  # the runner gives up on a server that keeps failing
        monitor.report_stop(f"`opcap serve` has stopped: {type(error).__name__}: {error}")
        raise
    if fault := _state_folder_fault(state):
        monitor.report_stop(fault)
        raise OpcapError(fault)


def _drop_traceback(record: logging.LogRecord) -> bool:
    """This process runs no flow: what it logs is a server that does not answer, and the line says so."""
    record.exc_info = None
    return True


def _abort(message: str) -> NoReturn:
    """With no server, an orderly stop would retry its requests for minutes. A killed run loses nothing stored."""
    for flow_process in multiprocessing.active_children():
        flow_process.kill()
    sys.stdout.flush()
    print(printable(message), file=sys.stderr, flush=True)
    os._exit(1)


def _state_folder_fault(state: Path) -> str | None:
    if state.is_dir() and state.samefile(os.curdir):
        return None
    return (
        f"{state} was removed or moved, so serving has stopped. No stored run was lost. Start `opcap serve` again; "
        "to keep the automations, first restore that folder's prefect/ from a backup."
    )


def _server_fault(state: Path) -> str | None:
    home = ServerHome(state / "prefect")
    if home.address.exists() and is_held(home.alive):
        return None
    return f"The Prefect server has stopped, or {home.folder} was removed. Start `opcap serve` again."


def _deployments(
    project: Path, schedule: ScheduleConfig, set_keys: Collection[str], names: dict[str, str]
) -> list[RunnerDeployment]:
    common: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH, "tags": ["opcap"]}
    deployments: list[Any] = [
        capital_run.to_deployment(names["ad-hoc"], parameters={"project": str(project)}, **common),
        capital_rerun.to_deployment(names["rerun"], parameters={"project": str(project)}, **common),
    ]
    for kind, period, cron in (("annual", "year", schedule.annual), ("quarterly", "quarter", schedule.quarterly)):
        schedules = [Cron(cron, timezone=schedule.timezone)] if cron else []
        parameters = {
            "project": str(project),
            "period": period,
            "timezone": schedule.timezone,  # the cron's, even if opcap.toml is edited meanwhile
            "stale_losses": schedule.stale_losses if "stale_losses" in set_keys else None,
            "doubtful_runs": schedule.doubtful_runs if "doubtful_runs" in set_keys else None,
        }
        deployment = scheduled_run.to_deployment(names[kind], schedules=schedules, parameters=parameters, **common)
        deployments.append(deployment)
    return deployments
