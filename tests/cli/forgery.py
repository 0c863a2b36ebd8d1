"""Editing a stored run as a careful forger would, mending every hash."""

import json

from warehouse.file_hashes import sha256


def reseal(run, name, change):
    for path in run.path.glob("*.*"):
        path.chmod(0o644)
    _edit(run, name, change)
    if name != "manifest.json":
        _edit(run, "manifest.json", lambda manifest: manifest["files"].update({name: sha256(run.path / name)}))
    (run.path / "manifest.sha256").write_text(f"{sha256(run.path / 'manifest.json')}  manifest.json\n")


def _edit(run, name, change):
    document = run.json(name)
    change(document)
    (run.path / name).write_text(json.dumps(document))
