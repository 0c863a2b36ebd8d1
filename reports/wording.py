"""The words and number formats that every view of a run shares."""

import hashlib
import re
import shlex
from collections.abc import Sequence

from schemas.basel import ALL
from schemas.cell import Cell
from schemas.summary.cells import CellSummary, TailSummary
from schemas.summary.movement import MovedLoss, Movement, MovementStep
from schemas.summary.record import JsonObject
from schemas.summary.run import Approval, Header, PublishedSummary, Summary
from schemas.summary.warnings import RunWarning
from schemas.taxonomy import CategoryAxis, Taxonomy

NO_FIGURE = "n/a"
_IGNORES_SCENARIOS = "The interval ignores the scenarios' uncertainty, so it is too narrow."
_SCENARIOS_NOT_MEASURED = "There is no interval: the scenarios' uncertainty is not measured."
_MOST_CELLS_NAMED = 5
_SUFFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
_KINDS_OF_BANK = {
    "power_law": "one power law for all cells",
    "bending": "one bending tail for all cells",
    "unlike_cells": "related tails",
    "unrelated_cells": "unrelated tails",
}
STEP_NAMES = {
    "sum_of_cells": "Sum of the cells' own models",
    "external_losses": "External losses",
    "scenarios": "Scenarios",
    "dependence": "Diversification",
    "insurance": "Insurance",
    "expected_loss": "Provisioned expected loss",
    "business_environment": "Business environment",
    "floor": "Raised to the floor",
}
MOVE_NAMES = {
    "software": "Software version",
    "prices_and_rates": "Prices and exchange rates",
    "entity_sold": "An entity is sold",
    "threshold": "The loss threshold",
    "window": "The window moves",
    "new_losses": "New losses",
    "changed_losses": "Changed losses",
    "removed_losses": "Removed losses",
    "other_inputs": "Scenarios, external losses and scores",
    "entity_bought": "An entity is bought",
    "insurance_term": "Insurance runs out or is renewed",
    "method": "The severity's method",
    "model_choices": "Model choices",
    "config": "Other config",
    "income": "Income",
    "floor": "The floor's rules",
}


def number(value: float | None, scale: float | None = None) -> str:
    """Whole units, unless `scale` (by default the value itself) shows that the unit is large."""
    if value is None:
        return NO_FIGURE
    size = abs(value if scale is None else scale)
    if abs(value) >= 1e15:
        return f"{value:.3g}"
    if size >= 10_000 or value == 0:
        return f"{value:,.0f}" if abs(value) >= 0.5 else "0"
    if size >= 1:
        return f"{value:,.2f}"
    return f"{value:.4g}"


def money(value: float | None, currency: str | None) -> str:
    if value is None or not currency:
        return number(value)
    return f"{currency} {number(value)}"


def short(value: float, digits: int = 3) -> str:
    """126m, 1.05bn, 48.2k: for a figure that is known far less well than to its last digit."""
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) >= 1e15:
        return f"{rounded:g}"
    if 1000 <= abs(rounded) < 10_000:  # such amounts are often in millions already
        return f"{rounded:,.0f}"
    for size, suffix in _SUFFIXES:
        if abs(rounded) >= size:
            return f"{rounded / size:g}{suffix}"
    return f"{rounded:g}"


def rough(value: float | None, currency: str | None = None) -> str:
    if value is None:
        return NO_FIGURE
    return f"{currency} {short(value)}" if currency else short(value)


def unit_sentence(currency: str | None) -> str:
    return f"Amounts are in {currency or 'the unit of the input files'}."


def signed(change: float, scale: float | None = None) -> str:
    return ("+" if change > 0 else "") + number(change, scale)


def signed_short(change: float) -> str:
    return f"+{short(change)}" if change > 0 else short(change).replace("-", "−", 1)


def percent(share: float) -> str:
    return f"{share * 100:.6g}%"


def parameter(value: float, digits: int = 4) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def anchor(cell: Cell | str) -> str:
    """An id for the page. A name that is not two plain words gets a hash, so that no two are the same."""
    name = str(cell)
    if re.fullmatch("[A-Za-z]+/[A-Za-z]+", name):
        return f"cell-{name.replace('/', '-')}"
    return f"cell-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def cell_title(cell: CellSummary, taxonomy: Taxonomy) -> str:
    return cell.scenario or place_title(cell, taxonomy) or "All losses"


def place_title(cell: CellSummary, taxonomy: Taxonomy) -> str:
    """Its line and its type in words, as far as it has them."""
    names = []
    if cell.business_line != ALL:
        names.append(taxonomy.line_axis.title(cell.business_line))
    if cell.event_type != ALL:
        names.append(taxonomy.type_axis.title(cell.event_type))
    return ": ".join(names)


