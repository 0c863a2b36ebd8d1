"""The warnings of a cell: what a validator would otherwise have to catch by eye."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np
from scipy import special

from opcap.cells.data import Year
from opcap.cells.fitted import FittedCell
from opcap.cells.mixture import has_two_kinds, mixture_warnings
from opcap.cells.result import Candidate, CellResult
from opcap.display.chart import three_digits
from opcap.fitting.likelihood import SeverityFit
from opcap.frequency.distributions import NegativeBinomial
from opcap.frequency.fitting import FrequencyFit
from opcap.notices import Notice, amount, loss_count, rounded_amount
from opcap.severity.base import Severity

PLAUSIBLE_AIC = 12.0
PLAUSIBLE_ANDERSON_DARLING = 1.5
FAR_APART = 3.0
FAR_BELOW = 1.5
FEWEST_OWN_LOSSES = 25  # a cell with fewer takes its tail from the others
DRIVEN_BY_ONE_LOSS = 0.3
DISAGREEMENT_P = 1e-4  # one false alarm in about 180 runs of 56 cells
_FAR_TOO_FEW = 0.35  # of the other years' rate
_TOO_FEW_IN_LAST_YEAR = 0.6  # likewise
_NEARLY_COMPLETE = 0.95  # likewise
_RECENT_YEARS = 3
_BURST = 2.0  # times the typical year's rate


def cell_warnings(cell: FittedCell, model: CellResult) -> Iterator[Notice]:
    """All the warnings of a cell, in the order in which they are shown."""
    is_thin = model.evidence.tail and cell.data.amounts.size < FEWEST_OWN_LOSSES
    yield from _weight_of_tail(model)
    clusters = cell.choices.method.clusters(cell.data)
    # Neither so few losses, nor one family fitted to two kinds of loss, can challenge the bank's tail.
    if not is_thin and not (model.evidence.tail and has_two_kinds(cell.data, clusters)):
        yield from _rival_families(model, is_settled=_bank_settles_tail(cell, model))
    yield from _fit_to_losses(model)
    yield from mixture_warnings(cell.data, clusters)
    yield from _engines(model)
    if cell.frequency_fit:
        yield from cell.frequency_fit.warnings
        yield from period_warnings(cell.years)
        yield from _cell_trend(cell.years, cell.frequency_fit)
    yield from _extrapolated_frequency(cell)
    if cell.severity:
        yield from cell.severity.fit.warnings
        if cell.severity.fit.losses < FEWEST_OWN_LOSSES:
            yield Notice("few_losses", f"The severity rests on only {loss_count(cell.severity.fit.losses)}.")
        elif is_thin:
            yield Notice(
                "few_losses",
                f"Only {cell.data.amounts.size} of the losses behind the severity are the cell's own. It takes its "
                "sizes from them and its tail mostly from the bank, so read its interval.",
            )


def period_warnings(years: tuple[Year, ...]) -> Iterator[Notice]:
    """Signs that the period counts time in which losses were not fully collected."""
    yield from _short_history(years)
    yield from _sparse_early_years(years)
    yield from _last_year_incomplete(years)


def _short_history(years: tuple[Year, ...]) -> Iterator[Notice]:
    exposure = sum(year.exposure for year in years)
    if exposure < 5 - 1e-9:
        unit = "year" if exposure == 1 else "years"
        yield Notice("short_history", f"The losses cover {exposure:.3g} {unit}; five are expected, and three at first.")


def _sparse_early_years(years: tuple[Year, ...]) -> Iterator[Notice]:
    """Names the longest run of first years that all fall far short of the later ones."""
    for split in range(len(years) - 1, 0, -1):
        early = years[:split]
        late = years[split:]
        typical = float(np.median([year.rate for year in late]))
        all_sparse = all(year.rate < _FAR_TOO_FEW * typical for year in early)
        if all_sparse and _too_few(early, late, _FAR_TOO_FEW):
            span = f"{early[0].year}" if split == 1 else f"{early[0].year} to {early[-1].year}"
            counts = ", ".join(str(year.count) for year in early)
            start = late[0].first_day or f"{late[0].year}-01-01"
            yield Notice(
                "sparse_early_years",
                f"{span} had far fewer losses ({counts}) than later years "
                f"(about {typical:,.0f} a year). If collection was only starting, that understates the frequency: "
                f"set the start to {start}.",
            )
            return


def _last_year_incomplete(years: tuple[Year, ...]) -> Iterator[Notice]:
    """Against all the earlier years, and against the latest few, which are more like it in a growing bank."""
    earlier = years[:-1]
    if not earlier:
        return
    comparisons = [_without_bursts(earlier), _without_bursts(earlier[-_RECENT_YEARS:])]
    if any(_too_few(years[-1:], usual, _TOO_FEW_IN_LAST_YEAR) for usual in comparisons):
        yield Notice(
            "last_year_incomplete",
            f"{years[-1].year} has {loss_count(years[-1].count)}, far fewer than earlier years imply. If it is not "
            "fully reported yet, that understates the frequency: export it again, or add "
            f"{', '.join(str(year.year) for year in _thin_end(years))} to losses.gaps.",
        )


def _thin_end(years: tuple[Year, ...]) -> tuple[Year, ...]:
    """The last year, and the one before if that is short of losses too: a reporting lag seldom thins one alone."""
    before = years[:-2]
    if len(before) > 1 and years[-2].rate < _NEARLY_COMPLETE * statistics.median(year.rate for year in before):
        return years[-2:]
    return years[-1:]


def _without_bursts(years: tuple[Year, ...]) -> tuple[Year, ...]:
    """Leaves out each year that is so far above the typical one that chance is no explanation."""
    typical = statistics.median_low(year.rate for year in years)
    usual = []
    for year in years:
        expected = max(typical * year.exposure, 1)
        if year.count <= _BURST * expected or special.pdtrc(year.count - 1, expected) > 1e-3:
            usual.append(year)
    return tuple(usual)


def _cell_trend(years: tuple[Year, ...], fit: FrequencyFit) -> Iterator[Notice]:
    if fit.paths:
        yield from trend_warnings(years, fit.paths.mean)
    elif isinstance(fit.distribution, NegativeBinomial):
        yield from trend_warnings(years, None)


def trend_warnings(years: tuple[Year, ...], predicted: float | None) -> Iterator[Notice]:
    """Counts that rise or fall steadily. `predicted` is next year's rate, or None if the model keeps the mean."""
    if len(years) < 4:
        return
    rates = np.array([year.rate for year in years])
    exposures = np.array([year.exposure for year in years])
    mean = float(np.average(rates, weights=exposures))
    if special.chdtrc(len(years) - 1, exposures @ (rates - mean) ** 2 / mean) >= 0.05:
        return  # a steady rate explains them
    times = np.array([year.year for year in years], float)
    (slope, last_rate), covariance = np.polyfit(times - times[-1], rates, 1, w=np.sqrt(exposures), cov=True)
    if abs(slope) <= special.stdtrit(len(years) - 2, 0.995) * math.sqrt(covariance[0, 0]):
        return
    trend = (
        f"The yearly counts {'rise' if slope > 0 else 'fall'} steadily, to about {rounded_amount(max(last_rate, 0))} "
        f"a year against a mean of {rounded_amount(mean)}."
    )
    if predicted is None:
        consequence = (
            "The model keeps the mean, and takes the trend for dispersion. If inflation is the cause, give "
            "price_index.file; if the bank has changed, shorten losses.years."
        )
    else:
        cause = "If inflation is the cause, give price_index.file."
        if slope < 0:
            cause = "That lowers capital, so check that the risk has fallen, and not the reporting."
        consequence = f"The model follows them, and expects {rounded_amount(predicted)} next year. {cause}"
    yield Notice("frequency_trend", f"{trend} {consequence}")


