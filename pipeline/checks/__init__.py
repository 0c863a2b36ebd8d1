"""The check before publishing: is this run made from a whole export, and is its capital in range?

`compare_exports` is a function of two tables of events. The rest finds the run to compare with, and says what follows.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from ingestion.validation import ValidInputs
from opcap.notices import Notice
from pipeline.checks.baseline import exports_of, find_baseline, is_flagged
from pipeline.checks.changed_files import QUIET_SECONDS, changed_files
from pipeline.checks.closed_years import changed_closed_years
from pipeline.checks.comparison import ExportComparison
from pipeline.checks.entities import like_for_like
from pipeline.checks.export import Export
from pipeline.checks.new_losses import new_losses_out_of_scale
from pipeline.checks.new_period import new_gaps, rows_read_twice
from pipeline.checks.vanished import vanished_events
from pipeline.request import Request
from pipeline.results import Results
from pipeline.summary.plausibility import with_second_opinion
from schemas.faults import OpcapError, printable, quoted
from schemas.summary.entities import EntitySummary
from schemas.summary.warnings import RunWarning
from warehouse.runs import StoredRun

Outcome = Literal["passed", "warned", "flagged", "refused"]

_IMPLAUSIBLE = "capital_implausible"
_ACCEPTED_WITHIN = 2  # times, up or down, of an implausible capital that a person has published
_TO_ACCEPT = "If the inputs are right, run `opcap run` at a terminal: later runs are then compared with that one."


@dataclass(frozen=True)
class CheckResult:
    """`reasons` are why the run fails. `notices` are the warnings that the check adds to those the run has already."""

    outcome: Outcome = "passed"
    reasons: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    baseline: str | None = None


class DoubtfulRunError(OpcapError):
    """A run that is not published, as it has failed the check."""

    def __str__(self) -> str:
        (reasons,) = self.args
        lines = [f"  {reason.code}: {reason.message}" for reason in reasons]
        advice = f"Mend the inputs, and start the run again. {_TO_ACCEPT}"
        return printable("\n".join(["The run failed the check, and nothing was published.", *lines, advice]))


def compare_exports(earlier: Export, later: Export, name: str) -> list[Notice]:
    """What is wrong with the later export, if the earlier one was right. `name` is such as "run 2024-v1"."""
    exports = like_for_like(ExportComparison.between(earlier, later, name))
    return [*vanished_events(exports), *changed_closed_years(exports), *new_losses_out_of_scale(exports)]


def check_inputs(request: Request, valid: ValidInputs) -> list[Notice]:
    """The reasons to fail that are known before any cell is fitted."""
    if request.parent:
        return []
    baseline = find_baseline(request.project)
    return [*_found_in_inputs(valid, baseline), *changes_since(baseline, valid)]


def check_run(request: Request, results: Results, *, is_attended: bool) -> CheckResult:
    """A rerun and a what-if always pass: they recompute a stored run, and read no new export."""
    if request.parent:
        return CheckResult()
    valid = results.inputs
    baseline = find_baseline(request.project)
    notices = changed_files(request.project, valid, 0 if is_attended else QUIET_SECONDS)
    notices += changes_since(baseline, valid)
    implausible = [*_implausible_capital(results, baseline), *_implausible_entities(results, baseline)]
    reasons = (*_found_in_inputs(valid, baseline), *notices, *implausible)
    outcome = _outcome(reasons, valid, is_attended)
    if outcome == "flagged":
        codes = ", ".join(dict.fromkeys(reason.code for reason in reasons))
        message = f'The run failed the check ({codes}), and is published as schedule.doubtful_runs is "flag".'
        notices.append(Notice("doubtful_run_published", f"{message} {_TO_ACCEPT}"))
    return CheckResult(outcome, reasons, tuple(notices), baseline.run_id if baseline else None)


def _outcome(reasons: tuple[Notice, ...], valid: ValidInputs, is_attended: bool) -> Outcome:
    if not reasons:
        return "passed"
    if is_attended:
        return "warned"
    return "flagged" if valid.config.schedule.doubtful_runs == "flag" else "refused"


def changes_since(baseline: StoredRun | None, valid: ValidInputs) -> list[Notice]:
    """What is wrong with the losses, if those of the baseline were right."""
    if baseline is None or not baseline.has_table("inputs/losses"):
        return []
    name = f"run {baseline.run_id}"
    if valid.losses is None:
        return [Notice("events_vanished", f"This run reads no losses, and {name} did. Set losses.files.")]
    try:
        earlier, later = exports_of(baseline, valid)
    except OpcapError as error:
        return [Notice("run_damaged", f"The losses cannot be compared with those of {name}. {error}")]
    return compare_exports(earlier, later, name)


def _found_in_inputs(valid: ValidInputs, baseline: StoredRun | None) -> list[Notice]:
    """The reasons of which the run has a warning already."""
    return [*_found_in_reading(valid, baseline), *_found_in_new_period(valid, baseline)]


def _found_in_new_period(valid: ValidInputs, baseline: StoredRun | None) -> list[Notice]:
    if valid.losses is None:
        return []
    if baseline is None or is_flagged(baseline):
        return rows_read_twice(valid.losses, date.min)
    since = date.fromisoformat(baseline.manifest.as_of)
    return [*new_gaps(valid.losses, since), *rows_read_twice(valid.losses, since)]


def _found_in_reading(valid: ValidInputs, baseline: StoredRun | None) -> list[Notice]:
    """A whole file can look cut off. Once a person has published it, the same last line passes."""
    accepted = {warning.message for warning in _accepted_warnings(baseline, "file_incomplete")}
    found = [notice for notice in valid.notices if notice.code in ("file_incomplete", "control_totals_differ")]
    return [notice for notice in found if notice.message not in accepted]


def _implausible_capital(results: Results, baseline: StoredRun | None) -> list[Notice]:
    """Of the bank and of each cell, unless a person has published about the same capital with the same warning."""
    if results.floor is None:
        return []
    reviewed, _ = with_second_opinion(results)
    accepted = []
    if baseline and _is_near(results.floor.ama, baseline.manifest.capital.ama):
        accepted = [warning.cell for warning in _accepted_warnings(baseline, _IMPLAUSIBLE)]
    found = []
    if None not in accepted:
        found += [notice for notice in reviewed.notices if notice.code == _IMPLAUSIBLE]
    for cell, model in reviewed.models.items():
        if str(cell) not in accepted:
            messages = [notice.message for notice in model.warnings if notice.code == _IMPLAUSIBLE]
            found += [Notice("capital_implausible", f"{cell}: {message}") for message in messages]
    return found


def _implausible_entities(results: Results, baseline: StoredRun | None) -> list[Notice]:
    """Each entity is accepted by itself, at about its own capital."""
    accepted = {}
    if baseline and not is_flagged(baseline):
        accepted = {
            line.entity: line.capital.ama for line in baseline.summary.entities if _was_implausible(baseline, line)
        }
    found = []
    for name, entity in results.entities.items():
        if not _is_near(entity.summary.capital.ama or 0.0, accepted.get(name)):
            messages = [warning.message for warning in entity.summary.warnings if _is_of_whole(warning)]
            found += [Notice("capital_implausible", f"For the entity {quoted(name)}: {each}") for each in messages]
    return found


def _was_implausible(run: StoredRun, line: EntitySummary) -> bool:
    """Its line lacks a warning that the group has word for word, as where it is the only entity."""
    is_the_group = line.capital.ama == run.summary.capital.ama
    return any(map(_is_of_whole, run.summary.warnings if is_the_group else line.warnings))


def _is_of_whole(warning: RunWarning) -> bool:
    """Whether it finds the capital of a whole bank or entity implausible, and not a cell's."""
    return warning.code == _IMPLAUSIBLE and warning.cell is None


def _is_near(capital: float, accepted: float | None) -> bool:
    return accepted is not None and accepted / _ACCEPTED_WITHIN <= capital <= accepted * _ACCEPTED_WITHIN


def _accepted_warnings(baseline: StoredRun | None, code: str) -> list[RunWarning]:
    """A group repeats some of its entities' warnings. To accept those is not to accept the same of the group."""
    if baseline is None or is_flagged(baseline):
        return []
    summary = baseline.summary
    repeated = tuple(warning.message for line in summary.entities for warning in line.warnings)
    return [warning for warning in summary.warnings if warning.code == code and not warning.message.endswith(repeated)]
