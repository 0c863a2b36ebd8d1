"""Rates in the layouts of their publishers, with made-up figures. Each expected amount is worked by hand."""

import re

import pandas as pd
import pytest

from ingestion.ledger.postings import prepare_postings
from ingestion.validation import validate_inputs
from tests.support import codes
from warehouse.stored_inputs import stored_inputs

PER_EURO = "Date,Currency,Rate\n2023-02-01,USD,1.10\n2023-02-01,JPY,150.00\n2023-02-01,GBP,0.85\n"
ECB = "Date,USD,JPY,CYP,CZK,GBP,\n2023-03-16,1.06,141,N/A,24,0.88,\n2023-03-14,1.10,150,N/A,25,0.85,\n"


def project(bank, rates, currencies, day="2023-03-15"):
    """A loss of 1,000 in each currency."""
    rows = "".join(f"{code},{day},1000,{code}\n" for code in currencies.split())
    return bank.losses("event_id,date,gross_loss,currency\n" + rows).write("r.csv", rates)


def settings(reporting, *more):
    return f"currency={reporting}", "rates.file=r.csv", *more


def rates_used(bank, reporting, *more):
    return (bank.events(*settings(reporting, *more)).sort_values("source_row")["amount"] / 1000).tolist()


def first_advice(message):
    key, value = re.search(r'under \[rates\]: (\w+) = (\{.*?\}|"[\w.,]+")', message).groups()
    return f"rates.{key}={value}"


PUBLISHED = {
    "ECB portal": (
        '"DATE","TIME PERIOD","US dollar/Euro (EXR.M.USD.EUR.SP00.A)"\n"2023-02-28","2023Feb","1.07"\n'
        '"2023-03-31","2023Mar","1.10"\n',
        "EUR",
        {"USD": 1 / 1.1},
    ),
    "ECB SDMX": (
        "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT,UNIT_MULT\n"
        "EXR.Q.USD.EUR.SP00.A,Q,USD,EUR,SP00,2023-Q1,1.1,A,4,USD,0\n"
        "EXR.Q.JPY.EUR.SP00.A,Q,JPY,EUR,SP00,2023-Q1,150,A,2,JPY,0\n",
        "EUR",
        {"USD": 1 / 1.1, "JPY": 1 / 150},
    ),
    "CNB year, whose header comes again": (
        "Datum|1 EUR|100 JPY|100 RUB\n02.01.2023|24,175|17,300|30,100\nDatum|100 JPY|1 EUR\n14.03.2023|16,500|23,785\n",
        "CZK",
        {"EUR": 23.785, "JPY": 0.165},
    ),
    "CNB day": (
        "15.03.2023 #53\nzemě|měna|množství|kód|kurz\nEMU|euro|1|EUR|23,785\nJaponsko|jen|100|JPY|16,500\n"
        "USA|dolar|1|USD|22,400\n",
        "CZK",
        {"EUR": 23.785, "JPY": 0.165, "USD": 22.4},
    ),
    "CNB day in English": (
        "15 Mar 2023 #53\nCountry|Currency|Amount|Code|Rate\nEMU|euro|1|EUR|23.785\nJapan|yen|100|JPY|16.500\n",
        "CZK",
        {"EUR": 23.785, "JPY": 0.165},
    ),
    "Riksbank": (
        "Datum;Grupp;Serie;Värde\n2023-03-14;Valutor mot svenska kronor;1 EUR;11,25\n"
        "2023-03-14;Valutor mot svenska kronor;100 JPY;7,9\n2023-03-15;Valutor mot svenska kronor;1 EUR;n/a\n",
        "SEK",
        {"EUR": 11.25, "JPY": 0.079},
    ),
    "Bank of England": (
        "DATE,XUDLUSS,XUDLERS\n14 Mar 2023,1.21,1.13\n16 Mar 2023,1.22,1.14\n",
        "GBP",
        {"USD": 1 / 1.21, "EUR": 1 / 1.13},
    ),
    "FRED, both ways round": (
        "observation_date,DEXUSEU,DEXJPUS\n2023-03-14,1.07,134\n2023-03-15,.,\n",
        "USD",
        {"EUR": 1.07, "JPY": 1 / 134},
    ),
    "FRED, crossed": ("DATE,DEXUSEU,DEXJPUS\n2023-03-14,1.07,134\n", "EUR", {"USD": 1 / 1.07, "JPY": 1 / 134 / 1.07}),
    "Norges Bank": (
        "FREQ;BASE_CUR;QUOTE_CUR;UNIT_MULT;TIME_PERIOD;OBS_VALUE\nB;EUR;NOK;0;2023-03-15;11,3\nB;SEK;NOK;2;2023-03-15;101,5\n",
        "NOK",
        {"EUR": 11.3, "SEK": 1.015},
    ),
    "a mean below": ("Date,1 USD\n2023-03-13,0.9\n2023-03-14,0.94\nAverage,0.92\n", "EUR", {"USD": 0.94}),
    "ends of years": ("year,currency,rate\nDec-22,USD,0.95\nDec-23,USD,0.92\n", "EUR", {"USD": 0.92}),
    "pairs": ("Date,EUR/USD,GBPEUR\n2023-03-14,1.07,1.13\n", "EUR", {"USD": 1 / 1.07, "GBP": 1.13}),
    "a heading": ("Currency,Units per EUR\nUSD,1.07\nCHF,0.98\n", "EUR", {"USD": 1 / 1.07, "CHF": 1 / 0.98}),
    "years across": ("Currency,2022,2023\nUSD,0.95,0.92\nJPY,0.0072,0.0066\n", "EUR", {"USD": 0.92, "JPY": 0.0066}),
    "year and month": ("year,month,currency,rate\n2023,2,USD,0.93\n2023,3,USD,0.94\n", "EUR", {"USD": 0.94}),
    "a quantity in any language": (
        "Deviza,Egység,Árfolyam\nEUR,1,390\nJPY,100,275\n",
        "HUF",
        {"EUR": 390, "JPY": 2.75},
    ),
    "a rate of 1 for itself": ("currency,rate\neur,1\nusd,0.9\n", "EUR", {"USD": 0.9}),
    "an unknown currency": ("currency,year,rate\nMNT,2023,0.00027\n", "EUR", {"MNT": 0.00027}),
}


