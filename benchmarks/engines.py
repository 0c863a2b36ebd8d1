"""The two engines beside their peers, on the Spanish bank's six cells."""

import math
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata

import numpy as np

from benchmarks.results import Result
from opcap import GPD, Binomial, Gamma, Lognormal, NegativeBinomial, Poisson, Weibull, annual_loss
from opcap.seeds import stream

# λ, μ and σ from Jiménez-Rodríguez et al. (2009), and the exact 99.9% quantile.
CELLS = [
    (487.33, 4.426, 1.338, 148_042.0),
    (12.33, 7.174, 1.908, 1_850_042.7),
    (5.33, 6.952, 2.259, 3_299_290.6),
    (596.67, 5.077, 1.222, 268_446.8),
    (242, 3.609, 1.158, 26_241.6),
    (4634.67, 3.763, 1.396, 603_706.6),
]
Quantile = Callable[[float, float, float], float]
LEAST_SECONDS = 2


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Quick work is repeated for some seconds, so that one busy moment cannot spoil every try."""
    times = []
    while len(times) < repeats or sum(times) < LEAST_SECONDS:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _ours(rate: float, mu: float, sigma: float) -> float:
    return annual_loss(Poisson(rate), Lognormal(mu, sigma)).quantile(0.999).value


def _aggregate(rate: float, mu: float, sigma: float) -> float:
    from aggregate import build

    return build(f"agg cell {rate} claims sev {math.exp(mu)} * lognorm {sigma} poisson").q(0.999)


def _gemact(points: int, span: float, rate: float, mu: float, sigma: float) -> float:
    import twiggy
    from gemact import Frequency, LossModel, Severity

    twiggy.emitters.clear()  # gemact logs every step through it
    grid = {"n_aggr_dist_nodes": points, "n_sev_discr_nodes": points, "sev_discr_step": span / points}
    grid |= {"sev_discr_method": "localmoments", "tilt": True, "tilt_value": 10 / points}
    severity = Severity("lognormal", {"scale": math.exp(mu), "shape": sigma})
    return float(
        LossModel(
            frequency=Frequency("poisson", {"mu": rate}), severity=severity, aggr_loss_dist_method="fft", **grid
        ).ppf(0.999)
    )


def _tuned_gemact(rate: float, mu: float, sigma: float, truth: float) -> Quantile:
    """The smallest grid, laid around the known answer, that is within 1e-4 of it."""
    grids = (partial(_gemact, 2**power, 1.37 * truth) for power in range(11, 21))
    return next(grid for grid in grids if abs(grid(rate, mu, sigma) / truth - 1) < 1e-4)


def _six_cells(engines: list[Quantile]) -> tuple[float, str]:
    def errors() -> list[float]:
        return [abs(engine(*cell[:3]) / cell[3] - 1) for engine, cell in zip(engines, CELLS, strict=True)]

    seconds = best_time(errors)
    return seconds, f"{seconds * 1000:.0f} ms, error {max(errors()):.0e}"


def fft() -> Iterator[Result]:
    ours, our_detail = _six_cells([_ours] * 6)
    for name, tuning in (("aggregate", "defaults"), ("gemact", "tuned")):
        try:
            label = f"Six cells against {name} {metadata.version(name)}, {tuning}"
        except metadata.PackageNotFoundError:
            raise SystemExit('The peers are missing: pip install ".[benchmarks]"') from None
        theirs, detail = _six_cells([_tuned_gemact(*cell) for cell in CELLS] if name == "gemact" else [_aggregate] * 6)
        yield Result(label, theirs / ours, "×", detail=f"{our_detail}; against {detail}")

    hard = [(Poisson(n), Lognormal(0, 2)) for n in (0.1, 10, 100, 1000, 1e5)] + [
        (Poisson(n), GPD(1, 1)) for n in (0.1, 10, 1000)
    ]
    hard += [(Poisson(n), Gamma(2, 1000)) for n in (0.01, 5, 800, 1e6)] + [
        (Poisson(10), GPD(1.5, 1)),
        (Poisson(25), Weibull(0.3, 1000)),
    ]
    hard += [
        (Poisson(25), Lognormal(9, 2).above(1e4)),
        (NegativeBinomial(100, 5), Lognormal(0, 2)),
        (Binomial(50, 0.005), Lognormal(14, 1)),
    ]
    seconds, slowest = max(
        ((best_time(lambda cell=cell: annual_loss(*cell).quantile(0.999)), cell) for cell in hard),
        key=lambda each: each[0],
    )
    yield Result(
        "Slowest reference cell",
        seconds * 1000,
        " ms",
        detail=f"{slowest[1].describe()['family']}, {slowest[0].mean:,.0f} losses a year",
    )


def _plain_numpy(years: int) -> None:
    rng = np.random.default_rng(1)
    for rate, mu, sigma, _ in CELLS:
        totals = []
        for _ in range(years // 2000):
            counts = rng.poisson(rate, 2000)
            sums = np.r_[0, np.cumsum(rng.lognormal(mu, sigma, counts.sum()))]
            totals.append(np.diff(sums[np.cumsum(counts)], prepend=0))
        np.quantile(np.concatenate(totals), 0.999)


def monte_carlo() -> Iterator[Result]:
    draws, cores, years = 2**24, os.cpu_count() or 1, 1_000_000
    theirs = best_time(lambda: np.random.default_rng(1).lognormal(0, 2, draws))
    ours = best_time(lambda: Lognormal(0, 2).sample(stream(1), draws))
    yield Result(
        "Draws a second and core, against Generator.lognormal",
        theirs / ours,
        "×",
        detail=f"{draws / ours / 1e6:.0f} million a second",
    )

    def simulate(threads: int) -> None:
        for rate, mu, sigma, _ in CELLS:
            annual_loss(Poisson(rate), Lognormal(mu, sigma)).simulate(years, threads=threads).quantile(0.999)

    single, together, plain = (
        best_time(lambda: simulate(1), 3),
        best_time(lambda: simulate(cores), 3),
        best_time(lambda: _plain_numpy(years), 1),
    )
    detail = f"{together:.2f} s on {cores} threads, {single:.2f} s on one; against {plain:.0f} s"
    yield Result("A million years of the six cells, against plain NumPy", plain / together, "×", detail=detail)
