"""Prefect tasks. Each names a stage of `pipeline` for the UI, calls it, and logs a line.

None persists its result, as results hold the bank's losses. opcap's own cache stays in the project.
"""

from typing import TypeVar, cast

from prefect.states import Completed

T = TypeVar("T")


def task_result(result: T, *, is_cached: bool) -> T:
    """What a task returns so that the UI shows "Cached" for it.

    That is a state, so submit such a task, or call it with `return_state=True`, and take the `result()`.
    """
    return cast(T, Completed(name="Cached", data=result)) if is_cached else result
