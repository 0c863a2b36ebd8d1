"""What a bank files: OR1 (ten years of losses), OR2 (the business indicator) and OR3 (the requirement).

OR2 and OR3 have the rows of both Basel's template and the EU's.
"""

from dataclasses import dataclass

import pandas as pd

from ingestion.ledger.postings import REASONS, Postings
from ingestion.validation import ValidInputs
from opcap.approaches.basel3 import MOST_LOSS_YEARS, TOO_FEW_YEARS, Basel3Capital, Rules, follows_losses
from opcap.notices import Notice
from pipeline.approaches.basel3.accounts import Accounts
from pipeline.approaches.basel3.loss_checks import exclusion_notices, history_notices
from pipeline.approaches.basel3.loss_history import LossHistory, loss_history
from pipeline.approaches.basel3.model_keys import dating_notices, own_recording, period_notices, recording_in_force
from pipeline.approaches.basel3.policy import Basel3Policy, departures
from pipeline.approaches.basel3.reconciliation import reconcile
from schemas.summary.disclosure import Answer, CapitalRow, Disclosure, Peers, YearlyRow
from schemas.summary.warnings import RunWarning

_NO_ACCOUNTS = "The run has no accounts for Basel III, so the table is empty. Name them in basel3.file, and run again."
_ACQUIRED_LOSSES = "The loss files must hold the acquired businesses' losses too, from before the acquisition."
_TABLES_READ = ("losses", "basel3", "rates")

# The five rows at each threshold: a column of the history, its unit and its title.
_OR1_ROWS = (
    ("net_loss", "money", "Losses net of recoveries, before exclusions"),
    ("events", "count", "Number of losses"),
    ("excluded_loss", "money", "Excluded losses"),
    ("excluded_events", "count", "Number of excluded losses"),
    ("remaining_loss", "money", "Losses net of recoveries and of exclusions"),
)

_OR2_YEARS = 3
_OR2_TITLES = {
    "1": "Interest, lease and dividend component",
    "1a": "Interest and lease income",
    "1b": "Interest and lease expense",
    "1c": "Interest-earning assets",
    "1d": "Dividend income",
    "2": "Services component",
    "2a": "Fee and commission income",
    "2b": "Fee and commission expense",
    "2c": "Other operating income",
    "2d": "Other operating expense",
    "3": "Financial component",
    "3a": "Net profit or loss on the trading book",
    "3b": "Net profit or loss on the banking book",
    "4": "Business indicator (BI)",
    "5": "Business indicator component (BIC)",
    "6a": "BI before divested activities are excluded",
    "6b": "Reduction in BI for divested activities",
    "6c": "Effect on BI of mergers and acquisitions",
    # Last, as programs may find the other rows by their positions.
    "EU 1": "Interest, lease and dividend component, without entities that compute it separately",
}
_OR2_ITEMS = {
    "1a": "interest_income",
    "1b": "interest_expense",
    "1c": "interest_earning_assets",
    "1d": "dividend_income",
    "2a": "fee_income",
    "2b": "fee_expense",
    "2c": "other_operating_income",
    "2d": "other_operating_expense",
    "3a": "trading_book_pnl",
    "3b": "banking_book_pnl",
}
_OR2_NOTES = (
    "Rows 1 to 5 include acquired businesses, and exclude divested ones. Expenses are positive.",
    "Rows 1 and 3 take absolute values year by year, so they need not follow from the averages below them.",
    "Rows 1a and 1b must hold leases, and row 2d the operational losses, wherever they are booked.",
    "Row EU 1 repeats row 1, as no entity is computed separately. Row EU 3c is basel3.financial_approach.",
)


@dataclass(frozen=True, eq=False)
class Filing:
    """The figures up to the end of `last_year`. A run may lack the losses' `history`, or the accounts and `result`."""

    policy: Basel3Policy
    last_year: int
    history: LossHistory | None
    accounts: Accounts | None = None
    result: Basel3Capital | None = None
    peers: Peers | None = None
    forecast_years: tuple[int, ...] = ()


def history_to(
    last_year: int, valid: ValidInputs, policy: Basel3Policy, indicator: float | None = None
) -> tuple[LossHistory | None, list[Notice]]:
    """The losses up to a year's end, what the model's keys do to them, and what is doubtful about their exclusions."""
    if valid.losses is None:
        return None, []
    model = valid.config.losses
    end = valid.config.financial_year.last_day(last_year)
    history = loss_history(valid.losses, recording_in_force(policy, model), end, policy.loss_threshold)
    own = loss_history(valid.losses, own_recording(policy), end, policy.loss_threshold)
    notices = period_notices(history, own, policy, model, indicator) + dating_notices(valid.losses.postings, model)
    if history:
        notices += exclusion_notices(history, valid.losses.postings, policy)
    return history, notices


