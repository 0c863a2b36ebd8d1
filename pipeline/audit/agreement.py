"""Whether two summaries give the same figures, and whether a stored run agrees with itself.

On another processor or with another SciPy, a recomputed figure may lie a little from the stored one:

| Figure | May differ by |
|---|---|
| One that states its numerical error, such as `var` | that error |
| One that follows from those, such as `required` | what those have in fact moved, and their rounding |
| An estimate of error | half of the larger of the two: it is good to its first digit only |
| A sum of the bank's own amounts | rounding |
| One in an entity's line of a group's summary | as much as the figures of the entity that it repeats |
| Any other | what an optimiser's stopping point leaves open |

Errors are taken from the recomputed run, so that a stored run cannot widen its own tolerance.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from schemas.faults import quoted
from schemas.summary.run import Summary
from warehouse.runs import StoredRun

JsonPath = tuple[str, ...]  # the keys that lead to a figure in a summary: ("cells", "RB/EF", "var")
FiguresByPath = Mapping[JsonPath, float | None]

_ROUNDING = 1e-9
_FITTED = 1e-4  # measured between processors: up to 1e-5
_SHARE_OF_STANDARD_ERROR = 0.01  # on a flat likelihood, a parameter stops where it may
_BOOTSTRAP_P_VALUE = 0.02  # a few resamples, of some hundreds, can fall on the other side
_WITHOUT_GROUP = 0.01  # for the grids of an entity's refitted cells, whose errors a run does not store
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

_REQUIRED: JsonPath = ("capital", "required")

_NAMING_KEYS = ("cell", "family", "unit", "scope", "name", "level")
# A list in the summary that is also a table of the run, and the column that names a row.
_REPEATED = {"cells": "cell", "bridge": "name", "approaches": "key"}


@dataclass(frozen=True)
class Tolerances:
    stored: FiguresByPath
    fresh: FiguresByPath
    drift: float  # how far the figures on the way to the requirement have moved, in the run's currency
    entities: Mapping[str, "Tolerances"] = field(default_factory=dict)  # of each entity's own summary

    @classmethod
    def between(cls, stored: FiguresByPath, fresh: FiguresByPath) -> "Tolerances":
        sources = [path for path in fresh if _feeds_the_requirement(path)]
        moved = sum(_move_within_error(path, stored, fresh) for path in sources)
        total = ("dependence", "total")
        rounding = min(_stated_error(total, fresh), _FITTED * (fresh.get(total) or 0.0))
        return cls(stored, fresh, moved + rounding)

    def at(self, path: JsonPath) -> float:
        """The largest difference that leaves the figure the same, in the figure's unit."""
        size = max(abs(self.stored[path] or 0.0), abs(self.fresh[path] or 0.0))
        if path[0] == "entities":
            return self._in_line_of(path[1], path[2:], size)
        if _ARITHMETIC.intersection(path) or path == ("capital", "floor"):
            return _ROUNDING * max(size, 1.0)
        if path[-1].endswith("error") or "standard_errors" in path:
            return size / 2
        if error := _stated_error(path, self.fresh):
            return error + _ROUNDING * size
        if "p_values" in path:
            return _BOOTSTRAP_P_VALUE
        if _is_derived(path):
            return self.drift + _FITTED * size
        return _FITTED * size + _SHARE_OF_STANDARD_ERROR * self._standard_error(path) + _ROUNDING

    def _in_line_of(self, entity: str, path: JsonPath, size: float) -> float:
        own = self.entities.get(entity, self)  # the group's, where its summary is compared alone
        if path in (("capital", "ama"), ("capital", "required")):
            return own.drift + _FITTED * size
        if path == ("own_share",):  # its cells are weighted by their capital
            return own.relative_drift + _FITTED * size
        if path == ("factor_without_group",):
            return (own.relative_drift + _WITHOUT_GROUP) * size
        if path[0].startswith("allocated"):  # a share of the requirement, of which both terms may have moved
            of_share = 2 * max(each.relative_drift for each in (own, *self.entities.values()))
            return self.drift + of_share * (self.fresh.get(_REQUIRED) or 0.0) + _FITTED * size
        return _ROUNDING * max(size, 1.0)

    @property
    def relative_drift(self) -> float:
        required = self.fresh.get(_REQUIRED)
        return self.drift / required if required else 0.0

    def _standard_error(self, path: JsonPath) -> float:
        beside = tuple("standard_errors" if key == "params" else key for key in path)
        return (self.fresh.get(beside) or 0.0) if "params" in path else 0.0


def _stated_error(path: JsonPath, figures: FiguresByPath) -> float:
    if path[-1] not in _ERROR_OF:
        return 0.0
    return figures.get((*path[:-1], _ERROR_OF[path[-1]])) or 0.0


