"""The files of a new project."""

from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from opcap.methods import method_named


def write_templates(folder: Path) -> Iterator[str]:
    """Never overwrites a file. Yields a line about each."""
    templates = resources.files("cli") / "templates"
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    for template, name in (
        ("opcap.toml", "opcap.toml"),
        ("losses.csv", "inputs/losses.csv"),
        ("income.csv", "inputs/income.csv"),
        ("gitignore", ".gitignore"),
    ):
        if (path := folder / name).exists():
            yield f"kept    {path}"
        else:
            text = (templates / template).read_text("utf-8").replace("NEWEST", method_named(None).name)
            path.write_bytes(text.encode())
            yield f"created {path}"
