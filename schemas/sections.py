"""The building blocks of the config model."""

from collections.abc import Collection, Iterable
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from schemas.basel import LINES
from schemas.faults import quoted, toml_text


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
_Label = Annotated[str, BeforeValidator(_year_as_text)]
Currency = Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(str.upper)]
BaselLine = Annotated[str, _one_of(LINES, "the code of a Basel business line")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class ReadingConfig(Section):
    """How to read a table, where the file itself does not settle it."""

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


class TableFile(ReadingConfig):
    file: str | None = None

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
READING_KEYS = frozenset({*ReadingConfig.model_fields, "file", "files", "sign", "amounts", "bad_rows", "quote", "kind"})