def _too_few(part: tuple[Year, ...], rest: tuple[Year, ...], share: float) -> bool:
    """Whether the rate is under a share of the rest's, and chance is no explanation."""
    count = sum(year.count for year in part)
    time = sum(year.exposure for year in part)
    others = sum(year.count for year in rest)
    other_time = sum(year.exposure for year in rest)
    if count / time >= share * others / other_time:
        return False
    return bool(special.bdtr(count, count + others, time / (time + other_time)) < 1e-3)


def _extrapolated_frequency(cell: FittedCell) -> Iterator[Notice]:
    lift = cell.own.frequency.mean / max(cell.builder.recorded.mean, 1e-300)
    if lift > 1.5:
        yield Notice(
            "frequency_extrapolated",
            f"The frequency is {lift:.3g} times the recorded one, to count the losses that the severity "
            "implies below their thresholds.",
        )


def _engines(model: CellResult) -> Iterator[Notice]:
    for measure in model.measures:
        if not measure.var.accurate:
            yield Notice(
                "fft_accuracy",
                f"The FFT could not reach 1e-4 at {measure.level:.6g}: {amount(measure.var.value)} is good to "
                f"±{amount(measure.var.error)}.",
            )
    check = model.evidence.cross_check
    assert check is not None
    if check.monte_carlo is None:
        yield Notice(
            "monte_carlo_too_short",
            f"{check.years:,} simulated years are too few to cross-check this level. Raise aggregation.years "
            "and max_draws.",
        )
    elif check.p_value < DISAGREEMENT_P:
        yield Notice(
            "engines_disagree",
            f"The FFT gives {amount(check.fft.value)} and Monte Carlo {amount(check.monte_carlo.value)} "
            f"± {amount(check.monte_carlo.error)}, further apart than chance allows. Do not rely on this figure.",
        )


