"""The commands that read inputs and start runs. Each imports what it needs, so that --help answers at once."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import HERE, AsOf, Income, Json, Losses, Project, Settings, as_date, from_project
from cli.output import print_json, progress
from cli.secrets import secret_reader
from schemas.faults import OpcapError, printable, refusal
from warehouse.runs import REPORT, StoredRun

if TYPE_CHECKING:
    from pipeline.request import InputCache, Request

_QUICK_CHECK = 0.5  # seconds


def init(folder: Annotated[Path, typer.Argument(help="The new project's folder.", show_default="here")] = HERE) -> None:
    """Write a commented opcap.toml and input templates."""
    from cli.scaffold import write_templates

    for line in write_templates(folder):
        typer.echo(line)
    typer.echo("Fill in the inputs, then run `opcap validate` and `opcap run` in that folder.")


def validate(
    losses: Losses = None,
    income: Income = None,
    project: Project = HERE,
    as_of: AsOf = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Show what was read and what was left out. Stores nothing, and starts no server."""
    from cli.validation import print_account_json, print_validation
    from ingestion.validation import validate_inputs

    request = _request(losses, income, project, as_of, settings)
    with progress("Reading the inputs"):
        valid = validate_inputs(request.read(secret_reader(project)))
    if json:
        print_account_json(request, valid)
    else:
        print_validation(request, valid)


def run(
    losses: Losses = None,
    income: Income = None,
    project: Project = HERE,
    as_of: AsOf = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Compute the capital, and store it as the next run of its period."""
    show_published(execute([_request(losses, income, project, as_of, settings)])[0], json)


def _request(
    losses: list[str] | None, income: str | None, project: Path, as_of: str | None, settings: list[str] | None
) -> "Request":
    from pipeline.request import Request

    files = tuple(from_project(path, project) for path in losses or ())
    income_file = from_project(income, project) if income else None
    return Request(project, files, income_file, as_date(as_of), tuple(settings or ()))


def execute(requests: list["Request"]) -> list["StoredRun"]:
    """Refuse bad input first; only then wait for Prefect."""
    # The logs still go to the server; the terminal gets opcap's own account.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    with progress("Reading the inputs"):
        input_cache = _check_inputs(requests[0])
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty():
        _ask_if_doubtful(requests[0], input_cache)
    with progress("Starting Prefect") as report:
        from flows.command import launch
        from flows.run_context import RunContext
        from flows.server import prefect_server

        context = RunContext(input_cache, is_interactive=True, progress=report)
        with prefect_server(requests[0].project):
            published = [launch(request, context) for request in requests]
    for message in context.messages:
        typer.echo(printable(message), err=True)
    return published


def _check_inputs(request: "Request") -> "InputCache":
    """Raises InputError. What was read is kept for the flow."""
    from pipeline.compute import prepare
    from pipeline.entities.compute import prepare_entities
    from pipeline.request import InputCache

    input_cache = InputCache()
    with _prefect_imported_meanwhile():
        inputs, _ = input_cache.read(request, secret_reader(request.project))
        valid, _ = input_cache.validate(inputs)
        if request.kind != "rerun":  # which has been planned before
            prepare(valid)
            prepare_entities(valid)
    return input_cache


def _ask_if_doubtful(request: "Request", input_cache: "InputCache") -> None:
    """Before the wait for the cells. A script is never asked: its run is published, with the warnings."""
    from pipeline.checks import check_inputs

    inputs, _ = input_cache.read(request)
    valid, _ = input_cache.validate(inputs)
    reasons = check_inputs(request, valid)
    for reason in reasons:
        typer.echo(printable(f"{reason.code}: {reason.message}"), err=True)
    if reasons and not typer.confirm("These inputs fail the check. Publish a run from them all the same?", err=True):
        raise OpcapError("Nothing was stored.")


@contextmanager
def _prefect_imported_meanwhile() -> Iterator[None]:
    """Large inputs leave a core idle. Small ones are checked before the import starts, so a refusal is not held up."""

    def import_prefect() -> None:
        with suppress(Exception):  # the command's own import meets the same fault, and explains it
            import_module("flows.command")

    importing = Timer(_QUICK_CHECK, import_prefect)
    importing.start()
    try:
        yield
    finally:
        importing.cancel()
        importing.join()


def show_published(stored: "StoredRun", json: bool) -> None:
    from reports.terminal.console import Terminal
    from reports.terminal.run import print_run

    if json:
        print_json(stored.summary_json)
        return
    terminal = Terminal()
    print_run(terminal, stored.summary)
    terminal.line(f"Report: {stored.path / REPORT}")


def serve(
    project: Project = HERE,
    host: Annotated[
        str, typer.Option(help="Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must be set.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4200,
    settings: Settings = None,
) -> None:
    """Start Prefect's server and UI, and run the annual, quarterly, ad hoc and rerun deployments."""
    from ingestion.config_file import with_settings
    from pipeline.request import Request

    if other := [each for each in settings or () if not each.startswith("schedule.")]:
        raise refusal(
            "--set", f"Served runs read opcap.toml afresh, so only schedule keys can be set here, not {other[0]}."
        )
    config = Request(project, settings=tuple(settings or ())).config()
    set_keys = with_settings({}, settings or ()).get("schedule", {})
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    from flows.serve import serve_project

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    typer.echo("Starting Prefect…")
    with suppress(KeyboardInterrupt):
        serve_project(project, config, set_keys, host, port, typer.echo)
    typer.echo("Stopped.")
