"""The arguments that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from schemas.faults import quoted, refusal
from schemas.urls import is_url
from warehouse.runs import StoredRun, find_run

Project = Annotated[
    Path, typer.Option("--project", metavar="DIR", help="The bank's project folder.", show_default="here")
]
AsOf = Annotated[str | None, typer.Option("--as-of", metavar="DATE", help="The reporting date, such as 2024-12-31.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change any config key. May be repeated.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Losses = Annotated[
    list[str] | None,
    typer.Argument(help="Loss files, patterns or URLs, in place of the source in opcap.toml.", show_default=False),
]
Income = Annotated[str | None, typer.Option("--income", metavar="FILE", help="Gross income by year and business line.")]
Run = Annotated[str, typer.Argument(help='A run id, such as 2024-v1, or "latest".')]
Entity = Annotated[
    str | None, typer.Option("--entity", metavar="NAME", help="One entity of a group, in place of the whole group.")
]
HERE = Path()


def as_date(text: str | None) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise refusal("--as-of", f"{quoted(text)} is not a date. Write it as 2024-12-31.") from None


def from_project(path: str, project: Path) -> str:
    """A path or a URL typed in the shell, as the project's config would name it."""
    if is_url(path):
        return path
    full, base = Path(path).resolve(), project.resolve()
    return full.relative_to(base).as_posix() if full.is_relative_to(base) else str(full)


def chosen_run(project: Path, run: str, entity: str | None) -> StoredRun:
    """The run that the arguments name or, with --entity, that entity's part of it."""
    stored = find_run(project, run)
    return stored if entity is None else stored.entity(entity)