def gloss(axis: CategoryAxis, name: str) -> str:
    """A Basel code in words; or the code that an own name files under."""
    return axis.basel.get(name) or f"under {axis.basel_of(name)}"


def how_often(return_period: float) -> str:
    if return_period < 1:
        return f"about {1 / return_period:,.3g} times a year"
    if return_period == 1:
        return "once a year"
    return f"once in {parameter(return_period, 3)} years"


def largest_move(movement: Movement) -> str:
    step = max(movement.steps, key=lambda step: abs(step.change))
    if not step.change:
        return "No step moves the requirement."
    return f"The largest step is {MOVE_NAMES[step.name].lower()}, at {signed_short(step.change)}."


def move_details(step: MovementStep) -> str:
    parts = []
    if step.events and step.largest:
        parts.append(f"{step.events:,} in all; the largest: {'; '.join(map(_loss_label, step.largest))}.")
    elif step.events:
        parts.append(f"{step.events:,} in all; none changes an amount in the model.")
    if keys := [key for key in step.keys if key != "as_of"]:  # the remark says what that did
        parts.append(f"Keys: {', '.join(keys)}.")
    if step.tables:
        parts.append(f"Tables: {', '.join(step.tables)}.")
    if step.remark:
        parts.append(step.remark)
    if abs(step.model_change - step.change) > 1e-9 * abs(step.model_change) > 0:
        parts.append(f"Before the floor it moves the model's figure by {signed_short(step.model_change)}.")
    if step.material_fall:
        parts.append("MATERIAL: it counts towards a fall of 10% or more from changes of model.")
    return " ".join([*parts, step.note]).strip()


def _loss_label(loss: MovedLoss) -> str:
    where = ", ".join(filter(None, [loss.cell, loss.date]))
    return f"{loss.event} ({where}) {short(loss.amount)}"


def shared_tail_remark(movement: Movement) -> str:
    """Empty unless one cell's losses moved another's capital."""
    cells = movement.moved_by_other_cells
    if not cells:
        return ""
    named = ", ".join(f"{each.cell} {signed_short(each.change)}" for each in cells[:_MOST_CELLS_NAMED])
    if more := len(cells[_MOST_CELLS_NAMED:]):
        named += f", and {more} more"
    return (
        "The cells share the bank's tail. Within these steps, other cells' losses moved their own capital by "
        f"{signed_short(sum(each.change for each in cells))} in all: {named}."
    )


def level_remark(movement: Movement) -> str:
    """Empty unless the predicted number of losses moved capital."""
    level = movement.moved_by_level
    if level is None or not level.change:
        return ""
    return (
        f"The number of losses expected next year went from {level.before:,.1f} to {level.after:,.1f}. Within these "
        f"steps, the level of the counts moved the cells' own capital by {signed_short(level.change)}."
    )


def cells_preface(summary: Summary) -> str:
    sentences = []
    if any(cell.tail for cell in summary.cells):
        source = "all cells of the whole group" if summary.entity else "all cells"
        sentences.append(
            f"The tail is learnt from {source} together, and each cell departs from it as far as its own losses "
            "justify. Its slope says how fast losses grow as they get rarer: at 1, a loss that is ten times rarer is "
            "ten times larger."
        )
    if any(warning.code == "severity_borrowed" for warning in summary.warnings):
        sentences.append("A cell that takes its severity from a pool shows the plots and candidates of that pool.")
    return " ".join(sentences)


def severity_reason(cell: CellSummary, summary: Summary) -> str:
    """A cell's model calls all that it learns from "the bank". For an entity, that is its whole group."""
    if summary.entity is None:
        return cell.reason
    return cell.reason.replace("of the bank's other cells", "others of the whole group")


def tail_sentence(tail: TailSummary, summary: Summary) -> str:
    whole, others = ("group", "the group's other losses") if summary.entity else ("bank", "the other cells")
    start = ""
    if tail.start is not None and tail.losses is not None:
        amount = number(float(f"{tail.start:.3g}"), 10_000)
        start = f"The tail starts at {amount}, and about {tail.losses:,.0f} of the cell's losses are evidence on it. "
    one_in = number(float(f"{tail.one_in:.2g}"), 10_000)
    return (
        f"{start}Capital lies at about one loss in {one_in}. There the tail's slope is "
        f"{tail.slope:.2f}, beside the {whole}'s {tail.bank_slope:.2f}. The size of that loss follows the cell's own "
        f"losses by {tail.own_share:.0%}, and {others} and the prior by the rest."
    )


