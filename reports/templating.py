"""The templates of the pages, with the filters that they share. Everything is escaped."""

from functools import cache

import jinja2
from markupsafe import Markup

from reports import wording
from reports.table import Table, ValueType, shown

_WIDE = 11  # columns from which a table of few rows is turned on its side
_FEW_ROWS = 6


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": wording.number, "short": wording.short, "percent": wording.percent}
    environment.filters |= {"shown": _shown, "compact": _compact, "svg": lambda chart: Markup(chart.svg)}
    environment.globals["wording"] = wording
    return environment.get_template(name)


def _shown(value: float | None, holds: str) -> str:
    """For a figure in a sentence, or in a table whose cells have markup of their own."""
    if value is None:
        return "–"
    return shown(value, ValueType(holds))


def _compact(table: Table) -> Table:
    table = table.without_empty_columns()
    if len(table.columns) > _WIDE and len(table.rows) <= _FEW_ROWS:
        return table.on_its_side()
    return table
