"""The names that a table's columns may go by."""

import re

from ingestion.reading.notation.labels import Labels
from ingestion.reading.notation.units import DATE_FORMAT, split_unit
from ingestion.reading.structure import header_words
from ingestion.reading.words import key, spelling, words
from schemas.faults import quoted, refusal, toml_text
from schemas.financial_year import FinancialYear
from schemas.sections import ReadingConfig, columns_setting, suggestion
from schemas.tables import ENTITY, LINE, TYPE, TableSpec


class Vocabulary:
    """One table's known names, and those that the config gives."""

    def __init__(
        self, table: TableSpec, options: ReadingConfig, financial_year: FinancialYear, *, has_one_source: bool = True
    ) -> None:
        self.table = table
        self.financial_year = financial_year  # what the bank means by a year
        self.options = options
        self.has_one_source = has_one_source  # if so, it must have every header that the config names
        self.roles = [column.name for column in table.readable]
        self.clear = {name: role for name, role in header_words.CLEAR.items() if role in self.roles}
        self.clear |= {key(role): role for role in self.roles}
        if "rate" in self.roles:
            self.clear |= {name: "rate" for name, role in header_words.CLEAR.items() if role == "exchange_rate"}
        if ENTITY in self.roles and "legal_vehicle" not in self.roles:  # only a ledger tells the two apart
            self.clear |= {name: ENTITY for name, role in header_words.CLEAR.items() if role == "legal_vehicle"}
        self.vague = {name: role for name, role in header_words.VAGUE.items() if role in self.roles}
        self.given = {role: header for role, header in options.columns.items() if header}
        for role in options.columns:
            if role not in self.roles:
                raise refusal(
                    "opcap.toml",
                    f"{table.name}.columns: {quoted(role)} is not a column of this "
                    f'table.{suggestion(role, self.roles)} Write role = "Header".',
                )

    def labels(self, role: str) -> Labels:
        """A table without lines or types may still hold their names, so those are known for any table."""
        absent = {column.name: column for column in (LINE, TYPE) if column.name not in self.roles}
        return Labels(absent.get(role) or self.table.column(role), self.options, self.table.name)

    def names(self, header: str) -> list[str]:
        """The header as it stands, and without its format, unit and currency."""
        plain = re.sub(r"(?i)(?:in |en )?%|\(\w\)", "", DATE_FORMAT.sub("", header))
        return [key(header), key(split_unit(plain).name)]

    def role(self, header: str) -> tuple[str, bool] | None:
        """The role that a header names, and whether clearly."""
        if not header:
            return None
        for role, given in self.given.items():
            if words(given) == words(header):
                return role, True
        if self.ignores(header):
            return None
        for known, clear in ((self.clear, True), (self.vague, False)):
            for name in self.names(header):
                if name in known:
                    return known[name], clear
        return None

    def columns_setting(self, **headers: str) -> str:
        return columns_setting(self.table.name, self.options, **headers)

    def ignores(self, header: str) -> bool:
        return spelling(header) in map(spelling, self.options.ignore)

    def ignore_setting(self, *headers: str) -> str:
        """The line of config that ignores these columns too, for a message."""
        listed = ", ".join(map(toml_text, [*self.options.ignore, *headers]))
        return f"under [{self.table.name}]: ignore = [{listed}]"
