"""Price indices in the layouts of their publishers, with made-up figures. Each factor is worked by hand."""

import pandas as pd
import pytest

from tests.ingestion.advice import advised
from tests.support import codes

INDEX = "price_index.file=p.csv"
LOSSES = "date,gross_loss\n2022-03-15,1000\n2023-06-20,1000\n2024-11-13,1000\n"
MONTHS = pd.date_range("2022-01-01", "2024-12-01", freq="MS")
LEVELS = [100 + step / 2 for step in range(36)]  # the yearly means are 102.75, 108.75 and 114.75
OF_MEANS = [114.75 / 102.75, 114.75 / 108.75, 1]
YEARLY = "2022,102.75\n2023,108.75\n2024,114.75\n"


def monthly(form, levels=LEVELS):
    return "".join(f"{month:{form}},{level}\n" for month, level in zip(MONTHS, levels, strict=True))


def factors(bank, index, *settings):
    events = bank.losses(LOSSES).write("p.csv", index).events(INDEX, *settings)
    return (events.sort_values("date")["amount"] / 1000).tolist()


def refusal(bank, index, *settings):
    return bank.losses(LOSSES).write("p.csv", index).refusal(INDEX, *settings)


PUBLISHED = {
    "FRED": "observation_date,CPIAUCSL\n1947-01-01,21.48\n1970-01-01,37.9\n" + monthly("%Y-%m-%d"),
    "firsts of months": "Date,CPI\n" + monthly("%d/%m/%Y"),
    "months as a spreadsheet shows them": "Month,CPI\n" + monthly("%b-%y"),
    "Eurostat, with a legend": "Dataset:,HICP\nLast updated:,17/01/2025 11:00\n\nTIME,2022,,2023,,2024,\n"
    "GEO (Labels),,,,,,\n"
    "Czechia,102.75,d,108.75,,114.75,p\n\nSpecial value\n:,not available\n",
    "ONS": '"Title","CPI INDEX 00: ALL ITEMS 2015=100"\n"CDID","D7BT"\n"PreUnit",""\n"Unit","Index, base year = 100"\n'
    '"Release date","15-01-2025"\n"Next release","19 February 2025"\n"Important notes",\n2022,102.75\n2023,108.75\n'
    "2022 Q1,100.5\n2022 Q2,102\n" + monthly("%Y %b").upper(),
    "Eurostat, long": "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + "".join(f"ESTAT:HICP(1.0),17/01/25 11:00:00,M,CZ,{row},\n" for row in monthly("%Y-%m").split()),
    "Eurostat, across": "freq,unit,geo\\TIME_PERIOD\t2021 \t2022 \t2023 \t2024 \n"
    "A,INX,CZ\t: \t102.75 \t108.75 d\t114.75 p\n",
    "months across": "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n"
    + "".join(f"{2022 + i},{','.join(map(str, LEVELS[12 * i : 12 * i + 12]))}\n" for i in range(3)),
    "BLS": "Series ID,Year,Period,Value\n" + "".join(f"CUUR0000SA0,{row}\n" for row in monthly("%Y,M%m").split()),
    "quarters": "Period;Index\n"
    + "".join(f"{2022 + i // 4}-Q{i % 4 + 1};{LEVELS[3 * i + 1]}\n".replace(".", ",") for i in range(12)),
    "a long run": "Year,Price Index\n1895,1.2\n1920,3.1\n1921,2.4\n" + YEARLY + "Source: a statistical office\n",
    "ends of years": "Date,HICP\n" + YEARLY.replace(",", "-12-31,"),
    "with its changes": "Year,Index,Change\n2022,102.75,3\n2023,108.75,5.8\n2024,114.75,5.5\n",
}


@pytest.mark.parametrize("layout", PUBLISHED)
def test_an_index_is_read_as_it_is_published(bank, layout):
    assert factors(bank, PUBLISHED[layout]) == pytest.approx(OF_MEANS)
    assert not bank.read(INDEX).as_read["price_index"].notices


def test_named_columns_may_give_months_as_the_year(bank):
    columns = 'price_index.columns={ year = "DATE", index = "PRICEIDX" }'
    assert factors(bank, "DATE,PRICEIDX\n" + monthly("%Y-%m-%d"), columns) == pytest.approx(OF_MEANS)


