"""How far an entity's capital rests on the tail of the rest of its group.

A few losses cannot show that an entity's tail is heavier than its group's, so this says what is at stake if it is.
"""

import math
from dataclasses import replace

from opcap.notices import Notice
from pipeline.cells.jobs import fit_and_simulate, fit_bank
from pipeline.results import Results
from schemas.faults import InputError, quoted

WARNING_FACTOR = 3.0  # benchmarks.small_entities measures how often it is passed
_MOST_LOSSES = 1000  # a larger entity's own losses say much of its tail, and cost more to fit again


def factor_without_group(results: Results) -> float | None:
    """The sum of the cells' capital with their tails learnt from the entity's losses alone, over the real sum.

    None for a large entity, for one that learns nothing from others, and where the fit gives no figure.
    """
    bank = results.plan.bank
    learning = [job for job in results.plan.cells if results.models[job.cell].evidence.tail]
    if bank is None or not bank.rest_of_group or not learning:
        return None
    if sum(data.amounts.size for data in bank.cells.values()) > _MOST_LOSSES:
        return None
    try:
        own_fit = fit_bank(replace(bank, rest_of_group={}))
        refitted = {job.cell: fit_and_simulate(job, job.shared_fits(own_fit, None), evidence=False) for job in learning}
    except InputError:
        return None
    in_group = math.fsum(model.var.value for model in results.models.values())
    alone = math.fsum(model.var.value for model in (results.models | refitted).values())
    return alone / in_group if in_group else None


def light_tail_notices(name: str, factor: float | None) -> list[Notice]:
    if factor is None or factor <= WARNING_FACTOR:
        return []
    message = (
        f"With a tail learnt from its own losses only, the cells of {quoted(name)} would need {factor:.1f} times as "
        "much. Its figure assumes that its tail is as light as the group's, which its losses are too few to test. If "
        "its business is riskier than the group's, its capital is far too low."
    )
    return [Notice("entity_tail_from_group", message)]
