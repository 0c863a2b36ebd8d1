"""A backtest of a stored run. Amounts are in the run's currency."""

from schemas.summary.record import Record


class PredictedLevel(Record):
    """The count was to stay at or below `events` with the chance `level`, and so was the total below `loss`."""

    level: float
    events: int
    loss: float


class RankedResult(Record):
    """A rank is the predicted chance of a smaller outcome, with half of any tie."""

    events: int
    loss: float
    events_rank: float
    loss_rank: float
    predicted: tuple[PredictedLevel, ...]

    def at(self, level: float) -> PredictedLevel:
        return next(each for each in self.predicted if each.level == level)


class TypeResult(RankedResult):
    event_type: str
    title: str


class YearResult(RankedResult):
    """The whole bank's year, of which the share `observed` was recorded by its end."""

    year: int
    observed: float
    by_type: tuple[TypeResult, ...]


class UnpredictedYear(Record):
    year: int
    reason: str


class RankTest(Record):
    """The verdict on some years' ranks, and how many of them were over each level."""

    verdict: str
    p_value: float
    years: int
    over_median: int
    over_90: int
    over_99: int
    over_99_9: int


class RunBacktest(Record):
    run_id: str
    method: str
    currency: str | None
    min_years: int
    years: tuple[YearResult, ...]
    not_predicted: tuple[UnpredictedYear, ...]
    events_test: RankTest
    loss_test: RankTest
    notes: tuple[str, ...]

    @property
    def passes(self) -> bool:
        return self.events_test.verdict == self.loss_test.verdict == "consistent"
