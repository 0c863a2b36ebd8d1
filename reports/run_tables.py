"""The tables that the page and the workbook share, with the kind of number in each column."""

from dataclasses import dataclass

import pandas as pd

from reports.wording import MOVE_NAMES, STEP_NAMES, move_details, percent
from schemas.summary.capital import Capital
from schemas.summary.losses import LossAccount
from schemas.summary.movement import Movement
from schemas.summary.run import Summary
from warehouse.runs import StoredRun

# Any other numeric column is money.
_KINDS = {
    "year": "year",
    "count": "rank event source_row postings events excluded_events count exceedances rows exposure years_simulated",
    "share": "alpha capital_ratio expected_loss_share weight share share_below horizons_covered latest_margin "
    "beyond_statements worst_margin "
    "infinite_mean_chance payment_haircut term_factor recognised count_percentile total_percentile level",
    "number": "beta probability observed_years gamma implied_k score factor shape shape_error intensity "
    "gev_shape maxima_shape "
    "shape_low shape_high multiplier stated_period calibrated_period fitted_period final_period ks anderson_darling "
    "upper_tail skewness kurtosis coefficient_of_variation years part_of_year expected_count",
    "fixed": "aic bic log_likelihood",
}
_KIND_OF = {column: kind for kind, columns in _KINDS.items() for column in columns.split()}
_HEADINGS = {
    "var": "Capital",
    "var_error": "Numerical error",
    "expected_loss_share": "EL / capital",
    "loss_sd": "Loss SD",
    "rwa": "RWA",
}
_HEADINGS |= {
    "daily_var": "Daily VaR",
    "ks": "KS",
    "aic": "AIC",
    "bic": "BIC",
    "ama": "Model (AMA)",
    "var_without_largest": "Capital without largest loss",
}

# Stored tables by the heading under which they are shown.
MODEL_STEPS = {
    "external": "External losses",
    "scenarios": "Scenarios: return periods in years",
    "insurance": "Insurance policies",
}
OTHER_APPROACHES = {
    "bia": "Basic indicator",
    "tsa": "Standardised",
    "asa": "Alternative standardised",
    "proposal_2001": "2001 exposure indicators",
    "basel3_or1": "Basel III, OR1: historical losses",
    "basel3_or2": "Basel III, OR2: business indicator",
    "basel3_or3": "Basel III, OR3: capital required",
    "ima": "Internal measurement",
    "scorecard": "Scorecard",
    "evt": "Extreme value",
    "evt_pooled": "Extreme value, pooled: posterior medians and 90% intervals",
}


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    title: str
    frame: pd.DataFrame

    def kind(self, column: str) -> str:
        values = self.frame[column]
        if not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
            return "text"
        return _KIND_OF.get(column, "money")

    @staticmethod
    def heading(column: str) -> str:
        return _HEADINGS.get(column) or column.replace("_", " ").capitalize().replace("Gev ", "GEV ")


def stored_tables(run: StoredRun, titles: dict[str, str]) -> list[Table]:
    return [Table(name, title, run.table(name)) for name, title in titles.items() if run.has_table(name)]


def reconciliation(losses: LossAccount) -> Table:
    """From the rows read to the events modelled. Amounts are gross, as booked, in the reporting currency."""
    amounts = losses.left_out_amounts
    gross = losses.gross_total
    rows: list[tuple[str, int | None, float | None]] = []
    rows.append(("Rows read", losses.rows, gross + sum(filter(None, amounts.values()))))
    for reason, count in losses.left_out.items():
        if count:
            amount = amounts.get(reason)
            rows.append((f"Left out: {reason.replace('_', ' ')}", -count, amount and -amount))
    rows.append(("Further postings of an event", losses.events - losses.rows_used, None))
    rows.append(("Recoveries other than insurance", None, -losses.recoveries))
    indexing = losses.total - gross + losses.recoveries
    if abs(indexing) > 1e-9 * gross:
        rows.append(("Price index", None, indexing))
    rows.append(("Events modelled", losses.events, losses.total))
    frame = pd.DataFrame(rows, columns=["step", "rows", "amount"]).astype({"rows": float, "amount": float})
    return Table("reconciliation", "From rows read to events modelled", frame)


def levels(summary: Summary) -> Table:
    """The sums by line, by type and in total: each quantile, and the capital allocated."""
    may_be_infinite = ("expected_loss", "unexpected_loss", "expected_shortfall", "expected_loss_share")
    totals = pd.DataFrame(
        [total.as_json() | {"sum_over": _sum_over(total.scope, total.name)} for total in summary.totals]
    )
    totals = totals.astype(dict.fromkeys(may_be_infinite, float))
    main = totals[totals["level"] == summary.level].set_index("sum_over")
    quantiles = totals.pivot(index="sum_over", columns="level", values="var").rename(columns=percent)
    frame = main[["expected_loss", "unexpected_loss"]].join(quantiles)
    frame = frame.join(main[["expected_shortfall", "expected_loss_share"]])
    allocated = pd.Series(_allocated(summary))
    # An axis that makes no cell has allocated capital, but no sums of its own.
    frame = frame.reindex(allocated.index).assign(allocated=allocated)
    return Table("levels", "By line and type", frame.rename_axis("sum_over").reset_index())


def _sum_over(scope: str, name: str) -> str:
    if scope == "total":
        return "Total"
    return f"{scope.capitalize()}\xa0{name}"


def _allocated(summary: Summary) -> dict[str, float | None]:
    """By the row's label, in the taxonomy's order."""
    rows: dict[str, float | None] = {}
    if found := summary.allocation:
        lines, types = summary.taxonomy.line_axis.names, summary.taxonomy.type_axis.names
        rows |= {_sum_over("line", name): found.by_line[name] for name in lines if name in found.by_line}
        rows |= {_sum_over("type", name): found.by_type[name] for name in types if name in found.by_type}
    return rows | {"Total": summary.capital.required}


def overview_tables(summary: Summary) -> list[Table]:
    """What the page shows as charts and cards."""
    approaches = pd.DataFrame([approach.as_json() for approach in summary.approaches]).drop(columns="key")
    steps = [(STEP_NAMES[step.name], step.change) for step in summary.bridge]
    tables = [
        _headline_table(summary.capital),
        Table("approaches", "The approaches side by side", approaches),
        Table("bridge", "From the cells to the requirement", pd.DataFrame(steps, columns=["step", "change"])),
        Table("history", "Capital over past runs", pd.DataFrame([run.as_json() for run in summary.history])),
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
    return Table("summary", "Summary", pd.DataFrame(rows, columns=["figure", "amount"]).astype({"amount": float}))


def _movement_table(movement: Movement) -> Table:
    steps = [(MOVE_NAMES[step.name], step.change, step.model_change, move_details(step)) for step in movement.steps]
    frame = pd.DataFrame(steps, columns=["step", "change", "model_change", "details"])
    return Table("movement", f"The move since {movement.from_run}", frame)
