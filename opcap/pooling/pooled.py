"""GPD tails that share their hyperparameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from opcap.arrays import Floats
from opcap.display.notebook import Tabulated
from opcap.fitting.diagnostics import severity_plots
from opcap.fitting.posterior import Posterior
from opcap.fitting.result import SeverityFitResult
from opcap.fitting.sample import Sample
from opcap.fitting.selection import Selection, WeightedFamily
from opcap.notices import Notice, require
from opcap.pooling.convergence import effective_size, r_hat
from opcap.pooling.sampler import Chains, run_chains
from opcap.seeds import stream
from opcap.severity.families import GPD
from opcap.severity.parametric import Frame

CHAINS = 16
DRAWS = 1000
WORST_R_HAT = 1.02
FEWEST_EFFECTIVE = 400


@dataclass(frozen=True, eq=False)
class PooledTails(Tabulated):
    """Posterior draws by unit, and of the shapes' shared mean and spread.

    `r_hat` and `effective_size` are the worst over all parameters and hyperparameters.
    """

    shapes: dict[str, Floats] = field(repr=False)
    scales: dict[str, Floats] = field(repr=False)
    shape_mean: Floats = field(repr=False)
    shape_spread: Floats = field(repr=False)
    r_hat: float
    effective_size: float
    warnings: tuple[Notice, ...]


def pool_tails(
    excesses: Mapping[str, ArrayLike], *, chains: int = CHAINS, draws: int = DRAWS, seed: int = 1
) -> PooledTails:
    """Fit a GPD to each unit's excesses over its threshold, with hyperparameters that all units share.

    Unit j has shape ~ N(m₁, τ₁²) and log scale ~ N(m₂, τ₂²). The m and τ are learnt from all the units,
    so one with few losses leans on the others.

    Args:
        excesses: By unit, each loss less the threshold, in one unit of money. A unit may have none.
        chains: The number of Markov chains, at least 2.
        draws: The draws kept from each chain, at least 8, after a warm-up of half as many.
        seed: The same seed gives the same draws.

    Raises:
        ModelError: There are too few units, chains or draws, no excesses at all, or one that is not positive.

    Example:
        >>> excesses = {"bonds": [3, 8, 15, 24, 41, 77, 160], "shares": [12, 55]}
        >>> pooled = pool_tails(excesses, chains=2, draws=20)  # far too few draws for real use
        >>> pooled.shapes["shares"].size, pooled.warnings[0].code
        (40, 'sampler_not_converged')
    """
    return pool_samples({name: Sample.of(values, 0.0) for name, values in excesses.items()}, chains, draws, seed)


def pool_samples(samples: Mapping[str, Sample], chains: int, draws: int, seed: int) -> PooledTails:
    require(chains >= 2 and draws >= 8, "The sampler needs at least 2 chains of 8 draws.")
    names = sorted(samples)  # so that the order of the units changes nothing
    medians = [samples[name].frame.excess for name in names if len(samples[name])]
    require(len(names) >= 2 and bool(medians), "Pooling needs at least two units, and some exceedances.")
    reference = float(np.exp(np.mean(np.log(medians))))
    found = run_chains([samples[name] for name in names], reference, chains, draws, stream(seed, "pooling"))

    worst, fewest = _convergence(found)
    warnings: tuple[Notice, ...] = ()
    if worst > WORST_R_HAT or fewest < FEWEST_EFFECTIVE:
        message = (
            f"The sampler has not converged (R-hat {worst:.3f}, effective size {fewest:.0f}). Raise pooling.draws."
        )
        warnings = (Notice("sampler_not_converged", message),)
    return PooledTails(
        shapes={name: found.units[:, :, i, 0].ravel() for i, name in enumerate(names)},
        scales={name: reference * np.exp(found.units[:, :, i, 1]).ravel() for i, name in enumerate(names)},
        shape_mean=found.means[:, :, 0].ravel(),
        shape_spread=found.spreads[:, :, 0].ravel(),
        r_hat=worst,
        effective_size=fewest,
        warnings=warnings,
    )


def _convergence(found: Chains) -> tuple[float, float]:
    """The largest R-hat and the smallest effective size of any parameter or hyperparameter."""
    draws, chains = found.units.shape[:2]
    side_by_side = np.concatenate([found.units.reshape(draws, chains, -1), found.means, found.spreads], axis=2)
    parameters = side_by_side.transpose(2, 0, 1)
    return max(map(r_hat, parameters)), min(map(effective_size, parameters))


def pooled_fit(pooled: PooledTails, name: str, sample: Sample, losses: int) -> SeverityFitResult:
    """One unit's posterior, as the severity of a thin cell. `losses` is the count over all units."""
    shapes = pooled.shapes[name]
    scales = pooled.scales[name]
    unit = float(np.median(scales))
    frame = Frame(sample.threshold, sample.threshold, unit, 1.0, unit, unit)
    posterior = Posterior(GPD, frame, np.c_[shapes, np.log(scales / unit)], np.full(shapes.size, 1 / shapes.size), 0.0)
    model = posterior.centre
    reason = (
        f"The GPD is this cell's posterior in a hierarchical model of {len(pooled.shapes)} cells "
        f"(R-hat {pooled.r_hat:.3f}, effective size {pooled.effective_size:,.0f})."
    )
    selection = Selection(model, (WeightedFamily(model, 1.0, posterior),), None, reason)
    plots = severity_plots(sample, model, {}) if len(sample) else ()
    return SeverityFitResult(selection, losses, sample.threshold, plots=plots, warnings=pooled.warnings)
