"""The severity that gives a cell's figure: the rule that the user gives, and what is selected under it."""

from dataclasses import dataclass, replace

from opcap.fitting.likelihood import SeverityFit, fit_family
from opcap.fitting.posterior import Posterior, posterior
from opcap.fitting.sample import Sample
from opcap.fitting.splicing import Body, fit_spliced
from opcap.notices import ModelError, require
from opcap.severity.base import Severity
from opcap.severity.composite import Spliced
from opcap.severity.families import FAMILIES
from opcap.severity.parametric import Parametric

FEWEST_DISTINCT = 3


@dataclass(frozen=True)
class SeverityRule:
    """How to find a severity. With `cover_all` it must also describe losses below the threshold."""

    family: str = "auto"
    tail_start: float | None = None
    body: Body = "empirical"
    cover_all: bool = False

    def __post_init__(self) -> None:
        names = ("auto", *FAMILIES, "spliced")
        require(self.family in names, f'"{self.family}" is not a severity family. Choose from {", ".join(names)}.')


@dataclass(frozen=True)
class WeightedFamily:
    """One of the models behind a figure."""

    model: Parametric
    weight: float
    posterior: Posterior | None


@dataclass(frozen=True)
class Selection:
    """`severity` starts at the threshold, or at zero under `cover_all`.

    The members describe the losses above `tail_start`, or all of them where it is None.
    """

    severity: Severity
    members: tuple[WeightedFamily, ...]
    tail_start: float | None
    reason: str


def fit_named(sample: Sample, rule: SeverityRule) -> SeverityFit:
    if rule.family == "spliced":
        return fit_spliced(sample, rule.tail_start, rule.body)
    return fit_family(sample, FAMILIES[rule.family])


def with_external_reason(selection: Selection, sample: Sample) -> Selection:
    external = sample.external
    if not external:
        return selection
    beside = f"beside {len(external):,} external losses at a weight of {external.weights[0]:g}"
    return replace(selection, reason=f"{selection.reason.removesuffix('.')}, {beside}.")


def select_pinned(sample: Sample, rule: SeverityRule) -> Selection:
    fit = fit_named(sample, rule)
    if fit.status != "ok":
        raise ModelError(
            f"The {rule.family} cannot be fitted to these {len(sample):,} losses: {fit.problem}. "
            'Choose another severity family, or "auto".'
        )
    model = fit._untruncated
    tail = sample
    if isinstance(model, Spliced):
        tail = sample.beyond(model.tail_start)
        model = model.tail
    assert isinstance(model, Parametric)
    require(
        not rule.cover_all or (model.extends_below and tail is sample),
        f"The {rule.family} says nothing of losses below the threshold, so it cannot cover them. Choose "
        "another family.",
    )
    member = WeightedFamily(model, 1.0, posterior(tail, type(model), None))
    reason = f"The {rule.family} is pinned, and fitted by maximum likelihood to {len(sample):,} losses."
    severity = fit._untruncated if rule.cover_all else fit.distribution
    return Selection(severity, (member,), fit.params.get("tail_start"), reason)


def require_distinct_amounts(sample: Sample) -> None:
    require(
        sample.distinct >= FEWEST_DISTINCT,
        f"A severity needs at least {FEWEST_DISTINCT} different amounts, and there are {sample.distinct}. "
        "State the cell's severity, or give more losses.",
    )
