"""The gravest warnings, which concern a run as a whole."""

from schemas.warning_table.entry import WarningCode, WarningImpact, on_model

CODES = {
    "engines_disagree": on_model(
        "The two calculations of capital disagree",
        remedy="Do not rely on the cell's figure yet. Run again with another seed and more aggregation.years; if the "
        "two still disagree, report it as a fault in opcap.",
    ),
    "material_model_change": on_model(
        "Changes of model lower the model's capital by 10% or more",
        remedy="Run opcap diff to see which changes lower the capital. Undo any that was not meant, and have the rest "
        "approved before you use the figure.",
    ),
    "method_changed": on_model(
        "The cells are modelled by another method than in the earlier run",
        remedy="To keep the earlier method, set method as the message says. Otherwise treat the move as a "
        "change of model.",
    ),
    "movement_not_explained": on_model(
        "The move from an earlier run is not explained, nor checked for a model change",
        remedy="Mend the cause that the message gives, such as a missing file of the earlier run, and run again. "
        "Until then, compare the two runs' configs yourself.",
    ),
    "capital_ratio_below_minimum": WarningCode(
        "The capital ratio is below its minimum",
        WarningImpact.CAPITAL_RATIO,
        remedy="Check capital_ratio.eligible_capital, capital_ratio.credit_rwa and capital_ratio.market_charge, which "
        "are in whole units of the reporting currency. If they are right, the bank is short of capital under "
        "the approaches named.",
    ),
}
