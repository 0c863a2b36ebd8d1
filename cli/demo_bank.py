"""A synthetic bank, the same every time: ten years of losses, and every other input.

Its story: last year the floor set the requirement. This year one settlement lifts the model above it.
"""

from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from opcap import Lognormal, Weibull
from opcap.approaches.basel3 import ITEMS
from opcap.seeds import stream
from schemas.basel import LINES, TYPES
from schemas.faults import refusal
from warehouse.file_hashes import with_unix_line_ends

YEARS = range(2016, 2026)
_RECORDED_FROM = 8_000  # a little under the model's threshold, as real exports are
# Losses a year and their severity: some cells rich, some thin.
_CELLS = {
    "RB/EF": (140, Lognormal(8.6, 1.6)),
    "RB/EDPM": (85, Lognormal(8.2, 1.9)),
    "RB/CPBP": (22, Lognormal(9.4, 1.9)),
    "RB/DPA": (9, Weibull(0.5, 14_000)),
    "RB/IF": (5, Lognormal(9.8, 1.7)),
    "CB/EDPM": (30, Lognormal(9.0, 1.8)),
    "CB/EF": (12, Weibull(0.35, 6_000)),
    "CB/CPBP": (4, Lognormal(9.6, 1.8)),
    "TS/EDPM": (18, Lognormal(9.5, 1.5)),
    "TS/IF": (0.5, Lognormal(10.2, 1.7)),
    "PS/BDSF": (6, Lognormal(9.3, 1.4)),
    "AM/EPWS": (3.5, Lognormal(10.0, 1.1)),
}
_CAUSES = {
    "IF": "Funds diverted by an employee",
    "EF": "Fraudulent transfers",
    "EPWS": "Employment claim",
    "CPBP": "Refund of fees wrongly charged",
    "DPA": "Damage to a branch",
    "BDSF": "Outage of the payment system",
    "EDPM": "Error in processing",
}
_SETTLEMENT = {
    "date": pd.Timestamp(f"{YEARS[-1]}-09-18"),
    "business_line": LINES["RB"],
    "event_type": TYPES["CPBP"],
    "gross_loss": 24_000_000.0,
    "recovery": 0.0,
    "boundary": "",
    "description": "Settlement for mis-sold payment protection (synthetic)",
}
_INCOME = {"RB": 590e6, "CB": 270e6, "TS": 125e6, "PS": 50e6, "AM": 40e6}


def write_demo(folder: Path) -> None:
    """Refuses a folder whose files it would change, so that it can never overwrite a bank's own."""
    files = {
        f"inputs/{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
        for name, table in _tables().items()
    }
    files["opcap.toml"] = (resources.files("cli") / "templates" / "demo.toml").read_text("utf-8").encode()
    for name, content in files.items():
        if (folder / name).exists() and with_unix_line_ends(folder / name) != content:
            raise refusal(
                str(folder / name),
                "This is not the demo's own file, and is kept. Name another folder, or use `opcap run` in this one.",
            )
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _tables() -> dict[str, pd.DataFrame]:
    income = _income()
    others = {"basel3": _accounts(income), "proposal_2001": _indicators(income), "exposures": _exposures()}
    return {"losses": _losses(), "income": income, "scorecard": _scorecard(), "pnl": _profit_and_loss(), **others}


def _losses() -> pd.DataFrame:
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    parts = []
    for cell, (rate, severity) in _CELLS.items():
        rng, (line, kind) = stream(1, "demo", cell), cell.split("/")
        count = int(rng.poisson(rate * len(YEARS)))
        gross = severity.above(_RECORDED_FROM).sample(rng, count).round(2)
        recovery = (gross * rng.uniform(0, 0.5, count) * (rng.random(count) < 0.05)).round(2)
        columns = {"date": rng.choice(days, count), "business_line": LINES[line], "event_type": TYPES[kind]}
        boundary = np.where((rng.random(count) < 0.1) & (cell == "CB/EF"), "credit", "")
        columns |= {"gross_loss": gross, "recovery": recovery, "boundary": boundary}
        parts.append(pd.DataFrame({**columns, "description": f"{_CAUSES[kind]} (synthetic)"}))
    parts.append(pd.DataFrame([_SETTLEMENT]))
    events = pd.concat(parts).sort_values("date", kind="stable", ignore_index=True)
    events.insert(0, "event_id", [f"SYN-{number:05}" for number in range(1, len(events) + 1)])
    # Every fiftieth event is booked in two instalments.
    second = events.iloc[::50].assign(gross_loss=lambda rows: (rows["gross_loss"] * 0.4).round(2), recovery=0.0)
    events.loc[second.index, "gross_loss"] = (events["gross_loss"] - second["gross_loss"]).round(2)
    return pd.concat([events, second]).sort_index(kind="stable")


def _income() -> pd.DataFrame:
    rng = stream(1, "demo", "income")
    rows = [
        (year, line, round(size * 1.03 ** (year - YEARS[-1]) * rng.normal(1, 0.04), -3))
        for year in YEARS
        for line, size in _INCOME.items()
    ]
    income = pd.DataFrame(rows, columns=["year", "business_line", "gross_income"])
    income.loc[(income["year"] == 2024) & (income["business_line"] == "TS"), "gross_income"] = -30e6  # a bad year
    return income.assign(loans=(income["gross_income"] * 26).where(income["business_line"].isin(["RB", "CB"])))


def _accounts(income: pd.DataFrame) -> pd.DataFrame:
    multiples = dict(zip(ITEMS, (1.5, 0.85, 38, 0.02, 0.42, 0.09, 0.05, 0.07, 0.09, 0.03), strict=True))
    yearly = income.groupby("year")["gross_income"].sum().tail(4)
    return pd.DataFrame({item: (yearly * multiple).round(-3) for item, multiple in multiples.items()}).reset_index()


def _indicators(income: pd.DataFrame) -> pd.DataFrame:
    # Gross income for TS; assets, throughput and funds, as multiples of income, for the rest.
    multiples = {"TS": 1, "RB": 40, "CB": 45, "PS": 9000, "AM": 250}
    recent = income[income["year"] > YEARS[-5]]
    size = recent["business_line"].map(multiples)
    return recent[["year", "business_line"]].assign(
        exposure_indicator=recent["gross_income"] * size, beta=(0.15 / size).round(8)
    )


def _exposures() -> pd.DataFrame:
    return pd.DataFrame({"business_line": list(_INCOME), "exposure": [4_000_000, 300_000, 150_000, 9_000_000, 20_000]})


def _scorecard() -> pd.DataFrame:
    rng = stream(1, "demo", "scorecard")
    indicators = {"staff turnover": (4, 24, 2), "overdue audit points": (0, 40, 3), "system availability": (100, 98, 1)}
    rows = [
        (
            year,
            line,
            name,
            round(best + (worst - best) * rng.normal(0.5 - 0.012 * (year - YEARS[0]), 0.1), 1),
            best,
            worst,
            weight,
        )
        for year in YEARS[-6:]
        for line in _INCOME
        for name, (best, worst, weight) in indicators.items()
    ]
    return pd.DataFrame(rows, columns=["year", "business_line", "indicator", "value", "best", "worst", "weight"])


def _profit_and_loss() -> pd.DataFrame:
    rng, days = stream(1, "demo", "pnl"), pd.bdate_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    market = rng.standard_t(3, len(days))
    desks = {"rates": 900_000, "credit": 600_000, "equities": 450_000}
    return pd.DataFrame(
        {"date": days}
        | {name: (size * (0.1 + 0.5 * market + rng.standard_t(3.5, len(days)))).round() for name, size in desks.items()}
    )
