"""All that can be said of one set of losses without a frequency. Thin cells share their pool's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from opcap.display.series import Series
from opcap.fitting.diagnostics import severity_plots
from opcap.fitting.goodness import Goodness, bootstrap_p_values, goodness
from opcap.fitting.likelihood import SeverityFit, fit_family
from opcap.fitting.sample import Sample
from opcap.fitting.selection import Selection, SeverityRule
from opcap.fitting.splicing import fit_spliced
from opcap.notices import ModelError, Notice
from opcap.seeds import stream
from opcap.severity.base import Severity
from opcap.severity.families import FAMILIES
from opcap.severity.parametric import Parametric

Select = Callable[[Sample, SeverityRule], Selection]
_RIVALS_PLOTTED = 4


@dataclass(frozen=True)
class Bootstrap:
    """How the p-values of the tests of fit are simulated."""

    replicates: int
    seed: int


@dataclass(frozen=True)
class SeverityFitResult:
    """`p_values` test the `tested_family`: the leading member's, or under the bank's tail the best challenger.

    `losses` counts those behind the severity. `pool` names the pool that it was fitted to, if any.
    """

    selection: Selection
    losses: int
    threshold: float
    fits: tuple[tuple[SeverityFit, Goodness | None], ...] = ()
    p_values: Goodness | None = None
    plots: tuple[Series, ...] = ()
    without_largest: Selection | None = None
    warnings: tuple[Notice, ...] = ()
    tested_family: str = ""
    pool: str = ""


def fit_severity_of(
    sample: Sample, rule: SeverityRule, select: Select, bootstrap: Bootstrap | None
) -> SeverityFitResult:
    """The selection; and with `bootstrap`, its evidence."""
    selection = select(sample, rule)
    result = SeverityFitResult(selection, len(sample), sample.threshold)
    if bootstrap is None:
        return result
    fits = tested_fits(sample, rule.tail_start)
    chosen = selection.severity.above(sample.threshold) if rule.cover_all else selection.severity
    rivals = rivals_to_plot([fit for fit, _ in fits], {member.model.family for member in selection.members})
    tail = sample if selection.tail_start is None else sample.beyond(selection.tail_start)
    leading = type(selection.members[0].model)
    return replace(
        result,
        fits=fits,
        without_largest=_without_largest(sample, rule, select),
        tested_family=leading.family,
        p_values=family_p_values(tail, leading, bootstrap),
        plots=severity_plots(sample, chosen, rivals),
    )


def tested_fits(sample: Sample, tail_start: float | None) -> tuple[tuple[SeverityFit, Goodness | None], ...]:
    """Every family and both splices, each with its statistics of fit."""
    fits = [fit_family(sample, family) for family in FAMILIES.values()]
    over_observed = fit_spliced(sample, tail_start, "empirical")
    over_lognormal = fit_spliced(sample, tail_start or over_observed.params.get("tail_start"), "lognormal")
    return tuple((fit, _tests(sample, fit)) for fit in [*fits, over_observed, over_lognormal])


def _tests(sample: Sample, fit: SeverityFit) -> Goodness | None:
    return goodness(sample, fit._untruncated) if fit.status == "ok" else None


def _without_largest(sample: Sample, rule: SeverityRule, select: Select) -> Selection | None:
    try:
        return select(sample.without_largest(), rule)
    except ModelError:  # reported as a figure that cannot be computed
        return None


def family_p_values(sample: Sample, family: type[Parametric], bootstrap: Bootstrap) -> Goodness:
    with np.errstate(all="ignore"):
        return bootstrap_p_values(
            sample.informed_by(None), family, bootstrap.replicates, stream(bootstrap.seed, "bootstrap")
        )


def rivals_to_plot(fits: list[SeverityFit], favoured: set[str]) -> dict[str, Severity]:
    """The `favoured` families always show; then the best of the rest."""
    comparable = [fit for fit in fits if fit.aic is not None]
    ranked = sorted(comparable, key=lambda fit: (fit.family not in favoured, fit.aic))
    return {fit.family: fit.distribution for fit in ranked[:_RIVALS_PLOTTED]}
