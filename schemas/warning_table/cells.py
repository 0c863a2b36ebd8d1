"""Warnings about the cells' models."""

from schemas.warning_table.entry import for_information, on_model

CODES = {
    "cell_excluded": on_model(
        "Losses are left out by choice and carry no capital",
        remedy="Check that the reason in the config still holds. To give the losses capital, remove exclude from the "
        "cell's section.",
    ),
    "cell_without_losses": on_model(
        "A configured cell has no losses and no stated frequency, so no capital",
        remedy="Check the cell's name, and that its losses are in the export. Otherwise state its frequency and "
        "severity, give it a scenario, or remove its section.",
    ),
    "zero_capital": on_model(
        "A loss is so rare that capital is zero",
        remedy="Check the cell's frequency, which is in losses a year. If it is right, the level does not reach this "
        "risk, so judge it apart from the model.",
    ),
    "infinite_mean": on_model(
        "Large losses are so extreme that their average cannot be estimated",
        remedy="Check the largest losses for a wrong amount or unit. If they are right, read the capital with its "
        "interval, and do not use the expected loss or the expected shortfall.",
    ),
    "mean_above_capital": on_model(
        "The expected loss is larger than the capital",
        remedy="Check the cell's frequency and severity. If they are right, capital leaves out the rare losses that "
        "make up the mean, so read the expected shortfall too.",
    ),
    "model_rejected": on_model(
        "The statistical tests reject the model",
        remedy='Look at the cell\'s Q-Q plot, and check its threshold. Then try another severity.family, or "auto" '
        "with the bank's tail.",
    ),
    "backtest_exceeded": on_model(
        "A past year's losses exceeded what the model allows",
        remedy="Check that year's largest losses for errors. If they are right, the model may be too light: review "
        "the cell's stated or pinned distributions, or add a scenario.",
    ),
    "sampler_not_converged": on_model(
        "The estimation has not settled",
        remedy="Raise pooling.draws, and run again.",
    ),
    "fft_accuracy": on_model(
        "The calculation is less precise than usual",
        remedy="Compare the error in the message with the precision that you need; it is usually far below the "
        "uncertainty of the fit. If it matters, compare the figure with that of aggregation.method = "
        '"monte_carlo".',
    ),
    "monte_carlo_too_short": on_model(
        "Too few years are simulated to check the calculation",
        remedy="Raise aggregation.years, and aggregation.max_draws if the cell has many losses a year.",
    ),
    "infinite_mean_rival": on_model(
        "A far heavier tail also fits the losses, and would need much more capital",
        remedy="Read the rival's capital among the cell's candidates. If such a tail is credible, pin that family "
        "with the cell's severity.family, or add external losses or a scenario.",
    ),
    "one_loss_drives_capital": on_model(
        "One single loss drives much of the figure",
        remedy="Check the amount, the unit and the cell of the largest loss. If it is right, keep it, and say that "
        "the figure rests on it.",
    ),
    "line_without_capital": on_model(
        "A line has income, but no loss and no scenario, so it has no capital",
        remedy="Check that the line's losses are collected and in the export. If it has had none, give it a scenario "
        "in scenarios.file.",
    ),
    "capital_beyond_statements": on_model(
        "Most of a scenario's capital lies beyond what the experts stated",
        remedy="Ask the experts for a rarer loss, and add it to the scenario in scenarios.file.",
    ),
    "scenario_beyond_level": on_model(
        "A scenario is too rare to need capital on its own",
        remedy="State the scenario's more frequent losses too. Otherwise it counts only if dependence.model joins the "
        'units, which "sum" does not.',
    ),
    "basel_name_beside_own": on_model(
        "A table has a Basel category beside the bank's own that file under it",
        remedy="If the two names mean one category, map one to the other in losses.labels or income.labels. If an "
        "income row is the total of the lines under it, remove that row.",
    ),
    "diversification_is_noise": for_information(
        "The simulation cannot tell the copula's total from the sum",
        remedy="The sum is used, so nothing needs to change. To measure a smaller effect, raise dependence.years.",
    ),
    "below_challengers": on_model(
        "Every family that fits the cell's own losses gives more capital",
        remedy="Compare the cell's candidates with its capital. If the cell is unlike the bank's others, pin its own "
        "severity.family, with a reason.",
    ),
    "families_far_apart": on_model(
        "Other reasonable models give very different capital",
        remedy="Read the capital with its interval and the cell's candidates, and not as an exact figure. More years "
        "of losses, or external ones, help to settle the tail.",
    ),
    "short_history": on_model(
        "There are under five years of losses",
        remedy="Add earlier years if the bank has them, and check that losses.start and losses.years do not cut them "
        "off.",
    ),
    "two_kinds_of_loss": for_information(
        "The cell holds a cluster of like amounts beside its larger losses",
        remedy="Nothing, if the tail is learnt: it leaves the cluster out. If the family is pinned, or the cluster has "
        "a cause of its own, give those losses their own line or type.",
    ),
    "amounts_capped": on_model(
        "The cell's largest losses are all of one amount",
        remedy="If the records are capped, give the full amounts. If the limit is real, state the cell's severity.",
    ),
    "burst_of_like_losses": on_model(
        "Many losses of like amounts came at once, as from one cause",
        remedy="If they have one cause, give their rows the same root_event_id, so that they count as one event.",
    ),
    "per_cell_method": on_model(
        "Each cell's tail is fitted alone, which understates heavy tails and can jump",
        remedy="Remove the keys that the message names, so that the tail is learnt across the bank. Keep them only if "
        "you mean to fit each cell alone.",
    ),
    "few_losses": on_model(
        "The model rests on very few losses",
        remedy="Read the cell's capital with its interval. To rest it on more, merge the cell with a like one, or add "
        "external losses or a scenario.",
    ),
    "severity_borrowed": on_model(
        "The size of losses is taken from a pool of cells",
        remedy="Check that the cell's losses are like those of its pool. If they are not, state its "
        "severity, or merge it with a cell that is like it.",
    ),
    "frequency_trend": on_model(
        "The yearly counts rise or fall steadily",
        remedy="Check that the risk has changed, and not the reporting or the prices (price_index.file). Method 1.2 "
        "follows the counts, but a pinned frequency and the earlier methods keep their mean: then shorten "
        "losses.years.",
    ),
    "frequency_extrapolated": on_model(
        "The frequency counts many losses below the threshold, which were never seen",
        remedy='Check that so many unseen losses are credible. They come from a severity.cover of "all", or from '
        "thresholds that differ between losses, as with losses.currency_thresholds or a price index.",
    ),
    "frequency_family_replaced": on_model(
        "The chosen frequency does not fit the counts, so another is used",
        remedy='Accept the Poisson by setting frequency.family to "poisson" or "auto", or state the family with its '
        "parameters.",
    ),
    "scenario_names_alike": on_model(
        "Two scenarios have nearly one name, and count as two",
        remedy="If they are one scenario, spell its name alike in every row. If they are two, give them names that "
        "differ clearly.",
    ),
    "scenarios_unnamed": on_model(
        "Rows with no name are taken as one scenario",
        remedy="If the rows are several scenarios, name each in a column named scenario.",
    ),
    "scenario_replaces_other_lines": on_model(
        "A blended scenario replaces large losses of other lines or types",
        remedy='Set method = "1.2", under which it replaces only its own. Or clear its weight, so that it is added.',
    ),
    "scenario_not_blended": on_model(
        "A scenario has too few losses to blend with, and counts above its weight",
        remedy="Check that the cell's losses are all in the export. If they are, nothing needs to change: the "
        "scenario comes down to its weight as the cell nears 75 losses.",
    ),
    "interval_without_scenarios": on_model(
        "The interval omits the scenarios' uncertainty",
        remedy="Set scenarios.uncertainty above 1: it is the factor within which the experts are right nine times in "
        "ten.",
    ),
    "external_not_used": on_model(
        "Some external losses belong to no fitted cell, and are not used",
        remedy="Check the business lines and event types in external.file. External losses inform only a cell whose "
        "severity is fitted to losses of the bank's own.",
    ),
}
