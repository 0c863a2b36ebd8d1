"""The scorecard approach: each line's base capital, moved by its risk score."""

import math
from dataclasses import asdict, dataclass

import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs
from opcap.approaches.scorecard import ScoreCheck, check_scores, is_capped, risk_score, scorecard_capital
from opcap.notices import ModelError, Notice, require
from opcap.seeds import stream
from pipeline.approaches.result import ApproachResult, JsonObject
from schemas.approach_config import ScorecardConfig
from schemas.taxonomy import CategoryAxis

_SIGNIFICANCE = 0.1


@dataclass(frozen=True)
class _Score:
    """A row of the score history."""

    business_line: str
    year: int
    score: float
    factor: float
    capped: bool


def scorecard(valid: ValidInputs) -> ApproachResult:
    policy = valid.config.scorecard
    history = score_history(valid)
    lines = valid.config.taxonomy.line_axis
    bases = _bases(history, valid)
    unscored = {line: base for line, base in policy.base.items() if line not in bases}
    history["capital"] = history["business_line"].map(bases) * history["factor"]
    latest = history.groupby("business_line").tail(1)
    capital = float(latest["capital"].sum()) + sum(unscored.values())

    history["next_year_losses"] = _next_year_losses(history, valid.losses, lines)
    check = _check_against_losses(history, valid.config.seed)
    notices = [
        *_missing_lines(valid.as_read, {*bases, *unscored}, lines),
        *_stale_scores(latest, valid.year),
        *_not_validated(check),
    ]
    note = f"Each line's base, moved by its score, by at most {policy.cap:.0%}"
    details: JsonObject = {"base": {**bases, **unscored}, "check": asdict(check)}
    return ApproachResult(capital, note, details, {"scorecard": history}, notices)


def score_history(valid: ValidInputs) -> pd.DataFrame:
    """Each line's score by year, from the base year on, and the factor that it puts on capital."""
    policy = valid.config.scorecard
    rows = valid.tables["scorecard"].astype({"year": int, "business_line": str})
    rows = rows[rows["year"].between(policy.base_year or 0, valid.year)]
    require(not rows.empty, f"scorecard.file has no year from the base year up to {valid.year}.")
    history = []
    for line, indicators in rows.groupby("business_line", sort=False):
        history += _line_history(line, indicators, policy)
    return pd.DataFrame(history)


def _line_history(line: str, indicators: pd.DataFrame, policy: ScorecardConfig) -> list[_Score]:
    by_year = dict(list(indicators.groupby("year")))
    base_year = policy.base_year or min(by_year)
    require(base_year in by_year, f"{line} has no indicators for the base year, {base_year}.")
    base_score = _score(by_year[base_year])
    history = []
    for year, rows in by_year.items():
        require(
            set(rows["indicator"]) == set(by_year[base_year]["indicator"]),
            f"{line} has other indicators in {year} than in {base_year}, so its scores cannot be compared. Move "
            "scorecard.base_year.",
        )
        score = _score(rows)
        factor = scorecard_capital(1.0, base_score, score, sensitivity=policy.sensitivity, cap=policy.cap)
        capped = is_capped(base_score, score, sensitivity=policy.sensitivity, cap=policy.cap)
        history.append(_Score(line, year, score, factor, capped))
    return history


def _score(rows: pd.DataFrame) -> float:
    return risk_score(rows["value"], rows["best"], rows["worst"], rows["weight"])


def _bases(history: pd.DataFrame, valid: ValidInputs) -> dict[str, float]:
    """The base capital of each line that has scores."""
    stated = valid.config.scorecard.base
    bases = {}
    for line, base_year in history.groupby("business_line")["year"].min().items():
        if line in stated:
            bases[line] = stated[line]
        else:
            bases[line] = _base_from_income(line, base_year, valid)
    return bases


def _base_from_income(line: str, year: int, valid: ValidInputs) -> float:
    """Beta × the line's mean gross income over the three years up to the base year."""
    remedy = f"{line} has no base capital. State it in scorecard.base, or give its gross income up to {year}."
    income, lines = valid.tables.get("income"), valid.config.taxonomy.line_axis
    beta = valid.config.standardised.all_betas.get(lines.basel_of(line))
    if income is None or "business_line" not in income or beta is None:
        raise ModelError(remedy)
    counts = income["business_line"].isin(lines.under(line)) & income["year"].between(year - 2, year)
    mean = income[counts].groupby("year")["gross_income"].sum().mean()
    require(mean > 0, remedy)
    return float(beta * mean)


def _next_year_losses(history: pd.DataFrame, losses: Losses | None, lines: CategoryAxis) -> list[float]:
    """For each score, its line's losses in the year after; NaN unless that year was wholly observed."""
    if losses is None or losses.default_window.period is None:
        return [math.nan] * len(history)
    whole_years = {year for year, share in losses.default_window.period.exposures().items() if share == 1}
    totals = losses.by_year.groupby(["business_line", "year"])["total"].sum().to_dict()
    following = zip(history["business_line"], history["year"] + 1, strict=True)
    return [
        sum(totals.get((name, year), 0.0) for name in lines.under(line)) if year in whole_years else math.nan
        for line, year in following
    ]


def _check_against_losses(history: pd.DataFrame, seed: int) -> ScoreCheck:
    pairs = {}
    for line, rows in history.dropna().groupby("business_line"):
        pairs[line] = list(zip(rows["score"], rows["next_year_losses"], strict=True))
    return check_scores(pairs, stream(seed, "scorecard"))


def _missing_lines(as_read: dict[str, ReadTable], scored: set[str], lines: CategoryAxis) -> list[Notice]:
    known: set[str] = set()
    for name in ("income", "losses"):
        if name in as_read and "business_line" in as_read[name].frame:
            known.update(as_read[name].frame["business_line"].unique())
    missing = sorted(known - {name for line in scored for name in lines.under(line)})
    if not missing:
        return []
    message = f"The scorecard figure leaves out {', '.join(missing)}, which has no indicators and no base."
    return [Notice("scorecard_lines_missing", message)]


def _stale_scores(latest: pd.DataFrame, year: int) -> list[Notice]:
    stale = latest.loc[latest["year"] < year - 1, "business_line"]
    if stale.empty:
        return []
    return [Notice("stale_scorecard", f"The last scores of {', '.join(stale)} are more than a year old.")]


def _not_validated(check: ScoreCheck) -> list[Notice]:
    if check.p_value is None:
        finding = "There are too few years to check them"
    elif check.p_value > _SIGNIFICANCE:
        finding = f"The rank correlation is {check.rank_correlation:.2f} (p = {check.p_value:.2f})"
    else:
        return []
    return [Notice("scores_not_validated", f"The scores are not shown to predict the next year's losses. {finding}.")]
