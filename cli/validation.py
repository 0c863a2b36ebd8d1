"""What `validate` says of the inputs, once they are read."""

from dataclasses import asdict

from cli.output import print_json, progress
from ingestion.conversions import conversions_as_json
from ingestion.loss_summary import summarise_losses
from ingestion.validation import ValidInputs
from opcap.notices import Notice
from pipeline.checks import changes_since, check_inputs
from pipeline.checks.baseline import find_baseline
from pipeline.compute import prepare
from pipeline.entities.compute import prepare_entities
from pipeline.request import Request
from reports.entity_rows import rows_by_entity, rows_table
from reports.terminal.account import print_account
from reports.terminal.console import Terminal
from reports.terminal.conversions import print_conversions
from reports.terminal.warnings import print_warnings
from schemas.faults import OpcapError
from schemas.plurals import counted
from schemas.summary.warnings import RunWarning


def print_account_json(request: Request, valid: ValidInputs) -> None:
    _plan(valid)
    with progress("Checking the inputs"):
        changes = [RunWarning.of(notice) for notice in changes_since(find_baseline(request.project), valid)]
        account = summarise_losses(valid)
    document = account.replace(warnings=[*account.warnings, *changes]).as_json() | conversions_as_json(valid)
    if entities := rows_by_entity(valid):
        document["entities"] = [asdict(each) for each in entities]
    print_json(document)


def print_validation(request: Request, valid: ValidInputs) -> None:
    terminal = Terminal()
    with progress("Summarising the losses"):
        account = summarise_losses(valid)
    if valid.losses:  # first, as it shows why a refusal below came about
        print_account(terminal, account, valid.config.taxonomy)
        terminal.table(rows_table(rows_by_entity(valid), valid.currency))
    try:
        of_plan = _plan(valid)
    except OpcapError:
        print_warnings(terminal, account.warnings)
        raise
    print_conversions(terminal, valid)
    notices = []
    for name, table in valid.as_read.items():
        if name != "losses":
            terminal.line(f"{table.files[0]['source']}: {counted(len(table.frame), 'valid row')} of {name}.")
            notices += table.notices
    with progress("Checking the inputs"):
        reasons = check_inputs(request, valid)
    warnings = [*account.warnings, *map(RunWarning.of, [*reasons, *notices, *of_plan])]
    print_warnings(terminal, list({(each.code, each.message): each for each in warnings}.values()))
    terminal.line(_verdict(reasons, valid))


def _plan(valid: ValidInputs) -> list[Notice]:
    """Raises InputError for what cannot be run. Returns the warnings that planning adds."""
    with progress("Planning the cells"):
        plan, _ = prepare(valid)
        prepare_entities(valid)
    return list(plan.external.notices) if plan.external else []


def _verdict(reasons: list[Notice], valid: ValidInputs) -> str:
    if not reasons:
        return "The config and the inputs are valid."
    codes = ", ".join(dict.fromkeys(reason.code for reason in reasons))
    is_flagged = valid.config.schedule.doubtful_runs == "flag"
    outcome = "be published with these warnings" if is_flagged else "publish nothing"
    return (
        f"The inputs can be read, but they fail the check before publishing ({codes}). A scheduled run would "
        f"{outcome}, and `opcap run` at a terminal asks first."
    )