@pytest.mark.parametrize("layout", PUBLISHED)
def test_rates_are_read_as_they_are_published(bank, layout):
    rates, reporting, expected = PUBLISHED[layout]
    project(bank, rates, " ".join(expected))
    assert rates_used(bank, reporting) == pytest.approx(list(expected.values()))
    assert not bank.read(*settings(reporting)).as_read["rates"].notices


QUESTIONS = {
    "per euro": (PER_EURO, "EUR", {"USD": 1 / 1.1, "JPY": 1 / 150, "GBP": 1 / 0.85}),
    "wide": (ECB, "EUR", {"USD": 1 / 1.1, "JPY": 1 / 150}),
    "a dollar alone": ("currency,year,rate\nUSD,2023,1.08\n", "EUR", {"USD": 1 / 1.08}),
    "a pound with no date": ("currency,rate\nGBP,0.86\n", "EUR", {"GBP": 1 / 0.86}),
    "a franc, told by the yen": ("currency,year,rate\nCHF,2023,0.995\nJPY,2023,150\n", "EUR", {"CHF": 1 / 0.995}),
    "wide, and nothing tells": ("Date,CHF\n2023-03-14,0.995\n", "EUR", {"CHF": 1 / 0.995}),
    "one series turned": ("currency,rate\nUSD,0.92\nGBP,0.86\n", "EUR", {"USD": 0.92, "GBP": 1 / 0.86}),
    "a pair against custom": ("Date,USD/EUR\n2023-03-14,1.07\n", "EUR", {"USD": 1 / 1.07}),
    "a missed quantity": ("currency,rate\nEUR,23.8\nJPY,16.5\n", "CZK", {"EUR": 23.8, "JPY": 0.165}),
    "a quantity that looks turned": ("currency,rate\nEUR,11.2\nJPY,7.9\n", "SEK", {"EUR": 11.2, "JPY": 0.079}),
    "an unknown currency, turned": ("currency,rate\nMNT,3700\n", "EUR", {"MNT": 1 / 3700}),
    "grouped thousands": ('currency,rate\nEUR,"16,480"\n', "IDR", {"EUR": 16_480}),
    "a third currency": (ECB, "CZK", {"EUR": 25, "USD": 25 / 1.1, "JPY": 25 / 150}),
    "Eurostat": (
        "freq,statinfo,unit,currency\\TIME_PERIOD\t2022 \t2023 \nA,AVG,NAC,USD\t1.0530 \t1.0813 p\n"
        "A,AVG,NAC,RUB\t88.3 \t: \n",
        "EUR",
        {"USD": 1 / 1.0813},
    ),
}


@pytest.mark.parametrize("kind", QUESTIONS)
def test_an_implausible_rate_is_a_question_whose_advice_works(bank, kind):
    rates, reporting, expected = QUESTIONS[kind]
    advice = first_advice(project(bank, rates, " ".join(expected)).refusal(*settings(reporting)))
    assert rates_used(bank, reporting, advice) == pytest.approx(list(expected.values()))
    assert not bank.read(*settings(reporting, advice)).as_read["rates"].notices


