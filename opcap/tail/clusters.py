"""Clusters of like amounts among a cell's ordinary losses: card frauds, redress payouts, fixed fees.

Read from the largest loss down, the slope of ordinary losses holds or rises. Where it falls, losses of another kind
have set in. A hidden Markov model follows the losses down in blocks. Its state is the ordinary losses' slope, and
whether the block is ordinary, in a broad cluster, or in a narrow heap. Inside a cluster only as many losses count as
ordinary as that slope expects, so the number of the others changes nothing.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from opcap.arrays import Floats
from opcap.fitting.sample import Sample

_LOG_SLOPES = np.arange(-4.0, 4.01, 0.1)
_SLOPES = np.exp(_LOG_SLOPES)
_ORDINARY, _BROAD, _HEAP = range(3)
_TINY = 1e-300


@dataclass(frozen=True)
class ClusterPrior:
    """Chances are for one block, and an excess is a density of losses over that of the ordinary ones."""

    block: float  # a block's length, as rarity plus log amount
    phases: int  # the number of ways in which the blocks are cut
    top_slope: float  # the likeliest slope among the largest losses
    top_spread: float  # the scale of its log's Student-t
    fall_chance: float  # that the ordinary log slope falls by 0.1
    mean_rise: float  # of the ordinary log slope
    jump_chance: float  # that it jumps up instead, as it does below the mode
    mean_jump: float
    broad_chance: float  # that a broad cluster begins
    fewest_above: float  # the losses above it, with which that chance is halved
    broad_end_chance: float
    broad_excess: float  # at the least
    broad_least_slope: float  # of all the losses in it: amounts that lie closer together are a heap
    heap_chance: float
    heap_end_chance: float
    heap_excess: float  # at the least
    cluster_cost: float  # in log likelihood, for a cluster's free density in each block
    sparse_cost: float  # on top of that, for each unit by which the slope of all its losses exceeds 1
    roughness: float  # the relative error of a block's density, however many losses it has
    widest_gap: float  # in log amount. A wider one, as below an outlier, says no more than this
    doubtful: float  # the log odds below which a cluster is none
    certain: float  # and those above which it counts in full
    doubt_power: float  # at a weight w of a cluster, a block is worth at most w to minus this power, in losses
    steepest_tail: float  # losses at a steeper slope lie below the mode, and say half as much of the tail
    flattest_tail: float  # losses at a flatter slope are all alike, and say half as much of other cells' tails
    cap_slope: float  # losses at a flatter slope are tied, as at a cap
    cap_discount: float  # off the slope beyond a cap. Not all of it, as the cap may be one of recording only


@dataclass(frozen=True, eq=False)
class Separation:
    """For each loss of a sample, as shares of it: how far it is `ordinary`, and how far it is `evidence` on the slope.

    The ordinary losses within a cluster are only expected, not seen, so they are no evidence. Losses that are
    all alike, as at a cap, are evidence for their own cell, and are not `shared` with the others. `slope_factors`
    lighten the learnt slope at such losses, and beyond them if they are the largest.
    """

    ordinary: Floats
    evidence: Floats
    shared: Floats
    slope_factors: Floats


@dataclass(frozen=True, eq=False)
class _Blocks:
    """The losses from the largest down. `counts` and `depths`, in log amount, are those at the blocks' edges."""

    counts: Floats
    depths: Floats
    widths: Floats
    at_risk: Floats  # the mean number of larger losses
    lengths: Floats  # 1 for all but the first and the last


@dataclass(frozen=True, eq=False)
class _Block:
    """The n-th block of every phase. Each array has a row for each phase, and one column.

    The passes take the phases together, as NumPy's overhead is far above their arithmetic.
    """

    counted_above: Floats
    depth: Floats
    losses: Floats
    width: Floats
    at_risk: Floats
    length: Floats
    exists: Floats  # 0 past the end of a phase that has fewer blocks


@dataclass(frozen=True, eq=False)
class _Step:
    """What the forward pass knows after one block. The arrays' axes are the phase, the regime and the slope."""

    chances: Floats
    likelihoods: Floats
    switches: Floats  # between the regimes, into this block
    drift: Floats  # the share of a whole step that the slope takes after it
    rarities: Floats  # that the ordinary losses pass in it


