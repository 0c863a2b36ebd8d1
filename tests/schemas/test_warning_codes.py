import ast
import re
from collections import Counter
from typing import get_args

import pytest

from pipeline.approaches import APPROACHES
from schemas.config import Config
from schemas.warning_codes import WARNING_CODES, WarningImpact, impact_of, warning_code
from tests.support import PACKAGES, ROOT

# A code that is not written out where it is raised would escape the search, so each such file is listed here.
BUILT_CODES = {
    "pipeline/approaches/__init__.py": {f"{approach.key}_not_computed" for approach in APPROACHES},
    "ingestion/reading/notation/years.py": {"fiscal_years", "two_digit_years"},
    "ingestion/entities.py": {"no_consolidated_accounts", "basel3_not_computed"},
    "pipeline/entities/inputs.py": {"no_entity_accounts", "basel3_not_computed"},
}


def code_expressions(tree):
    """The code of each `Notice(…)`, and of each warning that is written as a dictionary."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] == "Notice":
            yield from node.args[:1]
            yield from (keyword.value for keyword in node.keywords if keyword.arg == "code")
        elif isinstance(node, ast.Dict):
            items = {key.value: value for key, value in zip(node.keys, node.values, strict=True) if is_text(key)}
            if {"code", "message"} <= set(items):
                yield items["code"]


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def test_the_table_holds_the_codes_that_the_source_raises_and_no_other():
    written, built = set(), set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for expression in code_expressions(ast.parse(path.read_text("utf-8"))):
            if is_text(expression):
                written.add(expression.value)
            else:
                built.add(path.relative_to(ROOT).as_posix())
    assert {"few_losses", "total_mismatch", "material_model_change"} <= written
    assert built <= set(BUILT_CODES)
    assert [code for code in written.union(*BUILT_CODES.values()) if not warning_code(code).meaning] == []
    assert set(WARNING_CODES) - written.union(*BUILT_CODES.values()) == set()


def test_no_code_stands_in_two_files_of_the_table():
    texts = (path.read_text("utf-8") for path in (ROOT / "schemas/warning_table").glob("*.py"))
    assert Counter(re.findall(r'^    "(\w+)": ', "".join(texts), re.MULTILINE)) == dict.fromkeys(WARNING_CODES, 1)


def expected_texts(node):
    """The texts in a test, but for those of a comparison that says what is absent."""
    says_absent = isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.NotIn)
    is_negated = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    if is_text(node):
        yield node.value
    elif not (says_absent or is_negated):
        for child in ast.iter_child_nodes(node):
            yield from expected_texts(child)


def test_every_code_is_expected_by_a_test():
    # The tests of the table and of the reports name codes that they do not raise.
    paths = [path for path in (ROOT / "tests").rglob("test_*.py") if path.parent.name not in ("schemas", "reports")]
    named = {text for path in paths for text in expected_texts(ast.parse(path.read_text("utf-8")))}
    assert [code for code in WARNING_CODES if code not in named] == []


def test_each_remedy_is_one_or_two_sentences():
    one_or_two = re.compile(r"[A-Z](?:(?!\. ).)+\.(?: [A-Z](?:(?!\. ).)+\.)?")
    assert [code for code, entry in WARNING_CODES.items() if not one_or_two.fullmatch(entry.remedy)] == []


def keys_of(section):
    annotation = Config.model_fields[section].annotation
    model, *_ = get_args(annotation) or [annotation]  # an optional section is `Section | None`
    return model.model_fields


def test_each_key_that_a_remedy_names_is_a_key_of_the_config():
    remedies = " ".join(entry.remedy for entry in WARNING_CODES.values())
    keys = set(re.findall(r"\b([a-z]\w+)\.([a-z]\w+)", remedies))
    assert ("losses", "threshold") in keys
    assert [f"{section}.{key}" for section, key in keys if key not in keys_of(section)] == []


def test_each_meaning_is_a_sentence_that_cells_can_follow():
    meanings = [entry.meaning for entry in WARNING_CODES.values()]
    assert [each for each in meanings if not each[0].isupper() or each.endswith(".")] == []


@pytest.mark.parametrize(
    ("code", "tables", "scores_adjust", "expected"),
    [
        ("of_a_later_version", [], False, WarningImpact.MODEL),
        ("error_cells", [], False, WarningImpact.MODEL),
        ("error_cells", ["losses"], False, WarningImpact.MODEL),
        ("error_cells", ["income"], False, WarningImpact.FLOOR),
        ("error_cells", ["evt"], False, WarningImpact.OTHER_APPROACH),
        ("error_cells", ["evt", "income"], False, WarningImpact.FLOOR),
        ("stale_income", ["basel3"], False, WarningImpact.OTHER_APPROACH),
        ("stale_scorecard", ["scorecard"], False, WarningImpact.OTHER_APPROACH),
        ("stale_scorecard", ["scorecard"], True, WarningImpact.MODEL),
    ],
)
def test_a_warning_bears_on_what_its_table_feeds(code, tables, scores_adjust, expected):
    assert impact_of(code, tables, scores_adjust=scores_adjust) is expected
