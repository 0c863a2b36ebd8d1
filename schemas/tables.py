"""The input tables: their columns, and the pandera schemas that their rows must pass."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandera.pandas as pa

from opcap.approaches.basel3 import ITEMS
from opcap.approaches.standardised import INCOME_COMPONENTS
from schemas.basel import LINES, TYPES
from schemas.taxonomy import Taxonomy

# `money` takes the file's unit and currency; a `number` does not.
Kind = Literal["money", "number", "date", "year", "month", "day", "line", "type", "text", "currency", "choice"]

SOURCE = ["source_file", "source_row"]
# Numbers the losses that are alike in every column that is read, and differ in their file. Absent if none do.
VARIANT = "variant"
EXCLUDED = "excluded"  # the column that marks a loss as left out of Basel III's loss component
# Numbers the events of a row that stands for many, from 1. Empty in any other row, and absent if there is none.
NUMBER_IN_ROW = "number_in_row"
ENTITY = "entity"
# The tables in which a group has rows of its own, with no entity; and what each gives.
ACCOUNTS = {"income": "floor", "basel3": "Basel III figure"}
ACCEPTED = "accepted"
REJECTED = "rejected"
PAYMENT_FROM_PROVISION = "payment_from_provision"
RECOVERIES = ("recovery", "insurance_recovery")  # each is a column, and a kind of row
LOSS_KINDS = ("loss", "provision", "pending", "timing", PAYMENT_FROM_PROVISION)
CREDIT_KINDS = (*RECOVERIES, "release", "reversal")  # these lower a loss
NO_LOSS_KINDS = ("near_miss", "gain", "opportunity_cost")
# These move on from one export to the next, while the posting stays the same.
EXPORT_COLUMNS = ("status", "snapshot_date")
ACQUIRED = "acquired"
DIVESTED = "divested"
FORECAST = "forecast"
_DTYPES = {"money": "float64", "number": "float64", "year": "float64", "date": "datetime64[s]"}
_KNOWN_LABELS = {"line": LINES, "type": TYPES}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: tuple[str, ...] = ()
    blank: bool = True  # whether an optional column may have empty cells

    def schema(self) -> pa.Column:
        nullable = self.blank and not self.required
        return pa.Column(_DTYPES.get(self.kind), list(self._checks()), nullable=nullable, required=self.required)

    def _checks(self) -> Iterator[pa.Check]:
        if self.kind in ("money", "number"):
            yield pa.Check(np.isfinite, error="must be a finite number")
        if known := self.choices or _KNOWN_LABELS.get(self.kind):
            yield pa.Check.isin(list(known), error=f"must be one of {', '.join(known)}")
        if self.positive:
            yield pa.Check.gt(0, error="must be above zero")
        if self.minimum is not None:
            yield pa.Check.ge(self.minimum, error=f"must be {self.minimum:g} or more")
        if self.maximum is not None:
            yield pa.Check.le(self.maximum, error=f"must be {self.maximum:g} or less")


@dataclass(frozen=True)
class TableSpec:
    """`name` is also the table's section in the config. `key` columns identify a row."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    helpers: tuple[Column, ...] = ()  # read, then folded into the columns
    forms: tuple[tuple[str, ...], ...] = ()  # sets of columns, of which a file needs one whole
    years_across: bool = False  # whether a file may have a column for each year
    others_are_money: bool = False  # every further column is a series of amounts, under its own name
    feeds: Literal["model", "floor", "other_approach"] = "other_approach"
    sets_as_of: bool = True  # whether its last year is the default as-of date of a project without dated losses

    @property
    def readable(self) -> tuple[Column, ...]:
        return self.columns + self.helpers

    def has(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def column(self, name: str) -> Column:
        return next((column for column in self.readable if column.name == name), Column(name, "money"))

    def with_taxonomy(self, taxonomy: Taxonomy) -> "TableSpec":
        """The table whose lines and types may be the bank's own too."""
        columns = [
            replace(column, choices=tuple(taxonomy.axis(column.name).names)) if column.kind in _KNOWN_LABELS else column
            for column in self.columns
        ]
        return replace(self, columns=tuple(columns))

    def without_entities(self) -> "TableSpec":
        """The table of a bank that declares none. A ledger keeps the column, as a detail of each row."""
        if self.name == "losses":
            return self
        return replace(self, columns=tuple(column for column in self.columns if column.name != ENTITY))

    def schema(self) -> pa.DataFrameSchema:
        return pa.DataFrameSchema({column.name: column.schema() for column in self.columns})


YEAR = Column("year", "year", required=True)
LINE = Column("business_line", "line", blank=False)
TYPE = Column("event_type", "type", blank=False)
CURRENCY = Column("currency", "currency")
OF_ENTITY = Column(ENTITY, "text")
LOSS_DATES = ("date", "occurrence_date", "discovery_date", "accounting_date")

# The loss record of Yu (2005), table 6. A row is one posting, so a reversal is negative and rows may share
# an id. What their sum must be is in `schemas.events`.
LOSSES = TableSpec(
    "losses",
    (
        Column("gross_loss", "money", required=True),
        *(Column(name, "date") for name in LOSS_DATES),
        LINE,
        TYPE,
        Column("event_id", "text"),
        Column("root_event_id", "text"),
        Column("recovery", "money"),
        Column("insurance_recovery", "money"),
        Column("recovery_date", "date"),
        Column("recovery_type", "text"),
        CURRENCY,
        Column("exchange_rate", "number", positive=True),
        Column("boundary", "choice", choices=("credit", "credit_not_in_rwa", "market", "no")),
        Column("kind", "choice", choices=(*LOSS_KINDS, *CREDIT_KINDS, *NO_LOSS_KINDS)),
        Column("status", "choice", choices=(ACCEPTED, REJECTED)),
        Column("net_loss", "money"),
        Column("count", "number"),
        Column("snapshot_date", "date"),
        Column(EXCLUDED, "choice", choices=("yes", "no")),
        *(Column(name, "text") for name in ("description", "country", "entity", "legal_vehicle")),
        *(Column(name, "text") for name in ("business_line_2", "event_type_2", "ledger_account", "contact")),
    ),
    helpers=(
        *(Column(part, part) for part in ("year", "month", "day")),
        *(Column(flag, "choice", choices=("yes", "no")) for flag in ("credit_boundary", "near_miss")),
    ),
    feeds="model",
    sets_as_of=False,
)
RATES = TableSpec(
    "rates",
    (
        Column("currency", "currency", required=True),
        Column("rate", "number", required=True, positive=True),
        Column("date", "date", blank=False),
        Column("year", "year", blank=False),
    ),
    key=("currency", "date", "year"),
    feeds="model",
    sets_as_of=False,
)
PRICE_INDEX = TableSpec(
    "price_index",
    (YEAR, Column("index", "number", required=True, positive=True)),
    key=("year",),
    feeds="model",
    sets_as_of=False,
)
INCOME = TableSpec(
    "income",
    (
        YEAR,
        *(Column(name, "money", blank=False) for name in ("gross_income", *INCOME_COMPONENTS)),
        LINE,
        Column("loans", "money", minimum=0),
        CURRENCY,
        OF_ENTITY,
    ),
    key=("year", "business_line", ENTITY),
    forms=(("gross_income",), ("interest_income", "interest_expense", "fee_income", "fee_expense")),
    years_across=True,
    feeds="floor",
)
NAMED_LINE = Column("business_line", "line", required=True)
PROPOSAL_2001 = TableSpec(
    "proposal_2001",
    (
        YEAR,
        NAMED_LINE,
        Column("exposure_indicator", "money", required=True),
        Column("beta", "number", required=True, minimum=0, maximum=1),
        CURRENCY,
    ),
    key=("year", "business_line"),
)
BASEL3 = TableSpec(
    "basel3",
    (
        YEAR,
        *(Column(item, "money", required=True) for item in ITEMS),
        Column("scope", "choice", choices=("bank", ACQUIRED, DIVESTED, FORECAST)),
        CURRENCY,
        OF_ENTITY,
    ),
    key=("year", ENTITY),  # of the bank's own rows
    years_across=True,
)
EXPOSURE = Column("exposure", "number", required=True, minimum=1)
GAMMA = Column("gamma", "number", positive=True)
IMA = TableSpec(
    "ima",
    (
        NAMED_LINE,
        Column("event_type", "type", required=True),
        EXPOSURE,
        Column("probability", "number", required=True, positive=True, maximum=1),
        Column("mean_loss", "money", required=True, positive=True),
        Column("loss_sd", "money", minimum=0),
        GAMMA,
        CURRENCY,
    ),
    key=("business_line", "event_type"),
)
EXPOSURES = TableSpec(
    "exposures", (NAMED_LINE, Column("event_type", "type"), EXPOSURE, GAMMA), key=("business_line", "event_type")
)
SCORECARD = TableSpec(
    "scorecard",
    (
        YEAR,
        NAMED_LINE,
        Column("indicator", "text", required=True),
        *(Column(name, "number", required=True) for name in ("value", "best", "worst")),
        Column("weight", "number", required=True, minimum=0),
    ),
    key=("year", "business_line", "indicator"),
)
SCENARIOS = TableSpec(
    "scenarios",
    (
        LINE,
        TYPE,
        Column("scenario", "text"),
        *(Column(name, "number", positive=True) for name in ("return_period", "frequency")),
        *(Column(name, "money", positive=True) for name in ("loss", "typical_loss", "severe_loss")),
        *(Column(name, "money", minimum=0) for name in ("low_loss", "likely_loss", "high_loss")),
        Column("weight", "number", minimum=0, maximum=1),
        CURRENCY,
        OF_ENTITY,
    ),
    forms=(
        ("return_period", "loss"),
        ("frequency", "typical_loss", "severe_loss"),
        ("frequency", "low_loss", "high_loss"),
        ("return_period", "low_loss", "high_loss"),
    ),
    feeds="model",
)
# A separate scenario needs no place in the matrix.
SEPARATE_SCENARIOS = replace(
    SCENARIOS, columns=(replace(LINE, blank=True), replace(TYPE, blank=True), *SCENARIOS.columns[2:])
)
EXTERNAL = TableSpec(
    "external",
    (
        Column("gross_loss", "money", required=True, positive=True),
        Column("date", "date"),
        LINE,
        TYPE,
        Column("size", "number", positive=True),
        CURRENCY,
    ),
    helpers=(Column("year", "year"),),
    feeds="model",
    sets_as_of=False,
)
EVT = TableSpec("evt", (Column("date", "date", required=True), CURRENCY), key=("date",), others_are_money=True)

TABLES = {
    table.name: table
    for table in (
        LOSSES,
        RATES,
        PRICE_INDEX,
        INCOME,
        PROPOSAL_2001,
        BASEL3,
        IMA,
        EXPOSURES,
        SCORECARD,
        EVT,
        SCENARIOS,
        EXTERNAL,
    )
}
