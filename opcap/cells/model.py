"""A cell's model as the Python interface gives it."""

from dataclasses import dataclass, field

from opcap.annual.compound import Estimate
from opcap.annual.loss import AnnualLoss
from opcap.cells.result import Candidate, CellEvidence, CellResult
from opcap.display.cell_charts import cell_charts
from opcap.display.chart import Chart
from opcap.display.notebook import chart_named, html_table
from opcap.frequency.distributions import Frequency
from opcap.notices import Notice, require_probability
from opcap.severity.base import Severity


@dataclass(frozen=True)
class CellModel:
    """One cell: its distributions, the capital that they give, and why they were chosen.

    `fit_cells` and `fit_cell` make them. Amounts are in the unit of the losses.

    Attributes:
        frequency: The number of the cell's own losses in a year.
        severity: The size of one of them.
        level: The confidence level, between 0 and 1.
        var: The capital: the `level` quantile of `loss`, with its numerical error.
        reason: Why this severity, in a sentence.
        loss: The annual loss, with the cell's scenarios.
        warnings: What to know before relying on the figure.
    """

    frequency: Frequency
    severity: Severity
    level: float
    var: Estimate
    reason: str
    loss: AnnualLoss = field(repr=False)
    warnings: tuple[Notice, ...] = ()
    _result: CellResult | None = field(default=None, repr=False)

    @property
    def _evidence(self) -> CellEvidence:
        return self._result.evidence if self._result else CellEvidence()

    @property
    def expected_loss(self) -> float:
        """Infinite where the severity has no mean."""
        return self.loss.mean

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self._evidence.candidates

    @property
    def weights(self) -> dict[str, float]:
        """The models behind the figure, with their weights: kinds of bank, or families."""
        return {each.family: each.weight for each in self._evidence.contributors}

    def plot(self, kind: str = "tail") -> Chart:
        """A chart of the model against the cell's losses.

        Args:
            kind: "tail", "qq", "pp", "mean_excess", "stability", "counts" or "annual"; under the bank's tail,
                also "slope".

        Raises:
            ModelError: This result has no chart of that kind. The message lists those that it has.
        """
        evidence = self._evidence
        charts = cell_charts(
            evidence.plots, evidence.backtest, self.expected_loss, self.var.value, next_year=evidence.outlook
        )
        return chart_named(charts, kind)

    def _repr_html_(self) -> str:
        return self._overview_table() + self.plot().svg + self._candidates_table()

    def _overview_table(self) -> str:
        low, high = self.interval()
        facts: list[tuple[str, object]] = [
            ("capital", self.var.value),
            ("90% interval", {"from": low, "to": high}),
            ("expected loss", self.expected_loss),
            ("frequency", self.frequency.describe()),
            ("severity", self.reason),
        ]
        facts += [("warning", each.message) for each in self.warnings]
        return html_table(f"Cell model at {self.level:.6g}", facts)

    def _candidates_table(self) -> str:
        rows = []
        for candidate in self.candidates:
            fit = candidate.fit
            rows.append((fit.family, candidate.var, fit.aic, fit.problem or fit.params))
        return html_table("Each family by maximum likelihood", rows, ("family", "capital", "AIC", "parameters"))

    def interval(self, coverage: float = 0.90) -> tuple[float, float]:
        """An interval for the true capital, over the frequency, the family and its parameters.

        Args:
            coverage: The chance that it holds the true capital, such as 0.90.

        Raises:
            ModelError: The coverage is not strictly between 0 and 1.
        """
        require_probability(coverage=coverage)
        return self._result.interval(coverage) if self._result else (self.var.value, self.var.value)


def cell_model(result: CellResult) -> CellModel:
    return CellModel(
        result.frequency, result.severity, result.level, result.var, result.reason, result.loss, result.warnings, result
    )
