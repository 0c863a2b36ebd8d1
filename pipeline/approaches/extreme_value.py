"""The extreme-value approach. Its figure is the firm's; the units' stand beside it.

A unit is a desk with its daily losses, or a business line with its loss events.
"""

import math
from dataclasses import asdict, dataclass, field, fields
from datetime import date

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.ledger.windows import Window
from ingestion.validation import ValidInputs
from opcap.approaches.extreme_value import (
    ExtremeValueCapital,
    choose_threshold,
    extreme_value_capital,
    threshold_leaving,
    value_at_risk,
)
from opcap.approaches.extreme_value_checks import SafetyMargins, fit_yearly_maxima, safety_margins
from opcap.approaches.extreme_value_posterior import PosteriorCapital, posterior_capital
from opcap.arrays import Floats
from opcap.fitting.diagnostics import shape_stability
from opcap.fitting.sample import Sample
from opcap.notices import ModelError, Notice, require
from opcap.pooling.pooled import pool_tails
from opcap.seeds import stream
from pipeline.approaches.result import ApproachResult, JsonObject
from schemas.approach_config import EvtConfig, PoolingConfig
from schemas.faults import quoted
from schemas.tables import SOURCE

FIRM = "firm"
_DAYS_A_YEAR = 365.25

# The share of the largest values from which the search for a threshold starts.
_SHARE_OF_EVENTS = 0.5
_SHARE_OF_DAYS = 0.1


@dataclass(frozen=True, eq=False)
class LossSeries:
    """Losses over so many `years`, with their ages in years if they are dated. A profit is a negative loss."""

    losses: Floats
    ages: Floats | None
    years: float
    recorded_from: float = 0.0


@dataclass(frozen=True, eq=False)
class FirmLosses:
    """The units by name, and all of them as one."""

    units: dict[str, LossSeries]
    whole: LossSeries
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class EvtThreshold:
    """`rule` says in words where the amount comes from."""

    amount: float
    rule: str
    exceedances: int


@dataclass(frozen=True)
class UnitAnalysis:
    """As far as it got: where there is a `problem`, the later parts are None.

    `maxima` are the parameters of a GEV fitted to the largest loss of each year.
    """

    threshold: EvtThreshold | None = None
    capital: ExtremeValueCapital | None = None
    daily_var: float | None = None
    margins: SafetyMargins | None = None
    maxima: dict[str, float] | None = None
    problem: str = ""

    @property
    def total(self) -> float | None:
        return _finite(self.capital.total) if self.capital else None


@dataclass(frozen=True, eq=False)
class PooledUnits:
    """Each unit's capital, the posterior medians of what the shapes share, and how well the sampler mixed."""

    units: dict[str, PosteriorCapital]
    shape_mean: float
    shape_spread: float
    r_hat: float
    effective_size: float
    notices: list[Notice]

    def details(self) -> JsonObject:
        return {
            "units": self._rows(),
            "shape_mean": self.shape_mean,
            "shape_spread": self.shape_spread,
            "r_hat": self.r_hat,
            "effective_size": self.effective_size,
        }

    def table(self) -> pd.DataFrame:
        """An infinite end of an interval is left empty."""
        return pd.DataFrame(self._rows()).replace(np.inf, np.nan)

    def _rows(self) -> list[JsonObject]:
        return [{"unit": name, **asdict(capital)} for name, capital in self.units.items()]


def extreme_value(valid: ValidInputs) -> ApproachResult:
    config = valid.config
    policy = config.evt
    firm = _firm_of_events(valid.losses) if policy.from_losses else _firm_of_days(valid.tables["evt"], valid.as_of)
    stated = _stated_thresholds(policy.threshold, list(firm.units))
    units = {name: _analyse(unit, stated[name], policy, config.level) for name, unit in firm.units.items()}
    whole = _analyse(firm.whole, stated[FIRM], policy, config.level, policy.base_capital)

    unit_rows = [_published_row(name, analysis) for name, analysis in units.items()]
    firm_row = _published_row(FIRM, whole)
    details: JsonObject = {
        "units": unit_rows,
        "firm": firm_row,
        "sum_of_units": _sum_of_totals(list(units.values())),
        "horizon": policy.horizon,
    }
    tables = {
        "evt": pd.DataFrame([*unit_rows, firm_row]),
        "evt_stability": _stability(firm, daily=not policy.from_losses),
    }
    notices = firm.notices + _problems([*units.items(), (FIRM, whole)])

    thresholds = {name: analysis.threshold.amount for name, analysis in units.items() if analysis.threshold}
    if policy.pooled and len(thresholds) > 1:
        pooled = _pool_units(firm.units, thresholds, policy, config.pooling, config.seed)
        details["pooled"] = pooled.details()
        tables["evt_pooled"] = pooled.table()
        notices += pooled.notices
    return ApproachResult(whole.total, whole.problem or _note(policy.horizon), details, tables, notices)