@pytest.mark.parametrize(("year", "rate"), [(2001, 1.12), (2022, 1.03), (2022, 0.9), (2008, 0.63)])
def test_a_dollar_that_was_once_so_is_no_question(bank, year, rate):
    project(bank, f"currency,year,rate\nUSD,{year},{rate}\n", "USD", f"{year}-10-14")
    assert not bank.read(*settings("EUR")).as_read["rates"].notices


def test_a_stated_quote_settles_a_rate_near_parity_but_not_the_yen(bank):
    project(bank, PER_EURO, "USD")
    assert "rate_implausible" in codes(bank.read(*settings("EUR", "rates.quote=price")).notices)
    assert 'quote = "inverse"' in project(bank, PER_EURO, "JPY").refusal(*settings("EUR", "rates.quote=price"))


def test_a_redenomination_is_a_question_that_a_label_confirms(bank):
    project(bank, "currency,year,rate\nBYN,2015,0.000056\nBYN,2016,0.45\n", "BYN", "2016-10-14")
    message = bank.refusal(*settings("EUR"))
    assert "redenominated" in message
    assert rates_used(bank, "EUR", first_advice(message)) == pytest.approx([0.45])


def test_a_rate_that_converts_nothing_is_no_question(bank):
    assert rates_used(project(bank, "currency,rate\nUSD,0.9\nJPY,0.66\n", "USD"), "EUR") == pytest.approx([0.9])


def test_an_unknown_series_is_named_by_a_label(bank):
    message = project(bank, "Date,SERIES7\n2023-03-14,1.07\n", "USD").refusal(*settings("EUR"))
    assert rates_used(bank, "EUR", first_advice(message).replace("…", "USD per EUR")) == pytest.approx([1 / 1.07])


def test_rates_that_stop_early_get_a_warning(bank):
    days = pd.date_range("2022-10-01", "2022-12-31")
    project(bank, pd.DataFrame({"date": days, "currency": "USD", "rate": 0.95}), "USD")
    assert "rate_stale" in codes(bank.read(*settings("EUR")).notices)


def test_a_losss_own_rate_the_wrong_way_round_gets_a_warning(bank):
    bank.losses("date,gross_loss,currency,exchange_rate\n2023-03-15,1000,JPY,150\n")
    assert "rate_implausible" in codes(bank.read("currency=EUR").notices)


@pytest.mark.parametrize(
    ("rates", "fault"),
    [
        (
            "Date,USD\n2023-03-13,0.9\n2023-03-14,0.9x\n2023-03-10,0.9\n2023-03-09,0.9\n",
            'row 3, USD: "0.9x" is not a number',
        ),
        ("Date,USD\n2023-03-13,0.9\n2023-13-14,0.9\n", 'row 3, Date: "2023-13-14" is not a date'),
        ("currency,rate\nUSD,0.9\nUSD,0.8\n", "row 3, rate: It has the same currency"),
        ("currency,rate\nUSD,0.9\nGBP,1,15\n", "row 3: It has more fields"),
        ("currency,rate\nUSD,0.9\nPounds?,1.1\n", 'row 3, currency: "Pounds?" is not a currency'),
        ("currency,rate\nUSD,0\n", "must be above zero"),
        ("currency,bid,ask\nUSD,0.9,0.91\n", "could each be rate"),
    ],
)
def test_a_fault_names_its_place(bank, rates, fault):
    assert fault in project(bank, rates, "USD").refusal(*settings("EUR"))


def test_a_stored_run_is_never_questioned(bank, monkeypatch):
    project(bank, PER_EURO, "USD JPY GBP")
    with monkeypatch.context() as as_in_release_1_1:
        as_in_release_1_1.setattr("ingestion.inputs.check_rates", lambda *_: [])
        run = bank.publish(*settings("EUR", "losses.threshold=1"))
    assert validate_inputs(stored_inputs(run)).losses.events["amount"].sum() == pytest.approx(151_950)
    what_if = validate_inputs(stored_inputs(run, ["rates.quote=inverse"], bank.folder))
    assert what_if.losses.events["amount"].sum() == pytest.approx(1000 / 1.1 + 1000 / 150 + 1000 / 0.85)