def disclosure_of(filing: Filing, valid: ValidInputs, notices: list[Notice]) -> Disclosure:
    """`notices` are the approach's own."""
    policy = filing.policy
    history = filing.history
    loss_years = or1_years(filing.last_year)
    account_years = or2_years(max(filing.forecast_years, default=filing.last_year))

    or2 = empty_or2_rows()
    if filing.accounts and filing.result:
        or2 = or2_rows(filing.accounts, filing.result, account_years, policy.preset)
    loss_notes = or1_notes(history, policy)
    if history and history.period:
        loss_notes += dating_notes(valid.as_read["losses"].frame)
    if history and valid.losses:
        loss_notes += credit_notes(valid.losses.postings, history, policy)
    if filing.accounts and filing.accounts.before_divestments != filing.accounts.unadjusted:
        loss_notes.append(_ACQUIRED_LOSSES)
    reconciliation = []
    if history and valid.losses:
        lower_threshold, _ = policy.disclosed_thresholds
        reconciliation = reconcile(history, valid.losses, valid, lower_threshold)
    warnings = dict.fromkeys([*notices, *_input_notices(filing, valid)])

    return Disclosure(
        preset=policy.config.preset,
        year_end=valid.config.year_end,
        or1_years=tuple(loss_years),
        or1=tuple(or1_rows(history, loss_years, policy)),
        or1_answers=tuple(or1_answers(filing.result, policy)),
        or1_notes=tuple(loss_notes),
        or2_years=tuple(account_years),
        or2=tuple(or2),
        or2_answers=tuple(or2_answers(filing.result, policy)),
        or2_notes=tuple(or2_notes(filing)) if filing.result else (_NO_ACCOUNTS,),
        or3=tuple(or3_rows(filing.result)),
        or3_notes=tuple(or3_notes(filing.result)) if filing.result else (_NO_ACCOUNTS,),
        departures=tuple(departures(policy)),
        reconciliation=tuple(reconciliation),
        peers=filing.peers,
        warnings=tuple(map(RunWarning.of, warnings)),
    )


def _input_notices(filing: Filing, valid: ValidInputs) -> list[Notice]:
    """OR1 is filed also where the losses do not move the multiplier, so here its history is always doubted."""
    of_other_tables = [
        notice for name, table in valid.as_read.items() if name not in _TABLES_READ for notice in table.notices
    ]
    doubts = [notice for notice in valid.notices if notice not in of_other_tables]
    if filing.history is None:
        return doubts
    return [*history_notices(filing.history, valid.config, filing.policy.lowest_threshold), *doubts]


def or1_years(last_year: int) -> list[int]:
    return [last_year - back for back in range(MOST_LOSS_YEARS)]


def or1_rows(history: LossHistory | None, years: list[int], policy: Basel3Policy) -> list[YearlyRow]:
    """The average is over the time observed, as the loss component's is."""
    rows: list[YearlyRow] = []
    for threshold in policy.disclosed_thresholds:
        table = history.by_year(threshold).set_index("year") if history else pd.DataFrame()
        for column, unit, title in _OR1_ROWS:
            by_year = table[column].to_dict() if history and history.period else {}
            row = YearlyRow(
                row=str(len(rows) + 1),
                title=f"{title}, from {policy.money(threshold)}",
                values=tuple(by_year.get(year) for year in years),
                average=table[column].sum() / history.years if history else None,
                unit=unit,
            )
            rows.append(row)
    return rows


def or1_answers(result: Basel3Capital | None, policy: Basel3Policy) -> list[Answer]:
    """Whether too short a history breaches the standards for loss data is between the bank and its supervisor."""
    uses_losses = None
    breaches_standards = None
    if result and follows_losses(result):
        uses_losses = "yes"
    elif result:
        uses_losses = "no"
        bank_must_say = result.multiplier_reason == TOO_FEW_YEARS or policy.config.multiplier not in (None, 1)
        breaches_standards = None if bank_must_say else "no"
    return [
        Answer(row="11", title="Do losses set the multiplier?", value=uses_losses),
        Answer(row="12", title="If not, is that for failing the standards for loss data?", value=breaches_standards),
        Answer(row="13", title="Threshold of the loss component", value=policy.loss_threshold),
    ]


def dating_notes(rows: pd.DataFrame) -> list[str]:
    """Where the loss file lacks the dates that the template asks for."""
    notes = []
    if "accounting_date" not in rows or rows["accounting_date"].isna().any():
        notes.append("A row without an accounting_date is taken as booked on the date that it has.")
    recovered = rows.filter(["recovery", "insurance_recovery"]).fillna(0).any(axis=1)
    undated = rows["recovery_date"].isna() if "recovery_date" in rows else True
    if (recovered & undated).any():
        notes.append("A recovery without a recovery_date stands in the year of its row.")
    return notes