def _firm_of_days(rows: pd.DataFrame, as_of: date) -> FirmLosses:
    """From a table of profit and loss, with a row for each day and a column for each unit."""
    every_day = rows.drop(columns=[*SOURCE, "currency"], errors="ignore").set_index("date").sort_index()
    later = int((every_day.index > pd.Timestamp(as_of)).sum())
    days = every_day.iloc[: len(every_day) - later]
    notices = []
    if later:
        message = f"{later:,} days of profit and loss are after the as-of date, and are left out."
        notices.append(Notice("evt_days_left_out", message))
    if incomplete := int(days.isna().any(axis=1).sum()):
        message = f"{incomplete:,} days lack some unit's profit and loss. The firm's is the sum of the rest."
        notices.append(Notice("evt_days_missing", message))
    units = {name: _daily_unit(name, days[name]) for name in days}
    whole = _daily_unit(FIRM, days.sum(axis=1, min_count=1))
    return FirmLosses(units, whole, notices)


def _daily_unit(name: str, profits: pd.Series) -> LossSeries:
    profits = profits.dropna()
    require(len(profits) > 1, f"{quoted(name)} has no profit and loss up to the as-of date.")
    ages = (profits.index[-1] - profits.index).days.to_numpy() / _DAYS_A_YEAR
    years = float(ages[0]) * len(ages) / (len(ages) - 1)  # n days have only n − 1 steps between them
    return LossSeries(-profits.to_numpy(), ages, years)


def _firm_of_events(losses: Losses | None) -> FirmLosses:
    """From the loss events, with a unit for each business line."""
    if losses is None:
        raise ModelError("evt.from_losses needs a loss file.")
    window = losses.default_window
    require(
        all(own.period == window.period and own.years == window.years for own in losses.windows.values()),
        "Some cells have an observation period of their own, so the losses have no common intensity.",
    )
    lines = losses.events.groupby("business_line", observed=True)
    units = {str(line): _event_unit(events, window) for line, events in lines}
    return FirmLosses(units, _event_unit(losses.events, window))


def _event_unit(events: pd.DataFrame, window: Window) -> LossSeries:
    ages = None
    if window.period:  # in observed time, so that a gap is no quiet year
        days = window.period.days()
        positions = np.searchsorted(days, events["date"].to_numpy().astype(days.dtype))
        ages = (days.size - 1 - positions) / _DAYS_A_YEAR
    return LossSeries(events["amount"].to_numpy(), ages, window.observed_years, float(events["threshold"].min()))


def _stated_thresholds(stated: float | dict[str, float] | None, units: list[str]) -> dict[str, float | None]:
    """What the config gives for each unit and for the firm. A lone unit is the firm, so they share a threshold."""
    names = [*units, FIRM]
    if not isinstance(stated, dict):
        return dict.fromkeys(names, stated)
    if unknown := set(stated) - set(names):
        raise ModelError(f"evt.threshold names {quoted(min(unknown))}, but the units are {', '.join(names)}.")
    if len(units) == 1:
        return dict.fromkeys(names, stated.get(units[0]) or stated.get(FIRM))
    return {name: stated.get(name) for name in names}


def _find_threshold(unit: LossSeries, stated: float | None, policy: EvtConfig) -> EvtThreshold:
    """Raises ModelError where the rule gives no threshold, or one below the recorded losses."""
    amount, rule = _by_rule(unit.losses, stated, policy)
    require(amount > 0, f"The threshold, {amount:.6g}, is no loss. Raise it.")
    require(
        amount >= unit.recorded_from,
        f"The threshold, {amount:.6g}, is below that from which losses are recorded, "
        f"{unit.recorded_from:.6g}. Raise it.",
    )
    return EvtThreshold(amount, rule, exceedances=int(np.sum(unit.losses > amount)))


def _by_rule(losses: Floats, stated: float | None, policy: EvtConfig) -> tuple[float, str]:
    if stated:
        return stated, "given"
    if policy.quantile:
        return float(np.quantile(losses, policy.quantile)), f"the {policy.quantile:g} quantile"
    if policy.exceedances:
        return threshold_leaving(losses, policy.exceedances), f"{policy.exceedances} exceedances"
    share = _SHARE_OF_EVENTS if policy.from_losses else _SHARE_OF_DAYS
    return choose_threshold(losses, share), "the lowest that fits"


