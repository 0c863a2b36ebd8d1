"""Files in the form of supervisors' templates, and the blocks that opcap prints for the config."""

import pytest


@pytest.mark.parametrize("row", ["0010,0020,0060", "c0010,c0020,c0030", "10,20,60", "(1),(2),(3)", "a,b,c"])
def test_a_row_of_column_codes_is_no_loss(bank, row):
    account = bank.losses(f"Event ID,date,loss\n{row}\nE1,2023-03-15,900\nE2,2023-06-15,250\n").account()
    assert (account["events"], account["total"]) == (2, 1150)
    assert account["files"][0]["layout"]["row_of_column_codes"] == 2


def test_a_first_loss_with_rising_numbers_stays(bank):
    assert bank.losses("Event ID,recovery,loss\n1,2,3\n2,0,250\n").account("losses.years=1")["total"] == 251


def test_codes_of_lines_and_types_show_their_role_under_any_header(bank):
    bank.losses("date,Luokka,Ala,loss\n2023-01-15,ET2,BL3,45\n2023-04-15,ET7,BL4,250\n")
    assert "losses.line_codes" in bank.refusal()
    events = bank.events("losses.line_codes=basel", "losses.type_codes=basel")
    assert events[["business_line", "event_type"]].to_numpy().tolist() == [["RB", "EF"], ["CB", "EDPM"]]


def test_income_under_finreps_labels(bank):
    items = {
        "Interest income": 90,
        "(Interest expenses)": 30,
        "Fee and commission income": 40,
        "(Fee and commission expenses)": 8,
        '"Gains or (-) losses on financial assets and liabilities held for trading, net"': 8,
    }
    rows = [f"{label},{value},{value},{value}" for label, value in items.items()]
    bank.write("income.csv", "\n".join(["Label,2022,2023,2024", *rows]))
    assert bank.summary("income.file=income.csv")["capital"]["bia"] == pytest.approx(0.15 * 100)


def test_one_name_like_a_unit_is_a_name_but_a_column_of_them_is_a_question(bank):
    rows = "date,Agency,loss\n2021-02-08,{},26\n2021-10-12,{},118\n2022-06-27,{},19\n"
    assert bank.losses(rows.format("KUSD", "Court", "Tribunal")).account()["total"] == 163
    assert "losses.unit" in bank.losses(rows.format("KUSD", "KUSD", "as above")).refusal()


def test_the_printed_taxonomy_can_be_pasted_whatever_the_spellings(bank):
    labels = ["Keying Error", "KEYING  ERROR", "keying-error", '"System\nOutage"', '"IT ""core"" \\ failure"']
    rows = [f"2023-0{i + 1}-15,{label},{2**i}" for i, label in enumerate(labels)]
    message = bank.losses("\n".join(["date,Event type,loss", *rows])).refusal()
    bank.write("opcap.toml", message[message.index("\n[taxonomy]\n") : message.index("Nothing was stored")])
    assert sorted(cell["total"] for cell in bank.account()["cells"]) == [7, 8, 16]
