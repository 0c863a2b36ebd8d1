"""The summary of a loss file: every row that was read is used, or counted under a reason."""

import math

import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.money import exchange_rates
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs
from schemas.faults import InputError
from schemas.summary.losses import CellLossCount, LossSummary
from schemas.summary.record import JsonObject
from schemas.summary.warnings import RunWarning
from schemas.tables import NUMBER_IN_ROW
from schemas.taxonomy import Taxonomy


def left_out_counts(losses: Losses, table: ReadTable) -> dict[str, int]:
    """The number of rows for each reason, from reading on."""
    counts = _rows_of_files(losses)["left_out"].value_counts(sort=False)
    return {"below_threshold": 0} | table.left_out | {str(reason): int(n) for reason, n in counts.items() if n}


def _rows_of_files(losses: Losses) -> pd.DataFrame:
    """A row that stands for many events is one row."""
    postings = losses.postings.rows
    if NUMBER_IN_ROW not in postings:
        return losses.rows
    return losses.rows[~(postings[NUMBER_IN_ROW] > 1)]


def summarise_losses(valid: ValidInputs) -> LossSummary:
    losses = valid.losses
    if losses is None:
        return _empty_summary()
    table = valid.as_read["losses"]
    events = losses.events
    rows = _rows_of_files(losses)
    cells = losses.by_year.groupby(["business_line", "event_type"], sort=False)[["events", "total"]].sum()
    return LossSummary(
        rows=len(rows) + sum(table.left_out.values()),
        rows_used=int(rows["left_out"].isna().sum()),
        events=len(events),
        total=math.fsum(cells["total"]),
        first_date=_day(events["date"].min()),
        last_date=_day(events["date"].max()),
        threshold=losses.default_window.threshold,
        start=_day(losses.default_window.start),
        as_of=valid.as_of.isoformat(),
        currency=valid.currency,
        gross_total=events["gross_loss"].sum(),
        recoveries=events["recovery"].sum(),
        left_out=left_out_counts(losses, table),
        left_out_amounts=_left_out_amounts(losses, table, valid),
        cells=[_cell_losses(row, valid.config.taxonomy) for row in cells.reset_index().to_dict("records")],
        files=table.files,
        warnings=[RunWarning(code=each.code, message=each.message) for each in (*table.notices, *losses.notices)],
    )


def _cell_losses(row: JsonObject, taxonomy: Taxonomy) -> CellLossCount:
    if not (taxonomy.lines or taxonomy.types):
        return CellLossCount(**row)
    basel_line = taxonomy.line_axis.basel_of(row["business_line"])
    return CellLossCount(**row, basel_line=basel_line, basel_type=taxonomy.type_axis.basel_of(row["event_type"]))


def _empty_summary() -> LossSummary:
    return LossSummary(
        rows=0,
        rows_used=0,
        events=0,
        total=0.0,
        first_date=None,
        last_date=None,
        left_out={},
        left_out_amounts={},
        cells=(),
        files=(),
        warnings=(),
    )


def _day(value: object) -> str | None:
    if pd.isna(value):
        return None
    return f"{value:%Y-%m-%d}"


def _left_out_amounts(losses: Losses, table: ReadTable, valid: ValidInputs) -> dict[str, float | None]:
    """None for rows that have no amount in the reporting currency yet."""
    totals = losses.rows.groupby("left_out", observed=True)["gross_loss"].sum(min_count=1)
    amounts = {str(reason): None if pd.isna(total) else float(total) for reason, total in totals.items()}
    if "set_aside" in table.left_out:
        amounts["set_aside"] = set_aside_amount(table, valid)
    return amounts


def set_aside_amount(table: ReadTable, valid: ValidInputs) -> float | None:
    """A bad row may have no date, so foreign amounts take the rate of the as-of date. None if there is none."""
    set_aside = {file["source"]: file["set_aside"] for file in table.files if "set_aside" in file}
    own = sum(each["amount"] for each in set_aside.values())
    foreign = pd.DataFrame(
        [
            (source, 0, code, total)
            for source, each in set_aside.items()
            for code, total in each.get("foreign", {}).items()
        ],
        columns=["source_file", "source_row", "currency", "gross_loss"],
    )
    if foreign.empty:
        return own
    days = pd.Series(pd.Timestamp(valid.as_of), foreign.index, "datetime64[s]")
    rates = valid.as_read["rates"].frame if "rates" in valid.as_read else None
    try:
        factors = exchange_rates(foreign, days, valid.currency, rates, valid.config.financial_year)
    except InputError:
        return None
    return own + float((foreign["gross_loss"] * factors).sum())
