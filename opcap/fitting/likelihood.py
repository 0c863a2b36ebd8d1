"""One family, fitted by the truncated likelihood."""

import math
from dataclasses import dataclass, field

from opcap.display.cell_charts import severity_charts
from opcap.display.chart import Chart
from opcap.display.notebook import Tabulated, chart_named
from opcap.fitting.diagnostics import severity_plots
from opcap.fitting.maximum import NoMaximum, Status, find_maximum
from opcap.fitting.sample import Sample
from opcap.notices import ModelError
from opcap.severity.base import Severity
from opcap.severity.parametric import Parametric


@dataclass(frozen=True)
class SeverityFit(Tabulated):
    """A maximum-likelihood fit. `distribution` is truncated at the threshold.

    Attributes:
        family: The family's name.
        status: "ok", or why there is no fit. The figures are then empty, and `distribution` raises ModelError.
        problem: The same reason, in words.
        params: The estimates, by name.
        standard_errors: Theirs, from the observed information.
        log_likelihood: log L at the estimates. A splice over the observed losses has none.
        aic: 2k − 2 log L, for k parameters.
        bic: k log n − 2 log L, for n losses.
        share_below: The share of all losses that the fit implies below the threshold, if the family reaches there.
    """

    family: str
    status: Status
    problem: str = ""
    params: dict[str, float] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    share_below: float | None = None
    _model: Severity | None = field(default=None, repr=False)
    _threshold: float = field(default=0.0, repr=False)
    _sample: Sample | None = field(default=None, repr=False, compare=False)

    @property
    def _untruncated(self) -> Severity:
        if self._model is None:
            raise ModelError(f"The {self.family} cannot be fitted to these losses: {self.problem}.")
        return self._model

    @property
    def distribution(self) -> Severity:
        return self._untruncated.above(self._threshold)

    def plot(self, kind: str = "tail") -> Chart:
        """A chart of the fit against the losses.

        Args:
            kind: "tail", "qq", "pp", "mean_excess" or "stability".

        Raises:
            ModelError: This result has no chart of that kind. The message lists those that it has.
        """
        plots = severity_plots(self._sample, self.distribution, {}) if self._sample else ()
        return chart_named(severity_charts(plots), kind)


def information_criteria(log_likelihood: float, parameters: int, losses: float) -> tuple[float, float]:
    aic = 2 * parameters - 2 * log_likelihood
    bic = parameters * math.log(losses) - 2 * log_likelihood
    return aic, bic


def fit_family(sample: Sample, family: type[Parametric], ceiling: float = math.inf) -> SeverityFit:
    """Never raises for a fit that does not exist: the status says so, and it has no parameters."""
    found = find_maximum(sample, family, ceiling)
    if isinstance(found, NoMaximum):
        return SeverityFit(family.family, found.status, found.problem)
    model = found.model
    aic, bic = information_criteria(found.log_likelihood, len(family.fitted), sample.total_weight)
    return SeverityFit(
        family.family,
        "ok",
        params={name: model.params[name] for name in family.fitted},
        standard_errors=found.standard_errors,
        log_likelihood=found.log_likelihood,
        aic=aic,
        bic=bic,
        share_below=float(model.cdf(sample.threshold)) if family.extends_below else None,
        _model=model,
        _threshold=sample.threshold,
    )
