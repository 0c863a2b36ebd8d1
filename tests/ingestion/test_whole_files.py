"""Files that are cut off, and control totals."""

import pytest

from schemas.config import LossesConfig
from schemas.faults import InputError
from tests.support import codes, synthetic_losses

LOSSES = synthetic_losses({"RB/EF": 6}).assign(event_id=lambda rows: [f"E{row:04}" for row in rows.index])
AMOUNT_LAST = ["event_id", "date", "business_line", "event_type", "gross_loss"]
AMOUNT_INSIDE = ["date", "gross_loss", "business_line", "event_type", "event_id"]


def is_noticed(bank, content):
    try:
        return "file_incomplete" in codes(bank.losses(content).read().notices)
    except InputError:
        return True


@pytest.mark.parametrize("columns", [AMOUNT_LAST, AMOUNT_INSIDE])
def test_a_cut_at_any_byte_of_a_row_is_noticed(bank, columns):
    text = LOSSES[columns].to_csv(index=False, float_format="%.2f", lineterminator="\n").rstrip()
    first = text.rindex("\n") + 2
    assert [cut for cut in range(first, len(text)) if not is_noticed(bank, text[:cut])] == []


def test_a_cut_inside_a_last_column_of_standard_texts_is_noticed(bank):
    descriptions = ["Fee", *["Fraudulent transfers"] * (len(LOSSES) - 1)]
    text = LOSSES[AMOUNT_LAST].assign(description=descriptions).to_csv(index=False, lineterminator="\n").rstrip()
    assert [cut for cut in range(1, 18) if not is_noticed(bank, text[:-cut])] == []
    assert not is_noticed(bank, text)
    assert not is_noticed(bank, text.removesuffix("transfers") + "cheques")


@pytest.mark.parametrize("ending", ["", "\n", "\n  ", "\nEnd of report", "\r\n"])
@pytest.mark.parametrize("columns", [AMOUNT_LAST, AMOUNT_INSIDE])
def test_a_whole_file_needs_no_last_line_end(bank, columns, ending):
    assert not is_noticed(bank, LOSSES[columns].to_csv(index=False, lineterminator="\n").rstrip() + ending)


def test_a_last_row_of_totals_is_no_cut_row(bank):
    text = LOSSES[AMOUNT_LAST].assign(recovery=1.5, description="A fraud").to_csv(index=False, lineterminator="\n")
    assert not is_noticed(bank, f"{text}Total,,,,{LOSSES['gross_loss'].sum():.2f},90.0,")


def test_a_large_file_and_other_tables_are_looked_at_too(bank):
    text = synthetic_losses({"RB/EF": 2000})[AMOUNT_LAST].to_csv(index=False, float_format="%.2f")
    (notice,) = [each for each in bank.losses(text.rstrip()[:-4]).read().notices if each.code == "file_incomplete"]
    assert notice.message.startswith("losses.csv looks cut off: row 20001 has no line end")
    prices = "year,index\n" + "".join(f"{year},{year - 1910}.25\n" for year in range(2010, 2025))
    bank.losses(LOSSES).write("prices.csv", prices[:-3])
    assert "file_incomplete" in codes(bank.read("price_index.file=prices.csv").notices)


def control(bank, *settings):
    return [each.message for each in bank.read(*settings).notices if each.code == "control_totals_differ"]


LEDGER = """event_id,date,gross_loss,status
A,2023-03-01,1200.50,approved
A,2023-09-01,-200.25,approved
B,2024-05-01,30.00,rejected
C,2024-12-20,4000.00,approved
"""


def test_control_totals_count_every_row_as_the_file_writes_it(bank):
    bank.losses(LEDGER)
    stated = "losses.control={rows = 4, total = 5030.25}"
    assert control(bank, stated) == []
    assert control(bank, stated, "losses.unit=1000", "losses.threshold=2e6", "as_of=2024-06-30") == []
    assert control(bank, "losses.control.total=5030") == []
    assert control(bank, "losses.control={rows = 5, total = 5030.26}") == [
        "The losses have 4 rows, where losses.control states 5; and a total of 5,030.25, where losses.control states "
        "5,030.26."
    ]
    bank.losses(LEDGER + "D,never,100.00,approved\nTotal,,5130.25,\n")
    assert control(bank, "losses.control={rows = 5, total = 5130.25}", "losses.bad_rows=set_aside") == []


@pytest.mark.parametrize(
    "content",
    [
        "rows = {rows}\ntotal = 5_030.25\n",
        '{{"rows": {rows}, "total": 5030.25}}',
        "\ufeffRows,Total\r\n{rows},5030.25\r\n",
        "total;rows\n5030.25;{rows}",
        "rows: {rows}\r\ntotal: 5030.25\r\n",
    ],
)
def test_control_totals_in_a_file(bank, content):
    bank.losses(LEDGER)
    assert control(bank.write("control", content.format(rows=4)), "losses.control=control") == []
    assert "states 3." in control(bank.write("control", content.format(rows=3)), "losses.control=control")[0]


@pytest.mark.parametrize(
    "content", ["", "rows = 4\ntotal = 5.030,25", "rows = 4\ntotal = nan", "rows = 4\nsum = 1", "a,b\n1,2", "{", "4.5"]
)
def test_a_control_file_that_cannot_be_read_is_refused(bank, content):
    assert "does not hold control totals" in bank.losses(LEDGER).write("c", content).refusal("losses.control=c")


def test_faults_of_the_key_are_named(bank):
    bank.losses(LEDGER)
    assert 'Did you mean "rows"' in bank.refusal("losses.control={row = 4}")
    assert "Give rows, total or both" in bank.refusal("losses.control={}")
    assert "It matches 2 files" in bank.write("a.ctl", "rows=4").write("b.ctl", "rows=4").refusal(
        "losses.control='*.ctl'"
    )
    assert "There is no such file" in bank.refusal("losses.control=control.csv")


def test_a_run_stores_no_credentials_of_a_control_file():
    options = LossesConfig(control="s3://key:secret@risk/control.csv")
    assert options.model_dump(mode="json")["control"] == "s3://***@risk/control.csv"
    assert LossesConfig(control={"rows": 4}).model_dump(mode="json")["control"] == {"rows": 4, "total": None}
