"""A run's second opinion: the requirement and each cell's capital beside the losses and the income."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ingestion.validation import ValidInputs
from opcap.bank.plausibility import LossExperience, PlausibleRange, Verdict, plausible_range, range_for_income
from opcap.bank.second_opinion import CellOpinion, cell_opinion, experience_of, multiple
from opcap.display.chart import three_digits
from opcap.notices import ModelError, Notice
from pipeline.approaches.closed_years import last_three_years
from pipeline.results import Results
from schemas.cell import Cell
from schemas.summary.plausibility import Plausibility, Yardsticks

_MOST_LOSSES_TO_INCOME = 0.25  # in a year like most; nine in ten EU banks lose under 3.3% of their income
_CHECK_UNITS = "Check that the losses and income.file are in the same unit and currency"


@dataclass(frozen=True, eq=False)
class _BankOpinion:
    """`model` is the capital before the floor, which would hide a model that is far too low."""

    required: float
    model: float
    losses: LossExperience
    income: float | None
    level: float

    @property
    def range(self) -> PlausibleRange:
        of_income = range_for_income(self.income)
        return replace(of_income, lowest=max(of_income.lowest, plausible_range(self.losses, self.level).lowest))

    @property
    def is_tiny_beside_income(self) -> bool:
        return self.model < range_for_income(self.income).lowest

    @property
    def verdict(self) -> Verdict:
        return "too_low" if self.is_tiny_beside_income else self.range.verdict(self.required)


def with_second_opinion(results: Results) -> tuple[Results, Plausibility | None]:
    """The results with their warnings of implausible capital, and the yardsticks. A run with no cells has none."""
    if results.floor is None:
        return results, None
    losses = experience_of([job.data for job in results.plan.cells])
    opinions = {}
    models = {}
    for job in results.plan.cells:
        model = results.models[job.cell]
        opinion = cell_opinion(model.var.value, job.data, job.choices, losses)
        opinions[job.cell] = opinion
        models[job.cell] = replace(model, warnings=(*opinion.notices, *model.warnings))

    income = _mean_income(results.inputs)
    bank = _BankOpinion(results.floor.required, results.floor.ama, losses, income, results.inputs.config.level)
    notices = [*_bank_notices(bank, opinions), *results.notices]
    cells = [_cell_yardsticks(cell, opinion) for cell, opinion in opinions.items()]
    plausibility = Plausibility(income=income, bank=_bank_yardsticks(bank, opinions), cells=tuple(cells))
    return replace(results, models=models, notices=notices), plausibility


def _mean_income(inputs: ValidInputs) -> float | None:
    """Over the years with a positive income, as in the basic indicator approach."""
    if "income" not in inputs.tables:
        return None
    try:
        rows = last_three_years(inputs, "income").rows
    except ModelError:  # no year has closed, as the approaches on income warn
        return None
    yearly = rows.groupby("year")["gross_income"].sum()
    positive = yearly[yearly > 0]
    return None if positive.empty else float(positive.mean())


def _bank_notices(bank: _BankOpinion, cells: Mapping[Cell, CellOpinion]) -> list[Notice]:
    if bank.verdict == "plausible":
        return []
    message = _above_income(bank, cells) if bank.verdict == "too_high" else _too_low(bank, cells)
    return [Notice("capital_implausible", message)]


def _above_income(bank: _BankOpinion, cells: Mapping[Cell, CellOpinion]) -> str:
    assert bank.income is not None
    largest = max(cells, key=lambda cell: cells[cell].capital)
    finding = (
        f"The capital required, {three_digits(bank.required)}, is {multiple(bank.required, bank.income)} times a "
        f"year's gross income, where banks need about a tenth of it. The largest part is that of {largest}."
    )
    if cells[largest].verdict == "too_high":  # its own warning gives the cause
        return finding
    if _median_year(bank.losses) > _MOST_LOSSES_TO_INCOME * bank.income:
        cause = "The likely cause is a wrong unit, as an ordinary year's losses rival the income."
        return f"{finding} {cause} {_CHECK_UNITS}."
    return f"{finding} {cells[largest].cause_if_too_high}"


def _median_year(losses: LossExperience) -> float:
    """The mean year, where the losses have no dates."""
    if not losses.yearly_totals:
        return losses.mean_year or 0.0
    return statistics.median(losses.yearly_totals)


def _too_low(bank: _BankOpinion, cells: Mapping[Cell, CellOpinion]) -> str:
    if bank.is_tiny_beside_income:
        return (
            f"The model's capital, {three_digits(bank.model)}, is under a thousandth of a year's gross income, "
            "where banks need about a tenth of it. The likely cause is a wrong unit, or missing losses. "
            f"{_CHECK_UNITS}, and that the losses cover the whole bank."
        )
    finding = (
        f"The capital required, {three_digits(bank.required)}, is less than the "
        f"{three_digits(bank.losses.worst_known_year)} that one year has already cost."
    )
    if sum(opinion.capital for opinion in cells.values()) >= bank.range.lowest:
        return f"{finding} The likely cause is what the bridge takes off: check dependence, insurance and provisions."
    shortest = max(cells, key=lambda cell: cells[cell].losses.worst_known_year - cells[cell].capital)
    finding += f" The largest shortfall is that of {shortest}."
    if cells[shortest].verdict == "too_low":  # its own warning gives the cause
        return finding
    return f"{finding} {cells[shortest].cause_if_too_low}"


def _cell_yardsticks(cell: Cell, opinion: CellOpinion) -> Yardsticks:
    yardsticks = _yardsticks(opinion.capital, opinion, opinion.largest_stated_loss)
    return yardsticks.replace(cell=cell)


def _bank_yardsticks(bank: _BankOpinion, cells: Mapping[Cell, CellOpinion]) -> Yardsticks:
    stated = [opinion.largest_stated_loss for opinion in cells.values() if opinion.largest_stated_loss]
    return _yardsticks(bank.required, bank, max(stated, default=None))


def _yardsticks(capital: float, opinion: CellOpinion | _BankOpinion, largest_stated_loss: float | None) -> Yardsticks:
    return Yardsticks(
        capital=capital,
        largest_loss=opinion.losses.largest_loss,
        worst_year=opinion.losses.worst_year,
        mean_year=opinion.losses.mean_year,
        largest_stated_loss=largest_stated_loss,
        lowest=opinion.range.lowest,
        highest=opinion.range.highest,
        verdict=opinion.verdict,
    )
