"""A sensitivity analysis as a page with no script and nothing to fetch, and the sentences that the terminal shares."""

import math
from dataclasses import dataclass

import numpy as np

from reports.templating import template
from reports.wording import rough
from schemas.summary.run import PublishedSummary
from schemas.summary.sensitivity import CaseResult, ReverseResult, Sensitivity

_WIDEST_FACTOR = 10  # a longer bar is cut, so that it does not flatten the others


@dataclass(frozen=True)
class TornadoBar:
    """`left` and `width` are in per cent of the track."""

    case: CaseResult
    left: float
    width: float
    is_cut: bool


@dataclass(frozen=True)
class Tornado:
    """On a log scale, so that half and double are equally long. `centre` and `floor` are places on the track."""

    bars: list[TornadoBar]
    centre: float
    floor: float | None

    @classmethod
    def of(cls, found: Sensitivity) -> "Tornado":
        reach = math.log(_WIDEST_FACTOR)

        def log_ratio(figure: float) -> float:
            return float(np.clip(math.log(max(figure, 1e-300) / max(found.base.ama, 1e-300)), -reach, reach))

        ends = [0.0, *(log_ratio(case.ama) for case in found.cases)]
        low, high = min(ends), max(ends)

        def place(figure: float) -> float:
            return 100 * (log_ratio(figure) - low) / ((high - low) or 1)

        centre = place(found.base.ama)
        bars = [
            TornadoBar(
                case, min(centre, place(case.ama)), abs(place(case.ama) - centre), abs(log_ratio(case.ama)) == reach
            )
            for case in found.cases
        ]
        is_in_view = found.floor and low <= log_ratio(found.floor) <= high and abs(log_ratio(found.floor)) < reach
        return cls(bars, centre, place(found.floor) if found.floor and is_in_view else None)


def sensitivity_page(summary: PublishedSummary, found: Sensitivity) -> str:
    return template("sensitivity.html").render(
        s=summary,
        found=found,
        tornado=Tornado.of(found),
        relative=relative,
        base_sentence=base_sentence,
        added_sentence=added_sentence,
        reverse_sentence=reverse_sentence,
    )


def relative(change: float, base: float) -> str:
    """In per cent; from three times the base on, as a multiple of it."""
    if not base:
        return "n/a"
    if change >= 2 * base:
        ratio = 1 + change / base
        return f"× {ratio:,.0f}" if ratio >= 100 else f"× {ratio:.1f}"
    text = f"{change / base:+.1%}" if abs(change) < 0.1 * base else f"{change / base:+.0%}"
    return "0%" if text[1:] == "0.0%" else text.replace("-", "−")


def base_sentence(found: Sensitivity) -> str:
    model = f"The model gives {rough(found.base.ama, found.currency)}"
    if found.base.required > found.base.ama:
        floor = rough(found.base.required, found.currency)
        return f"{model}. The floor of {floor} sets the requirement, which moves only where a case passes that."
    if found.floor is not None:
        floor = rough(found.floor, found.currency)
        return f"{model}, which is the requirement. That cannot fall below the floor of {floor}."
    return f"{model}, which is the requirement."


def added_sentence(found: Sensitivity, case: CaseResult) -> str:
    moves = [("the model's capital", found.base.ama, case.ama), ("the requirement", found.base.required, case.required)]
    if found.base.basel3 is not None and case.basel3 is not None:
        moves.append(("Basel III", found.base.basel3, case.basel3))
    parts = [
        f"{name} from {rough(before)} to {rough(after)} ({relative(after - before, before)})"
        if after != before
        else f"{name} not at all"
        for name, before, after in moves
    ]
    return f"{case.title} moves {'; '.join(parts)}. {case.note}".strip()


def reverse_sentence(found: ReverseResult, currency: str | None) -> str:
    if found.loss is None:
        return f"No single loss in {found.cell} is found that would {found.title}. {found.note}"
    return f"A single loss of {rough(found.loss, currency)} in {found.cell} would {found.title}."
