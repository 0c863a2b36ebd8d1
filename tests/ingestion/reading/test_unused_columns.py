"""Columns whose headers and values are in a language that opcap does not know, and the advice on each."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.unused_columns import outcomes
from tests.ingestion.advice import advised
from tests.support import codes, synthetic_losses

WARNING = "column_may_change_amounts"


@pytest.fixture
def losses():
    return synthetic_losses({"RB/EF": 15, "CB/EDPM": 10, "TS/CPBP": 5})


def ignoring(message, section="losses"):
    return f"{section}.ignore=" + re.search(r"ignore = (\[.*\])", message)[1]


def warning_text(account, code=WARNING):
    return " ".join(warning["message"] for warning in account["warnings"] if warning["code"] == code)


def test_a_status_in_a_file_of_its_own_is_a_question(bank, losses):
    rejected = losses.head(1).assign(event_id="X", gross_loss=9e7, Tila="Hylätty")
    bank.write("more.csv", rejected).losses(losses.assign(Tila="Hyväksytty"))
    bank.files += ("more.csv",)
    message = bank.refusal()
    assert '"Hylätty" 90,000,000 in 1 row' in message
    columns = advised(message, "losses", "columns")
    labels = advised(bank.refusal(columns), "losses", "labels", "accepted", "rejected")
    assert bank.account(columns, labels)["total"] == pytest.approx(losses["gross_loss"].sum())
    ignored = bank.account(ignoring(message))
    assert ignored["total"] == pytest.approx(losses["gross_loss"].sum() + 9e7)
    assert WARNING not in codes(ignored["warnings"])


def test_the_word_rejected_among_the_banks_own_needs_no_large_losses(bank, losses):
    losses["gross_loss"] = 20_000.0 + losses.index
    losses["Stage"] = np.where(losses.index % 5 == 0, "Rejected", "Signed off")
    message = bank.losses(losses).refusal()
    assert 'Column "Stage" is not used, but says "Rejected" of rows that hold 20% of the amount' in message
    settings = advised(message, "losses", "columns"), 'losses.labels={ "Signed off" = "accepted" }'
    assert bank.account(*settings)["events"] == (losses["Stage"] == "Signed off").sum()

    losses["Stage"] = np.where(losses.index % 20 == 0, "Rejected", "Signed off")
    assert 'says "Rejected"' in warning_text(bank.losses(losses).account())
    assert not warning_text(bank.losses(losses.rename(columns={"Stage": "Claim outcome"})).account())


def test_a_provision_and_its_payment_are_a_question(bank, losses):
    largest = losses.nlargest(20, "gross_loss")
    losses["Laji"] = np.where(losses.index.isin(largest.index), "Varaus", "Maksu")
    bank.losses(pd.concat([losses, largest.assign(Laji="Käyttö", date=pd.Timestamp("2024-12-31"))]))
    columns = advised(bank.refusal(), "losses", "columns")
    labels = 'losses.labels={ Varaus = "provision", Maksu = "loss", "Käyttö" = "payment_from_provision" }'
    assert bank.account(columns, labels)["total"] == pytest.approx(losses["gross_loss"].sum())


@pytest.mark.parametrize(
    "stamps", [("2025-03-31", "2025-06-30"), ("31.3.2025", "30.6.2025"), ("1", "2"), ("v9", "v10")]
)
def test_totals_to_date_are_a_question(bank, losses, stamps):
    earlier = losses.nlargest(20, "gross_loss").assign(gross_loss=lambda rows: rows["gross_loss"] * 0.7)
    bank.losses(pd.concat([earlier.assign(Hetki=stamps[0]), losses.assign(Hetki=stamps[1])]))
    message = bank.refusal()
    assert 'amounts = "totals_to_date"' in message
    settings = [advised(message, "losses", "columns")] if "snapshot_date" in message else []
    account = bank.account("losses.amounts=totals_to_date", "as_of=2025-12-31", *settings)
    assert account["total"] == pytest.approx(losses["gross_loss"].sum())
    assert WARNING not in codes(account["warnings"])


def test_a_net_amount_is_a_question_even_in_three_rows(bank):
    bank.losses("date;Gross loss (TEUR);Jäljellä\n2023-01-15;900,5;400,5\n2023-04-15;250;250\n2023-10-15;600;150\n")
    columns = advised(bank.refusal(), "losses", "columns")
    assert bank.account(columns, "losses.unit=1000")["total"] == 800_500


def test_recoveries_under_an_unknown_header_are_warned_of(bank, losses):
    losses["Takaisin"] = (losses["gross_loss"] * 0.3).round(2).where(losses.index % 5 == 0)
    assert '"Takaisin" is not used, but tracks the amounts' in warning_text(bank.losses(losses).account())


def test_a_net_amount_that_the_recoveries_explain_is_silent(bank, losses):
    losses["recovery"] = (losses["gross_loss"] * 0.3).round(2).where(losses.index % 2 == 0, 0)
    losses["Jäljellä"] = losses["gross_loss"] - losses["recovery"]
    assert not warning_text(bank.losses(losses.assign(Kopio=losses["gross_loss"])).account())


def test_a_number_of_events_is_a_question(bank):
    bank.losses("date,loss,Kpl\n2023-01-15,90000,1\n2023-04-15,25000,1\n2023-10-15,600000,1200\n")
    assert bank.account(advised(bank.refusal(), "losses", "columns"), "losses.threshold=0")["events"] == 1202


def test_a_column_like_the_id_is_named_and_the_other_roles_are_kept(bank):
    bank.losses("Viite,date,Summa\nR1,2023-01-15,45\nR2,2023-04-15,250\nR2,2023-06-15,30\nR3,2023-10-15,80\n")
    message = warning_text(bank.account("losses.columns.gross_loss=Summa"))
    assert bank.events(advised(message, "losses", "columns"))["gross_loss"].tolist() == [45, 280, 80]


def test_dates_of_booking_are_named(bank, losses):
    later = losses.nlargest(30, "gross_loss").assign(gross_loss=lambda rows: rows["gross_loss"] / 2)
    rows = pd.concat(
        [losses.assign(Kirjattu=losses["date"]), later.assign(Kirjattu=later["date"] + pd.Timedelta(days=90))]
    )
    assert 'accounting_date = "Kirjattu"' in warning_text(bank.losses(rows).account())


def test_a_branch_in_a_weak_currency_is_silent(bank, losses):
    is_tokyo = losses.index % 30 == 0
    losses["currency"] = np.where(is_tokyo, "JPY", "EUR")
    losses["exchange_rate"] = np.where(is_tokyo, 1 / 160, 1)
    losses["gross_loss"] /= losses["exchange_rate"]
    losses["Konttori"] = np.where(is_tokyo, "Tokio", np.where(losses.index % 2, "Oulu", "Turku"))
    account = bank.losses(losses).account("currency=EUR")
    assert not warning_text(account)
    tokyo = next(total for total in account["files"][0]["columns"][-1]["totals"] if total["value"] == "Tokio")
    assert (tokyo["currency"], tokyo["rows"]) == ("JPY", 10)
    assert tokyo["amount"] == pytest.approx(losses["gross_loss"][is_tokyo].sum())


def graded_losses(losses):
    """Amounts without a jump between neighbours, the largest first."""
    return losses.assign(gross_loss=(1e7 / np.arange(1, len(losses) + 1) ** 0.8).round(2))


def test_a_flag_for_large_losses_is_silent(bank, losses):
    losses = graded_losses(losses)
    assert not warning_text(bank.losses(losses.assign(Suuri=np.where(losses["gross_loss"] > 1e6, "K", "E"))).account())


def test_a_pattern_that_one_of_many_columns_shows_by_chance_is_silent(bank, losses):
    # One event has a fifth of the amount. Chance gives it a value of its own once in 300 columns.
    losses = graded_losses(losses).assign(Alue=np.where(losses.index == 0, "Itä", "Länsi"))
    losses.loc[0, "gross_loss"] = losses["gross_loss"][1:].sum() / 4
    assert '"Itä" has 1 of' in warning_text(bank.losses(losses).account())
    others = {f"Luokka{letter}": np.where(losses.index % 2, letter, "Z") for letter in "ABCDEFGH"}
    assert not warning_text(bank.losses(losses.assign(**others)).account())
    losses.loc[0, "gross_loss"] *= 4
    assert '"Itä" has 1 of' in bank.losses(losses.assign(**others)).refusal()


def test_a_region_that_happens_to_hold_the_largest_loss_is_silent(bank, losses):
    losses.loc[0, "gross_loss"] = 2 * losses["gross_loss"].sum()
    assert not warning_text(bank.losses(losses.assign(Alue=np.where(losses.index % 22, "Länsi", "Itä"))).account())


def test_ordinary_exports_are_seldom_warned_of(tmp_path):
    assert outcomes("ordinary", 12, seed=7, folder=tmp_path)["silent"] >= 11


def test_external_losses_are_judged_too(bank, losses):
    losses.loc[0, "gross_loss"] = 9e7
    bank.write("external.csv", losses.drop(columns="event_id").assign(Tila=np.where(losses.index == 0, "H", "K")))
    message = bank.refusal("external.file=external.csv")
    assert "take them out of the file" in message
    assert "external" in bank.read("external.file=external.csv", ignoring(message, "external")).as_read


def test_an_ignored_column_gets_no_role_and_a_misspelt_one_is_refused(bank):
    bank.losses("date,loss,Recovery\n2023-01-15,900,400\n")
    account = bank.account("losses.ignore=recovery")
    assert (account["total"], account["files"][0]["columns"][2]["ignored"]) == (900, True)
    assert "column_not_used" not in codes(account["warnings"])
    assert 'Did you mean "Recovery"?' in bank.refusal("losses.ignore=Recovry")


@pytest.mark.parametrize(
    "content",
    [
        "year,gross_income,Pohja\n2022,100,Toteuma\n2023,110,Toteuma\n2024,150,Ennuste\n",
        "Item,2022,2023,Budget 2024\nGross income,100,110,150\n",
    ],
)
def test_income_on_another_basis_is_warned_of_until_it_is_ignored(bank, content):
    read = bank.write("income.csv", content).read("income.file=income.csv")
    message = next(notice.message for notice in read.notices if notice.code == "column_not_used")
    assert "column_not_used" not in codes(bank.read("income.file=income.csv", ignoring(message, "income")).notices)


def test_a_label_that_follows_the_line_is_silent_beside_income(bank):
    rows = [
        f"{year},{line},100,{owner}" for year in (2022, 2023, 2024) for line, owner in (("RB", "Aho"), ("CB", "Salo"))
    ]
    bank.write("income.csv", "\n".join(["year,business_line,gross_income,Johtaja", *rows]))
    assert "column_not_used" not in codes(bank.read("income.file=income.csv").notices)


def test_validate_prints_the_amount_under_each_value(bank):
    bank.losses("date,loss,Alue\n2023-01-15,9000,Itä\n2023-04-15,2500,Länsi\n2023-10-15,6000,Itä\n")
    assert re.search(r'"Itä" +2 +15,000', bank.command("validate", "losses.csv").stdout)