def test_validate_shows_a_worked_conversion_and_the_factors(bank):
    project(bank, PER_EURO, "USD GBP").write("p.csv", "year,index\n2023,100\n2024,104\n")
    keys = settings("EUR", "rates.quote=inverse", "price_index.file=p.csv", "price_index.base_year=2024")
    shown = bank.command("validate", "losses.csv", *(f"--set={key}" for key in keys)).stdout
    assert re.search(r"USD +2023-03-15 +1,000 +0\.909091 +909 +r\.csv, row 2", shown)
    assert re.search(r"2023 +100\.00 +1\.0400", shown)


@pytest.mark.parametrize(
    ("rates", "ignored"),
    [
        ("date,currency,bid,ask\n2023-03-01,USD,0.9,0.95\n", "ask"),
        ("Date,Units,Currency,Rate\n2023-03-01,100,USD,0.9\n", "Units"),
        ("Date,USD per EUR,Basket\n2023-03-01,1.1111111111,97.5\n", "Basket"),
        ("Date,Currency,Rate,Art\n2023-02-01,USD,0.92,Ist\n2023-03-01,USD,0.9,Plan\n", "Art"),
    ],
)
def test_an_ignored_column_is_not_read(bank, rates, ignored):
    read = project(bank, rates, "USD").read(*settings("EUR", f'rates.ignore=["{ignored}"]'))
    assert read.losses.events["amount"].tolist() == pytest.approx([900])
    assert read.as_read["rates"].notices == []
    assert "which is no column here" in bank.refusal(*settings("EUR", f'rates.ignore=["{ignored}", "Other"]'))


def test_a_word_that_changes_within_a_series_is_warned_of(bank):
    rows = "2023-02-01,USD,0.92,Ist,USA\n2023-03-01,USD,0.9,Plan,USA\n2023-03-01,GBP,1.15,Ist,England\n"
    project(bank, "Date,Currency,Rate,Art,Land\n" + rows, "USD")
    bank.write("p.csv", "year,Area,index\n2022,Germany,100\n2023,Euro area,104\n")
    keys = settings("EUR", "price_index.file=p.csv")
    tables = bank.read(*keys).as_read
    ((of_rates,), (of_prices,)) = tables["rates"].notices, tables["price_index"].notices
    assert 'ignore = ["Art"]' in of_rates.message
    assert "are read as one index" in of_prices.message
    assert bank.read(*keys, 'price_index.ignore=["Area"]').as_read["price_index"].notices == []


def test_validate_gives_the_conversions_and_the_factors_as_json(bank):
    project(bank, PER_EURO, "USD").write("p.csv", "year,index\n2023,100\n2024,104\n")
    keys = settings("EUR", "rates.quote=inverse", "price_index.file=p.csv", "price_index.base_year=2024")
    shown = bank.json("validate", "losses.csv", *(f"--set={key}" for key in keys))
    worked = {"currency": "USD", "day": "2023-03-15", "amount": 1000, "rate": 1 / 1.1, "source": "r.csv, row 2"}
    assert shown["conversions"] == [worked]
    assert shown["price_factors"][0] == {"year": 2023, "level": 100, "factor": 1.04}
    assert (shown["rates"]["files"][0]["source"], shown["rates"]["warnings"]) == ("r.csv", [])


def test_a_stored_run_without_the_rate_of_an_accounting_date_still_opens(bank, monkeypatch):
    def at_occurrence(*arguments, at_booking):
        return prepare_postings(*arguments, at_booking=False)

    bank.losses("event_id,occurrence_date,accounting_date,gross_loss,currency\nA,2021-03-01,2023-06-30,1000,USD\n")
    bank.write("r.csv", "currency,year,rate\nUSD,2021,0.85\n")
    keys = settings("EUR", "losses.threshold=1", "method=1.1")
    assert "has no rate to EUR for 2023-06-30" in bank.refusal(*keys)
    with monkeypatch.context() as as_in_release_1_1:
        as_in_release_1_1.setattr("ingestion.validation.prepare_postings", at_occurrence)
        run = bank.publish(*keys)
    opened = validate_inputs(stored_inputs(run))
    assert opened.losses.events["amount"].tolist() == [850]
    assert "not_valued_at_booking" in codes(opened.notices)


def test_a_weak_currency_may_slide_over_the_years_that_a_file_lacks(bank):
    project(bank, "year,currency,rate,source\n2015,ARS,0.097,BCRA\n2023,ARS,0.0046,Reuters\n", "ARS")
    assert rates_used(bank, "EUR") == pytest.approx([0.0046])
    assert bank.read(*settings("EUR")).as_read["rates"].notices == []
    bank.write("r.csv", "year,currency,rate\n2022,ARS,0.097\n2023,ARS,0.0046\n")
    assert "redenominated" in bank.refusal(*settings("EUR"))
