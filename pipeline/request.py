"""What a user asks for, and the inputs that it comes to."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ingestion.config_file import CONFIG_NAME, TomlTable, parse_config, read_config_file, with_settings
from ingestion.inputs import Inputs, read_tables
from ingestion.sources.source import SecretReader, no_secrets
from ingestion.validation import ValidInputs, validate_inputs
from schemas.config import Config
from schemas.faults import refusal
from schemas.urls import credentials_in, without_credentials
from warehouse.runs import find_run
from warehouse.stored_inputs import stored_inputs


@dataclass(frozen=True)
class Request:
    """Paths of input files are relative to the project, or absolute."""

    project: Path
    losses: tuple[str, ...] = ()
    income: str | None = None
    as_of: date | None = None
    settings: tuple[str, ...] = ()
    parent: str | None = None  # the run to recompute, in place of the project's files
    scheduled: bool = False
    backfill: bool = False

    @property
    def kind(self) -> str:
        if self.parent is None:
            return "backfill" if self.backfill else "official"
        return "what_if" if self.changes else "rerun"

    @property
    def changes(self) -> tuple[str, ...]:
        """The settings that can move a figure, and those of a what-if that this reruns."""
        own = tuple(setting for setting in self.settings if not setting.startswith("execution"))
        if self.parent is None:
            return own
        parent = find_run(self.project, self.parent).manifest
        return (*parent.settings, *own) if parent.kind == "what_if" else own

    def title_of(self, run_id: str) -> str:
        """The run's id, and its kind unless it is official."""
        return run_id if self.kind == "official" else f"{run_id} ({self.kind.replace('_', '-')})"

    def existing_project(self) -> Path:
        if not self.project.is_dir():
            raise refusal(str(self.project), "There is no such project folder. Create it with `opcap init`.")
        return self.project

    def raw_config(self) -> TomlTable:
        """opcap.toml with this request's changes, not yet checked."""
        raw = with_settings(read_config_file(self.existing_project()), self.settings)
        _replace_source(raw, "losses", "files", list(self.losses))
        _replace_source(raw, "income", "file", self.income)
        if self.as_of:
            raw["as_of"] = self.as_of
        return raw

    def config(self) -> Config:
        return parse_config(self.raw_config(), f"{CONFIG_NAME} and --set" if self.settings else CONFIG_NAME)

    def read(self, read_secret: SecretReader = no_secrets) -> Inputs:
        self._require_no_credentials()
        if self.parent:
            return stored_inputs(find_run(self.project, self.parent), self.settings, self.project, read_secret)
        config = self.config()
        return Inputs(config, read_tables(config, self.project, read_secret=read_secret))

    def _require_no_credentials(self) -> None:
        """A request is kept as it was given: in Prefect's record of the flow, and in the run's manifest."""
        for text in (*self.losses, self.income or "", *self.settings):
            if credentials_in(text):
                problem = "A run records its arguments, so a URL with a password or a query string cannot be one."
                raise refusal(without_credentials(text), f"{problem} Put it in {CONFIG_NAME}.")


class InputCache:
    """The inputs of the last request, in memory.

    A command reads and validates its files before it starts Prefect, to refuse bad ones at once. The flow then asks
    for the same, and a large file is not parsed twice.
    """

    def __init__(self) -> None:
        self._request: Request | None = None
        self._inputs: Inputs | None = None
        self._valid: ValidInputs | None = None

    def read(self, request: Request, read_secret: SecretReader = no_secrets) -> tuple[Inputs, bool]:
        """The request's inputs, and whether they had been read before."""
        key = replace(request, project=request.project.resolve())
        if self._inputs and key == self._request:
            return self._inputs, True
        self._inputs = self._valid = None  # first, so that two requests' tables are never in memory together
        self._inputs = request.read(read_secret)
        self._request = key
        return self._inputs, False

    def validate(self, inputs: Inputs) -> tuple[ValidInputs, bool]:
        """The valid inputs, and whether they had been validated before."""
        if inputs is not self._inputs:
            return validate_inputs(inputs), False
        if self._valid:
            return self._valid, True
        self._valid = validate_inputs(inputs)
        return self._valid, False


def require_fresh_losses(valid: ValidInputs) -> None:
    """Nobody reads a scheduled run's warnings at once, so by default it refuses an export that is out of date."""
    stale = [notice for notice in valid.notices if notice.code == "losses_stop_early"]
    if stale and valid.config.schedule.stale_losses == "refuse":
        remedy = 'To run all the same, set schedule.stale_losses = "flag".'
        raise refusal(valid.config.losses.source_names("losses"), f"{stale[0].message} {remedy}")


def _replace_source(raw: TomlTable, section: str, key: str, value: object) -> None:
    if value and isinstance(raw.setdefault(section, {}), dict):
        raw[section][key] = value
        raw[section].pop("sql", None)
