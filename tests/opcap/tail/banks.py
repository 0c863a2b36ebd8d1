"""Banks of ten years with a known severity, and their capital without its evidence."""

import numpy as np

from opcap import Poisson, annual_loss
from opcap.cells.fitting import model_cells
from opcap.cells.method import CellChoices
from opcap.from_amounts import bank_data
from opcap.methods import method_named

THRESHOLD = 10_000


def drawn_bank(truth, sizes, seed=1):
    rng = np.random.default_rng(seed)
    return {f"cell {number}": truth.sample(rng, size) for number, size in enumerate(sizes)}


def models_of(bank, threshold=THRESHOLD, method=None):
    return model_cells(bank_data(bank, 10, threshold, None), CellChoices(method_named(method)), evidence=False)


def capitals(bank, threshold=THRESHOLD, method=None):
    return np.array([model.var.value for model in models_of(bank, threshold, method).values()])


def severity_of(bank, cell):
    return models_of(bank)[cell].severity


def true_capital(losses, truth):
    return annual_loss(Poisson(losses / 10), truth).quantile(0.999).value
