"""One cell's severity, from its own losses and the bank's tail; and how sure that is."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.display.series import BANK, CHOSEN, OBSERVED, Series
from opcap.fitting.sample import Sample
from opcap.seeds import stream
from opcap.tail.anchors import Anchors
from opcap.tail.bank import OtherCells
from opcap.tail.posterior import SlopePosterior
from opcap.tail.severity import ObservedBody, SlopedSeverity, credibility
from opcap.tail.spacings import Spacings, TailLosses, spacings_of
from opcap.tail.steps import EDGES, MIDDLES, fine_reach, on_fine_steps, on_steps

_FLATTEST_DRAW = 0.05  # of the estimated slope; a Gaussian error could else make an amount fall with rarity
_FEWEST_PLOTTED = 0.5  # spacings on a step


@dataclass(frozen=True, eq=False)
class CellTail:
    """The cell `name`, with its posterior under each component of the prior: from its losses and the `others`'."""

    name: str
    losses: TailLosses
    body: ObservedBody | None
    own: Spacings  # with rarity counted from the origin
    anchors: Anchors
    others: OtherCells
    posteriors: tuple[SlopePosterior, ...]

    @property
    def weights(self) -> Floats:
        """How likely each component is."""
        return np.asarray(special.softmax([posterior.log_evidence for posterior in self.posteriors]))

    @property
    def slopes_by_component(self) -> Floats:
        """The learnt slope on each step: one row for each component."""
        return np.asarray(np.exp([posterior.cells[0] for posterior in self.posteriors]))

    @property
    def slopes(self) -> Floats:
        return np.asarray(self.weights @ self.slopes_by_component)

    @property
    def bank_slopes(self) -> Floats:
        """Those of a cell that has no losses of its own."""
        return np.asarray(self.weights @ np.exp([posterior.bank for posterior in self.posteriors]))

    @property
    def severity(self) -> SlopedSeverity:
        return self.severity_with(self.slopes)

    @property
    def share(self) -> float:
        """The tail's part of all the cell's losses."""
        return 1 - self.body.share if self.body else 1.0

    def severity_with(self, learnt_slopes: Floats) -> SlopedSeverity:
        return self.with_body(self._own_slopes(learnt_slopes))

    def with_body(self, slopes: Floats) -> SlopedSeverity:
        """The severity of all the losses, if the tail has these slopes on the fine steps from its origin."""
        tail = SlopedSeverity(self.losses.origin, slopes)
        return self.body.beside(tail) if self.body else tail

    def _own_slopes(self, learnt_slopes: Floats) -> Floats:
        """The losses' own slopes as far as they are credible, and the learnt ones for the rest.

        Losses that say nothing of the slope still set the sizes, so they stand as they are.
        """
        weights = credibility(self.own.counts, self.others.prior)
        weights = weights + (1 - weights) * self.losses.uninformative_share
        learnt = on_fine_steps(learnt_slopes, self.losses.entry) * self.losses.factors_on_steps
        return self.anchors.lifted(weights * self.own.slopes + (1 - weights) * learnt)

    def prior_rarity(self, rarity: float) -> float:
        """A rarity among all the cell's losses, on the prior's scale."""
        return max(rarity + math.log(self.share), 1.0) + self.losses.entry

    def own_share(self, rarity: float) -> float:
        """How far the log quantile at a rarity follows the cell's own losses.

        If all their spacings were 1% wider, it would be this share of 1% higher. The rest comes from
        the other cells and the prior.
        """
        responses = [each.covariance[0] @ each.precision[0] for each in self.posteriors]
        own = replace(self.own, slopes=1.01 * self.own.slopes)
        wider = replace(self, own=own, anchors=replace(self.anchors, logs=1.01 * self.anchors.logs))
        followed = wider._own_slopes(self.slopes + 0.01 * self.weights @ (self.slopes_by_component * responses))
        reach = fine_reach(self.prior_rarity(rarity) - self.losses.entry)
        return float(np.clip(100 * (reach @ followed / (reach @ self._own_slopes(self.slopes)) - 1), 0, 1))

    def drawn_slopes(self, draws: int, seed: int) -> Floats:
        """Posterior draws on the fine steps. The n-th draws of all cells share the component and the bank's curve.

        The errors of the log slopes enter to first order, as in the delta method.
        """
        shape = (draws, MIDDLES.size)
        of_bank = stream(seed, "bank's tail").standard_normal(shape)
        of_cell = stream(seed, "tail of", self.name).standard_normal(shape)
        components = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(draws) + 0.5) / draws)
        learnt = np.empty(shape)
        for component, (posterior, slopes) in enumerate(zip(self.posteriors, self.slopes_by_component, strict=True)):
            chosen = components == component
            errors = of_bank[chosen] @ _root(posterior.bank_covariance) @ posterior.follows[0].T
            errors += of_cell[chosen] @ _root(posterior.own_covariance[0])
            learnt[chosen] = slopes * (1 + errors)
        estimate = self._own_slopes(self.slopes)
        moves = on_fine_steps(learnt - self.slopes, self.losses.entry) * (1 - self.losses.uninformative_share)
        return np.asarray(np.maximum(estimate + moves, _FLATTEST_DRAW * estimate))

    def curves(self, rarity: float) -> tuple[Series, ...]:
        """The slope up to a rarity, against "one loss in so many": the cell's, the bank's, and that of the losses."""
        shown = (self.losses.entry < MIDDLES) & (EDGES[:-1] <= self.prior_rarity(rarity))
        one_in = np.exp(MIDDLES - self.losses.entry) / self.share
        spacings = spacings_of(self.losses, self.others.prior.safeguards)
        counts = on_steps(spacings.counts)
        observed = counts >= _FEWEST_PLOTTED
        return (
            Series("slope", CHOSEN, one_in[shown], self.slopes[shown], self._slope_errors()[shown]),
            Series("slope", BANK, one_in[shown], self.bank_slopes[shown]),
            Series("slope", OBSERVED, one_in[observed], on_steps(spacings.sums)[observed] / counts[observed]),
        )

    def _slope_errors(self) -> Floats:
        log_variances = np.array([np.diagonal(each.covariance[0]) for each in self.posteriors])
        within_components = self.slopes_by_component**2 * log_variances
        between_components = (self.slopes_by_component - self.slopes) ** 2
        return np.asarray(np.sqrt(self.weights @ (within_components + between_components)))


