"""What is assumed of yearly counts before any are seen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Drift:
    """One way for a log rate to move, and its weight before any counts.

    Each year the level takes a lasting `step`, and the year has a passing `shock` of its own. Both are scales.
    `growth` is the steps' mean, which keeps the level from lagging a trend.
    """

    weight: float
    step: float
    shock: float
    growth: float = 0.0


@dataclass(frozen=True)
class Bursts:
    """Counts that have no level to follow, and the `chance` that a cluster of like amounts has such counts.

    A year is a burst with `yearly_chance`. Its count is a negative binomial of `size`, and any other's of `usual_size`.
    """

    chance: float
    yearly_chance: float
    size: float
    usual_size: float


@dataclass(frozen=True, kw_only=True)
class LevelPrior:
    """The bank's moves are Student's t, and a cell's own are normal.

    Attributes:
        bank: The drifts of the bank's level.
        degrees: The degrees of freedom of the bank's moves.
        largest_move: No coming step or shock of the log level is larger, so that the rate has a mean.
        damping: The share of a growth that is left after each coming year.
        incomplete: The chance that an unknown part of the last year's losses is still to be reported.
        following: The drifts of a cell's share of the bank.
        apart: The drifts of the rate of a cell that does not follow the bank.
        least_apart: The chance of such a cell in a bank of many like cells.
        most_apart: The same where one other cell has nearly all the losses, whose moves may be its own.
        bursts: How a cluster of like amounts may come, if not at a drifting level.
    """

    bank: tuple[Drift, ...]
    degrees: float
    largest_move: float
    damping: float
    incomplete: float
    following: tuple[Drift, ...]
    apart: tuple[Drift, ...]
    least_apart: float
    most_apart: float
    bursts: Bursts


# Method 1.2's. The bank's scales are those of EU banks' filed numbers of losses. `benchmarks.frequency` measures it.
LEVEL_PRIOR = LevelPrior(
    bank=(
        Drift(0.18, 0.0, 0.0),
        Drift(0.2, 0.08, 0.04),
        Drift(0.3, 0.15, 0.08),
        Drift(0.2, 0.3, 0.15),
        Drift(0.05, 0.04, 0.15),
        Drift(0.05, 0.06, 0.05, growth=0.1),
        Drift(0.02, 0.06, 0.05, growth=-0.1),
    ),
    degrees=4.0,
    largest_move=2.0,
    damping=0.7,
    incomplete=0.01,
    following=(
        Drift(0.45, 0.0, 0.0),
        Drift(0.3, 0.08, 0.08),
        Drift(0.18, 0.2, 0.15),
        Drift(0.05, 0.45, 0.25),
        Drift(0.02, 0.05, 0.8),
    ),
    apart=(
        Drift(0.3, 0.0, 0.0),
        Drift(0.35, 0.11, 0.06),
        Drift(0.25, 0.22, 0.12),
        Drift(0.08, 0.45, 0.25),
        Drift(0.02, 0.05, 0.8),
    ),
    least_apart=0.05,
    most_apart=0.7,
    bursts=Bursts(chance=0.2, yearly_chance=0.15, size=0.5, usual_size=10.0),
)