def separate(sample: Sample, origin: float, prior: ClusterPrior) -> Separation:
    """The result is continuous in the amounts, and does not depend on their unit."""
    if len(sample) < 2:
        return Separation(*np.ones((4, len(sample))))
    # With unequal thresholds, a small loss stands for more losses than a large one.
    counts = np.append(0.0, np.cumsum(sample.masses[::-1] / sample.masses[-1]))
    gaps = _gaps(sample.amounts, origin, prior)
    # The mean over several ways to cut the blocks, so that it matters little where an edge happens to fall.
    phases = np.arange(prior.phases) / prior.phases
    cuts = [_in_blocks(counts, gaps, phase, prior) for phase in phases]
    in_cluster, rarities, slopes = _smoothed(_filtered(_side_by_side(cuts), prior), prior)
    bounds = _runs_of_like_losses(counts, cuts)
    shares = []
    for phase, blocks in enumerate(cuts):
        own = np.s_[phase, : blocks.widths.size]
        shares.append(_shares(counts[bounds], blocks, in_cluster[own], rarities[own], slopes[own], prior))
    by_run = np.exp(np.mean(np.log(shares), axis=0))
    return Separation(*np.repeat(by_run, np.diff(bounds)[::-1], axis=1))


def _runs_of_like_losses(counts: Floats, cuts: list[_Blocks]) -> NDArray[np.intp]:
    """Their bounds, as positions in `counts`. Losses that lie in the same block in every phase have the same shares."""
    edges = np.concatenate([cut.counts for cut in cuts])
    after = np.searchsorted(counts, edges).clip(1, counts.size - 1)
    return np.union1d(after - 1, after)


def _shares(
    counts: Floats, blocks: _Blocks, in_cluster: Floats, rarities: Floats, slopes: Floats, prior: ClusterPrior
) -> list[Floats]:
    """The fields of a `Separation` in one phase, for the losses between each two `counts`."""
    # By degrees in the log odds, as each further loss moves those by about as much as the last.
    log_odds = special.logit(np.clip(in_cluster, 1e-12, 1 - 1e-12))
    progress = np.clip((log_odds - prior.doubtful) / (prior.certain - prior.doubtful), 0, 1)
    in_cluster = progress**2 * (3 - 2 * progress)

    # Losses stop being evidence before they stop being counted, as thinned losses would show too steep a slope.
    ordinary = _ordinary_counts(np.diff(blocks.counts), in_cluster**2, rarities)
    evidence = (1 - in_cluster) * ordinary
    evidence /= 1 + evidence * in_cluster**prior.doubt_power  # no number of losses makes up for doubt about their kind
    evidence /= 1 + (slopes / prior.steepest_tail) ** 6
    shared = evidence / (1 + (prior.flattest_tail / slopes) ** 4)
    slope_factors = 1 - prior.cap_discount / (1 + (slopes / prior.cap_slope) ** 4)

    def by_loss(by_block: Floats) -> Floats:
        running = np.interp(counts, blocks.counts, np.append(0.0, np.cumsum(by_block)))
        return np.asarray(np.clip(np.diff(running) / np.diff(counts), 1e-12, 1)[::-1])

    return [by_loss(ordinary), by_loss(evidence), by_loss(shared), by_loss(slope_factors * np.diff(blocks.counts))]


def _gaps(amounts: Floats, origin: float, prior: ClusterPrior) -> Floats:
    """In log amount, from each loss down to the next.

    Rounding leaves a gap between two heaps. Such a gap is spread over half of each, which undoes the rounding.
    """
    depths = np.log(amounts[-1] / np.append(amounts[::-1], origin))
    gaps = np.diff(depths)
    skipped = gaps * np.arange(1, gaps.size + 1) - 3  # the losses that it lacks, at a slope of 1, beyond chance
    wide = np.flatnonzero(skipped > 0)
    above, below = _heaped_at_edges(depths, wide)
    starts = wide - np.minimum(above, skipped[wide]) / 2
    # A heap at the origin has no gap below it, so all of it belongs to the gap above.
    room_below = np.minimum(2 * (depths[-1] - depths[wide + 1]) / gaps[wide], 1)
    ends = wide + 1 + np.minimum(below / (1 + room_below), skipped[wide])

    gaps = np.minimum(gaps, prior.widest_gap)
    if not wide.size:
        return np.asarray(gaps)
    rates = gaps[wide] / (ends - starts)
    gaps[wide] = 0
    knots = np.concatenate([starts, ends])
    order = np.argsort(knots)
    rate_after = np.cumsum(np.concatenate([rates, -rates])[order])
    spread = np.append(0.0, np.cumsum(rate_after[:-1] * np.diff(knots[order])))
    gaps += np.diff(np.interp(np.arange(gaps.size + 1), knots[order], spread))
    return np.asarray(np.clip(gaps, 0, prior.widest_gap))


