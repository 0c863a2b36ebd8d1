"""Whether an event's rows look as if they must not be added: totals to date, or a provision and its payment."""

import numpy as np
import pandas as pd
import scipy

from ingestion.ledger.postings import is_rejected, known_dates
from ingestion.ledger.row_groups import has_kind, id_numbers, named_events, place_of, stated_dates
from opcap.notices import Notice, amount
from schemas.config import LossesConfig
from schemas.faults import refusal
from schemas.tables import NO_LOSS_KINDS, PAYMENT_FROM_PROVISION

# Of the losses in the same currency, the share that would be counted twice.
_ASKED_FROM = 0.05
_WARNED_FROM = 0.005
_FEWEST_ASKED = 3  # events. One or two may be instalments that happen to look so
_CHANCE = 0.05  # below which postings are not thought to rise by chance
_MOSTLY = 0.75
_LIKE_PROVISION = 2  # the factor within which payments are about what was provided

_TOTALS = "totals to date"
_ADDS = 'If each row adds to its event, set losses.amounts = "postings".'
_REPLACES = 'If a later row replaces the earlier one, set losses.amounts = "totals_to_date".'
_OWN_IDS = "If they are different events, give each its own id."
_MARK_PAYMENTS = (
    f'If a row pays what was provided, give it the kind "{PAYMENT_FROM_PROVISION}" and the provision the kind '
    '"provision": name that column in losses.columns.kind, and map your own words in losses.labels.'
)


def double_counting_notices(rows: pd.DataFrame, options: LossesConfig) -> list[Notice]:
    """Raises InputError where much of the amount is in doubt. Events with a reversal or a release are postings."""
    losses = rows[~is_rejected(rows) & ~has_kind(rows, *NO_LOSS_KINDS) & (rows["gross_loss"] != 0)]
    if options.duplicates == "drop":
        losses = _without_copies(losses)
    postings = _repeated_postings(losses)
    if postings.empty:
        return []
    for look, advice, twice in (
        (_TOTALS, [_REPLACES, _ADDS], _earlier_totals(postings)),
        ("a provision and its payment", [_MARK_PAYMENTS, _ADDS], _payments_after_provisions(postings)),
        ("one amount stated twice", [_MARK_PAYMENTS, _REPLACES, _ADDS, _OWN_IDS], _repeats_of_the_first(postings)),
    ):
        doubtful = losses.loc[twice.index[twice]].sort_values("gross_loss", ascending=False)
        share = _share(doubtful, losses)
        if share < _WARNED_FROM:
            continue
        message = (
            f"The rows of {named_events(doubtful)} look like {look}; see {place_of(doubtful.iloc[0])}. Adding them "
            f"would then count {amount(doubtful['gross_loss'].sum())} twice. {' '.join(advice)}"
        )
        is_unlikely = look == _TOTALS and _shows_postings(losses)
        if share >= _ASKED_FROM and doubtful["event_id"].nunique() >= _FEWEST_ASKED and not is_unlikely:
            raise refusal(str(doubtful["source_file"].iloc[0]), message)
        return [Notice("rows_may_count_twice", message)]
    return []


def _shows_postings(losses: pd.DataFrame) -> bool:
    """A total does not turn negative, so a ledger without snapshots that reverses a loss is one of postings."""
    amounts = losses["gross_loss"]
    has_loss = (amounts > 0).groupby(id_numbers(losses)).transform("any")
    reverses = (amounts < 0) & has_loss & ~has_kind(losses, "release")
    return "snapshot_date" not in losses and bool(reverses.any())


def _without_copies(losses: pd.DataFrame) -> pd.DataFrame:
    """Of a posting that several exports hold, only the last export's row."""
    facts = pd.DataFrame({"event": id_numbers(losses), "day": known_dates(losses), "amount": losses["gross_loss"]})
    in_order = facts.loc[stated_dates(losses).sort_values(kind="stable").index]
    return losses[~in_order.duplicated(keep="last").reindex(losses.index)]


