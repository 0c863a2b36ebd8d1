"""The parts add up, and are fair. This needs no second run, so every run of the other laws is held to it."""

import math

from pipeline.summary.requirement import allocation_table
from tests.laws.trial import require


def check_parts(run):
    bridge = run.results.ama_result
    require(math.isclose(math.fsum(bridge.bridge.values()), run.capital, rel_tol=1e-9), f"The bridge: {bridge.bridge}")
    sums = allocation_table(run.allocated, bridge.places).groupby("scope")["allocated"].sum()
    require(all(math.isclose(each, run.capital, rel_tol=1e-12) for each in sums), f"The parts: {sums}")
    for cell, part in run.allocated.items():
        alone = _needs_alone(run, cell)
        message = f"{cell} is allocated {part:,.0f}, and needs {alone:,.0f} alone"
        require(part <= 1.002 * alone, message, unless=["allocated_above_stand_alone"], runs=[run])
        is_insured = any(str(cell) in policy.cells for policy in run.inputs.config.insurance)
        require(part > 0 or not alone or is_insured, message)


def _needs_alone(run, cell):
    """At most: its quantile, under the worst score of its lines."""
    factors = [1.0]
    if "scorecard" in run.results.approaches:
        scores = run.results.approaches["scorecard"].tables["scorecard"].groupby("business_line")["factor"].last()
        factors = [scores.get(place.line, 1.0) for place in run.results.ama_result.places[cell]]
    return run.results.models[cell].var.value * max(factors)