def _heaped_at_edges(depths: Floats, gaps: np.ndarray) -> tuple[Floats, Floats]:
    """The other losses within a tenth of each gap's width, above it and below it. The nearer count for more."""
    of_losses = depths[:-1]
    sums = np.append(0.0, np.cumsum(of_losses))
    reach = 0.1 * (depths[gaps + 1] - depths[gaps])
    top = depths[gaps] - reach
    first = np.minimum(np.searchsorted(of_losses, top), gaps)
    above = (sums[gaps] - sums[first] - top * (gaps - first)) / reach
    bottom = depths[gaps + 1] + reach
    next_loss = np.minimum(gaps + 2, of_losses.size)
    last = np.maximum(np.searchsorted(of_losses, bottom), next_loss)
    below = (bottom * (last - next_loss) - (sums[last] - sums[next_loss])) / reach
    return np.maximum(above, 0), np.maximum(below, 0)


def _in_blocks(counts: Floats, gaps: Floats, phase: float, prior: ClusterPrior) -> _Blocks:
    """A block ends after enough rarity or log amount, so that a heap and the losses beside it are both resolved."""
    depths = np.append(0.0, np.cumsum(gaps))
    distances = (np.log1p(counts) + depths) / prior.block
    edges: Floats = np.r_[0.0, np.arange(1 - phase, distances[-1] - 1e-9), distances[-1]]
    block_counts = np.interp(edges, distances, counts)
    block_depths = np.interp(edges, distances, depths)
    exposures = np.diff(np.interp(edges, distances, np.append(0.0, np.cumsum(counts[1:] * gaps))))

    # Tied amounts get the width that they would have at the least slope.
    middles = (block_counts[1:] + block_counts[:-1] + 1) / 2
    least_widths = _SLOPES[0] * np.diff(block_counts) / middles
    widths = np.diff(block_depths) + least_widths
    return _Blocks(block_counts, block_depths, widths, (exposures + least_widths * middles) / widths, np.diff(edges))


def _side_by_side(cuts: list[_Blocks]) -> list[_Block]:
    """A phase that has fewer blocks repeats its last one, which then says nothing."""
    most = max(cut.widths.size for cut in cuts)
    by_phase = []
    for cut in cuts:
        columns = [cut.counts[:-1], cut.depths[:-1], np.diff(cut.counts), cut.widths, cut.at_risk, cut.lengths]
        positions = np.minimum(np.arange(most), cut.widths.size - 1)
        exists = np.arange(most) < cut.widths.size
        by_phase.append([*(column[positions] for column in columns), exists])
    by_block = np.transpose(by_phase)[..., None]
    return [_Block(*fields) for fields in by_block]


@cache
def _slope_model(prior: ClusterPrior) -> tuple[Floats, Floats]:
    """The chance of each slope at the top, and that of each move between slopes in one block of ordinary losses."""
    student = (1 + ((_LOG_SLOPES - np.log(prior.top_slope)) / prior.top_spread) ** 2 / 4) ** -2.5
    at_top = student * np.exp(-0.5 * (np.maximum(_LOG_SLOPES - 0.2, 0) / 0.3) ** 2)  # no tail is far steeper than 1

    moves = np.round(_LOG_SLOPES[None, :] - _LOG_SLOPES[:, None], 6)

    def rising_by(mean: float) -> Floats:
        chances = np.where(moves >= 0, np.exp(-np.abs(moves) / mean), 0)
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    steps = (1 - prior.jump_chance) * rising_by(prior.mean_rise) + prior.jump_chance * rising_by(prior.mean_jump)
    steps += prior.fall_chance * (moves == -0.1)
    return at_top / at_top.sum(), steps / steps.sum(axis=1, keepdims=True)


def _filtered(blocks: list[_Block], prior: ClusterPrior) -> list[_Step]:
    """The forward pass. Each state carries the mean number of losses that it has put into clusters."""
    at_top, moves = _slope_model(prior)
    chances = np.zeros((prior.phases, 3, _SLOPES.size))
    chances[:, _ORDINARY] = at_top
    clustered = np.zeros_like(chances)
    steps = []
    for block in blocks:
        losses = block.losses[:, None]
        width = block.width[:, None]
        larger = block.counted_above[:, None] + 0.5
        switches = _switches(np.ravel(larger - _total(chances * clustered)), np.ravel(block.depth), prior)
        arrivals = switches.swapaxes(1, 2)
        clustered = arrivals @ (chances * clustered)
        chances = arrivals @ chances
        clustered /= np.maximum(chances, _TINY)

        ordinary_above = np.maximum(larger - clustered, 0.5)
        ordinary = np.minimum(losses, ordinary_above * np.expm1(np.minimum(width / _SLOPES, 30)))
        ordinary[:, _ORDINARY] = block.losses
        at_risk = ordinary_above + ordinary / 2
        at_risk[:, _ORDINARY] = np.maximum(block.at_risk - clustered[:, _ORDINARY], 0.5)
        likelihoods = _likelihoods(block, at_risk / _SLOPES, prior)
        chances *= likelihoods
        chances /= _total(chances)

        rarities = np.log1p(ordinary / ordinary_above)
        # Below the mode few losses pass, and yet the slope rises fast.
        passed = np.maximum(_total(chances * rarities), 0.7 * width * _total(chances[:, :_BROAD]))
        drift = np.minimum(passed / prior.block, 1.0)
        steps.append(_Step(chances, likelihoods, switches, drift, rarities))
        clustered = _drifted(chances * (clustered + losses - ordinary), moves, drift)
        chances = _drifted(chances, moves, drift)
        clustered /= np.maximum(chances, _TINY)
    return steps


