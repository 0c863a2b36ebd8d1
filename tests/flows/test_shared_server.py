"""Two projects on one Prefect server."""

from tests.support import Bank, synthetic_losses


def test_projects_with_like_folders_have_their_own_artifacts_and_events(api_url, api, tmp_path):
    from flows.capital import capital_run

    banks = [Bank(tmp_path / city / "Crédit Bank") for city in ("paris", "milan")]
    for bank in banks:
        bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", 'method = "1.1"\n[alerts]\nlarge_move = 0')
        bank.publish()  # so that the next run has a move to tell of
        capital_run(bank.folder, losses=["losses.csv"])

    ids = set()
    for bank in banks:
        of_project = {"resource": {"labels": {"opcap.project.path": str(bank.folder)}}}
        (event,) = api.post("/events/filter", json={"filter": of_project}).json()["events"]
        assert (event["event"], event["resource"]["opcap.project"]) == ("opcap.capital.moved", "Crédit Bank")
        project_id = event["resource"]["opcap.project.id"]
        ids.add(project_id)
        for key in ("capital-table", "floor-check", "warnings"):
            artifact = api.get(f"/artifacts/{key}-{project_id}/latest").json()
            assert api.get(f"/flow_runs/{artifact['flow_run_id']}").json()["parameters"]["project"] == str(bank.folder)
    assert len(ids) == 2
