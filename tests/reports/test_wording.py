"""The sentences that reports and commands share."""

from reports.wording import move_details
from schemas.summary.movement import MovementStep


def test_losses_that_change_only_their_cell_are_not_said_to_be_outside_the_model():
    step = MovementStep(name="changed_losses", change=-5e6, model_change=-5e6, events=677)
    assert move_details(step) == "677 in all; none changes an amount in the model."
