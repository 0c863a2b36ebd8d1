"""New losses in another unit. A landing folder's newest file can be so, while all the older ones are as before."""

from opcap.notices import Notice, amount
from pipeline.checks.comparison import FEW, ExportComparison

_MOST_RATIO = 30  # between two medians; cents against whole units give 100


def new_losses_out_of_scale(exports: ExportComparison) -> list[Notice]:
    """It compares the later export's new losses with its other ones, below the threshold too."""
    if exports.earlier.config.losses.threshold != exports.later.config.losses.threshold:
        return []  # losses may be recorded from another amount now
    amounts = exports.later.events["amount"]
    is_loss = amounts > 0
    new = amounts[is_loss & exports.is_new & exports.is_news]
    known = amounts[is_loss & ~exports.is_new]
    if min(len(new), len(known)) < FEW:
        return []
    new_median, known_median = new.median(), known.median()
    if 1 / _MOST_RATIO < new_median / known_median < _MOST_RATIO:
        return []
    message = (
        f"The {len(new):,} losses that are new since {exports.name} have a median of {amount(new_median)}, and the "
        f"others of {amount(known_median)}. They may be in another unit or currency."
    )
    return [Notice("new_losses_out_of_scale", message)]
