"""A stored run's templates OR1 to OR3, from its folder alone."""

import math

from ingestion.validation import ValidInputs, validate_inputs
from opcap.notices import ModelError, Notice, amount
from pipeline.approaches.basel3 import basel3
from pipeline.approaches.basel3.policy import Basel3Policy, check_currency
from pipeline.approaches.basel3.templates import Filing, disclosure_of, history_to
from pipeline.entities.compute import inputs_of
from schemas.faults import Fault, InputError, quoted
from schemas.summary.disclosure import Disclosure
from schemas.summary.record import JsonObject
from schemas.summary.warnings import RunWarning
from warehouse.runs import StoredRun

_COMPARED = {"business_indicator": "business indicator", "mean_annual_loss": "mean annual loss", "capital": "capital"}


def disclose(run: StoredRun) -> Disclosure:
    """As the run stored them. For a run without Basel III's accounts, or of release 1.0, from its stored inputs.

    Raises InputError if the run admits none of the tables.
    """
    stored = run.summary.details.get("basel3", {})
    if "disclosure" in stored:
        return Disclosure.model_validate(stored["disclosure"])
    valid = validate_inputs(inputs_of(run))
    try:
        if "basel3" in valid.tables:
            return _recomputed(valid, stored)
        if valid.losses:
            return _of_losses_alone(valid)
        problem = "It has neither losses nor Basel III's accounts. Set losses.files and basel3.file, and run again."
        if run.group:
            problem = "No row of the losses or of Basel III's accounts names it. Add its rows, and run again."
    except ModelError as error:
        problem = f"Basel III has no figure. {error} Then run again."
    entity = run.summary.entity
    source = f"Run {run.run_id}, for the entity {quoted(entity.entity)}" if entity else f"Run {run.run_id}"
    raise InputError([Fault(source, problem)], "")


def _of_losses_alone(valid: ValidInputs) -> Disclosure:
    policy = Basel3Policy(valid.config.basel3, valid.currency)
    notices = check_currency(policy)
    last_year = valid.config.financial_year.last_closed(valid.as_of)
    history, of_history = history_to(last_year, valid, policy)
    return disclosure_of(Filing(policy, last_year, history), valid, notices + of_history)


def _recomputed(valid: ValidInputs, stored: JsonObject) -> Disclosure:
    """A correction since the run was made may have moved its figures, which must not pass unseen."""
    fresh: JsonObject = basel3(valid).details
    disclosure = Disclosure.model_validate(fresh["disclosure"])
    moved = [
        f"its {name} was {_shown(stored.get(key))}, and is now {_shown(fresh[key])}"
        for key, name in _COMPARED.items()
        if not math.isclose(stored.get(key) or 0, fresh[key] or 0, rel_tol=1e-9)
    ]
    if not moved:
        return disclosure
    message = (
        f"These tables are computed afresh from the run's inputs, and differ from the run: {'; '.join(moved)}. "
        "opcap has been corrected since. Make a new run, and file from that."
    )
    warning = RunWarning.of(Notice("basel3_recomputed", message))
    return disclosure.replace(warnings=[warning, *disclosure.warnings])


def _shown(figure: float | None) -> str:
    return "not computed" if figure is None else amount(figure)
