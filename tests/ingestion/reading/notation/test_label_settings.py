"""The line of labels that a refusal prints is valid TOML, and settles the whole table."""

import re
import tomllib

import pytest

from schemas.faults import printable, toml_text


def pasted(message, key, *answers):
    (value,) = re.findall(rf"under \[losses\]: {key} = (.*)", message)
    for answer in answers:
        value = value.replace("…", answer, 1)
    return f"losses.{key}={value}"


def test_one_line_maps_all_columns_and_files_and_keeps_the_configs_labels(bank):
    header = "date,business_line,event_type,loss\n"
    bank.losses(header + "2023-01-15,Shops,Cards,100\n2023-02-15,Muu,Muu,200\n2023-03-15,RB,Shops,300\n")
    bank.write("more.csv", header + "2023-04-15,Firms,EF,400\n")
    bank.files += ("more.csv",)
    message = bank.refusal('losses.labels={ Shops = "RB", event_type = { Cards = "EF" } }')
    events = bank.events(pasted(message, "labels", "IF", "DPA", "AM", "CB")).sort_values("gross_loss")
    assert events["business_line"].tolist() == ["RB", "AM", "RB", "CB"]
    assert events["event_type"].tolist() == ["EF", "IF", "DPA", "EF"]


def test_leaving_a_column_out_keeps_the_other_roles(bank):
    bank.losses("date,business_line,Summa,Korko\n2023-01-15,Muu,100,7\n")
    message = bank.refusal("losses.columns.gross_loss=Summa")
    assert bank.account(pasted(message, "columns"))["total"] == 100


@pytest.mark.parametrize("text", ['a "b" \\ c', "two\nlines", "del\x7f", "next\x85line", "turned\u202e", "é" * 200])
def test_any_text_is_printed_as_toml(text):
    assert tomllib.loads(printable(f"label = {toml_text(text)}")) == {"label": text}
