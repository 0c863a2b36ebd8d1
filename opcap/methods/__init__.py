"""The ways of modelling, by the release that brought each. A new one is a module here, and a line in `METHODS`."""

from opcap.cells.method import Method
from opcap.methods import v1_0, v1_1, v1_2
from opcap.notices import require

# The oldest first. The last is the default.
METHODS: list[Method] = [
    v1_0.METHOD,
    v1_1.METHOD,
    v1_2.METHOD,
]


def method_named(name: str | None) -> Method:
    """With no name, the newest. Raises ModelError for a name that this release does not know."""
    if name is None:
        return METHODS[-1]
    by_name = {method.name: method for method in METHODS}
    known = ", ".join(f'"{each}"' for each in by_name)
    require(name in by_name, f'"{name}" is not a method of this release. Choose from {known}.')
    return by_name[name]
