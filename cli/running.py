"""The commands that read inputs and start runs. Each imports what it needs, so that --help answers at once."""

import os
import signal
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.launch import Launcher
from cli.options import HERE, AsOf, Income, Json, Losses, Project, Settings, as_date, from_project
from cli.output import print_json, progress
from cli.secrets import secret_reader
from schemas.faults import refusal
from warehouse.runs import REPORT, StoredRun

if TYPE_CHECKING:
    from pipeline.request import Request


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
    with progress("Reading the inputs"):
        from cli.validation import print_account_json, print_validation
        from ingestion.validation import validate_inputs

        request = request_for(losses, income, project, as_of, settings)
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
    with Launcher(project) as launcher:
        with progress("Starting"):
            request = request_for(losses, income, project, as_of, settings)
        (published,) = launcher.execute([request])
    show_published(published, json)


def request_for(
    losses: list[str] | None, income: str | None, project: Path, as_of: str | None, settings: list[str] | None
) -> "Request":
    from pipeline.request import Request

    files = tuple(from_project(path, project) for path in losses or ())
    income_file = from_project(income, project) if income else None
    return Request(project, files, income_file, as_date(as_of), tuple(settings or ()))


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
    if other := [each for each in settings or () if not each.startswith("schedule.")]:
        raise refusal(
            "--set", f"Served runs read opcap.toml afresh, so only schedule keys can be set here, not {other[0]}."
        )
    with progress("Reading the config"):
        from ingestion.config_file import with_settings
        from pipeline.request import Request

        config = Request(project, settings=tuple(settings or ())).config()
    set_keys = with_settings({}, settings or ()).get("schedule", {})
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    typer.echo("Starting Prefect…")
    with suppress(KeyboardInterrupt), ExitStack() as spinner:
        spinner.enter_context(progress("Waiting for its server"))
        from flows.serve import serve_project

        def echo(line: str) -> None:
            spinner.close()
            typer.echo(line)

        serve_project(project, config, set_keys, host, port, echo)
    typer.echo("Stopped.")
