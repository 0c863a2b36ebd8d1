"""The entry point: the list of commands, and what a failure looks like."""

import atexit
import gc
import io
import os
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable

import typer

from cli import analyses, demo, rerun, running, stored, verify
from schemas.faults import SHOWN_FAULTS, InputError, OpcapError, printable

app = typer.Typer(
    help="A bank's operational-risk capital, from its loss export to a report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: list[Callable[..., None]] = [
    demo.demo,
    running.init,
    running.validate,
    running.run,
    stored.runs,
    stored.show,
    stored.report,
    stored.disclose,
    stored.diff,
    analyses.sensitivity,
    analyses.forecast,
    analyses.backtest,
    rerun.rerun,
    rerun.backfill,
    verify.verify,
    verify.approve,
    running.serve,
]
for command in _COMMANDS:
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        typer.echo(f"opcap {metadata.version('opcap')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    pass


def _kept(kind: str, text: str) -> str:
    """Put a long text in a private file outside the project, and say where."""
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix=f"opcap-{kind}-", suffix=".txt", delete=False
        ) as file:
            file.write(text + "\n")
    except OSError as error:
        return f"The {kind} could not be written to a file: {error.strerror}."
    return f"The {kind} are in {file.name}"


def explain(error: Exception) -> str:
    if isinstance(error, InputError) and max(Counter(fault.source for fault in error.faults).values()) > SHOWN_FAULTS:
        return f"{error}\n{_kept('faults', error.listing())}"
    if isinstance(error, OpcapError):
        return str(error)
    if isinstance(error, PermissionError):
        return (
            f"You may not use {error.filename or 'a file'}. Earlier runs are untouched. If the project is shared, "
            "ask its owner to run `chmod -R g+rwX` on its folder, and to let you in its group."
        )
    if isinstance(error, OSError):
        return (
            f"{error.filename or 'A file'} cannot be read or written: {error.strerror or error}. Earlier runs "
            "are untouched."
        )
    details = _kept("details", "".join(traceback.format_exception(error)))
    return f"opcap failed unexpectedly: {type(error).__name__}: {error}\nEarlier runs are untouched. {details}"


def main() -> None:
    # The cells run in parallel, so NumPy need not start threads of its own.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console has no ξ
    # Importing and unloading the libraries spends about a second in the garbage collector otherwise.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="opcap")
    except Exception as error:
        message = printable(explain(error))
        typer.echo(message, err=True)
        if "--json" in sys.argv:
            from cli.output import print_json

            print_json({"error": message, "faults": [vars(fault) for fault in getattr(error, "faults", ())[:1000]]})
        sys.exit(getattr(error, "exit_status", 1))
