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
from schemas.summary.losses import LossSummary
from schemas.summary.warnings import RunWarning


def print_account_json(request: Request, valid: ValidInputs) -> None:
    of_plan = _plan(valid)
    with progress("Checking the inputs"):
        changes = changes_since(find_baseline(request.project), valid)
        account = summarise_losses(valid)
    warnings = _each_once(account, [*changes, *valid.notices, *of_plan])
    document = account.replace(warnings=warnings).as_json() | conversions_as_json(valid)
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
    for name, table in valid.as_read.items():
        if name != "losses":
            terminal.line(f"{table.files[0]['source']}: {counted(len(table.frame), 'valid row')} of {name}.")
    with progress("Checking the inputs"):
        reasons = check_inputs(request, valid)
    print_warnings(terminal, _each_once(account, [*reasons, *valid.notices, *of_plan]))
    terminal.line(_verdict(reasons, valid))


def _each_once(account: LossSummary, others: list[Notice]) -> list[RunWarning]:
    warnings = [*account.warnings, *map(RunWarning.of, others)]
    return list({(each.code, each.message): each for each in warnings}.values())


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
