"""What each cell records: from which amount, and on which days."""

from dataclasses import dataclass, field
from datetime import date

from ingestion.ledger.lag import ReportingLag
from schemas.cell import Cell
from schemas.config import Config, LossesConfig
from schemas.faults import refusal
from schemas.model_config import CellConfig
from schemas.periods import Period, years_before


@dataclass(frozen=True)
class Window:
    """Losses are recorded from `threshold` up, in `period`. Losses with no dates have only its length, `years`."""

    threshold: float
    period: Period | None
    years: float | None
    lag: ReportingLag | None = field(default=None, compare=False)

    def reported_shares(self) -> dict[int, float]:
        """The share of each financial year's losses that the ledger holds: its observed days, less what lags."""
        if self.period is None:
            return {}
        return self.period.exposures(self.lag.completeness if self.lag else None)

    @property
    def observed_years(self) -> float:
        """The length of the period less its gaps; for undated losses, the years that are stated."""
        if self.period:
            return sum(self.period.exposures().values())
        return self.years or 0.0

    @property
    def start(self) -> date | None:
        return self.period.start if self.period else None


@dataclass(frozen=True)
class Periods:
    """The period of each cell that has a section in the config, and the `default` one of all the others."""

    default: Period
    own: dict[Cell, Period]

    def of(self, cell: Cell) -> Period:
        return self.own.get(cell, self.default)


def observed_periods(config: Config, as_of: date, first_loss: date) -> Periods:
    """Where the config gives no start, observation is taken to begin with the year of the first loss."""
    year = config.financial_year
    start = _stated_start(config.losses, as_of) or year.first_day(year.of(first_loss))
    gaps = tuple(config.losses.gaps)
    sections = {cell: config.cell(cell) for cell in config.named_cells}
    own = {
        cell: Period(_stated_start(section, as_of) or start, as_of, (*gaps, *section.gaps), year)
        for cell, section in sections.items()
    }
    periods = Periods(Period(start, as_of, gaps, year), own)
    for name, period in [("losses", periods.default), *own.items()]:
        if period.gaps and not period.days().size:
            raise refusal("opcap.toml", f"The gaps leave {name} no day from {period.start} to {as_of}. Shorten them.")
    return periods


def require_no_days(config: Config, source: str) -> None:
    """Losses with no dates cannot be placed before a start, or in a gap."""
    sections: list[LossesConfig | CellConfig] = [config.losses, *config.cells.values()]
    if any(section.start or section.gaps for section in sections):
        raise refusal(
            source, "It has no dates, so a start or a gap cannot apply. Remove it, and give the period in losses.years."
        )


def _stated_start(section: LossesConfig | CellConfig, as_of: date) -> date | None:
    if section.start and section.start > as_of:
        raise refusal("opcap.toml", f"The start, {section.start}, is after the as-of date, {as_of}.")
    starts = [section.start] if section.start else []
    if section.years:
        starts.append(years_before(as_of, section.years))
    return max(starts, default=None)
