"""The methods that the benchmarks compare, each applied to a bank's plain amounts."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from opcap import GPD, Lognormal, Poisson, Weibull, annual_loss
from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.cells.fitted import FittedCell
from opcap.cells.fitting import fit_cell_model
from opcap.cells.method import CellChoices, Method
from opcap.fitting.likelihood import fit_family
from opcap.from_amounts import bank_data
from opcap.methods import METHODS, v1_0
from opcap.severity.base import Severity

YEARS = 10
LEVEL = 0.999
Bank = dict[str, CellData]
Estimator = Callable[[Bank], list[FittedCell]]


def bank_of(cells: Sequence[Floats], threshold: float = 1.0) -> Bank:
    """Ten years of losses."""
    amounts = {str(number): np.maximum(cell, threshold) for number, cell in enumerate(cells)}
    return bank_data(amounts, YEARS, threshold, None)


def fit_by(method: Method, bank: Bank) -> list[FittedCell]:
    """The cells without their evidence."""
    choices = CellChoices(method)
    learnt = method.fit_bank(bank)
    return [fit_cell_model(name, data, choices, learnt and learnt.prior_for(name)) for name, data in bank.items()]


def best_aic(bank: Bank) -> list[FittedCell]:
    """The best of the lognormal, the GPD and the Weibull, by maximum likelihood."""
    cells = []
    for name, data in bank.items():
        fits = [fit_family(data.sample, family) for family in (Lognormal, GPD, Weibull)]
        best = min((fit for fit in fits if fit.aic is not None), key=lambda fit: fit.aic)
        cells.append(FittedCell.of(name, data, CellChoices(v1_0.METHOD, severity=best.distribution), None))
    return cells


NEWEST = METHODS[-1]
ESTIMATORS: dict[str, Estimator] = {method.name: partial(fit_by, method) for method in reversed(METHODS)}
ESTIMATORS["best AIC"] = best_aic


def capital_of(cell: FittedCell) -> float:
    return cell.loss.quantile(LEVEL).value


def true_capital(losses: float, truth: Severity) -> float:
    return annual_loss(Poisson(losses / YEARS), truth).quantile(LEVEL).value


def typical_error(ratios: Floats) -> float:
    """The root mean square of the log ratio to the truth, as a factor."""
    return float(np.exp(np.sqrt(np.mean(np.log(ratios) ** 2))))
