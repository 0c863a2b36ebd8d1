"""What a group's config and files can get wrong, and what the user is told."""

import pytest

from pipeline.entities.compute import prepare_entities
from schemas.faults import InputError
from tests.groups import BANK, ENTITIES, FUND, LEASING, group_income, group_losses, write_group


def refusal(bank):
    with pytest.raises(InputError) as caught:
        prepare_entities(bank.read())
    return str(caught.value)


def test_a_misspelt_entity_is_named_with_its_row(bank):
    losses = group_losses()
    losses.loc[3, "entity"] = "Bank A"
    message = refusal(write_group(bank, losses=losses))
    assert 'row 5, entity: "Bank A" is not declared under [entities]. Did you mean "Bank AB"?' in message
    assert '[entities."Bank A"]' in message


def test_a_loss_needs_its_entity(bank):
    losses = group_losses()
    losses.loc[3, "entity"] = None
    assert "row 5, entity: It is empty" in refusal(write_group(bank, losses=losses))
    assert "No column says which entity" in refusal(write_group(bank, losses=losses.drop(columns="entity")))


def test_a_ledger_may_call_it_the_legal_entity(bank):
    write_group(bank, losses=group_losses().rename(columns={"entity": "Legal Entity"}))
    assert [line.events for line in bank.publish().summary.entities] == [200, 40, 20]


def test_consolidated_rows_that_name_the_group_are_told_to_leave_it_empty(bank):
    write_group(bank).write("income.csv", group_income().fillna("Group"))
    assert "Leave it empty in a row of the whole group." in refusal(bank)


def test_a_bank_without_entities_never_adds_up_the_accounts_of_several(bank):
    assert "It has the same year" in refusal(write_group(bank, entities=""))


@pytest.mark.parametrize(
    ("entities", "problem"),
    [
        (ENTITIES.replace(f'[entities."{BANK}"]', f'[entities."{BANK}"]\nparent = "{FUND}"'), "form a circle"),
        (ENTITIES.replace(f'parent = "{BANK}"', 'parent = "Bank"'), 'Did you mean "Bank AB"?'),
        (ENTITIES.replace('"GBP"', '"SEK"'), f'The currency of "{LEASING}", "SEK", has no rate to EUR'),
        (ENTITIES + '[[insurance]]\nentity = "Leasing"\ncells = "RB/EF"', 'Did you mean "Leasing Ltd"?'),
        (ENTITIES + "curency = 'EUR'", 'Did you mean "currency"?'),
    ],
)
def test_a_config_that_cannot_hold_is_refused(bank, entities, problem):
    assert problem in refusal(write_group(bank, entities))