def _repeated_postings(losses: pd.DataFrame) -> pd.DataFrame:
    """The rows of the events that have several, in the order of their dates."""
    losses = losses[id_numbers(losses).duplicated(keep=False)]
    labels = losses.reindex(columns=["business_line", "event_type", "currency"]).astype("str").fillna("")
    postings = pd.DataFrame(
        {
            "event": id_numbers(losses),
            "day": stated_dates(losses),
            "part": labels.groupby(list(labels)).ngroup(),
            "amount": losses["gross_loss"],
            "snapshot": losses.get("snapshot_date", pd.NaT),
            "is_provision": has_kind(losses, "provision"),
        }
    )
    is_explained = (losses["gross_loss"] < 0) | has_kind(losses, PAYMENT_FROM_PROVISION)
    postings = postings[~is_explained.groupby(postings["event"]).transform("any")]
    return postings.sort_values("day", kind="stable")


def _earlier_totals(postings: pd.DataFrame) -> pd.Series:
    """All but the last row of each event that stands in several snapshots, or whose amounts rise as totals do."""
    events = postings.groupby("event")
    # A loss that is shared among cells on one day rises only by the order of the export.
    is_shared = postings.groupby(["event", "day"], dropna=False)["part"].transform("nunique") > 1
    steps = events["amount"].diff().mask(is_shared)
    falls = (steps < 0).groupby(postings["event"]).transform("any")
    rises = (steps > 0).groupby(postings["event"]).sum()
    changes = int((steps.fillna(0) != 0).sum())
    chance = scipy.stats.binom.sf(rises.sum() - 1, changes, 0.5)
    if not falls.any():
        chance = np.exp(-scipy.special.gammaln(rises + 2).sum())  # n amounts are in order once in n! times
    rise_as_totals = chance < _CHANCE and rises.sum() >= _MOSTLY * changes
    in_snapshots = events["snapshot"].transform("nunique") > 1
    return postings["event"].duplicated(keep="last") & (in_snapshots | (rise_as_totals & ~is_shared))


def _payments_after_provisions(postings: pd.DataFrame) -> pd.Series:
    """Plain losses that follow a provision which is never released, and come to about as much."""
    event = postings["event"]
    provided_on = postings["day"].where(postings["is_provision"]).groupby(event).transform("min")
    follows = ~postings["is_provision"] & ~(postings["day"] < provided_on)
    provided = postings["amount"].where(postings["is_provision"], 0.0).groupby(event).transform("sum")
    paid = postings["amount"].where(follows, 0.0).groupby(event).transform("sum")
    return follows & (provided > 0) & (paid * _LIKE_PROVISION >= provided)


def _repeats_of_the_first(postings: pd.DataFrame) -> pd.Series:
    """Rows of later days that come to the amount of the event's first day, together or in the last row alone."""
    event = postings["event"]
    is_later = postings["day"] > postings["day"].groupby(event).transform("min")
    later = postings["amount"].where(is_later, 0.0).groupby(event).transform("sum")
    first = postings["amount"].where(~is_later, 0.0).groupby(event).transform("sum")
    last = postings["amount"].groupby(event).transform("last")
    earlier = first + later - last
    is_last = ~event.duplicated(keep="last")
    paid_in_parts = np.isclose(later, first, rtol=1e-9)
    paid_at_once = is_last & (np.isclose(last, earlier, rtol=1e-9) | np.isclose(last, first, rtol=1e-9))
    return is_later & (paid_in_parts | paid_at_once)


def _share(part: pd.DataFrame, whole: pd.DataFrame) -> float:
    """No rates are known yet. So it is the share in each currency, weighted by that currency's rows."""
    if part.empty:
        return 0.0
    currency = whole.reindex(columns=["currency"])["currency"].astype("str").fillna("")
    totals = whole["gross_loss"].abs().groupby(currency).sum()
    shares = part["gross_loss"].groupby(currency.loc[part.index]).sum() / totals
    weighted = float((shares * currency.value_counts(normalize=True)).sum())
    # A few rows in another currency may be the largest losses, so they are at least warned of.
    return max(weighted, min(float(shares.max()), _WARNED_FROM))