def test_months_are_averaged_over_the_financial_year(bank):
    # To June 2022, 2023 and 2025 the means are 101.25 (of six months), 105.75 and 116.25 (of six).
    found = factors(bank, PUBLISHED["ONS"], "year_end=06-30")
    assert found == pytest.approx([116.25 / 101.25, 116.25 / 105.75, 1])
    assert "index_year_partial" in codes(bank.read(INDEX, "year_end=06-30").notices)


@pytest.mark.parametrize(
    "index",
    [
        "Year,CZ,DE\n2022,102.75,100\n2023,108.75,101\n2024,114.75,102\n",
        "geo,2022,2023,2024\nCZ,102.75,108.75,114.75\nDE,100,101,102\n",
        "geo,year,index\n" + "".join(f"{geo},{row}\n" for geo in ("CZ", "DE") for row in YEARLY.split()),
    ],
)
def test_several_series_are_a_question(bank, index):
    assert factors(bank, index, advised(refusal(bank, index), "price_index", "columns")) == pytest.approx(OF_MEANS)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ("Year,CPI\n2022,8.0\n2023,5.0\n2024,2.5\n", [1.05 * 1.025, 1.025, 1]),
        ("Year,CPI\n2022,1\n2023,-0.5\n2024,0\n", [0.995, 1, 1]),
        ("Year,CPI\n2022,2.0%\n2023,2.1%\n2024,2.2%\n", [1.021 * 1.022, 1.022, 1]),
        ("Year,CPI (previous year = 100)\n2022,102\n2023,103\n2024,104\n", [1.03 * 1.04, 1.04, 1]),
        ("Year,Inflation\n2022,2\n2023,2\n2024,2\n", [1.02**2, 1.02, 1]),
    ],
)
def test_percentages_are_a_question_whose_advice_works(bank, index, expected):
    assert 'kind = "percent"' in refusal(bank, index)
    assert factors(bank, index, "price_index.kind=percent") == pytest.approx(expected)


def test_fractions_and_levels_are_no_percentages(bank):
    fractions = "Year,CPI\n2022,0.08\n2023,0.05\n2024,0.025\n"
    assert "price_index.unit = 100" in refusal(bank, fractions, "price_index.kind=percent")
    assert factors(bank, fractions, "price_index.kind=percent", "price_index.unit=100")[1] == pytest.approx(1.025)
    assert 'kind = "index"' in refusal(bank, "Year,CPI\n" + YEARLY, "price_index.kind=percent")


def test_percentages_with_a_year_missing_cannot_be_chained(bank):
    assert "row 3" in refusal(bank, "Year,CPI\n2022,8\n2024,2\n", "price_index.kind=percent")


@pytest.mark.parametrize(
    "index",
    [
        "Year,CPI\n2022,131\n2023,100\n2024,103\n",
        "Year,CPI\n2022,100\n2023,103\n2024,240\n",
        "Year,CPI\n2022,115.1\n2023,110.7\n2024,102.4\n",
        "Date,CPI\n" + monthly("%Y-%m", [*LEVELS[:18], *LEVELS[:18]]),
    ],
)
def test_a_rebased_index_is_a_question_and_once_confirmed_a_warning(bank, index):
    assert "rebased" in refusal(bank, index)
    assert "index_implausible" in codes(bank.read(INDEX, "price_index.kind=index").notices)


@pytest.mark.parametrize("levels", [(1, 1.06, 1.09), (100, 154, 244), (100, 99.5, 101)])
def test_a_base_of_one_high_inflation_and_mild_deflation_are_no_question(bank, levels):
    index = pd.DataFrame({"year": [2022, 2023, 2024], "index": levels})
    assert factors(bank, index) == pytest.approx([levels[-1] / level for level in levels])


@pytest.mark.parametrize("header", ["Teuerung", "Inflación", "Variation annuelle"])
def test_smooth_percentages_are_known_by_their_header_in_other_languages(bank, header):
    bank.losses("date,gross_loss\n2021-03-01,1000\n").write("p.csv", f"year;{header}\n2021;2,0\n2022;2,2\n2023;2,4\n")
    keys = ("price_index.file=p.csv", "as_of=2023-12-31")
    assert 'kind = "percent"' in bank.refusal(*keys)
    assert bank.events(*keys, "price_index.kind=percent")["amount"].tolist() == pytest.approx([1000 * 1.022 * 1.024])
