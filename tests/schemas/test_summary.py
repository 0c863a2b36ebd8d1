import json
import math
import zipfile

import pytest

from schemas.summary.requirement import ApproachRow
from schemas.summary.run import Manifest, PublishedSummary
from tests.support import ROOT


def released(file):
    with zipfile.ZipFile(ROOT / "tests/releases/project-1.0.zip") as archive:
        return [json.loads(archive.read(name)) for name in archive.namelist() if name.endswith(file)]


@pytest.mark.parametrize(("file", "record"), [("summary.json", PublishedSummary), ("manifest.json", Manifest)])
def test_what_release_1_0_stored_is_written_back_as_it_was(file, record):
    stored = released(file)
    assert len(stored) == 2
    assert [record.model_validate(each).as_json() for each in stored] == stored


def test_a_new_approach_needs_no_field():
    stored = released("summary.json")[0]
    stored["capital"]["novel"] = 5.0
    stored["novel"] = {"factor": 2}
    summary = PublishedSummary.model_validate(stored).replace(name="Bank")
    assert summary.capital.under("novel") == 5
    assert summary.details["novel"] == {"factor": 2}
    assert summary.as_json() == stored | {"name": "Bank"}


def test_an_infinite_figure_is_null_and_a_field_not_given_is_absent():
    row = ApproachRow(key="evt", name="Extreme value", capital=math.inf, note="")
    assert row.as_json() == {"key": "evt", "name": "Extreme value", "capital": None, "note": ""}
