"""External losses, in the bank's currency, prices and size, matched to the cells whose tails they inform."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.ledger.coverage import edge_notice
from ingestion.validation import ValidInputs
from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.fitting.threshold import find_edge
from opcap.notices import Notice, amount
from schemas.bank_config import ExternalConfig
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.faults import InputError, refusal, row_faults
from schemas.taxonomy import Taxonomy


@dataclass(frozen=True, eq=False)
class External:
    """Each row with its `amount` and `threshold` as the fit sees them, and any reason that it is `left_out`."""

    rows: pd.DataFrame
    weight: float
    merge_targets: dict[Cell, Cell]
    taxonomy: Taxonomy
    notices: list[Notice]

    def sample(self, cell: Cell) -> Sample | None:
        rows = self.rows[self._informing([cell])]
        return Sample.of(rows["amount"], rows["threshold"], self.weight) if len(rows) else None

    def account(self, informed: Iterable[Cell]) -> pd.DataFrame:
        """How many rows were used or not, and why."""
        fate = np.where(self._informing(informed), "used", "no_fitted_cell")
        use = self.rows["left_out"].mask(self.rows["left_out"] == "", fate).rename("use")
        return self.rows.groupby(use)["amount"].agg(rows="size", total="sum").reset_index()

    def _informing(self, cells: Iterable[Cell]) -> NDArray[np.bool_]:
        """The rows in use that belong to these cells, or to cells that are merged into them."""
        wanted = set(cells)
        wanted |= {merged for merged, target in self.merge_targets.items() if target in wanted}
        found = np.zeros(len(self.rows), bool)
        for cell in wanted:
            found |= self._is("business_line", cell.line) & self._is("event_type", cell.type)
        return np.asarray(found & (self.rows["left_out"] == ""), bool)

    def _is(self, axis: str, code: str) -> NDArray[np.bool_]:
        """A table with no line column speaks for every line, and a Basel line for the bank's own under it."""
        if axis not in self.rows or code == ALL:
            return np.ones(len(self.rows), bool)
        return np.asarray(self.rows[axis].isin([code, self.taxonomy.axis(axis).basel_of(code)]), bool)


def external_losses(valid: ValidInputs) -> External | None:
    """None for a project that has none."""
    if "external" not in valid.tables:
        return None
    rows, policy = valid.tables["external"], valid.config.external
    factor = _size_factors(rows, policy)
    late = np.zeros(len(rows), bool)
    if "date" in rows:
        late = (rows["date"] > pd.Timestamp(valid.as_of)).to_numpy()
        factor[~late] *= valid.prices.factors_on(rows["date"][~late])

    may_ask = valid.as_read["external"].read_by is None  # a stored run must recompute as it stands
    threshold, notices = _checked_threshold(rows[~late], policy, may_ask=may_ask)
    left_out = np.select([late, rows["gross_loss"] < threshold], ["after_as_of", "below_threshold"], "")
    rows = rows.assign(amount=rows["gross_loss"] * factor, threshold=threshold * factor, left_out=left_out)
    return External(rows, policy.weight, valid.config.merge_targets, valid.config.taxonomy, notices)


def _size_factors(rows: pd.DataFrame, policy: ExternalConfig) -> Floats:
    if policy.bank_size is None:
        return np.ones(len(rows))
    if "size" not in rows:
        raise refusal(
            policy.source_names("external"),
            "Scaling for size needs a size column: that of the bank that had each loss.",
        )
    if rows["size"].isna().any():
        raise InputError(row_faults(rows[rows["size"].isna()], "size", "It is empty. Fill it in."))
    return np.asarray((policy.bank_size / rows["size"].to_numpy()) ** policy.size_exponent)


def _checked_threshold(rows: pd.DataFrame, policy: ExternalConfig, *, may_ask: bool) -> tuple[float, list[Notice]]:
    """The consortium's threshold. One that is assumed, and that the amounts contradict, is a question."""
    amounts = rows["gross_loss"].to_numpy()
    if not amounts.size:
        return policy.threshold or 0.0, []
    threshold = float(amounts.min()) if policy.threshold is None else policy.threshold
    if edge := find_edge(amounts, threshold):
        doubt = edge_notice("The external losses", "external.threshold", threshold, edge)
        if policy.threshold is None and may_ask:
            smallest = rows[rows["gross_loss"] == threshold].head(1)
            raise InputError(row_faults(smallest, "gross_loss", f"No threshold is set. {doubt.message}"))
        return threshold, [doubt]
    if policy.threshold is not None:
        return threshold, []
    message = (
        f"The external losses have no threshold, so it is taken as the smallest, {amount(threshold)}. Set "
        "external.threshold to the amount from which their source records losses."
    )
    return threshold, [Notice("external_threshold_assumed", message)]