def cell_tail(name: str, losses: TailLosses, body: ObservedBody | None, others: OtherCells) -> CellTail:
    safeguards = others.prior.safeguards
    own = spacings_of(replace(losses, entry=0.0), safeguards)
    posteriors = others.with_cell(spacings_of(losses, safeguards))
    return CellTail(name, losses, body, own, Anchors.of(losses, safeguards), others, posteriors)


def with_external(tail: CellTail, external: TailLosses) -> CellTail:
    """External losses are evidence on the slope from the rarity that the cell gives their origin.

    That rarity depends on the slope, so it is found twice.
    """
    safeguards = tail.others.prior.safeguards
    own = spacings_of(tail.losses, safeguards)
    for _ in range(2):
        alone = replace(tail, body=None).severity
        entry = tail.losses.entry - float(alone.log_survival(external.origin))
        evidence = own.with_evidence(spacings_of(replace(external, entry=entry), safeguards))
        tail = replace(tail, posteriors=tail.others.with_cell(evidence))
    return tail


def external_origin(external: Sample, origin: float) -> float:
    """Their threshold; or the tail's origin, if that is higher and they reach down to it."""
    return max(float(external.thresholds.min()), min(origin, float(external.amounts[0])))


def _root(covariance: Floats) -> Floats:
    """The symmetric square root, which unlike other roots is the same on every machine."""
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
