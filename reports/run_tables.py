"""A run's tables for the page and the workbook: those that it stores, and those made from its summary.

To show a further stored table, add it to MODEL_STEPS, OTHER_APPROACHES or WORKBOOK_ONLY.
"""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from reports.table import Table, TableColumn, ValueType, columns_of
from reports.wording import MOVE_NAMES, STEP_NAMES, move_details, percent
from schemas.summary.losses import LossSummary
from schemas.summary.movement import Movement
from schemas.summary.record import JsonObject
from schemas.summary.requirement import Capital
from schemas.summary.run import Summary
from warehouse.runs import StoredRun

OTHER_ENTITY = "other_entity"  # why an entity leaves out the rest of its group's rows
_MISSING = "–"
_HEADINGS = {
    "var": "Capital",
    "var_error": "Numerical error",
    "var_without_largest": "Capital without largest loss",
    "expected_loss_share": "EL / capital",
    "loss_sd": "Loss SD",
    "rwa": "RWA",
    "daily_var": "Daily VaR",
    "ks": "KS",
    "aic": "AIC",
    "bic": "BIC",
    "ama": "Model (AMA)",
}


class TableFormat:
    """A table's title, and under the name of each `ValueType` the columns that hold it. A * stands for any letters.

    A column that is not named holds text, or plain numbers.
    """

    def __init__(self, title: str, **columns: str) -> None:
        self.title = title
        self.types = {name: ValueType(holds) for holds, names in columns.items() for name in names.split()}

    def type_of(self, column: str) -> ValueType | None:
        return next((holds for pattern, holds in self.types.items() if fnmatchcase(column, pattern)), None)

    def table(self, name: str, records: Sequence[JsonObject]) -> Table:
        keys = list(dict.fromkeys(key for record in records for key in record))
        columns = [self._column(key, [record.get(key) for record in records]) for key in keys]
        return Table(self.title, columns, [[record.get(key) for key in keys] for record in records], name)

    def _column(self, key: str, values: Sequence[object]) -> TableColumn:
        has_numbers = any(type(value) in (int, float) for value in values)
        holds = self.type_of(key) or (ValueType.NUMBER if has_numbers else ValueType.TEXT)
        heading = _HEADINGS.get(key) or key.replace("_", " ").capitalize().replace("Gev ", "GEV ")
        return TableColumn(heading, holds, _MISSING)


