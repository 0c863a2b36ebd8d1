"""What a user sees of a group: its pages, its workbook, the terminal and the artifacts."""

import io
import json

import openpyxl
import pytest

from cli import running, stored
from reports.markdown import artifacts
from reports.workbook import workbook
from schemas.faults import InputError
from tests.groups import BANK, ENTITIES, EUROS_PER_POUND, FUND, LEASING, group_income, group_losses, write_group
from tests.reports.browsing import opened
from tests.support import Bank

NEW, EMPTY = "=1+1 | *New*", "Empty"  # one has income alone, and one has nothing
IN_TREE_ORDER = [BANK, FUND, LEASING, NEW, EMPTY]
NEW_FLOOR = 0.75 * 0.12 * 1e7


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    bank = write_group(Bank(tmp_path_factory.mktemp("group")), f'{ENTITIES}[entities."{NEW}"]\n[entities.{EMPTY}]\n')
    of_new = "".join(f"{year},{NEW},RB,10000000,EUR\n" for year in (2022, 2023, 2024))
    return bank.write("income.csv", group_income().to_csv(index=False) + of_new)


@pytest.fixture(scope="module")
def run(group):
    return group.publish()


def sheet_rows(run, name):
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(run)))[name]
    assert {cell.data_type for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    return {row[0]: row[1:] for row in sheet.iter_rows(min_row=4, values_only=True)}


@pytest.mark.parametrize("width", [1280, 390])
def test_the_groups_page_leads_to_each_entitys_report_and_back(run, browser, width):
    tab, noise = opened(browser, run.path / "report.html", width)
    assert noise == []
    for name in IN_TREE_ORDER:
        names = tab.locator("#group table").first.get_by_role("link")
        assert names.all_inner_texts() == IN_TREE_ORDER
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        names.nth(IN_TREE_ORDER.index(name)).click()
        assert tab.inner_text("#part p").startswith(f"{name} is an entity of a group")
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        tab.get_by_role("link", name="The group's report").click()
        tab.wait_for_selector("#group")


def test_an_entitys_report_says_that_its_tail_is_learnt_with_the_group(run, browser):
    tab, _ = opened(browser, run.entity(FUND).path / "report.html")
    text = tab.text_content("body")
    assert f"held by {BANK}" in text
    assert "others of the whole group" in text
    assert "the bank's other cells" not in text
    assert f"opcap report 2024-v1 --entity '{FUND}' --xlsx" in text


def test_an_entity_without_losses_shows_its_floor_and_one_with_nothing_shows_no_figure(run, browser):
    tab, _ = opened(browser, run.entity(NEW).path / "report.html")
    assert tab.inner_text(".hero .figure") == "EUR 900k"
    assert "the requirement is the floor, 75% of TSA" in tab.inner_text(".hero")
    tab, _ = opened(browser, run.entity(EMPTY).path / "report.html")
    assert tab.inner_text(".hero .figure") == "No capital required is computed"
    assert tab.locator("[data-code=entity_without_losses]").count() == 1
    assert tab.locator("#approaches").count() == 0


def test_the_workbook_sets_each_part_beside_the_need_in_the_groups_currency(run):
    parts = sheet_rows(run, "entity_allocation")
    own = sheet_rows(run, "entities")
    assert parts["Entity"] == ("Held by", "Allocated", "With subsidiaries", "Needs alone")
    assert sum(parts[name][1] for name in IN_TREE_ORDER) == pytest.approx(run.summary.capital.required)
    assert parts[BANK][2] == pytest.approx(parts[BANK][1] + parts[FUND][1])
    assert own[LEASING][0] == "GBP"
    assert parts[LEASING][3] == pytest.approx(own[LEASING][1] * EUROS_PER_POUND[2024])
    assert parts["Total"][3] == pytest.approx(parts[BANK][3] + parts[LEASING][3] + NEW_FLOOR)
    assert own[NEW][1:4] == (pytest.approx(NEW_FLOOR), None, pytest.approx(NEW_FLOOR))


def test_an_entitys_reconciliation_sets_its_amount_beside_its_own_rows(run):
    ledger = group_losses()
    own = ledger[ledger["entity"] == LEASING]
    rows = sheet_rows(run.entity(LEASING), "reconciliation")
    assert rows["Rows of the group"] == (len(ledger), None)
    assert rows["Rows of this entity"] == (len(own), pytest.approx(own["gross_loss"].sum()))


def test_the_artifacts_list_the_entities_as_text(run):
    texts = artifacts(run.summary)
    assert "| =1+1 `\\|` `*New*` | EUR | 900,000 | – | 900,000 |" in texts["capital-table"]
    assert f"| {EMPTY} | `no_entity_accounts` |" in texts["warnings"]


@pytest.mark.parametrize("name", IN_TREE_ORDER)
def test_show_gives_the_group_with_its_entities_or_one_entity(group, run, capsys, name):
    stored.show(project=group.folder)
    assert sum(line.startswith(f"{name} ") for line in capsys.readouterr().out.splitlines()) == 2
    stored.show(project=group.folder, entity=name)
    assert capsys.readouterr().out.startswith(f"{name}: run 2024-v1")
    stored.show(project=group.folder, entity=name, json=True)
    assert json.loads(capsys.readouterr().out)["entity"]["entity"] == name


def test_report_names_an_entitys_file_by_its_number_and_links_only_to_files_beside_it(group, run, browser, capsys):
    stored.report(project=group.folder, entity=FUND, json=True)
    written = json.loads(capsys.readouterr().out)
    assert written == {"run_id": "2024-v1", "entity": FUND, "html": str(group.folder / "reports/2024-v1-entity-3.html")}
    stored.report(project=group.folder)
    tab, _ = opened(browser, group.folder / "reports/2024-v1.html")
    links = tab.locator("#group table").first.get_by_role("link")
    assert links.all_inner_texts() == [FUND]
    links.click()
    assert tab.inner_text("h1").startswith(FUND)


def test_disclose_gives_an_entitys_own_tables_or_says_what_it_lacks(group, run, capsys):
    stored.disclose(project=group.folder, entity=LEASING, json=True)
    document = json.loads(capsys.readouterr().out)
    assert (document["entity"], document["currency"]) == (LEASING, "GBP")
    assert document["or3"] == run.entity(LEASING).summary_json["basel3"]["disclosure"]["or3"] != []
    with pytest.raises(InputError, match='for the entity "Empty"'):
        stored.disclose(project=group.folder, entity=EMPTY)


def test_an_entity_without_accounts_discloses_its_own_losses(bank, capsys):
    write_group(bank).write("opcap.toml", (bank.folder / "opcap.toml").read_text().replace("basel3.file", "# "))
    bank.publish()
    stored.disclose(project=bank.folder, entity=LEASING, json=True)
    first_row = json.loads(capsys.readouterr().out)["or1"][0]
    own = group_losses().query("entity == @LEASING")
    in_euros = own["gross_loss"] * EUROS_PER_POUND[2024]  # as the threshold of EUR 20,000 is converted
    assert sum(first_row["values"]) == pytest.approx(own["gross_loss"][in_euros >= 20_000].sum())


def test_validate_counts_rows_and_events_by_entity(bank, capsys):
    ledger = group_losses()
    ledger.loc[ledger.index[-1], "gross_loss"] = 5  # the fund's, and below the threshold
    write_group(bank, losses=ledger)
    running.validate(project=bank.folder, json=True)
    found = {each.pop("entity"): each for each in json.loads(capsys.readouterr().out)["entities"]}
    own = ledger[ledger["entity"] == FUND]["gross_loss"]
    used = len(own) - 1
    assert found[FUND] == pytest.approx(
        {"rows": len(own), "rows_used": used, "events": used, "gross_total": own.sum() - 5}
    )
    assert sum(each["rows"] for each in found.values()) == len(ledger)