def _feeds_the_requirement(path: JsonPath) -> bool:
    is_cell_var = len(path) == 3 and (path[0], path[2]) == ("cells", "var")
    return is_cell_var or path in (("dependence", "total"), ("insurance", "after"))


def _move_within_error(path: JsonPath, stored: FiguresByPath, fresh: FiguresByPath) -> float:
    move = abs((stored.get(path) or 0.0) - (fresh[path] or 0.0))
    return min(move, _stated_error(path, fresh))


def _is_derived(path: JsonPath) -> bool:
    return (path[0] in _DERIVED or path[-1] == "allocated") and path[-1] not in _RATIOS


def differences(stored: Mapping[str, object], fresh: Mapping[str, object]) -> list[str]:
    """Each stored figure that the fresh summary does not bear out. Wording may change, and fields may be added."""
    return _beyond(_tolerances(stored, fresh))


def run_differences(run: StoredRun, fresh: Summary, entities: Mapping[str, Summary]) -> list[str]:
    """As `differences`, for a run and each of its entities. An entity's line is recomputed once, as the group's."""
    own = {}
    found = []
    for line in run.summary.entities:
        stored = run.entity(line.entity)
        without_line = {key: value for key, value in stored.summary_json.items() if key != "entity"}
        own[line.entity] = _tolerances(without_line, entities[line.entity].as_json())
        differing = _beyond(own[line.entity])
        if stored.summary.entity != line:
            differing.append("its line in its own summary is not the one in the group's.")
        found += [f"For the entity {quoted(line.entity)}, {difference}" for difference in differing]
    whole = replace(_tolerances(run.summary_json, fresh.as_json()), entities=own)
    return [*_beyond(whole), *found]


def _tolerances(stored: Mapping[str, object], fresh: Mapping[str, object]) -> Tolerances:
    then = dict(_figures({key: value for key, value in stored.items() if key in fresh}))
    return Tolerances.between(then, dict(_figures(dict(fresh))))


def _beyond(tolerances: Tolerances) -> list[str]:
    found = []
    for path, before in tolerances.stored.items():
        name, after = ".".join(path), tolerances.fresh.get(path)
        if before is None and after is not None:
            found.append(f"{name} had no figure, and now has one.")
        elif before is not None and after is None:
            found.append(f"{name} had a figure, and now has none.")
        elif before is not None and after is not None and abs(after - before) > tolerances.at(path):
            found.append(f"{name} was {before:.10g}, and recomputes as {after:.10g}.")
    # The requirement first: it is what a reader looks for.
    return sorted(found, key=lambda line: (not line.startswith("capital.required"), not line.startswith("capital.")))


def contradictions(run: StoredRun) -> list[str]:
    """Where the summary disagrees with the run's other files. No version of opcap writes such a run."""
    summary = dict(_figures(run.summary_json))
    repeated = dict(_figures({"capital": run.manifest.capital.as_json()}))
    for table, key in _REPEATED.items():
        if run.has_table(table):
            for row in run.table(table).to_dict("records"):
                repeated |= _figures({table: {row[key]: row}})
    if steps := [step.change for step in run.summary.bridge]:
        repeated["bridge", "total"] = math.fsum(steps)
        summary["bridge", "total"] = run.summary.capital.required
    return [
        f"{'.'.join(path)} is {figure:.10g} in summary.json, and {other:.10g} elsewhere in the run."
        for path, other in repeated.items()
        if (figure := summary.get(path)) is not None
        and other is not None
        and not math.isclose(figure, other, rel_tol=1e-9, abs_tol=1e-6)
    ]


def _figures(value: object, path: JsonPath = ()) -> Iterator[tuple[JsonPath, float | None]]:
    if isinstance(value, list) and path == ("entities",):
        value = {line["entity"]: line for line in value}
    elif isinstance(value, list):
        value = _by_name(value)
    if isinstance(value, dict):
        for key, each in value.items():
            if key != "warnings":
                yield from _figures(each, (*path, key))
    elif value is None or isinstance(value, int | float):
        yield path, value


def _by_name(items: list[object]) -> dict[str, object]:
    named: dict[str, object] = {}
    for position, item in enumerate(items):
        fields = item if isinstance(item, dict) else {}
        name = _name(fields) or str(position)
        named[f"{name} {position}" if name in named else name] = item
    return named


def _name(fields: Mapping[str, object]) -> str:
    if "key" in fields:  # its title is wording
        return str(fields["key"])
    return " ".join(str(fields[key]) for key in _NAMING_KEYS if key in fields)
