"""A stored run as one HTML page, with no script and nothing to fetch."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from opcap.display.cell_charts import stability_chart
from opcap.display.chart import Canvas
from opcap.display.series import Series
from reports import committee, group, overview, plausibility, run_tables, wording
from reports.cell_views import CAPTIONS, MOST_IN_FULL, bank_counts_chart, by_capital, cell_views
from reports.disclosure import basis, disclosure_tables, stored_disclosure
from reports.key_warnings import key_warnings, other_warnings
from reports.table import Table, ValueType, columns_of
from reports.templating import template
from schemas.cell import Cell
from schemas.summary.record import JsonObject
from schemas.summary.run import Summary
from warehouse.runs import REPORT, StoredRun, entity_folder


@dataclass(frozen=True)
class Links:
    """The way from a page to the reports of its entities, by name, or to that of its group."""

    entities: Mapping[str, str]
    group: str | None = None

    @classmethod
    def within_run(cls, summary: Summary) -> "Links":
        names = [line.entity for line in summary.entities]
        entities = {name: f"{entity_folder(position)}/{REPORT}" for position, name in enumerate(names)}
        return cls(entities, f"../../{REPORT}" if summary.entity else None)


def page(run: StoredRun, links: Links | None = None) -> str:
    """Without `links`, for its place in the run's folder."""
    summary = run.summary
    config = run.checked_json("config.json")
    disclosure = stored_disclosure(summary)
    other_approaches = run_tables.stored_tables(run, run_tables.OTHER_APPROACHES)
    if disclosure:  # which shows the same figures in the templates' rows
        other_approaches = [table for table in other_approaches if not table.name.startswith("basel3_")]
    bank_counts = bank_counts_chart(run)
    to_decide = key_warnings(summary)
    return template("report.html").render(
        s=summary,
        capital=summary.capital,
        money=lambda value: wording.money(value, summary.currency),
        rough=lambda value: wording.rough(value, summary.currency),
        overview=overview,
        Cell=Cell,
        ValueType=ValueType,
        group=group,
        entities=group.tree(summary),
        links=links or Links.within_run(summary),
        # The committee's pages.
        plausibility=plausibility,
        key_warnings=to_decide,
        by_cell=committee.shares_by_cell(summary) if summary.cells else None,
        by_line=committee.shares_by_line(summary),
        largest_losses=committee.largest_losses(run),
        by_year=committee.losses_by_year(run),
        # The evidence.
        contents=_contents(
            summary, has_level=bool(bank_counts), has_basel3=bool(disclosure), has_others=bool(other_approaches)
        ),
        ranked_warnings={
            f"What may make the {'figures' if summary.capital.required is None else 'requirement'} wrong": to_decide,
            "What is worth knowing": other_warnings(summary),
        },
        bank_counts=bank_counts,
        cells=cell_views(run),
        captions=CAPTIONS,
        further_cells=by_capital(summary)[MOST_IN_FULL:],
        cell_names={cell.cell for cell in summary.cells},
        separate=sorted((cell for cell in summary.cells if cell.scenario), key=lambda cell: -cell.var),
        levels=run_tables.levels(summary) if summary.cells else None,
        reconciliation=run_tables.reconciliation(summary.losses) if summary.losses.rows else None,
        model_steps=run_tables.stored_tables(run, run_tables.MODEL_STEPS),
        other_approaches=other_approaches,
        disclosure=disclosure,
        basis=basis,
        disclosure_tables=disclosure_tables,
        stability=_stability_charts(run),
        manifest=run.manifest,
        overrides=_overrides(config["given"].get("cells", {})),
        config={name: json.dumps(document, indent=1, ensure_ascii=False) for name, document in config.items()},
    )


def _contents(summary: Summary, *, has_level: bool, has_basel3: bool, has_others: bool) -> dict[str, str]:
    """The titles of the evidence that this run has, by the name of each part's template."""
    units = wording.units(summary)
    parts = [
        ("approaches", "The approaches side by side", summary.approaches),
        ("bridge", f"From the {units} to the requirement", summary.cells),
        ("scenarios", "What the scenarios imply", any(cell.scenario for cell in summary.cells)),
        ("matrix", "Capital by cell", sum(not cell.scenario for cell in summary.cells) > 1),
        ("counts", "The number of losses, and next year's", has_level),
        ("history", "Capital over past runs", summary.history),
        ("warnings", "Warnings", summary.warnings),
        ("reconciliation", "From rows read to events modelled", summary.losses.rows),
        ("cells", f"The {units}, largest first", summary.cells),
        ("basel3", "Basel III, as it is filed", has_basel3),
        ("others", "The other approaches in detail", has_others),
        ("record", "The record", True),
    ]
    return {name: title for name, title, is_present in parts if is_present}


def _overrides(cells: JsonObject) -> Table:
    """From the config's sections for single cells."""
    rows = []
    for name, section in cells.items():
        keys = [key for key in section if key != "reason"]
        rows.append([name, ", ".join(keys), section.get("reason")])
    return Table("Overrides", columns_of(ValueType.TEXT, "Cell", "Keys", "Reason"), rows)


def _stability_charts(run: StoredRun) -> list[Canvas]:
    """One for each unit of the extreme-value approach."""
    if not run.has_table("evt_stability"):
        return []
    charts = []
    for unit, rows in run.table("evt_stability").groupby("unit", sort=False):
        shapes = Series("", "", *rows[["threshold", "shape", "shape_error"]].to_numpy().T)
        charts.append(stability_chart(shapes, run.summary.currency, f"Threshold stability: {unit[:24]}"))
    return charts
