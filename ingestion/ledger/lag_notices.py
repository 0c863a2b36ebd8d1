"""What the user must know where losses are recorded long after they occur."""

import numpy as np

from ingestion.ledger.events import Losses
from opcap.frequency.reporting_lag import unreported_days
from opcap.notices import Notice
from schemas.config import Config
from schemas.periods import Period, years_before

_NEARLY_ALL = 0.95  # of a year's losses


def lag_notices(losses: Losses, config: Config) -> list[Notice]:
    period = losses.default_window.period
    lag = losses.default_window.lag
    if period is None:
        return []
    if lag is None:
        return _unmeasured_lag(losses, period)
    if config.method_in_force.allows_for_lag:
        return _allowance(losses, period)
    if lag.until_known is None:
        return []
    last_date = "accounting_date" if "accounting_date" in losses.postings.rows else "discovery_date"
    message = (
        f"Losses become known {lag.until_known.mean:,.0f} days after the date that places them, on average, so the "
        f"last years lack some. Method {config.method_in_force.name} takes that for a fall in their number, or for "
        f'dispersion. Use the newest method, or set losses.date_basis = "{last_date}".'
    )
    return [Notice("reporting_lag", message)]


def _allowance(losses: Losses, period: Period) -> list[Notice]:
    exposures = period.exposures()
    held = {year: share / exposures[year] for year, share in losses.default_window.reported_shares().items()}
    thin = [f"{share:.0%} of those of {year}" for year, share in held.items() if share < _NEARLY_ALL]
    if not thin:
        return []
    message = (
        f"By the lag between a loss's dates, the export holds only some years' losses in part: {', '.join(thin)}. "
        "The frequency counts each such year for that share."
    )
    return [Notice("reporting_lag_allowed_for", message)]


def _unmeasured_lag(losses: Losses, period: Period) -> list[Notice]:
    """Where most rows tell only when the loss occurred, the lag shows only as a thin end of the period."""
    rows = losses.postings.rows
    if "occurrence_date" not in rows or period.in_gap(np.array([period.end], "datetime64[D]"))[0]:
        return []
    later_dates = rows[[name for name in ("discovery_date", "accounting_date") if name in rows]]
    if later_dates.notna().any(axis=1).mean() > 0.5:
        return []
    observed = period.days()
    ages = observed.size - 1 - np.searchsorted(observed, losses.events["date"].to_numpy().astype(observed.dtype))
    days = unreported_days(ages, observed.size)
    if not days:
        return []
    gaps = [*period.gaps, (years_before(period.end, days / 365), period.end)]
    message = (
        "The losses are dated by when they occurred, and the last months have too few for chance. If the rest are not "
        "recorded yet, that passes for a fall in risk, and capital is understated. Add each loss's accounting_date to "
        "the export. Until then, leave the thin months out: set "
        f"losses.gaps = [{', '.join(f'[{first}, {last}]' for first, last in gaps)}]."
    )
    return [Notice("reporting_lag", message)]