MODEL_STEPS = {
    "external": TableFormat("External losses", key="use", count="rows", money="total"),
    "scenarios": TableFormat(
        "Scenarios: return periods in years", share="weight share", money="loss", number="*_period"
    ),
    "insurance": TableFormat(
        "Insurance policies", money="*deductible *limit", share="payment_haircut term_factor recognised"
    ),
}
OTHER_APPROACHES = {
    "bia": TableFormat("Basic indicator", year="year", money="gross_income charge", share="alpha"),
    "tsa": TableFormat("Standardised", year="year", money="gross_income charge", number="beta"),
    "asa": TableFormat("Alternative standardised", year="year", money="gross_income loans"),
    "proposal_2001": TableFormat("2001 exposure indicators", money="exposure_indicator charge", number="beta"),
    "basel3_or1": TableFormat(
        "Basel III, OR1: historical losses", year="year", money="threshold *_loss", count="*events"
    ),
    "basel3_or2": TableFormat("Basel III, OR2: business indicator", key="item", money="[0-9]* mean"),
    "basel3_or3": TableFormat(
        "Basel III, OR3: capital required", money="indicator_component capital rwa", number="multiplier"
    ),
    "ima": TableFormat(
        "Internal measurement",
        count="exposure",
        number="probability observed_years gamma implied_k",
        estimate="*_loss loss_sd *capital *_quantile",
    ),
    "scorecard": TableFormat("Scorecard", year="year", number="score factor", estimate="capital next_year_losses"),
    "evt": TableFormat(
        "Extreme value",
        count="exceedances",
        number="*shape shape_error intensity",
        share="horizons_covered *_margin",
        estimate="threshold *scale *_location *_excess excess_capital total daily_var",
    ),
    "evt_pooled": TableFormat(
        "Extreme value, pooled: posterior medians and 90% intervals",
        count="exceedances",
        number="shape*",
        share="infinite_mean_chance",
        estimate="scale total*",
    ),
}
WORKBOOK_ONLY = {
    "cells": TableFormat(
        "Cells",
        count="rank events",
        number="years",
        money="threshold *expected_loss var var_* expected_shortfall allocated interval_*",
    ),
    "separate_scenarios": TableFormat(
        "Separate scenarios: what their statements imply",
        count="rank",
        number="stated_period",
        share="beyond_statements",
        money="var allocated last_stated_loss once_in_*",
    ),
    "measures": TableFormat(
        "Every level, by cell, line and type",
        share="level expected_loss_share",
        money="var var_error *expected_loss expected_shortfall",
    ),
    "allocation": TableFormat("Allocation of the capital required", money="allocated"),
    "largest_losses": TableFormat(
        "The largest losses", count="event postings source_row", money="gross_loss *recovery amount threshold"
    ),
    "loss_matrix": TableFormat("Losses by cell and year", year="year", count="events", money="total largest"),
    "models": TableFormat("The models behind each figure", share="weight", money="var"),
    "candidates": TableFormat(
        "Each family by maximum likelihood",
        likelihood="log_likelihood aic bic",
        number="ks anderson_darling upper_tail",
        share="share_below",
        money="var",
    ),
    "statistics": TableFormat(
        "The losses of each cell",
        count="count",
        number="coefficient_of_variation skewness kurtosis",
        money="total minimum maximum range mean median mode standard_deviation percentile_*",
    ),
    "next_year_counts": TableFormat("Next year's number of losses, with its 90% range", number="expected low high"),
    "backtest": TableFormat(
        "Each year against the model",
        year="year",
        count="count",
        number="exposure expected_count",
        share="*_percentile",
        money="total median_total",
    ),
}
_APPROACHES = TableFormat("The approaches side by side", money="capital", share="capital_ratio")
_HISTORY = TableFormat("Capital over past runs", money="ama floor required")


def stored_tables(run: StoredRun, formats: Mapping[str, TableFormat]) -> list[Table]:
    """Those that this run has."""
    tables = []
    for name, table_format in formats.items():
        if run.has_table(name):
            frame = run.table(name)
            records = frame.astype(object).where(frame.notna(), None).to_dict("records")
            tables.append(table_format.table(name, records))
    return tables


def reconciliation(losses: LossSummary) -> Table:
    """From the rows read to the events modelled. Amounts are gross, as booked, in the reporting currency."""
    amounts = losses.left_out_amounts
    gross = losses.gross_total
    rows: list[tuple[str, int | None, float | None]] = []
    reasons = dict(losses.left_out)
    read = gross + sum(filter(None, amounts.values()))
    if of_others := reasons.pop(OTHER_ENTITY, 0):  # their amounts are in the group's reconciliation
        rows.append(("Rows of the group", losses.rows, None))
        rows.append(("Rows of other entities", -of_others, None))
        rows.append(("Rows of this entity", losses.rows - of_others, read))
    else:
        rows.append(("Rows read", losses.rows, read))
    for reason, count in reasons.items():
        if count:
            amount = amounts.get(reason)
            rows.append((f"Left out: {reason.replace('_', ' ')}", -count, amount and -amount))
    rows.append(("Further postings of an event", losses.events - losses.rows_used, None))
    rows.append(("Recoveries other than insurance", None, -losses.recoveries))
    indexing = losses.total - gross + losses.recoveries
    if abs(indexing) > 1e-9 * gross:
        rows.append(("Price index", None, indexing))
    rows.append(("Events modelled", losses.events, losses.total))
    columns = [
        TableColumn("Step"),
        TableColumn("Rows", ValueType.COUNT, _MISSING),
        TableColumn("Amount", ValueType.MONEY, _MISSING),
    ]
    return Table("From rows read to events modelled", columns, rows, "reconciliation", totals=[-1])


