"""Operational-risk capital. The public interface is `__all__`; the modules behind it may change."""

from opcap.annual.compound import Estimate
from opcap.annual.loss import AnnualLoss, annual_loss
from opcap.approaches.basel3 import basel3_capital, business_indicator, capital_ratio, internal_loss_multiplier
from opcap.approaches.extreme_value import expected_excess, extreme_value_capital
from opcap.approaches.internal_measurement import internal_measurement_approach
from opcap.approaches.scorecard import risk_score, scorecard_capital
from opcap.approaches.standardised import (
    alternative_standardised_approach,
    basic_indicator_approach,
    exposure_indicator_approach,
    standardised_approach,
)
from opcap.cells.model import CellModel
from opcap.fitting.likelihood import SeverityFit
from opcap.frequency.distributions import Binomial, NegativeBinomial, Poisson
from opcap.from_amounts import fit_cell, fit_cells, fit_severity
from opcap.notices import ModelError, Notice
from opcap.pooling.pooled import pool_tails
from opcap.prediction.history import Backtest, backtest
from opcap.severity.families import GPD, Gamma, Lognormal, Weibull

__all__ = [
    "GPD",
    "AnnualLoss",
    "Backtest",
    "Binomial",
    "CellModel",
    "Estimate",
    "Gamma",
    "Lognormal",
    "ModelError",
    "NegativeBinomial",
    "Notice",
    "Poisson",
    "SeverityFit",
    "Weibull",
    "alternative_standardised_approach",
    "annual_loss",
    "backtest",
    "basel3_capital",
    "basic_indicator_approach",
    "business_indicator",
    "capital_ratio",
    "expected_excess",
    "exposure_indicator_approach",
    "extreme_value_capital",
    "fit_cell",
    "fit_cells",
    "fit_severity",
    "internal_loss_multiplier",
    "internal_measurement_approach",
    "pool_tails",
    "risk_score",
    "scorecard_capital",
    "standardised_approach",
]
