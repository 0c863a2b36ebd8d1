"""A severity or a whole cell from plain amounts, for a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from opcap.arrays import Floats
from opcap.bank.overflow import without_overflow
from opcap.bank.plausibility import LossExperience
from opcap.bank.second_opinion import cell_opinion, experience_of
from opcap.cells.data import CellData, Year
from opcap.cells.fitting import model_cell, model_cells
from opcap.cells.method import CellChoices
from opcap.cells.model import CellModel, cell_model
from opcap.cells.result import CellResult
from opcap.fitting.likelihood import SeverityFit
from opcap.fitting.sample import Sample
from opcap.fitting.selection import SeverityRule, fit_named
from opcap.fitting.splicing import Body
from opcap.methods import method_named, v1_0
from opcap.notices import ModelError, require, require_positive, require_probability


def fit_severity(
    amounts: ArrayLike,
    *,
    threshold: ArrayLike = 0.0,
    family: str,
    tail_start: float | None = None,
    body: Body = "empirical",
) -> SeverityFit:
    """Fit one family by the truncated likelihood: maximise Σ log f(loss) − log P(X ≥ its threshold).

    Args:
        amounts: The losses, in any one unit of money.
        threshold: The amount from which losses were recorded, inclusive: one for all, or one for each loss.
        family: A severity family, such as "lognormal" or "gpd"; or "spliced", a body with a GPD tail.
        tail_start: For "spliced", the amount above which the GPD holds. By default the data choose it.
        body: For "spliced", the losses up to `tail_start`: "empirical" or "lognormal".

    Raises:
        ModelError: The family is unknown, an amount is not valid, or the fit does not exist.

    Example:
        >>> fit = fit_severity([10, 100, 1000], family="lognormal")
        >>> round(fit.params["mu"], 2)
        4.61
    """
    require(family != "auto", 'Name one family here; fit_cell makes the "auto" choice.')
    sample = Sample.of(amounts, threshold)
    fit = fit_named(sample, SeverityRule(family, tail_start, body))
    require(fit.status == "ok", f"The {family} cannot be fitted to these losses: {fit.problem}.")
    return replace(fit, _sample=sample)


def fit_cells(
    cells: Mapping[str, ArrayLike],
    *,
    years: float | None = None,
    threshold: float | Mapping[str, float] | None = None,
    loss_years: Mapping[str, ArrayLike] | None = None,
    level: float = 0.999,
    frequency: str = "auto",
    seed: int = 1,
    method: str | None = None,
) -> dict[str, CellModel]:
    """Model a bank's cells as a run does, each with what the others say of it.

    Each cell's capital is the `level` quantile of the sum of a year's losses. One loss is enough for a cell.

    Args:
        cells: Each cell's losses by its name, all in one unit of money.
        years: The length of the observation period, in years. With `loss_years`, the period is the
            `years` calendar years that end with the bank's last loss.
        threshold: The amount from which losses were recorded, inclusive: one for all cells, or one for
            each. By default the bank's smallest loss.
        loss_years: For each cell, the calendar year of each loss. It lets "auto" predict next year's count from
            the yearly counts; without it the frequency is Poisson.
        level: The confidence level, strictly between 0 and 1.
        frequency: "auto", "poisson", "negative_binomial" or "binomial".
        seed: Seeds the simulations, the bootstrap and the interval. The capital does not depend on it.
        method: The release whose way of modelling is used, such as "1.1". By default the newest.

    Raises:
        ModelError: A cell has no losses, no period is given, an argument is not valid, or a capital overflows.

    Example:
        >>> bank = fit_cells({"RB/EF": [12, 15, 20, 31, 48, 90, 200, 750], "CB/EF": [400]}, years=4, threshold=10)
        >>> bank["CB/EF"].frequency
        Poisson(mean=0.25)
    """
    require_probability(level=level)
    data = bank_data(cells, years, threshold, loss_years)
    choices = CellChoices(method_named(method), level, frequency, seed=seed)
    bank = experience_of(list(data.values()))
    models = {}
    for name, result in model_cells(data, choices).items():
        try:
            models[name] = _with_second_opinion(result, data[name], choices, bank)
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
    return models


def _with_second_opinion(result: CellResult, data: CellData, choices: CellChoices, bank: LossExperience) -> CellModel:
    opinion = cell_opinion(result.var.value, data, choices, bank)
    result = without_overflow(result, opinion)
    return cell_model(replace(result, warnings=(*opinion.notices, *result.warnings)))


def bank_data(
    cells: Mapping[str, ArrayLike],
    years: float | None,
    threshold: float | Mapping[str, float] | None,
    loss_years: Mapping[str, ArrayLike] | None,
) -> dict[str, CellData]:
    """The cells of `fit_cells`, checked, and all over one period."""
    require(isinstance(cells, Mapping) and bool(cells), 'Give the losses by cell, such as {"RB/EF": amounts}.')
    amounts = {name: np.asarray(values, dtype=float) for name, values in cells.items()}
    for name, values in amounts.items():
        require(values.size > 0, f"{name} has no losses to fit. Leave it out.")
        require(not isinstance(threshold, Mapping) or name in threshold, f"Give {name} a threshold too.")
        require(loss_years is None or name in loss_years, f"Give {name} its loss_years too.")
    if threshold is None:
        threshold = min(float(values.min()) for values in amounts.values())
    calendar = _calendar([loss_years[name] for name in cells], years) if loss_years else range(0)

    data = {}
    for name, values in amounts.items():
        try:
            sample = Sample.of(values, threshold[name] if isinstance(threshold, Mapping) else threshold)
            period = _by_year(values, loss_years[name], calendar) if loss_years else _undated_period(values, years)
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
        own_years = np.asarray(loss_years[name], dtype=int) if loss_years else None
        data[name] = CellData(values, sample.thresholds, sample.threshold, period, loss_years=own_years)
    return data


def fit_cell(
    amounts: ArrayLike,
    *,
    years: float | None = None,
    threshold: float | None = None,
    loss_years: ArrayLike | None = None,
    level: float = 0.999,
    frequency: str = "auto",
    severity: str = "auto",
    tail_start: float | None = None,
    seed: int = 1,
) -> CellModel:
    """Model one cell on its own, with a pinned family or by method 1.0.

    Its capital is the `level` quantile of the sum of a year's losses. `fit_cells` has a run's default.

    Args:
        amounts: The losses, in any one unit of money.
        years: The length of the observation period, in years. With `loss_years`, the period is the
            `years` calendar years that end with the last loss.
        threshold: The amount from which losses were recorded, inclusive. By default the smallest loss.
        loss_years: The calendar year of each loss. It lets "auto" choose the frequency by dispersion;
            without it the frequency is Poisson.
        level: The confidence level, strictly between 0 and 1.
        frequency: "auto", "poisson", "negative_binomial" or "binomial".
        severity: A family to pin, or "auto" to weight several by their evidence.
        tail_start: The amount above which a tail is fitted, for "auto" and "spliced".
        seed: Seeds the simulations and the bootstrap. The capital does not depend on it.

    Raises:
        ModelError: There are no losses, no period is given, an argument is not valid, or the fit does not exist.

    Example:
        >>> fit_cell([12, 15, 20, 31, 48, 90, 200, 750], years=4, threshold=10).frequency
        Poisson(mean=2.0)
    """
    require_probability(level=level)
    values = np.asarray(amounts, dtype=float)
    require(values.size > 0, "There are no losses to fit.")
    sample = Sample.of(values, values.min() if threshold is None else threshold)
    if loss_years is None:
        period = _undated_period(values, years)
    else:
        period = _by_year(values, loss_years, _calendar([loss_years], years))
    data = CellData(values, sample.thresholds, sample.threshold, period)
    choices = CellChoices(v1_0.METHOD, level, frequency, SeverityRule(severity, tail_start), seed=seed)
    return _with_second_opinion(model_cell("", data, choices), data, choices, experience_of([data]))


def _undated_period(amounts: Floats, years: float | None) -> tuple[Year, ...]:
    if years is None:
        raise ModelError("Give the observation period: years, or the year of each loss in loss_years.")
    require_positive(years=years or 0)
    return (Year(None, years, amounts.size, float(amounts.sum())),)


def _calendar(loss_years: Sequence[ArrayLike], years: float | None) -> range:
    """The calendar years that end with the last loss."""
    labels = np.concatenate([np.ravel(np.asarray(each, dtype=int)) for each in loss_years])
    require(labels.size > 0, "Give one year for each loss in loss_years.")
    span = int(np.ptp(labels)) + 1
    if years is not None:
        require(years >= span and float(years).is_integer(), f"years must be a whole number from {span} up.")
        span = int(years)
    last = int(labels.max())
    return range(last + 1 - span, last + 1)


def _by_year(amounts: Floats, loss_years: ArrayLike, calendar: range) -> tuple[Year, ...]:
    labels = np.asarray(loss_years, dtype=int)
    require(labels.shape == amounts.shape, "Give one year for each loss in loss_years.")
    return tuple(
        Year(year, 1.0, int(np.sum(labels == year)), float(amounts[labels == year].sum())) for year in calendar
    )