def model_name(family: str) -> str:
    return _KINDS_OF_BANK.get(family, family)


def severity_name(severity: JsonObject) -> str:
    if severity["family"] == "average":
        return " + ".join(member["family"] for member in severity["members"])
    if severity["family"] == "spliced":
        return f"{severity_name(severity['tail'])} tail".replace("tail tail", "tail")
    return str(severity["family"]).replace("bank_tail", "bank's tail")


def run_label(run: Header) -> str:
    """Empty for an official run."""
    if run.kind == "what_if":
        return f"WHAT-IF on {run.parent} ({'; '.join(run.settings)}): not the official figure"
    return {"rerun": f"rerun of {run.parent}", "backfill": "backfill"}.get(run.kind, "")


def run_arguments(summary: PublishedSummary) -> str:
    """What a command needs to find these figures."""
    if summary.entity is None:
        return summary.run_id
    return f"{summary.run_id} --entity {shlex.quote(summary.entity.entity)}"


def approval_label(approval: Approval) -> str:
    if not approval.valid:
        return f"CHANGED since {approval.by} approved it"
    return f"approved by {approval.by} on {approval.at[:10]}"


def floor_verdict(summary: Summary) -> str:
    capital = summary.capital
    if capital.ama is None and capital.floor_binds:
        return f"No cell is modelled, so the requirement is the floor, {percent(capital.floor_share)} of TSA."
    if capital.ama is None:
        return "No cell is modelled, so there is no AMA figure and the floor is not checked."
    if capital.floor_binds is None:
        return "The floor is not checked: there is no standardised (TSA) figure to check against."
    floor = f"The floor, {percent(capital.floor_share)} of TSA"
    if capital.floor_binds:
        return f"{floor}, binds: the model alone gives {rough(capital.ama, summary.currency)}."
    return f"The model sets the requirement. {floor}, is lower, at {rough(capital.floor, summary.currency)}."


def units(summary: Summary) -> str:
    """What the model is made of."""
    kinds = ["scenarios" if cell.scenario else "cells" for cell in summary.cells]
    return " and ".join(dict.fromkeys(kinds))


def diversification(summary: Summary) -> str:
    found = summary.dependence
    if found is None:
        return ""
    sides = (
        f"The {units(summary)} sum to {rough(found.sum, summary.currency)}; if independent they would give "
        f"{rough(found.independent, summary.currency)}."
    )
    if found.model == "sum" or not found.diversification:
        return f"{sides} No diversification is claimed."
    name = {"independent": "Independence", "t_copula": "The t copula"}[found.model]
    return (
        f"{sides} {name} gives {rough(found.total, summary.currency)} ± {rough(found.error)}, a diversification of "
        f"{rough(found.diversification, summary.currency)}."
    )


def interval_note(summary: Summary) -> str:
    """Why the total has no interval, or what its interval leaves out. Empty if there is nothing to say."""
    capital = summary.capital
    if capital.has("interval_note"):
        return capital.interval_note or ""
    # Release 1.0 stored no note, and took the scenarios as certain.
    if not summary.is_changed_by("scenarios"):
        return ""
    return _IGNORES_SCENARIOS if capital.interval else _SCENARIOS_NOT_MEASURED


def cell_interval_note(summary: Summary, cell: CellSummary) -> str:
    """The same for a cell that has scenarios."""
    if summary.capital.has("interval_note"):
        return interval_note(summary)
    return _IGNORES_SCENARIOS if cell.interval else _SCENARIOS_NOT_MEASURED


def savings(summary: Summary) -> str:
    capital = summary.capital
    parts = []
    for key, saving in (("bia", capital.saving_against_bia), ("tsa", capital.saving_against_tsa)):
        other = capital.under(key)
        if saving is not None and other:
            side = "less" if saving >= 0 else "more"
            parts.append(
                f"{rough(abs(saving), summary.currency)} ({abs(saving) / other:.0%}) {side} than {key.upper()}"
            )
    if not parts:
        return ""
    return f"The requirement is {' and '.join(parts)}."


def grouped_warnings(warnings: Sequence[RunWarning]) -> dict[str, list[tuple[str, str]]]:
    """By code, each distinct message once, with the cells that it applies to."""
    cells: dict[tuple[str, str], list[str]] = {}
    for warning in warnings:
        names = cells.setdefault((warning.code, warning.message), [])
        if warning.cell:
            names.append(str(warning.cell))
    groups: dict[str, list[tuple[str, str]]] = {}
    for (code, message), names in cells.items():
        groups.setdefault(code, []).append((", ".join(names), message))
    return groups
