"""opcap.toml and --set, into a checked config."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ingestion.reading.files.decoding import to_utf8
from schemas.config import CONFIG_FORMAT, Config
from schemas.faults import Fault, InputError, quoted, refusal
from schemas.sections import suggestion
from schemas.tables import TABLES
from schemas.urls import without_credentials

TomlTable = dict[str, Any]  # as it was written: no key or value is checked yet
_PydanticError = Mapping[str, Any]

CONFIG_NAME = "opcap.toml"
_FILE_SETTING = r"(?ms)^\s*(?:\w+\.)?files?\s*=\s*(?:\[.*?\]|\"[^\n]*?\")"
_MOST_LEVELS = 16  # of brackets, and of the parts of a dotted key
_TOO_DEEP = f"is past the limit of {_MOST_LEVELS} levels of nesting. No key needs so many: check its brackets and dots."
_TOML_TOKEN = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}'  # the four kinds of text, and comments, hide the marks within them
    r"|'''.*?'{3,5}"
    r'|"(?:[^"\\\n]|\\.)*"'
    r"|'[^'\n]*'"
    r"|#[^\n]*"
    r"|[][{}.,=\n]",
    re.DOTALL,
)
_TOML_HINTS = (
    ("[“”„‘’]", "Use straight quotes."),
    (r"=\s*\d+[,']\d", "Write numbers as 10_000 or 0.999."),
    (r"=\s*\d+[./]\d+[./]", "Write dates as 2024-12-31."),
    (r"\[cells\.\w+/", 'Put a cell\'s name in quotes: [cells."RB/EF"].'),
    (r"=\s*(?:True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


def read_config_file(project: Path) -> TomlTable:
    path = project / CONFIG_NAME
    if not path.exists():
        if (misnamed := project / f"{CONFIG_NAME}.txt").exists():
            raise refusal(misnamed.name, f"Notepad has added .txt to the name. Rename it to {CONFIG_NAME}.")
        return {}
    content, _ = to_utf8(path.read_bytes(), CONFIG_NAME, None, "Save it as UTF-8.")
    text = _tidied(content.decode())
    if line := _line_nested_too_deeply(text):
        raise refusal(CONFIG_NAME, f"Line {line} {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _not_toml(text, error) from None


def _line_nested_too_deeply(text: str) -> int | None:
    """Found before parsing: the parser recurses on brackets, and its memory grows as the square of a key's parts."""
    brackets = dots = 0
    for token in _TOML_TOKEN.finditer(text):
        mark = token[0]
        if mark in ("[", "{"):
            brackets += 1
        elif mark in ("]", "}"):
            brackets -= 1
        elif mark == ".":
            dots += 1
        elif mark in (",", "=", "\n"):
            dots = 0
        if brackets > _MOST_LEVELS or dots >= _MOST_LEVELS:
            return text.count("\n", 0, token.start()) + 1
    return None


def _tidied(text: str) -> str:
    """Undo what editors and Windows do to a file: other line ends, no-break spaces, backslashes in paths."""
    text = re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")
    # In a Windows path such as "inputs\new.csv", TOML would take \n for a line break.
    return re.sub(_FILE_SETTING, lambda found: re.sub(r"\\\\?", "/", found[0]), text)


def _shown(value: object) -> str:
    """A part of the config, for a message."""
    return quoted(without_credentials(str(value)))


def _not_toml(text: str, error: Exception) -> InputError:
    lines = text.split("\n")
    number = re.search(r"line (\d+)", str(error))
    line = lines[int(number[1]) - 1] if number else lines[-1]
    hint = next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "")
    message = f"This is not valid TOML: {error}. The line is {_shown(line.strip())}. {hint}"
    return refusal(CONFIG_NAME, message.strip())


