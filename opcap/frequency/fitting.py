"""A frequency from yearly counts, chosen by their dispersion."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from opcap.arrays import Floats
from opcap.frequency.distributions import FREQUENCIES, Binomial, Frequency, NegativeBinomial, Poisson
from opcap.frequency.paths import RatePaths
from opcap.notices import Notice, require


@dataclass(frozen=True)
class DispersionTest:
    """The p-values below which counts are over- or under-dispersed, and the years that it takes to tell.

    With `gradual`, the Poisson is left by degrees, so that no figure jumps as a test is passed.
    """

    over: float
    under: float
    fewest_years: int
    gradual: bool


@dataclass(frozen=True)
class FrequencyFit:
    """`dispersion` is variance over mean; a small `dispersion_p` means more than Poisson's.

    `paths` are the coming years' rates, where the frequency follows a drifting level. `cluster_factor` then
    takes the odds that a loss lies in a cluster of like amounts from the past years to the next.
    """

    distribution: Frequency
    reason: str
    dispersion: float | None
    dispersion_p: float | None
    chi_square: float | None
    chi_square_p: float | None
    warnings: tuple[Notice, ...]
    paths: RatePaths | None = None
    cluster_factor: float = 1.0


def fit_frequency(counts: ArrayLike, exposures: ArrayLike | None, family: str, test: DispersionTest) -> FrequencyFit:
    """Fit yearly counts. An empty year is a zero; a part year has an exposure below 1.

    The mean is Σ counts / Σ exposures. The second parameter matches Pearson's statistic
    Σ (count − expected)² / expected, which is χ² with one degree less than years under Poisson.
    """
    observed = np.asarray(counts, dtype=float)
    exposure = np.ones_like(observed) if exposures is None else np.asarray(exposures, dtype=float)
    require(family == "auto" or family in FREQUENCIES, f'"{family}" is not one of {", ".join(FREQUENCIES)}.')
    require(observed.ndim == 1 and observed.shape == exposure.shape, "Give one count and one exposure a year.")
    require(bool(np.all(observed >= 0) and np.all(exposure > 0)), "Counts start at zero; exposures are positive.")
    require(observed.sum() > 0, "There is no loss from which to fit a frequency.")
    mean = float(observed.sum() / exposure.sum())

    dispersion = p_value = None
    degrees = observed.size - 1
    if degrees > 0:
        pearson = float(np.sum((observed - mean * exposure) ** 2 / (mean * exposure)))
        dispersion = pearson / degrees
        p_value = float(special.chdtrc(degrees, pearson))
    if family == "auto":
        chosen, reason = _choose(degrees, dispersion, p_value, test)
    else:
        chosen = family
        reason = "The family is pinned."

    matched = dispersion
    if test.gradual and family == "auto" and dispersion is not None and p_value is not None:
        matched = 1 + (dispersion - 1) * _phase_in(p_value, test)
    distribution = _match_dispersion(chosen, mean, matched, observed, exposure)
    warnings: tuple[Notice, ...] = ()
    if distribution.family != chosen:
        reason = f"The counts are not dispersed as a {chosen.replace('_', ' ')} is, so its limit, the Poisson, is used."
        warnings = (Notice("frequency_family_replaced", reason),)
    return FrequencyFit(
        distribution, reason, dispersion, p_value, *_chi_square(distribution, observed, exposure), warnings
    )


def fit_to_level(steady: FrequencyFit, paths: RatePaths, cluster_factor: float) -> FrequencyFit:
    """Next year's count by `paths`. `steady` is the fit of one rate to all the years, whose dispersion is kept."""
    reason = (
        f"It follows the level of the counts, which predicts {paths.mean / steady.distribution.mean:.2f} times their "
        f"long-run mean for next year, give or take {math.sqrt(paths.variance):.0%} of that rate."
    )
    return FrequencyFit(
        paths.next_year, reason, steady.dispersion, steady.dispersion_p, None, None, (), paths, cluster_factor
    )


def _choose(degrees: int, dispersion: float | None, p_value: float | None, test: DispersionTest) -> tuple[str, str]:
    if p_value is None or degrees + 1 < test.fewest_years:
        return "poisson", "There are too few yearly counts to measure dispersion, so the Poisson is used."
    evidence = f"The variance of the yearly counts is {dispersion:.2f} times their mean"
    if p_value < test.over:
        return "negative_binomial", f"{evidence}, more than a Poisson allows (p = {p_value:.2g})."
    if p_value > 1 - test.under:
        return "binomial", f"{evidence}, less than a Poisson allows (p = {1 - p_value:.2g})."
    return "poisson", f"{evidence}, which a Poisson explains."


def _phase_in(p_value: float, test: DispersionTest) -> float:
    """Next to 0 where a test is just passed, and 1 from a tenth of its limit on."""
    beyond = max(test.over / max(p_value, 1e-9), test.under / max(1 - p_value, 1e-9))
    return float(np.clip(np.log10(beyond), 1e-3, 1))


def _match_dispersion(
    family: str, mean: float, dispersion: float | None, counts: Floats, exposure: Floats
) -> Frequency:
    if family == "negative_binomial" and dispersion is not None and dispersion > 1:
        # E[Pearson] = degrees + mean / size × (Σe − Σe² / Σe)
        spread = (exposure.sum() - (exposure**2).sum() / exposure.sum()) / (counts.size - 1)
        return NegativeBinomial(mean, float(mean * spread / (dispersion - 1)))
    if family == "binomial" and dispersion is not None and dispersion < 1:
        trials = int(max(np.ceil(mean / (1 - dispersion)), counts.max()))
        return Binomial(trials, mean / trials)
    return Poisson(mean)


def _chi_square(distribution: Frequency, counts: Floats, exposure: Floats) -> tuple[float | None, float | None]:
    """Pearson's goodness of fit with each year as a class: Σ (count − mean)² / variance."""
    degrees = counts.size - (1 if isinstance(distribution, Poisson) else 2)
    years = [distribution.scaled(share) for share in exposure]
    if degrees < 1 or min(year.variance for year in years) <= 0:
        return None, None
    statistic = float(sum((count - year.mean) ** 2 / year.variance for count, year in zip(counts, years, strict=True)))
    return statistic, float(special.chdtrc(degrees, statistic))
