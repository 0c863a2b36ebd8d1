"""One bank on trial: its runs, from files to figures, and how two of them are compared."""

import math
from dataclasses import dataclass
from functools import cached_property

from ingestion.config_file import parse_config
from ingestion.inputs import Inputs, read_tables
from ingestion.validation import validate_inputs
from opcap.bank.allocation import allocate
from pipeline.approaches import compute_approach, configured_approaches
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import compute
from pipeline.results import Results

_FFT = 3e-4  # two figures, each good to 1e-4
_MARGINS = 2e-3  # a copula's margins are good to 1e-3
_STANDARD_ERRORS = 3


class StatedExceptionError(Exception):
    """The law does not hold, for a reason that docs/laws.md states and that the run has given in a warning."""


@dataclass(frozen=True)
class Run:
    inputs: Inputs
    results: Results

    @property
    def capital(self):
        return self.results.ama_result.ama

    @property
    def cells(self):
        return {str(cell): model.var.value for cell, model in self.results.models.items()}

    @property
    def warnings(self):
        notices = [*self.results.ama_result.notices, *(notice for _, notice in self.results.plan.notices)]
        return {notice.code for notice in notices}

    @property
    def allocated(self):
        return allocate(self.capital, self.results.ama_result.shares)

    def noise_beside(self, other, unit=1.0):
        """How far two figures may differ by numerical error alone. The other's money is `unit` times this one's.

        Simulations of the same units share their random numbers, and so their error. Insurance draws single losses, so
        it shares them only while the cells' models and the deductibles stay.
        """
        own, others = self.results.ama_result, other.results.ama_result
        is_copula = self.inputs.config.dependence.model == "t_copula"
        has_same_units = list(self.cells) == list(other.cells)
        errors = []
        if is_copula and not has_same_units:
            errors += [own.dependence.error, others.dependence.error / unit]
        if own.insurance and not (has_same_units and self._insured_losses == other._insured_losses):
            errors += [own.insurance.error, others.insurance.error / unit]
        return (_MARGINS if is_copula else _FFT) * own.dependence.sum + _STANDARD_ERRORS * math.hypot(*errors)

    @property
    def _insured_losses(self):
        policies = self.inputs.config.insurance
        return [(policy.deductible, [self.cells.get(cell) for cell in policy.cells]) for policy in policies]


class Trial:
    """Reads no table twice, and fits no cell twice."""

    def __init__(self, bank, rng, folder):
        self.bank = bank
        self.rng = rng
        self.model_cache = CellModelCache()
        self.runs = []
        self._folder = folder
        self._tables = {}

    @cached_property
    def base(self):
        return self.run(self.bank)

    def run(self, bank):
        inputs = self.read(bank)
        self.runs.append(Run(inputs, compute(inputs, self.model_cache)))
        return self.runs[-1]

    def basel3(self, bank):
        valid = validate_inputs(self.read(bank))
        (approach,) = (each for each in configured_approaches(valid) if each.key == "basel3")
        return compute_approach(approach, valid).capital

    def read(self, bank):
        raw = dict(bank.config)
        for name in bank.tables:
            key = "files" if name == "losses" else "file"
            raw[name] = raw.get(name, {}) | {key: f"{name}.csv", "delimiter": ","}  # to find it takes time
        config = parse_config(raw, "opcap.toml")
        return Inputs(config, {name: self._table(name, frame, config) for name, frame in bank.tables.items()})

    def _table(self, name, frame, config):
        text = frame.to_csv(index=False)
        settings = getattr(config, name), config.taxonomy, config.currency, config.scenarios.separate, config.entities
        key = (name, text, repr(settings))
        if key not in self._tables:
            (self._folder / f"{name}.csv").write_text(text, "utf-8")
            self._tables[key] = read_tables(config, self._folder, [name])[name]
        return self._tables[key]


def require(holds, message, *, unless=(), runs=()):
    """`unless` are the warnings that announce a stated exception, if one of the `runs` gives them."""
    if holds:
        return
    for code in unless:
        if any(code in run.warnings for run in runs):
            raise StatedExceptionError(code)
    raise AssertionError(message)