def credit_notes(postings: Postings, history: LossHistory, policy: Basel3Policy) -> list[str]:
    """Only the bank knows whether credit risk accounts for such a loss (Regulation 575/2013, article 317(5))."""
    left_out = postings.reason == REASONS.index("credit_boundary")
    if history.period:
        left_out &= history.period.holds(postings.booked.to_numpy())
    if not left_out.any():
        return []
    return [
        f"Credit-related losses of {policy.money(postings.gross[left_out].sum())} are left out, as accounted for in "
        "credit risk. Where that is not so, write credit_not_in_rwa in the column boundary."
    ]


def or1_notes(history: LossHistory | None, policy: Basel3Policy) -> list[str]:
    if history is None:
        return ["The run has no losses in these years, so the table is empty."]
    if history.period is None:
        return [f"The losses have no dates, so there is only their average over {history.years:g} years."]
    notes = ["An amount stands in the year in which it was booked. An event is counted once, in its first year."]
    exposures = history.period.exposures()
    if history.years < MOST_LOSS_YEARS:
        notes.append(f"A year without data is empty. The average is over the {history.years:.3g} years observed.")
    notes += [f"Only {share:.0%} of {year} was observed." for year, share in exposures.items() if share < 1]
    if policy.in_own_currency and policy.config.or1_thresholds is None:
        notes.append("The upper threshold is taken as five times the lower. Give your own in basel3.or1_thresholds.")
    if policy.loss_threshold not in policy.disclosed_thresholds:
        notes.append(
            f"The loss component counts from {policy.money(policy.loss_threshold)}, so its mean annual loss, "
            f"{policy.money(history.mean_annual_loss)}, is not that of row 5 or row 10."
        )
    return notes


def or2_years(last_year: int) -> list[int]:
    return [last_year - back for back in range(_OR2_YEARS)]


def or2_rows(accounts: Accounts, result: Basel3Capital, years: list[int], rules: Rules) -> list[YearlyRow]:
    indicator = accounts.indicator
    averages = accounts.averages(rules)
    derived = {
        "1": indicator.interest,
        "2": indicator.services,
        "3": indicator.financial,
        "4": indicator.total,
        "5": result.indicator_component,
        "6a": accounts.before_divestments,
        "6b": accounts.before_divestments - indicator.total,
        "6c": accounts.before_divestments - accounts.unadjusted,
        "EU 1": indicator.interest,
    }
    rows = []
    for row in _OR2_TITLES:
        if row in derived:
            rows.append(_or2_row(row, [], derived[row]))
        else:
            item = accounts.by_year[_OR2_ITEMS[row]]
            rows.append(_or2_row(row, [item.get(year) for year in years], averages[item.name]))
    return rows


def or2_answers(result: Basel3Capital | None, policy: Basel3Policy) -> list[Answer]:
    approach = policy.config.financial_approach.replace("_", " ") if result else None
    return [Answer(row="EU 3c", title="Approach to the financial component", value=approach)]


def or2_notes(filing: Filing) -> list[str]:
    notes = list(_OR2_NOTES)
    if filing.policy.preset.discloses_absolute_pnl:
        notes.append("The averages of rows 3a and 3b are those of the absolute values.")
    notes += [f"The figures of {year} are forecasts." for year in filing.forecast_years]
    return notes


def empty_or2_rows() -> list[YearlyRow]:
    return [_or2_row(row, [None] * _OR2_YEARS if row in _OR2_ITEMS else [], None) for row in _OR2_TITLES]


def _or2_row(row: str, values: list[float | None], average: float | None) -> YearlyRow:
    return YearlyRow(row=row, title=_OR2_TITLES[row], values=tuple(values), average=average, unit="money")


def or3_rows(result: Basel3Capital | None) -> list[CapitalRow]:
    figures = {}
    if result:
        figures = {"1": result.indicator_component, "2": result.multiplier, "3": result.capital, "4": result.rwa}
    rows = (
        ("1", "Business indicator component (BIC)", "money"),
        ("EU 1", "Requirement for lines still under the alternative standardised approach", "money"),
        ("2", "Internal loss multiplier (ILM)", "factor"),
        ("3", "Own funds requirement for operational risk", "money"),
        ("4", "Risk exposure amount (risk-weighted assets)", "money"),
    )
    return [CapitalRow(row=row, title=title, value=figures.get(row), unit=unit) for row, title, unit in rows]


def or3_notes(result: Basel3Capital) -> list[str]:
    return [
        f"The multiplier is {result.multiplier_reason}.",
        "Row EU 1 is empty, as the whole bank is taken under the business indicator. A bank that keeps lines under "
        "the alternative standardised approach must add their requirement to rows 3 and 4.",
    ]
