"""How far a recomputed figure may lie from the stored one, on another processor or with another SciPy.

| Figure | May differ by |
|---|---|
| One that states its numerical error, such as `var` | that error |
| One that follows from those, such as `required` | what those have in fact moved, and their rounding |
| An estimate of error | half of the larger of the two: it is good to its first digit only |
| A sum of the bank's own amounts | rounding |
| Any other | what an optimiser's stopping point leaves open |

Errors are taken from the recomputed run, so that a stored run cannot widen its own allowance.
"""

from collections.abc import Mapping
from dataclasses import dataclass

Place = tuple[str, ...]  # the keys that lead to a figure in a summary: ("cells", "RB/EF", "var")
CellModelCache = Mapping[Place, float | None]

_ROUNDING = 1e-9
_FITTED = 1e-4  # measured between processors: up to 1e-5
_SHARE_OF_STANDARD_ERROR = 0.01  # on a flat likelihood, a parameter stops where it may
_BOOTSTRAP_P_VALUE = 0.02  # a few resamples, of some hundreds, can fall on the other side
_ERROR_OF = {
    "var": "var_error",
    "unexpected_loss": "var_error",
    "fft": "fft_error",
    "monte_carlo": "standard_error",
    "total": "error",
    "after": "error",
}
_ARITHMETIC = {"losses", "basel3", "bia", "tsa", "tsa_no_offset", "asa", "proposal_2001", "level", "floor_share"}
_DERIVED = {"capital", "bridge", "dependence", "insurance", "allocation", "approaches"}
_RATIOS = {"capital_ratio", "meets_minimum", "floor_binds", "cap_binds"}


@dataclass(frozen=True)
class Allowances:
    stored: CellModelCache
    fresh: CellModelCache
    drift: float  # how far the figures on the way to the requirement have moved, in the run's currency

    @classmethod
    def between(cls, stored: CellModelCache, fresh: CellModelCache) -> "Allowances":
        sources = [place for place in fresh if _feeds_the_requirement(place)]
        moved = sum(_move_within_error(place, stored, fresh) for place in sources)
        total = ("dependence", "total")
        rounding = min(_stated_error(total, fresh), _FITTED * (fresh.get(total) or 0.0))
        return cls(stored, fresh, moved + rounding)

    def at(self, place: Place) -> float:
        """The largest difference that leaves the figure the same, in the figure's unit."""
        size = max(abs(self.stored[place] or 0.0), abs(self.fresh[place] or 0.0))
        if _ARITHMETIC.intersection(place) or place == ("capital", "floor"):
            return _ROUNDING * max(size, 1.0)
        if place[-1].endswith("error") or "standard_errors" in place:
            return size / 2
        if error := _stated_error(place, self.fresh):
            return error + _ROUNDING * size
        if "p_values" in place:
            return _BOOTSTRAP_P_VALUE
        if _is_derived(place):
            return self.drift + _FITTED * size
        return _FITTED * size + _SHARE_OF_STANDARD_ERROR * self._standard_error(place) + _ROUNDING

    def _standard_error(self, place: Place) -> float:
        beside = tuple("standard_errors" if key == "params" else key for key in place)
        return (self.fresh.get(beside) or 0.0) if "params" in place else 0.0


def _stated_error(place: Place, figures: CellModelCache) -> float:
    if place[-1] not in _ERROR_OF:
        return 0.0
    return figures.get((*place[:-1], _ERROR_OF[place[-1]])) or 0.0


def _feeds_the_requirement(place: Place) -> bool:
    is_cell_var = len(place) == 3 and (place[0], place[2]) == ("cells", "var")
    return is_cell_var or place in (("dependence", "total"), ("insurance", "after"))


def _move_within_error(place: Place, stored: CellModelCache, fresh: CellModelCache) -> float:
    move = abs((stored.get(place) or 0.0) - (fresh[place] or 0.0))
    return min(move, _stated_error(place, fresh))


def _is_derived(place: Place) -> bool:
    return (place[0] in _DERIVED or place[-1] == "allocated") and place[-1] not in _RATIOS
