"""What people and their tools do to a project's folder."""

import hashlib
import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from cli.demo_bank import write_demo
from pipeline.audit.verification import Status, verify, verify_project
from schemas.faults import OpcapError
from tests.support import Bank, synthetic_losses
from warehouse import files
from warehouse.database import Warehouse
from warehouse.files import share_new_files
from warehouse.integrity import approvals, approve, damage
from warehouse.runs import NoAccessError, find_run, readable_runs

QUICK = ("severity.family=lognormal", "losses.threshold=10000")
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")


@pytest.fixture
def project(bank):
    return bank.losses(synthetic_losses({"RB/EF": 3}))


def test_what_file_managers_leave_is_no_damage_but_any_other_file_is(project):
    run = project.publish(*QUICK)
    approve(project.folder, run, "Validation")
    for folder in (run.path, run.path / "inputs", run.path.parent, project.folder / "approvals"):
        for name in (".DS_Store", "Thumbs.db", "desktop.ini", "._2024-v1.json", "~$report.html"):
            (folder / name).write_bytes(b"\0")
    assert [each.status for each in verify_project(project.folder, None, recompute=False)] == ["intact"]
    (run.path / "notes.txt").write_text("ours")
    assert damage(run) == ["notes.txt is not part of the run."]


def test_opening_an_older_folder_does_not_hide_that_the_latest_is_damaged(project):
    older, latest = project.publish(*QUICK), project.publish(*QUICK)
    (latest.path / "summary.json").unlink()
    os.utime(latest.path, (0, 0))
    (older.path / ".DS_Store").write_bytes(b"\0")
    assert find_run(project.folder, "latest").run_id == latest.run_id


@pytest.mark.skipif(not shutil.which("git"), reason="needs Git")
@pytest.mark.parametrize("has_attributes", [True, False], ids=["as published now", "as published by 1.0"])
def test_a_clone_with_autocrlf_verifies_and_keeps_its_approval(project, tmp_path, has_attributes):
    run = project.publish(*QUICK)
    approve(project.folder, run, "Validation")
    if not has_attributes:
        (project.folder / "runs/.gitattributes").unlink()
    git = ["git", "-c", "user.name=Risk", "-c", "user.email=risk@bank.example", "-c", "core.autocrlf=true"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Runs"], ["clone", ".", tmp_path / "clone"]):
        subprocess.run([*git, *arguments], cwd=project.folder, check=True, capture_output=True)

    cloned = find_run(tmp_path / "clone", "latest")
    content = (cloned.path / "summary.json").read_bytes()
    assert (hashlib.sha256(content).hexdigest() == run.manifest.files["summary.json"]) == has_attributes
    assert (damage(cloned), cloned.summary) == ([], run.summary)
    assert [each.valid for each in approvals(cloned)] == [True]


def test_the_demo_knows_its_own_files_after_autocrlf(tmp_path):
    write_demo(tmp_path)
    original = (tmp_path / "opcap.toml").read_bytes()
    (tmp_path / "opcap.toml").write_bytes(original.replace(b"\n", b"\r\n"))
    write_demo(tmp_path)
    assert (tmp_path / "opcap.toml").read_bytes() == original


def test_leftovers_that_cannot_be_removed_stop_nothing_and_go_when_they_can(project, monkeypatch):
    leftovers = ["runs/.partial", "runs/.run.partial-0", ".warehouse.duckdb.partial"]
    for name in leftovers:
        project.write(f"{name}/inputs/held.parquet", b"")
    with monkeypatch.context() as patch:
        patch.setattr(files.shutil, "rmtree", lambda *_, **__: None)
        assert damage(project.publish(*QUICK)) == []
        assert Warehouse(project.folder).index_runs() == ["2024-v1"]
    project.publish(*QUICK)
    assert sorted(path.name for path in (project.folder / "runs").iterdir()) == [".gitattributes", "2024"]


@posix_only
@pytest.mark.parametrize("name", ["Op%20Risk", "no #1 [it's]", "~", "md:risk", "s3:"])
def test_a_path_is_never_taken_for_a_url(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    run = Bank(Path(name)).losses(synthetic_losses({"RB/EF": 3})).publish(*QUICK)
    assert len(run.table("events")) == 30
    assert Warehouse(Path(name)).index_runs() == ["2024-v1"]
    assert [path.name for path in tmp_path.iterdir()] == [name]


@posix_only
def test_a_path_that_duckdb_cannot_use_is_explained(tmp_path):
    (tmp_path / "final?").mkdir()
    with pytest.raises(OpcapError, match="Rename that folder"):
        Warehouse(tmp_path / "final?").index_runs()


@posix_only
@pytest.mark.parametrize(("project_mode", "run_mode"), [(0o2770, 0o770), (0o755, 0o700), (0o1777, 0o700)])
def test_a_run_is_open_to_those_who_share_the_project_whatever_the_umask(project, project_mode, run_mode):
    project.folder.chmod(project_mode)
    umask = os.umask(0o077)
    try:
        share_new_files(project.folder)
        run = project.publish(*QUICK)
    finally:
        os.umask(umask)
    assert {stat.S_IMODE(path.stat().st_mode) & 0o777 for path in (run.path, run.path.parent)} == {run_mode}


@pytest.fixture
def without_privilege(project, monkeypatch):
    """Runs a function as a user whom permissions bind, which they do not root."""
    monkeypatch.chdir(project.folder)
    project.folder.chmod(0o755)

    def call(function):
        if os.geteuid():
            return function()
        os.setresuid(65534, 65534, 0)
        try:
            return function()
        finally:
            os.setresuid(0, 0, 0)

    return call


@pytest.mark.skipif(not hasattr(os, "setresuid"), reason="needs a second user")
def test_a_closed_folder_is_not_called_damaged_or_absent(project, without_privilege):
    here = Path()
    run = project.publish(*QUICK)
    run.path.chmod(0)
    verdict = without_privilege(lambda: verify(find_run(here, "2024-v1"), recompute=False))
    assert (verdict.status, "chmod -R g+rX" in verdict.problems[0]) == (Status.UNREADABLE, True)
    assert "You may not read" in without_privilege(lambda: readable_runs(here))[1][0]
    with pytest.raises(OpcapError, match="You may not read"):
        without_privilege(lambda: find_run(here, "latest").summary)
    run.path.chmod(0o755)

    run.path.parent.chmod(0)
    with pytest.raises(NoAccessError):
        without_privilege(lambda: readable_runs(here))
    run.path.parent.chmod(0o755)
