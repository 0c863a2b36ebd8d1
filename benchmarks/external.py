"""How far external losses from the same severity improve a cell of 30 losses.

python -m benchmarks.external
"""

from dataclasses import replace

import numpy as np

from benchmarks.methods import NEWEST, bank_of, capital_of, fit_by, true_capital
from benchmarks.truths import CORE, THRESHOLD
from opcap.fitting.sample import Sample
from opcap.seeds import stream

OWN, EXTERNAL, EXTERNAL_THRESHOLD, WEIGHT = 30, 300, 100_000, 0.5


def errors(name: str, seed: int) -> list[float]:
    """log(estimate / truth), without the external losses and with them."""
    truth, rng = CORE[name], stream(seed, "external study", name)
    alone = bank_of([truth.sample(rng, OWN)], THRESHOLD)
    external = Sample.of(truth.above(EXTERNAL_THRESHOLD).sample(rng, EXTERNAL), EXTERNAL_THRESHOLD, WEIGHT)
    informed = {cell: replace(data, external=external) for cell, data in alone.items()}
    estimates = [capital_of(fit_by(NEWEST, bank)[0]) for bank in (alone, informed)]
    return [float(np.log(each / true_capital(OWN, truth))) for each in estimates]


if __name__ == "__main__":
    found = {name: np.array([errors(name, seed) for seed in range(100)]) for name in CORE}
    for name, logs in (found | {"all": np.concatenate(list(found.values()))}).items():
        alone, informed = np.exp(np.sqrt(np.mean(logs**2, axis=0)))
        print(f"{name}: typical error {alone:.2f}× alone, {informed:.2f}× with external losses")
