"""The headline figures of a run."""

from pipeline.approaches import APPROACHES
from pipeline.results import Results
from pipeline.summary.interval import interval_note, interval_of
from pipeline.summary.plain import plain
from schemas.summary.requirement import Capital

_FLOOR_STATUS = {None: "not checked", True: "binds", False: "passed"}


def capital_of(results: Results) -> Capital:
    """Every approach has its key, with None if it is not configured or has no figure."""
    by_approach = dict.fromkeys(approach.key for approach in APPROACHES)
    by_approach |= {key: plain(outcome.capital) for key, outcome in results.outcomes.items()}
    interval = interval_of(results)
    capital = Capital(
        lda=None,
        ama=None,
        floor=None,
        floor_share=results.inputs.config.floor.share,
        floor_binds=None,
        floor_status=_FLOOR_STATUS[None],
        required=None,
        interval=interval,
        interval_note=interval_note(results, interval),
        saving_against_bia=None,
        saving_against_tsa=None,
        **by_approach,
    )
    if results.ama_result is None or results.floor is None:
        return capital
    check = results.floor
    return capital.replace(
        lda=results.ama_result.lda,
        ama=results.ama_result.ama,
        floor=check.floor,
        floor_binds=check.binds,
        floor_status=_FLOOR_STATUS[check.binds],
        required=check.required,
        saving_against_bia=_saving(capital.under("bia"), check.required),
        saving_against_tsa=_saving(capital.under("tsa"), check.required),
    )


def _saving(other: float | None, required: float) -> float | None:
    if other is None:
        return None
    return other - required