def _weight_of_tail(model: CellResult) -> Iterator[Notice]:
    var = model.var.value
    if math.isinf(model.expected_loss):
        shape = max(part.severity.tail_shape for part in model.streams)
        yield Notice(
            "infinite_mean",
            f"The tail is so heavy (ξ = {shape:.2f}) that expected loss and expected shortfall "
            "are infinite. The quantile is finite, but very sensitive to ξ.",
        )
    elif _mimics_infinite_mean(model.severity):
        yield Notice(
            "infinite_mean",
            "As far out as capital lies, the tail falls no faster than one with an infinite mean. Expected loss and "
            "expected shortfall are finite only by extrapolation; do not rely on them.",
        )
    elif var == 0:
        yield Notice(
            "zero_capital", f"A year with any loss is rarer than 1 − {model.level:.6g}, so the quantile is zero."
        )
    elif model.expected_loss > var:
        yield Notice(
            "mean_above_capital", "Expected loss exceeds the quantile: losses rarer than the level rule the mean."
        )


def _mimics_infinite_mean(severity: Severity) -> bool:
    """At ξ = 1, a loss that is a hundred times rarer is a hundred times larger."""
    rarer, rare = severity.inverse_survival([1e-5, 1e-3])
    return bool(rarer / rare >= 100)


@dataclass(frozen=True)
class _Rival:
    """A candidate that has all the figures by which candidates are compared."""

    fit: SeverityFit
    aic: float
    anderson_darling: float
    var: float

    def is_close_to(self, best: "_Rival") -> bool:
        # With a single parameter, the tail is dictated by the body: such a family must fit as well as the best.
        allowance = PLAUSIBLE_AIC if len(self.fit.params) > 1 else 2
        close_by_aic = self.aic <= best.aic + allowance
        return close_by_aic and self.anderson_darling <= best.anderson_darling + PLAUSIBLE_ANDERSON_DARLING


def _plausible(candidates: tuple[Candidate, ...]) -> list[_Rival]:
    """Those not far behind the best by both AIC and Anderson-Darling, lowest capital first."""
    rivals = []
    for each in candidates:
        if each.fit.aic is not None and each.tests and each.var:
            rivals.append(_Rival(each.fit, each.fit.aic, each.tests.anderson_darling, each.var))
    if not rivals:
        return []
    best = min(rivals, key=lambda rival: rival.aic)
    close = [rival for rival in rivals if rival.is_close_to(best)]
    return sorted(close, key=lambda rival: rival.var)


def _bank_settles_tail(cell: FittedCell, model: CellResult) -> bool:
    """Whether the other cells rule out the far heavier tails that this cell's losses alone would allow."""
    if not (cell.severity and model.evidence.tail) or cell.severity.fit.losses == len(cell.data.sample):
        return False
    _, high = model.interval(0.90)
    return high < FAR_APART * model.var.value


def _rival_families(model: CellResult, *, is_settled: bool) -> Iterator[Notice]:
    plausible = _plausible(model.evidence.candidates)
    if not plausible:
        return
    low = plausible[0]
    high = plausible[-1]
    ratio = high.var / low.var
    if ratio > FAR_APART and not is_settled:
        yield Notice(
            "families_far_apart",
            f"Plausible families spread capital {rounded_amount(ratio, 2)} times: from {three_digits(low.var)} "
            f"({low.fit.family}) to {three_digits(high.var)} ({high.fit.family}). The data do not settle the tail.",
        )
    if model.evidence.tail and low.var > FAR_BELOW * model.var.value:
        yield Notice(
            "below_challengers",
            f"Every family that fits the cell's own losses gives more capital, {three_digits(low.var)} at the least "
            f"({low.fit.family}). If this cell is unlike the bank's others, pin its family.",
        )
    unbounded = [
        each.fit.family for each in plausible if each.fit.distribution.tail_shape >= 1 and each.var > model.var.value
    ]
    if unbounded and not is_settled and math.isfinite(model.expected_loss):
        yield Notice(
            "infinite_mean_rival",
            f"A tail with an infinite mean fits these losses too ({', '.join(unbounded)}). The chosen model is "
            "lighter; if the tail really is that heavy, capital is understated.",
        )


def _fit_to_losses(model: CellResult) -> Iterator[Notice]:
    evidence = model.evidence
    var = model.var.value
    without = evidence.var_without_largest
    if without is not None and without < (1 - DRIVEN_BY_ONE_LOSS) * var:
        yield Notice(
            "one_loss_drives_capital",
            f"Without the largest loss, capital would be {three_digits(without)}, {1 - without / var:.0%} lower.",
        )
    # Under the bank's tail the tested family is only a challenger.
    if evidence.p_values and not evidence.tail and max(astuple(evidence.p_values)) <= 0.05:
        yield Notice(
            "model_rejected",
            f"All three goodness-of-fit tests reject the {evidence.tested_family} at 5%. Look at the Q-Q plot.",
        )
    for year in evidence.backtest:
        if year.total_percentile > 0.999:
            yield Notice(
                "backtest_exceeded",
                f"The losses of {year.year or 'the period'}, {amount(year.total)}, exceed the model's 99.9% "
                "quantile for it.",
            )
