"""The building blocks of the config model."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from schemas.basel import LINES
from schemas.faults import quoted, toml_text
from schemas.urls import without_credentials


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean …?' for the nearest of the known words, or nothing if none is near."""
    by_lower = {str(each).lower(): each for each in known}
    nearest = get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.6)
    return f" Did you mean {quoted(by_lower[nearest[0]])}?" if nearest else ""


def _one_of(known: Collection[str], what: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known:
            raise ValueError(f"{quoted(name)} is not {what}.{suggestion(name, known)}")
        return name

    return AfterValidator(check)


def listed(value: object) -> object:
    """One text stands for a list of it."""
    return [value] if isinstance(value, str) else value


def _day(value: object) -> object:
    if isinstance(value, int | float):  # pydantic would take it for seconds since 1970
        raise ValueError(f"{value} is not a date. Write it as 2024-12-31.")
    return value


def _year_as_text(value: object) -> object:
    """A label may stand for a year, which is as often written 2024 as "2024"."""
    return str(value) if isinstance(value, int) and 1900 <= value < 2100 else value


def _plausible(day: date) -> date:
    if not 1900 <= day.year <= 2200:
        raise ValueError(f"{day} is not between 1900 and 2200.")
    return day


# Strict, so that `true` is never the number 1, and "10,000" never a number at all.
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Years = Annotated[Positive, Field(le=200)]
Day = Annotated[date, BeforeValidator(_day), AfterValidator(_plausible)]
Texts = Annotated[list[str], BeforeValidator(listed)]
# A path, a pattern or a URL. Runs store the config as JSON, where a URL has no credentials.
Location = Annotated[str, PlainSerializer(without_credentials, when_used="json")]
Locations = Annotated[list[Location], BeforeValidator(listed)]
_Label = Annotated[str, BeforeValidator(_year_as_text)]
Currency = Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(str.upper)]
BaselLine = Annotated[str, _one_of(LINES, "the code of a Basel business line")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class SqlConfig(Section):
    """A query, and the name of the environment variable or the Prefect Secret block that holds the database's URL."""

    url_env: str | None = None
    url_secret: str | None = None
    query: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.url_env is None) == (self.url_secret is None):
            raise ValueError("Give one of url_env and url_secret: the variable or the Secret block that has the URL.")
        if not re.fullmatch(r"[\w-]+", self.url_env or self.url_secret or ""):
            raise ValueError('url_env and url_secret take a name, such as "LOSS_DB", and never the URL itself.')
        if not self.query.strip():
            raise ValueError("The query is empty. Write one SELECT.")
        return self


class ReadingConfig(Section):
    """How to read a table, where the file itself does not settle it."""

    sql: SqlConfig | None = None
    unit: Positive | None = None
    columns: dict[str, str] = {}
    ignore: Texts = []
    labels: dict[str, _Label | dict[str, _Label]] = {}
    sheets: Texts = []
    header_row: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    encoding: str | None = None
    delimiter: Literal[",", ";", "\t", "|", " ", ":"] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    line_codes: Literal["basel", "corep", "alphabetical"] | None = None
    type_codes: Literal["basel", "alphabetical"] | None = None

    @property
    def paths(self) -> list[str]:
        return []

    @property
    def has_source(self) -> bool:
        return bool(self.paths or self.sql)

    def source_names(self, table: str) -> str:
        """For a message about the whole table."""
        query = [f"{table}.sql"] if self.sql else []
        return ", ".join([*map(without_credentials, self.paths), *query])


class TableFile(ReadingConfig):
    file: Location | None = None

    @property
    def paths(self) -> list[str]:
        return [self.file] if self.file else []


def columns_setting(table: str, options: ReadingConfig, /, **headers: str) -> str:
    """The line of config that gives these roles to these headers, for a message.

    It replaces the line that the config has, so it keeps the other roles that are given there.
    """
    kept = {role: given for role, given in options.columns.items() if not given or given not in headers.values()}
    pairs = ", ".join(f"{role} = {toml_text(header)}" for role, header in (kept | headers).items())
    return f"under [{table}]: columns = {{ {pairs} }}"


# The keys that act while a file is read. The rest act on its validated rows.
READING_KEYS = frozenset(
    {*ReadingConfig.model_fields, "file", "files", "sign", "amounts", "bad_rows", "control", "quote", "kind"}
)
