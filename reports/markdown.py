"""A run as the Markdown of Prefect's artifacts."""

import re

from reports import group
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.wording import floor_verdict, grouped_warnings, money, run_label, savings
from schemas.summary.run import PublishedSummary, Summary

_MARKUP = re.compile(r"[\\`*_\[\]<>|&!#~@$]|:/|www\.", re.IGNORECASE)


def text(value: object) -> str:
    """Users' text stays text: a word that could be markup or a link is set as code.

    Escapes do not serve. Prefect's first UI shows them as they are written, and its second makes links of the result.
    """
    return " ".join(_as_code(word) if _MARKUP.search(word) else word for word in str(value).split())


def _as_code(word: str) -> str:
    longest = max((len(run) for run in re.findall("`+", word)), default=0)
    fence = "`" * (longest + 1)
    padding = " " if longest else ""
    return f"{fence}{padding}{word}{padding}{fence}"


def _table_cell(value: object) -> str:
    """A bar ends a cell even in code, unless it is escaped. An invisible joiner keeps a backslash off that escape."""
    return text(value).replace("\\|", "\\\N{WORD JOINER}|").replace("|", "\\|")


def _markdown(table: Table) -> str:
    if not table.rows:
        return ""
    header = [_table_cell(column.heading) for column in table.columns]
    rule = ["--:" if column.holds.is_numeric else ":--" for column in table.columns]
    rows = [[_table_cell(value) for value in row] for row in table.texts]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def _titled(table: Table) -> str:
    if not table.rows:
        return ""
    return "\n\n".join([f"**{text(table.title)}**", _markdown(table), *table.notes])


def artifacts(summary: PublishedSummary) -> dict[str, str]:
    """By artifact key. A what-if has keys of its own, so it never stands as the latest capital table."""
    title = "# " + text(f"{summary.run_id} {run_label(summary)}")
    unit = f" ({summary.currency})" if summary.currency else ""
    required = f"**Capital required: {money(summary.capital.required, summary.currency)}**"
    if summary.kind == "official" and summary.settings:
        title += "\n\nAn official run, with settings that are not in opcap.toml: " + text("; ".join(summary.settings))
    parts = {
        "capital-table": [required, _markdown(_approaches(summary, unit)), _markdown(_cells(summary, unit))],
        "floor-check": [required, floor_verdict(summary), savings(summary)],
        "warnings": [_markdown(_warnings(summary)) or "No warnings."],
    }
    if summary.entities:
        parts["capital-table"] += [_titled(group.allocation_table(summary)), _titled(group.capital_table(summary))]
        parts["warnings"].append(_titled(group.warnings_table(summary)))
    prefix = "what-if-" if summary.kind == "what_if" else ""
    return {prefix + key: "\n\n".join(filter(None, [title, *blocks])) for key, blocks in parts.items()}


def _approaches(summary: Summary, unit: str) -> Table:
    columns = [TableColumn("Approach"), TableColumn(f"Capital{unit}", ValueType.MONEY), TableColumn("Basis")]
    return Table("", columns, [[approach.name, approach.capital, approach.note] for approach in summary.approaches])


def _cells(summary: Summary, unit: str) -> Table:
    amounts = columns_of(ValueType.MONEY, f"Expected loss{unit}", f"Capital{unit}")
    columns = [TableColumn("Cell"), TableColumn("Losses", ValueType.COUNT), *amounts]
    return Table("", columns, [[cell.cell, cell.events, cell.expected_loss, cell.var] for cell in summary.cells])


def _warnings(summary: Summary) -> Table:
    groups = grouped_warnings(summary.warnings)
    rows = [[code, where, message] for code, group in groups.items() for where, message in group]
    return Table("", columns_of(ValueType.TEXT, "Code", "Cells", "Warning"), rows)