def _total(values: Floats) -> Floats:
    """Of each phase, over its regimes and slopes."""
    return np.asarray(values.sum(axis=(1, 2), keepdims=True))


def _switches(ordinary_above: Floats, depth: Floats, prior: ClusterPrior) -> Floats:
    """For each phase, from each regime to each. A cluster needs losses above it: a heap at the very top is a cap."""
    below_top = np.minimum(depth / 0.3, 1.0)
    to_heap = prior.heap_chance * below_top
    enough_above = ordinary_above**2 / (ordinary_above**2 + prior.fewest_above**2)  # or it is only a light tail
    to_broad = (1 - to_heap) * prior.broad_chance * below_top * enough_above
    switches = np.empty((3, 3, prior.phases))
    switches[_ORDINARY] = 1 - to_broad - to_heap, to_broad, to_heap
    switches[_BROAD] = np.full(prior.phases, prior.broad_end_chance), 1 - prior.broad_end_chance - to_heap, to_heap
    switches[_HEAP] = [[0.95 * prior.heap_end_chance], [0.05 * prior.heap_end_chance], [1 - prior.heap_end_chance]]
    return switches.transpose(2, 0, 1)


def _likelihoods(block: _Block, ordinary_densities: Floats, prior: ClusterPrior) -> Floats:
    """Negative binomial, up to a factor. A cluster has the density that fits best, if that is dense enough for it."""
    densities = ordinary_densities.copy()
    observed = block.losses / block.width
    broad = np.minimum(observed, block.at_risk / prior.broad_least_slope)
    densities[:, _BROAD] = np.maximum(broad, prior.broad_excess * densities[:, _BROAD])
    densities[:, _HEAP] = np.maximum(observed, prior.heap_excess * densities[:, _HEAP])
    size = prior.roughness**-2
    losses = block.losses[:, None]
    logs = losses * np.log(densities) - (losses + size) * np.log1p(densities * block.width[:, None] / size)
    # Losses that lie far apart are no cluster, though a free density fits them better than a slope that rises fast.
    sparseness = np.clip(block.at_risk * block.width / (block.losses + 10) - 1, 0, 3)
    cost = (prior.cluster_cost + prior.sparse_cost * sparseness) * block.length
    logs[:, _BROAD:] -= cost[:, None]
    logs *= block.exists[:, None]
    return np.asarray(np.exp(np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), -60)))


def _drifted(values: Floats, moves: Floats, share: Floats) -> Floats:
    return np.asarray((1 - share) * values + share * values @ moves)


def _smoothed(steps: list[_Step], prior: ClusterPrior) -> tuple[Floats, Floats, Floats]:
    """By phase and block: the chance of a cluster, the ordinary losses' rarity if there is one, and their slope."""
    _, moves = _slope_model(prior)
    from_below = np.ones_like(steps[0].chances)
    smoothed = []
    for step in reversed(steps):
        from_below = _drifted(from_below, moves.T, step.drift)
        smoothed.append(step.chances * from_below)
        from_below = step.switches @ (step.likelihoods * from_below)
        from_below /= from_below.max(axis=(1, 2), keepdims=True)

    chances = np.stack(smoothed[::-1], axis=1)
    chances /= chances.sum(axis=(2, 3), keepdims=True)
    rarities = np.stack([step.rarities for step in steps], axis=1)
    in_cluster = chances[:, :, _BROAD:].sum(axis=(2, 3))
    rarity_in_cluster = (chances * rarities)[:, :, _BROAD:].sum(axis=(2, 3)) / np.maximum(in_cluster, _TINY)
    return in_cluster, rarity_in_cluster, np.exp(chances.sum(axis=2) @ _LOG_SLOPES)


def _ordinary_counts(losses: Floats, in_cluster: Floats, rarities: Floats) -> Floats:
    """Of each block. Doubt is averaged in rarity, as a small chance of very many losses would rule a mean of counts."""
    above = 0.5
    counts = []
    for count, chance, rarity in zip(losses, in_cluster, rarities, strict=True):
        mean_rarity = (1 - chance) * np.log1p(count / above) + chance * rarity
        counts.append(min(count, above * np.expm1(mean_rarity)))
        above += counts[-1]
    return np.array(counts)
