"""One measurement, as a row of a Markdown table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    name: str
    value: float
    unit: str
    detail: str = ""

    def __str__(self) -> str:
        return f"| {self.name} | {self.value:.3g}{self.unit} | {self.detail} |"
