"""A cell's severity from the bank's tail, with the named families beside it as challengers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.compound_builder import CompoundBuilder
from opcap.cells.draws import DRAWS, LossDraws, approximate_capital
from opcap.cells.result import CellEvidence, Contributor, TailEvidence
from opcap.cells.severity import CapitalWith, FittedSeverity
from opcap.fitting.diagnostics import severity_plots
from opcap.fitting.result import Bootstrap, SeverityFitResult, family_p_values, rivals_to_plot, tested_fits
from opcap.fitting.sample import Sample
from opcap.fitting.selection import Selection, with_external_reason
from opcap.notices import loss_count
from opcap.seeds import stream
from opcap.severity.families import GPD, Lognormal, Weibull
from opcap.tail.cell import CellTail
from opcap.tail.steps import EDGES, fine_reach

_MAIN_CHALLENGERS = (Lognormal, GPD, Weibull)
_FEWEST_TO_CHALLENGE = 10  # with fewer losses a family's fit says nothing; no figure depends on this


@dataclass(frozen=True)
class BankTailSeverity(FittedSeverity):
    tail: CellTail

    @property
    def source(self) -> str:
        return "bank_tail"

    def with_tail(self, sample: Sample, tail_of: Callable[[Sample], CellTail]) -> "BankTailSeverity":
        """Under another tail. Its challengers and its plots stay, as they describe the past losses."""
        tail = tail_of(sample)
        fit = replace(self.fit, selection=_selection(tail, sample))
        if fit.without_largest:
            smaller = sample.without_largest()
            fit = replace(fit, without_largest=_selection(tail_of(smaller), smaller))
        return replace(self, fit=fit, tail=tail)

    def draws(self, own: Compound, builder: CompoundBuilder, factors: Floats, level: float, seed: int) -> LossDraws:
        """From the bank's joint posterior: the n-th draws of all cells belong together."""
        tail = self.tail
        slopes = tail.drawn_slopes(DRAWS, seed)
        factors = stream(seed, "frequency of", tail.name).permutation(factors)

        def amounts(log_chances: Floats) -> Floats:
            return np.asarray(tail.losses.origin * np.exp(np.einsum("dbs,ds->db", fine_reach(-log_chances), slopes)))

        def losses(draw: int) -> Compound:
            drawn = builder.compound(tail.with_body(slopes[draw]), builder.data.threshold)
            return Compound(drawn.frequency.scaled(factors[draw]), drawn.severity)

        counts = own.frequency.mean * factors
        approximate = approximate_capital(amounts, counts * tail.share, level)
        if tail.body:
            approximate += counts * tail.body.share * tail.body.mean
        return LossDraws(approximate, losses)

    def evidence(self, capital_with: CapitalWith, rarity: float, *, cover_all: bool) -> CellEvidence:
        """The components of the prior are the models behind the figure. The tail is read where capital lies."""
        tail = self.tail
        step = min(int(np.searchsorted(EDGES, tail.prior_rarity(rarity))), EDGES.size - 1) - 1
        contributors = []
        for number, component in enumerate(tail.others.prior.components):
            slopes = tail.slopes_by_component[number]
            capital = capital_with(tail.severity_with(slopes))
            weight = float(tail.weights[number])
            contributors.append(Contributor(component.name, weight, {"slope": float(slopes[step])}, capital))
        contributors.sort(key=lambda each: -each.weight)
        found = TailEvidence(
            one_in=math.exp(rarity),
            slope=float(tail.slopes[step]),
            bank_slope=float(tail.bank_slopes[step]),
            own_share=tail.own_share(rarity),
            start=tail.losses.start,
            losses=float(tail.losses.weights.sum()),
        )
        return CellEvidence(contributors=tuple(contributors), tail=found, plots=tail.curves(rarity))


def fit_with_bank_tail(
    sample: Sample, tail_of: Callable[[Sample], CellTail], bootstrap: Bootstrap | None
) -> BankTailSeverity:
    """`tail_of` joins a cell's losses to what the other cells say. With `bootstrap`, the severity has its evidence."""
    tail = tail_of(sample)
    result = SeverityFitResult(_selection(tail, sample), tail.others.losses + len(sample), sample.threshold)
    if bootstrap is None or not len(sample):
        return BankTailSeverity(tail.name, result, tail)
    if len(sample) > 1:
        smaller = sample.without_largest()
        result = replace(result, without_largest=_selection(tail_of(smaller), smaller))
    if len(sample) >= _FEWEST_TO_CHALLENGE:
        result = _with_challengers(result, sample, bootstrap)
    rivals = rivals_to_plot([fit for fit, _ in result.fits], {family.family for family in _MAIN_CHALLENGERS})
    plots = severity_plots(sample, result.selection.severity, rivals)
    return BankTailSeverity(tail.name, replace(result, plots=plots), tail)


def _with_challengers(result: SeverityFitResult, sample: Sample, bootstrap: Bootstrap) -> SeverityFitResult:
    """Every family is fitted. The best of the lognormal, the GPD and the Weibull also gets its p-values."""
    fits = tested_fits(sample, tail_start=None)
    aics = {fit.family: fit.aic for fit, _ in fits if fit.aic is not None}
    fitted = [family for family in _MAIN_CHALLENGERS if family.family in aics]
    if not fitted:
        return replace(result, fits=fits)
    best = min(fitted, key=lambda family: aics[family.family])
    return replace(result, fits=fits, tested_family=best.family, p_values=family_p_values(sample, best, bootstrap))


def _selection(tail: CellTail, sample: Sample) -> Selection:
    reason = f"The tail is learnt from the cell's {loss_count(len(sample))}"
    if others := tail.others.losses:
        reason += f" and the {others:,} of the bank's other cells"
    return with_external_reason(Selection(tail.severity, (), None, f"{reason}."), sample)
