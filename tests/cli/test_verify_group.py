"""What `verify` says of a group's run."""

import pytest

from pipeline.audit.agreement import run_differences
from pipeline.audit.verification import Status, verify
from tests.groups import ENTITIES, FUND, LEASING, group_losses, write_group
from tests.support import Bank
from warehouse.runs import find_run

NAME = "losses"  # also the key of sums that must agree to their rounding


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("group"))
    write_group(bank, ENTITIES.replace(LEASING, NAME), group_losses().replace(LEASING, NAME))
    for name in ("income.csv", "accounts.csv"):
        bank.write(name, (bank.folder / name).read_text().replace(LEASING, NAME))
    return bank.publish(
        "severity.family=lognormal", "aggregation.method=monte_carlo", "aggregation.years=50_000", "floor.share=0"
    )


def test_a_changed_byte_in_any_file_of_an_entity_is_damage(run):
    assert verify(run, recompute=True).status == Status.REPRODUCED
    files = [path for path in run.entity(FUND).path.rglob("*") if path.is_file()]
    assert len(files) > 4
    for path in files:
        intact = path.read_bytes()
        path.chmod(0o644)
        path.write_bytes(intact[:-1] + bytes([intact[-1] ^ 1]))
        verdict = verify(find_run(run.path.parents[2], run.run_id), recompute=False)
        path.write_bytes(intact)
        assert verdict.problems == [f"{path.relative_to(run.path).as_posix()} has changed."]


def recomputed(run, *, moved=0.0, in_line=0.0, floor=0.0):
    """The differences, if one entity's cell and capital have `moved`, and its capital `in_line` of the group."""
    entities = {line.entity: run.entity(line.entity).summary for line in run.summary.entities}
    own = entities[NAME]
    (cell,) = own.cells
    entities[NAME] = own.replace(cells=[cell.replace(var=cell.var + moved)])
    lines = list(run.summary.entities)
    capital = lines[1].capital
    capital = capital.replace(
        ama=capital.ama + in_line, required=capital.required + in_line, basel3=capital.basel3 + floor
    )
    lines[1] = lines[1].replace(capital=capital)
    return run_differences(run, run.summary.replace(entities=lines), entities)


def test_an_entitys_line_may_move_as_far_as_its_own_figures_have(run):
    (cell,) = run.entity(NAME).summary.cells
    move = 0.9 * cell.var_error
    assert move > 1e-3 * cell.var
    assert recomputed(run, moved=move, in_line=move) == []
    beyond = [line.split()[0] for line in recomputed(run, in_line=move)]
    assert beyond == ["entities.losses.capital.ama", "entities.losses.capital.required"]
    assert [line.split()[0] for line in recomputed(run, floor=1.0)] == ["entities.losses.capital.basel3"]
