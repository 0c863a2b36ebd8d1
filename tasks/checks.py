"""The task between the floor and publishing."""

from dataclasses import asdict

from prefect import get_run_logger, task

from pipeline.checks import CheckResult, DoubtfulRunError, check_run
from pipeline.request import Request
from pipeline.results import Results
from schemas.faults import printable
from schemas.periods import period_of
from tasks.events import LONGEST_REASON, send_event


@task(name="check", task_run_name="check", persist_result=False)
def check(request: Request, results: Results, *, is_attended: bool) -> CheckResult:
    """Raises DoubtfulRunError if the run is refused. A run that nobody attends also tells its failure by an event."""
    result = check_run(request, results, is_attended=is_attended)
    if result.outcome in ("flagged", "refused"):
        send_event(request.project, "opcap.check.failed", _payload(result, results))
    if result.outcome == "refused":
        raise DoubtfulRunError(result.reasons)
    logger = get_run_logger()
    for reason in result.reasons:
        logger.warning("%s: %s", reason.code, printable(reason.message))
    compared = f"It was compared with {result.baseline}." if result.baseline else "It was compared with no other run."
    verdict = "failed the check, and is published with warnings" if result.reasons else "passed the check"
    logger.info("The run %s. %s", verdict, compared)
    return result


def _payload(result: CheckResult, results: Results) -> dict[str, object]:
    inputs = results.inputs
    return {
        "period": period_of(inputs.as_of, inputs.config.financial_year),
        "outcome": result.outcome,
        "baseline": result.baseline,
        "reason": " ".join(reason.message for reason in result.reasons)[:LONGEST_REASON],
        "reasons": [asdict(reason) for reason in result.reasons],
    }
