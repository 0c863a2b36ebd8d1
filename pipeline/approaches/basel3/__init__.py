"""Basel III's standardised approach: the business indicator, times a multiplier from ten years of losses."""

from dataclasses import asdict

import pandas as pd

from ingestion.validation import ValidInputs
from opcap.approaches.basel3 import ITEMS, Basel3Capital, Rules
from opcap.notices import Notice, amount
from pipeline.approaches.basel3.account_years import account_years
from pipeline.approaches.basel3.accounts import Accounts, adjusted_accounts, expense_notices, scope_notices
from pipeline.approaches.basel3.loss_checks import loss_notices
from pipeline.approaches.basel3.loss_history import LossHistory
from pipeline.approaches.basel3.peers import peer_notices, peers_of, standings
from pipeline.approaches.basel3.policy import Basel3Policy, check_currency, departures
from pipeline.approaches.basel3.templates import Filing, disclosure_of, history_to
from pipeline.approaches.result import ApproachResult


def basel3(valid: ValidInputs) -> ApproachResult:
    policy = Basel3Policy(valid.config.basel3, valid.currency)
    years = account_years(valid)
    notices = [*years.notices, *check_currency(policy), *_departure_notices(policy), *scope_notices(years.rows)]
    accounts = adjusted_accounts(years.rows)
    indicator = accounts.indicator.total

    history, of_history = history_to(years.last_closed, valid, policy, indicator)
    mean_loss = history.mean_annual_loss if history else None
    loss_years = history.years if history else 0.0
    result = policy.capital(indicator, history)
    notices += of_history + loss_notices(result, history, valid.config)

    peers = None
    if history:
        found = standings(history, indicator, policy)
        peers = peers_of(found, history, indicator, policy)
        notices += peer_notices(found) + expense_notices(accounts, history)

    filing = Filing(policy, years.last_closed, history, accounts, result, peers, tuple(years.forecast_years))
    details = asdict(result) | {
        "preset": policy.config.preset,
        "mean_annual_loss": mean_loss,
        "loss_years": loss_years,
        "disclosure": disclosure_of(filing, valid, notices).as_json(),
    }
    tables = _parquet_tables(history, policy, accounts, result)
    note = f"BIC {amount(result.indicator_component)} × ILM {result.multiplier:.4g} ({result.multiplier_reason})"
    return ApproachResult(result.capital, note, details, tables, notices)


def _departure_notices(policy: Basel3Policy) -> list[Notice]:
    found = departures(policy)
    if not found:
        return []
    message = f'Basel III\'s rules differ from the preset "{policy.config.preset}". {" ".join(found)}'
    return [Notice("basel3_own_rules", message)]


def _parquet_tables(
    history: LossHistory | None,
    policy: Basel3Policy,
    accounts: Accounts,
    result: Basel3Capital,
) -> dict[str, pd.DataFrame]:
    """The figures of OR1 to OR3, for analysts. The templates' rows are in `templates.py`."""
    tables = {}
    if history:
        tables["basel3_or1"] = _losses_table(history, policy.disclosed_thresholds)
    tables["basel3_or2"] = _indicator_table(accounts, policy.preset, result.indicator_component)
    tables["basel3_or3"] = _capital_table(result)
    return tables


def _losses_table(history: LossHistory, disclosed: tuple[float, float]) -> pd.DataFrame:
    thresholds = {history.threshold, *disclosed}
    return pd.concat([history.by_year(threshold) for threshold in sorted(thresholds)], ignore_index=True)


def _indicator_table(accounts: Accounts, rules: Rules, indicator_component: float) -> pd.DataFrame:
    """A row for each item, with its years and their mean; then the components, which have only a mean."""
    indicator = accounts.indicator
    amounts = accounts.by_year.reset_index().melt("year", list(ITEMS), var_name="item", value_name="amount")
    by_year = amounts.pivot(index="item", columns="year", values="amount").loc[list(ITEMS)]
    items = by_year.rename(columns=str).assign(mean=accounts.averages(rules))
    components = {
        "interest_component": indicator.interest,
        "services_component": indicator.services,
        "financial_component": indicator.financial,
        "business_indicator": indicator.total,
        "indicator_component": indicator_component,
    }
    table = pd.concat([items, pd.DataFrame({"mean": components})])
    return table.rename_axis(index="item", columns=None).reset_index()


def _capital_table(result: Basel3Capital) -> pd.DataFrame:
    row = {
        "indicator_component": result.indicator_component,
        "multiplier": result.multiplier,
        "capital": result.capital,
        "rwa": result.rwa,
    }
    return pd.DataFrame([row])
