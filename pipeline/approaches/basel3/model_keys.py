"""The model's keys that reach Basel III, and what they do to it.

A start or a gap may say when losses were recorded, which holds for Basel III too. Or it may only choose the years to
model. opcap cannot tell which, so it follows them and says what that changes, until Basel III has keys of its own.
"""

from dataclasses import replace

from ingestion.ledger.postings import Postings, loss_dates
from opcap.methods import method_named
from opcap.notices import Notice, amount
from pipeline.approaches.basel3.loss_history import LossHistory, Recording
from pipeline.approaches.basel3.policy import Basel3Policy
from schemas.config import LossesConfig
from schemas.plurals import counted


def own_recording(policy: Basel3Policy) -> Recording:
    """By Basel III's keys alone."""
    config = policy.config
    return Recording(config.start, tuple(config.gaps or ()), policy.lowest_threshold)


def recording_in_force(policy: Basel3Policy, model: LossesConfig) -> Recording:
    """By Basel III's keys, and by the model's where it has none."""
    own = own_recording(policy)
    return replace(
        own,
        start=own.start or model.start,
        gaps=tuple(model.gaps) if policy.config.gaps is None else own.gaps,
        smallest_loss=min(own.smallest_loss, model.threshold or 0),
    )


def period_notices(
    history: LossHistory | None,
    own: LossHistory | None,
    policy: Basel3Policy,
    model: LossesConfig,
    indicator: float | None,
) -> list[Notice]:
    """`history` is in force, and `own` is what Basel III's keys alone would give."""
    if own is None or own.period is None:
        return []
    if history and _are_alike(history, own):
        return []

    keys = []
    to_confirm = []
    to_undo = []
    start = history.period.start if history and history.period else model.start
    if policy.config.start is None and start and start != own.period.start:
        keys.append("losses.start" if model.start else "losses.threshold")
        to_confirm.append(f"basel3.start = {start}")
        to_undo.append(f"basel3.start = {own.period.start}")
    if policy.config.gaps is None and model.gaps:
        keys.append("losses.gaps")
        gaps = ", ".join(f"[{first}, {last}]" for first, last in model.gaps)
        to_confirm.append(f"basel3.gaps = [{gaps}]")
        to_undo.append("basel3.gaps = []")
    message = (
        f"Basel III takes its period from the model's {' and '.join(keys)}, and has "
        f"{_figures(history, policy, indicator)}. Otherwise it would have {_figures(own, policy, indicator)}. "
        f"For the second, set {' and '.join(to_undo)}. If the first is when losses were completely recorded, set "
        f"{' and '.join(to_confirm)}."
    )
    return [Notice("basel3_follows_model", message)]


def _are_alike(one: LossHistory, other: LossHistory) -> bool:
    """The amounts are compared too: a gap before the ten years can take a later reversal out of them."""
    return one.years == other.years and one.by_year(one.threshold).equals(other.by_year(other.threshold))


def _figures(history: LossHistory | None, policy: Basel3Policy, indicator: float | None) -> str:
    figures = "no losses"
    if history:
        net_losses = history.by_year(history.threshold)["remaining_loss"].sum()
        figures = f"net losses of {amount(net_losses)} in {history.years:.3g} years"
    if indicator is None:
        return figures
    return f"{figures}, for a capital of {amount(policy.capital(indicator, history).capital)}"


def dating_notices(postings: Postings, model: LossesConfig) -> list[Notice]:
    """A row without an accounting date has the model's date. By default, that is the nearest to the booking."""
    by_default = replace(postings, date=loss_dates(postings.rows, None, method_named(None).loss_dates))
    moved = postings.used & (postings.booked.notna() & (postings.booked != by_default.booked)).to_numpy()
    if not moved.any():
        return []
    key = "losses.date_basis" if model.date_basis else "method"
    message = (
        f"Basel III goes by the accounting date. For lack of it, the model's {key} dates "
        f"{counted(int(moved.sum()), 'row')} with {amount(postings.gross[moved].sum())} of gross losses. Give each row "
        "its accounting_date."
    )
    return [Notice("basel3_follows_model", message)]
