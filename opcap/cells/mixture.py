"""A cell that holds two kinds of loss: its clusters of like amounts, and what to tell the user of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.notices import Notice, amount

_FEWEST_LOSSES = 20
_LEAST_SHARE = 0.3  # of the cell's losses
_MOSTLY_CLUSTERED = 0.7  # of a loss: a smaller excess may be chance, or rounding
_BURST_SHARE = 0.8  # of a cluster's losses
_BURST_YEARS = 2  # so that a burst over a year's end is found too
_FEWEST_YEARS = 4
_FEWEST_AT_CAP = 5


@dataclass(frozen=True, eq=False)
class Cluster:
    """Losses of like amounts, beyond what the cell's larger losses lead one to expect. `members` are their shares."""

    low: float
    high: float
    members: Floats

    @property
    def losses(self) -> float:
        return float(self.members.sum())


def clusters_of(amounts: Floats, ordinary: Floats) -> tuple[Cluster, ...]:
    """Each run of amounts whose losses are mostly not `ordinary`. Its bounds hold nine in ten of them."""
    order = np.argsort(amounts, kind="stable")
    is_clustered = np.r_[False, 1 - ordinary[order] >= _MOSTLY_CLUSTERED, False]
    clusters = []
    for first, end in np.flatnonzero(np.diff(is_clustered)).reshape(-1, 2):
        members = np.zeros(amounts.size)
        members[order[first:end]] = 1 - ordinary[order[first:end]]
        if members.sum() >= _FEWEST_LOSSES:
            low, high = np.quantile(amounts[order[first:end]], [0.05, 0.95], method="nearest")
            clusters.append(Cluster(float(low), float(high), members))
    return tuple(clusters)


def has_two_kinds(data: CellData, clusters: Sequence[Cluster]) -> bool:
    return sum(cluster.losses for cluster in clusters) > _LEAST_SHARE * data.amounts.size


def mixture_warnings(data: CellData, clusters: Sequence[Cluster]) -> Iterator[Notice]:
    if has_two_kinds(data, clusters):
        clustered = sum(cluster.losses for cluster in clusters)
        largest = max(clusters, key=lambda cluster: cluster.losses)
        yield Notice(
            "two_kinds_of_loss",
            f"About {clustered:,.0f} of its {data.amounts.size:,} losses are of like amounts, mostly "
            f"{_bounds(largest)}, and unlike the larger ones. They count in full in the frequency and the mean. "
            "A learnt tail leaves them out, and a pinned family does not. If they have a cause of their own, give "
            "them a cell of their own.",
        )
    yield from _cap_warnings(data)
    for cluster in clusters:
        if years := _burst_years(data, cluster):
            total = float(cluster.members @ data.amounts)
            yield Notice(
                "burst_of_like_losses",
                f"About {cluster.losses:,.0f} losses {_bounds(cluster)} came mostly in {years}. If they have one "
                f"cause, they are one event of about {amount(float(f'{total:.2g}'))}, which can need far more "
                "capital: give their rows the same root_event_id.",
            )


def _cap_warnings(data: CellData) -> Iterator[Notice]:
    largest = float(data.amounts.max(initial=0.0))
    tied = int(np.sum(data.amounts == largest))
    if _FEWEST_AT_CAP <= tied < data.amounts.size / 2:
        yield Notice(
            "amounts_capped",
            f"Its {tied:,} largest losses are all {amount(largest)}, as if at a cap. If only the records are capped, "
            "capital is understated: give the full amounts. If no loss can be larger, it is overstated.",
        )


def _bounds(cluster: Cluster) -> str:
    if cluster.low == cluster.high:
        return f"of {amount(cluster.low)}"
    return f"from {amount(cluster.low)} to {amount(cluster.high)}"


def _burst_years(data: CellData, cluster: Cluster) -> str:
    """The year, or the two in a row, that hold most of the cluster; empty if there are none."""
    if data.loss_years is None or len(data.years) < _FEWEST_YEARS:
        return ""
    first = int(data.loss_years.min())
    shares = np.bincount(data.loss_years - first, cluster.members) / cluster.losses
    for span in range(1, min(_BURST_YEARS, shares.size) + 1):
        together = np.convolve(shares, np.ones(span), "valid")
        if together.max() >= _BURST_SHARE:
            start = first + int(together.argmax())
            return " and ".join(str(year) for year in range(start, start + span))
    return ""
