"""The last step of the bridge: the model's capital against a share of the standardised figure."""

from opcap.approaches import standardised
from pipeline.approaches.result import ApproachResult
from pipeline.bridge.aggregate import AmaResult


def check_floor(
    ama_result: AmaResult | None, tsa: ApproachResult | None, share: float
) -> standardised.FloorCheck | None:
    """None for a run with no cells. Without a standardised figure the floor is not checked, and says so."""
    if ama_result is None:
        return None
    return standardised.check_floor(ama_result.ama, tsa.capital if tsa else None, share)
