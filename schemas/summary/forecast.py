"""A forecast of a stored run. Amounts are in the run's currency."""

from schemas.summary.record import Figure, Record


class Projected(Record):
    """The total over `years` stays at or below `loss` with the chance `level`."""

    years: int
    level: float
    loss: float


class ProjectedCount(Record):
    """The number of losses over `years` stays at or below `events` with the chance `level`."""

    years: int
    level: float
    events: int


class ProjectedMean(Record):
    years: int
    mean: Figure  # None where it is infinite, or rests on losses too rare to budget for


class Projection(Record):
    totals: tuple[Projected, ...]
    counts: tuple[ProjectedCount, ...]
    means: tuple[ProjectedMean, ...]

    def loss(self, years: int, level: float) -> float:
        return next(each.loss for each in self.totals if (each.years, each.level) == (years, level))


class TypeProjection(Projection):
    event_type: str
    title: str


class PastYear(Record):
    """The modelled losses of a year, of which the share `observed` was recorded."""

    year: int
    observed: float
    events: int
    loss: float


class Forecast(Projection):
    run_id: str
    currency: str | None
    years: int
    levels: tuple[float, ...]
    frequency: float
    severity: float
    dependence: str
    by_type: tuple[TypeProjection, ...]
    past: tuple[PastYear, ...]
    notes: tuple[str, ...]
