"""How many workers start, and what happens when they cannot."""

from types import SimpleNamespace

import pytest

from schemas.config import ExecutionConfig

pytestmark = pytest.mark.usefixtures("prefect_home")


@pytest.mark.parametrize(
    ("platform", "runner", "asked", "started"),
    [
        ("win32", "processes", None, 61),  # the limit in Python's manual of ProcessPoolExecutor
        ("win32", "processes", 62, 61),
        ("win32", "processes", 8, 8),
        ("win32", "threads", None, 128),
        ("linux", "processes", None, 128),
    ],
)
def test_windows_gets_at_most_61_processes(monkeypatch, platform, runner, asked, started):
    from flows import workers

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(workers, "os", SimpleNamespace(cpu_count=lambda: 128))
    assert workers._worker_count(ExecutionConfig(runner=runner, workers=asked)) == started
