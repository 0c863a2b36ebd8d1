"""Results as HTML tables, for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from html import escape
from typing import Any

from opcap.display.chart import Canvas, Chart
from opcap.notices import amount, require


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{escape(str(key))} {_text(each)}" for key, each in value.items())
    if value is None:
        return ""
    if isinstance(value, float):
        return amount(value)
    return escape(str(value))


def _row(values: Sequence[object]) -> str:
    cells = "".join(f"<td>{_text(value)}</td>" for value in values)
    return f"<tr>{cells}</tr>"


def html_table(caption: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(_row(row) for row in rows)
    return f'<table><caption style="text-align:left"><b>{escape(caption)}</b></caption><tr>{head}</tr>{body}</table>'


def chart_named(charts: Mapping[str, Canvas], kind: str) -> Chart:
    require(kind in charts, f'There is no "{kind}" chart of this result. It has {", ".join(charts)}.')
    return Chart(charts[kind].svg)


class Tabulated:
    """A dataclass that shows its fields as a table."""

    def _repr_html_(self: Any) -> str:
        shown = [field.name for field in fields(self) if field.repr]
        return html_table(type(self).__name__, [(name.replace("_", " "), getattr(self, name)) for name in shown])
