"""What a validator judges a fit by: the points of its plots, and the statistics of the losses."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from opcap.arrays import Floats
from opcap.display.series import CHOSEN, OBSERVED, Series
from opcap.fitting.maximum import Maximum, find_maximum
from opcap.fitting.sample import Sample
from opcap.severity.base import Severity
from opcap.severity.families import GPD

_POINTS = 90


def _shown(size: int) -> NDArray[np.intp]:
    """Evenly spread ranks, and the largest losses one by one."""
    from_top = np.r_[np.linspace(1, size, _POINTS // 2), np.geomspace(1, size, _POINTS // 2)]
    return np.unique(size - np.rint(from_top).astype(np.intp))


def severity_plots(sample: Sample, chosen: Severity, rivals: Mapping[str, Severity]) -> tuple[Series, ...]:
    """The tail, P-P, Q-Q, mean-excess and threshold-stability plots."""
    ranks = _shown(len(sample))
    amounts = sample.amounts[ranks]
    exceeding = (_sums_from_top(sample.masses) - sample.masses / 2)[ranks]
    farthest = max(amounts[-1] * 3, float(chosen.inverse_survival(exceeding[-1] / 200)))
    reach = np.geomspace(amounts[0], farthest, 40)
    models = {CHOSEN: chosen, **rivals}
    tails = [Series("tail", name, reach, model.survival(reach)) for name, model in models.items()]
    return (
        Series("tail", OBSERVED, amounts, exceeding),
        *tails,
        Series("pp", OBSERVED, chosen.cdf(amounts), 1 - exceeding),
        Series("qq", OBSERVED, chosen.inverse_survival(exceeding), amounts),
        mean_excess(sample),
        shape_stability(sample),
    )


def mean_excess(sample: Sample) -> Series:
    """The mean excess over each threshold that leaves at least three losses."""
    points = np.unique(sample.amounts[_shown(len(sample))])
    first = np.searchsorted(sample.amounts, points, side="right")
    enough = first <= len(sample) - 3
    points = points[enough]
    first = first[enough]
    mass = _sums_from_top(sample.masses)[first]
    total = _sums_from_top(sample.masses * sample.amounts)[first]
    return Series("mean_excess", OBSERVED, points, total / mass - points)


def _sums_from_top(values: Floats) -> Floats:
    """For each position, the sum of its value and all later ones."""
    return np.cumsum(values[::-1])[::-1]


def shape_stability(sample: Sample) -> Series:
    """The GPD's shape over rising thresholds; a threshold at which it has no fit has no point."""
    rows = []
    for threshold in _rising_thresholds(sample):
        found = find_maximum(sample.informed_by(None).beyond(float(threshold)), GPD)
        if isinstance(found, Maximum):
            rows.append((threshold, found.model.params["shape"], found.standard_errors["shape"]))
    thresholds, shapes, errors = np.array(rows).reshape(-1, 3).T
    return Series("stability", "gpd", thresholds, shapes, errors)


def _rising_thresholds(sample: Sample) -> Floats:
    """Up to twelve, the highest with fifteen losses above it."""
    if len(sample) <= 20:
        return np.empty(0)
    counts_above = np.geomspace(15, min(len(sample) - 1, 20_000), 12).astype(int)
    return np.unique(sample.amounts[-counts_above - 1])


PERCENTILES = (5, 25, 50, 75, 90, 95, 99, 99.9)


def describe_losses(amounts: Floats) -> dict[str, float | None]:
    """Those of Jiménez-Rodríguez et al. (2009). Skewness and kurtosis are adjusted for size; None where undefined."""
    n = amounts.size
    if n == 0:
        return {"count": 0}
    values, repeats = np.unique(amounts, return_counts=True)
    mean = float(amounts.mean())
    deviation = float(amounts.std(ddof=1)) if n > 1 else None
    skewness = kurtosis = None
    if deviation and n > 2:
        z = (amounts - mean) / deviation
        skewness = n / ((n - 1) * (n - 2)) * float(np.sum(z * z * z))
        if n > 3:
            kurtosis = (n * (n + 1) / (n - 1) * float(np.sum((z * z) ** 2)) - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3))
    percentiles = np.percentile(amounts, PERCENTILES).tolist()
    return {
        "count": n,
        "total": math.fsum(values * repeats),
        "minimum": float(values[0]),
        "maximum": float(values[-1]),
        "range": float(values[-1] - values[0]),
        "mean": mean,
        "median": float(np.median(amounts)),
        "mode": float(values[repeats.argmax()]) if repeats.max() > 1 else None,
        "standard_deviation": deviation,
        "coefficient_of_variation": None if deviation is None else deviation / mean,
        "skewness": skewness,
        "kurtosis": kurtosis,
        **{f"percentile_{level:g}": value for level, value in zip(PERCENTILES, percentiles, strict=True)},
    }