def _analyse(
    unit: LossSeries, stated_threshold: float | None, policy: EvtConfig, level: float, base_capital: float | None = None
) -> UnitAnalysis:
    """A unit that admits no figure gives its problem, so that the other units still have theirs."""
    threshold = None
    try:
        threshold = _find_threshold(unit, stated_threshold, policy)
        capital = extreme_value_capital(
            unit.losses,
            years=unit.years,
            threshold=threshold.amount,
            horizon=policy.horizon,
            base_capital=base_capital,
            formula=policy.formula,
        )
    except ModelError as error:
        return UnitAnalysis(threshold, problem=str(error))

    daily_var = None if policy.from_losses else value_at_risk(capital, unit.losses.size, level)
    if capital.shape >= 1:
        problem = f"The shape is {capital.shape:.2f}, so the expected excess is infinite."
        return UnitAnalysis(threshold, capital, daily_var, problem=problem)
    if unit.ages is None:
        return UnitAnalysis(threshold, capital, daily_var)
    margins = safety_margins(capital, unit.losses, unit.ages, unit.years, policy.horizon)
    maxima = fit_yearly_maxima(unit.losses, unit.ages, unit.years)
    return UnitAnalysis(threshold, capital, daily_var, margins, maxima)


def _published_row(name: str, analysis: UnitAnalysis) -> JsonObject:
    """Every row has the keys of the capital, if only as None. The evidence has keys only where it exists."""
    row: JsonObject = {"unit": name}
    row |= {field.name: None for field in fields(ExtremeValueCapital)}
    row["problem"] = analysis.problem
    if threshold := analysis.threshold:
        row |= {"threshold": threshold.amount, "threshold_rule": threshold.rule, "exceedances": threshold.exceedances}
    if capital := analysis.capital:
        row |= {key: _finite(value) for key, value in asdict(capital).items()}
        row |= {f"gev_{key}": value for key, value in capital.annual_maximum.params.items()}
    if analysis.daily_var is not None:
        row["daily_var"] = analysis.daily_var
    if analysis.margins:
        row |= asdict(analysis.margins)
    if analysis.maxima:
        row |= {f"maxima_{key}": value for key, value in analysis.maxima.items()}
    return row


def _stability_table(name: str, unit: LossSeries, daily: bool) -> pd.DataFrame:
    """The fitted shape against the threshold. Of daily figures, only the worst quarter can be extreme."""
    lowest = np.quantile(unit.losses, 0.75 if daily else 0)
    candidates = unit.losses[unit.losses > max(lowest, 0)]
    series = shape_stability(Sample.of(candidates, 0.0))
    return pd.DataFrame({"unit": name, "threshold": series.x, "shape": series.y, "shape_error": series.error})


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _pool_units(
    units: dict[str, LossSeries], thresholds: dict[str, float], policy: EvtConfig, sampling: PoolingConfig, seed: int
) -> PooledUnits:
    """The tails of the units that have a threshold, estimated together, which steadies those with few exceedances."""
    excesses = {}
    for name, threshold in thresholds.items():
        losses = units[name].losses
        excesses[name] = losses[losses > threshold] - threshold
    tails = pool_tails(excesses, chains=sampling.chains, draws=sampling.draws, seed=seed)
    capital = {
        name: posterior_capital(
            tails.shapes[name],
            tails.scales[name],
            threshold=threshold,
            exceedances=excesses[name].size,
            years=units[name].years,
            horizon=policy.horizon,
            formula=policy.formula,
            rng=stream(seed, "intensity", name),
        )
        for name, threshold in thresholds.items()
    }
    return PooledUnits(
        units=capital,
        shape_mean=float(np.median(tails.shape_mean)),
        shape_spread=float(np.median(tails.shape_spread)),
        r_hat=tails.r_hat,
        effective_size=tails.effective_size,
        notices=list(tails.warnings),
    )


def _sum_of_totals(analyses: list[UnitAnalysis]) -> float | None:
    """None unless every unit has a figure."""
    totals = [analysis.total for analysis in analyses if analysis.total is not None]
    return sum(totals) if len(totals) == len(analyses) else None


def _stability(firm: FirmLosses, daily: bool) -> pd.DataFrame:
    units = dict(firm.units)
    if len(units) > 1:  # a lone unit is the firm
        units[FIRM] = firm.whole
    return pd.concat([_stability_table(name, unit, daily) for name, unit in units.items()], ignore_index=True)


def _problems(analyses: list[tuple[str, UnitAnalysis]]) -> list[Notice]:
    return [
        Notice("evt_unit_not_computed", f"Extreme-value capital of {name}: {analysis.problem}")
        for name, analysis in analyses
        if analysis.problem
    ]


def _note(horizon: float) -> str:
    years = "year" if horizon == 1 else "years"
    return f"Firm-wide threshold plus expected excesses over {horizon:g} {years}"
