"""The figures of a state between two runs. This is all that the comparison asks of the pipeline."""

from ingestion.inputs import Inputs
from ingestion.validation import validate_inputs
from pipeline.approaches import compute_approach, configured_approaches
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import compute


def model_capital(inputs: Inputs, model_cache: CellModelCache) -> float:
    """The model's capital (`ama`). `model_cache` keeps the cells that have been fitted. Raises InputError."""
    modelled = compute(inputs, model_cache).ama_result
    return modelled.ama if modelled else 0.0


def standardised_capital(inputs: Inputs) -> float | None:
    """The capital behind the floor (`tsa`), or None if the inputs give none."""
    valid = validate_inputs(inputs)
    tsa = [approach for approach in configured_approaches(valid) if approach.key == "tsa"]
    return compute_approach(tsa[0], valid).capital if tsa else None