def levels(summary: Summary) -> Table:
    """The sums by line, by type and in total: each quantile, and the capital allocated."""
    amounts = ["Expected loss", "Unexpected loss", *map(percent, summary.levels), "Expected shortfall"]
    columns = [
        TableColumn("Sum over"),
        *columns_of(ValueType.ESTIMATE, *amounts, missing=_MISSING),
        TableColumn("EL / capital", ValueType.SHARE, _MISSING),
        TableColumn("Allocated", ValueType.ESTIMATE, _MISSING),
    ]
    sums = sums_at_every_level(summary)
    no_sums = [None] * (len(amounts) + 1)  # an axis that makes no cell has only allocated capital
    rows = []
    for (scope, name), allocated in _allocated(summary).items():
        rows.append([f"{scope.capitalize()}\xa0{name}", *sums.get((scope, name), no_sums), allocated])
    whole_bank = next(figures for (scope, _), figures in sums.items() if scope == "total")
    rows.append(["Total", *whole_bank, summary.capital.required])
    return Table("By line and type", columns, rows, "levels", totals=[-1])


def sums_at_every_level(summary: Summary) -> dict[tuple[str, str], list[float | None]]:
    """By scope and name: expected and unexpected loss, each quantile, the shortfall, and the expected loss's share."""
    var = {(total.scope, total.name, total.level): total.var for total in summary.totals}
    sums = {}
    for total in summary.totals:
        if total.level == summary.level:
            quantiles = [var[total.scope, total.name, level] for level in summary.levels]
            losses = [total.expected_loss, total.unexpected_loss]
            sums[total.scope, total.name] = [*losses, *quantiles, total.expected_shortfall, total.expected_loss_share]
    return sums


def _allocated(summary: Summary) -> dict[tuple[str, str], float]:
    """By scope and name, in the taxonomy's order."""
    found = summary.allocation
    if found is None:
        return {}
    lines = [name for name in summary.taxonomy.line_axis.names if name in found.by_line]
    types = [name for name in summary.taxonomy.type_axis.names if name in found.by_type]
    by_line = {("line", name): found.by_line[name] for name in lines}
    by_type = {("type", name): found.by_type[name] for name in types}
    return by_line | by_type


def overview_tables(summary: Summary) -> list[Table]:
    """What the page shows as charts and cards."""
    approaches = [approach.model_dump(exclude={"key"}, exclude_unset=True) for approach in summary.approaches]
    steps = [(STEP_NAMES[step.name], step.change) for step in summary.bridge]
    step_columns = [TableColumn("Step"), TableColumn("Change", ValueType.MONEY)]
    tables = [
        _headline_table(summary.capital),
        _APPROACHES.table("approaches", approaches),
        Table("From the cells to the requirement", step_columns, steps, "bridge"),
        _HISTORY.table("history", [run.as_json() for run in summary.history]),
    ]
    if summary.movement:
        tables.append(_movement_table(summary.movement))
    return tables


def _headline_table(capital: Capital) -> Table:
    rows = [
        ("Capital required", capital.required),
        ("Model (AMA)", capital.ama),
        ("Cells under their dependence (LDA)", capital.lda),
        ("Floor", capital.floor),
    ]
    if capital.interval:
        low, high = capital.interval
        rows += [("LDA, 90% interval from", low), ("LDA, 90% interval to", high)]
    return Table("Summary", [TableColumn("Figure"), TableColumn("Amount", ValueType.MONEY)], rows, "summary")


def _movement_table(movement: Movement) -> Table:
    columns = [TableColumn("Step"), *columns_of(ValueType.CHANGE, "Change", "Model change"), TableColumn("Details")]
    rows = [(MOVE_NAMES[step.name], step.change, step.model_change, move_details(step)) for step in movement.steps]
    return Table(f"The move since {movement.from_run}", columns, rows, "movement")