def with_settings(raw: TomlTable, settings: Sequence[str]) -> TomlTable:
    """Apply KEY=VALUE settings. The value is read as TOML, or else as a bare word."""
    merged = copy.deepcopy(raw)
    for setting in settings:
        key, equals, text = _key_and_value(setting)
        if not equals or not key.strip():
            raise refusal("--set", f"{_shown(setting)} is not KEY=VALUE, such as severity.family=lognormal.")
        value = _value(key, text)
        *sections, last = _key_parts(key)
        node: Any = merged
        try:
            for part in sections:
                node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
            if last == "family" and node.get("family", value) != value:
                _drop_parameters(node, sections)
            node[int(last) if isinstance(node, list) else last] = value
        except (AttributeError, IndexError, TypeError, ValueError):
            raise refusal("--set", f"{_shown(key)} does not lead to a key of the config.") from None
    for table in TABLES:
        _drop_replaced_source(raw.get(table), merged.get(table))
    return merged


def _drop_replaced_source(before: object, after: object) -> None:
    """A file that is set for a table with a query replaces the query, and the reverse. Both would count rows twice."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return
    files = "files" if "files" in after else "file"
    for old, new in (("sql", files), (files, "sql")):
        if after.get(new) and not before.get(new) and after.get(old) == before.get(old):
            after.pop(old, None)


def _value(key: str, text: str) -> Any:
    if _line_nested_too_deeply(text):
        if text.lstrip().startswith(("[", "{")):
            raise refusal("--set", f"The value of {_shown(key)} {_TOO_DEEP}")
        return text.strip()  # a bare text may have any number of dots
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _key_and_value(setting: str) -> tuple[str, str, str]:
    """As `partition`, at the first "=" that is not in a quoted name."""
    key = re.match(r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^="'])*(?==)""", setting)
    if key is None:
        return setting.partition("=")
    return key[0], "=", setting[key.end() + 1 :]


def _key_parts(key: str) -> list[str]:
    """A dotted TOML key. A shell removes the quotes of cells."RB/EF", so they are optional."""
    if _line_nested_too_deeply(key):
        raise refusal("--set", f"The key {_shown(key)} {_TOO_DEEP}")
    try:
        node = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        return [part.strip().strip("\"'") for part in key.split(".")]
    parts = []
    while isinstance(node, dict) and node:
        parts.append(next(iter(node)))
        node = node[parts[-1]]
    return parts or [key]


def _drop_parameters(section: TomlTable, place: Sequence[str]) -> None:
    """Another family's stated parameters would mean something else, or nothing."""
    own = _keys_at(place)
    for key in [key for key in section if key not in own]:
        del section[key]


def parse_config(raw: TomlTable, source: str = CONFIG_NAME) -> Config:
    version = raw.get("format_version", CONFIG_FORMAT)
    if isinstance(version, int) and version > CONFIG_FORMAT:
        raise refusal(source, f"It has format {version}, and this opcap reads up to {CONFIG_FORMAT}. Upgrade opcap.")
    try:
        return Config.model_validate(raw)
    except ValidationError as error:
        # A union reports one error for each of its members; the last is the most general.
        faults = {fault.column: fault for fault in (_fault(source, each) for each in error.errors())}
        raise InputError(list(faults.values())) from None


def _fault(source: str, error: _PydanticError) -> Fault:
    place = [str(part) for part in error["loc"] if not str(part).startswith(("[key]", "function-", "constrained-"))]
    if error["type"] == "extra_forbidden":
        keys = _keys_at(place[:-1])
        hint = suggestion(place[-1], keys) or _elsewhere(place[-1]) or f" The keys here are {', '.join(keys)}."
        problem = f"This is not a key.{hint}"
    elif error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        problem = "This key is required here."
    else:
        place = [part for part in place if part not in ("bool", "float", "str")]
        advice = error["msg"]
        if error["type"] == "model_type":
            advice = "it should be a section, or a table such as { key = value }"
        problem = f"{_shown(error['input'])} cannot be used: {advice.replace('Input should', 'it should')}."
    return Fault(source, problem, column=".".join(place) or None)


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _keys_at(place: Sequence[str]) -> list[str]:
    model: type[BaseModel] = Config
    for part in place:
        if part in model.model_fields:  # other parts are cell names and list positions
            model = next(_sections(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _elsewhere(key: str) -> str:
    """Where the key does belong, if it is only in the wrong section."""
    if key in Config.model_fields:
        return " It belongs at the top of the file, above the first [section]."
    homes = [name for name in Config.model_fields if key in _keys_at([name])]
    return f' Did you mean "{homes[0]}.{key}"?' if homes else ""
