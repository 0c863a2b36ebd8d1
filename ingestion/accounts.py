"""Income statements: expenses of either sign, and gross income from its components."""

import numpy as np
import pandas as pd

from opcap.approaches.standardised import INCOME_COMPONENTS, gross_income
from opcap.notices import Notice, amount
from schemas.faults import InputError, row_faults


def positive_expenses(rows: pd.DataFrame) -> pd.DataFrame:
    """Accounts show expenses with a minus sign or without. A column with both is a question."""
    for name in [name for name in rows if name.endswith("_expense")]:
        if (rows[name] < 0).any() and (rows[name] > 0).any():
            problem = "This expense is negative while others are positive. Give them all one sign."
            raise InputError(row_faults(rows[rows[name] < 0], name, problem))
        rows = rows.assign(**{name: rows[name].abs()})
    return rows


def with_gross_income(rows: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    source = str(rows["source_file"].iloc[0])
    given = [name for name in INCOME_COMPONENTS if name in rows]
    summed = gross_income(**{name: rows[name].to_numpy() for name in given})
    if "gross_income" in rows:
        if len(given) == len(INCOME_COMPONENTS):
            # Published statements round each line, so their sum may miss the total slightly.
            off = ~np.isclose(summed, rows["gross_income"], rtol=1e-3)
            if off.any():
                problems = [
                    f"It differs from the sum of its components, {amount(total)}. Correct one of them."
                    for total in summed[off]
                ]
                raise InputError(row_faults(rows[off], "gross_income", problems))
        return rows
    if missing := [name for name in INCOME_COMPONENTS if name not in given]:
        notices.append(
            Notice("income_component_missing", f"{source} has no {' or '.join(missing)}, which counts as zero.")
        )
    return rows.assign(gross_income=summed)
