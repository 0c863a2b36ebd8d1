"""opcap reads whole lists from a server with small pages."""

from uuid import UUID, uuid4

import pytest

PAGE = 2


@pytest.fixture
def small_pages(api_url, monkeypatch):
    """The shared server as with PREFECT_SERVER_API_DEFAULT_LIMIT=2: that is the default limit, and the largest."""
    from prefect.client.base import PrefectHttpxSyncClient

    build_request = PrefectHttpxSyncClient.build_request

    def limited(self, method, url, **options):
        if str(url).endswith("/filter"):
            limit = options["json"].get("limit") or PAGE
            assert limit <= PAGE, "the server would answer 422"
            options["json"] |= {"limit": limit}
        return build_request(self, method, url, **options)

    monkeypatch.setattr(PrefectHttpxSyncClient, "build_request", limited)


@pytest.fixture
def flow_id(api):
    return api.post("/flows/", json={"name": "capital-run"}).json()["id"]


def test_every_task_of_an_abandoned_run_is_ended(small_pages, api, flow_id, bank):
    from flows.command import _wait_until_recorded
    from flows.server.run_locks import end_abandoned_runs, run_lock

    running = {"state": {"type": "RUNNING"}}
    run_id = api.post("/flow_runs/", json={"flow_id": flow_id} | running).json()["id"]
    tasks = [{"flow_run_id": run_id, "task_key": "cell", "dynamic_key": str(number)} for number in range(5)]
    task_ids = [api.post("/task_runs/", json=task | running).json()["id"] for task in tasks]
    with pytest.raises(KeyboardInterrupt), run_lock(bank.folder, run_id):
        raise KeyboardInterrupt

    end_abandoned_runs(bank.folder)
    _wait_until_recorded(UUID(run_id), None)

    assert [api.get(f"/task_runs/{each}").json()["state_type"] for each in task_ids] == ["CRASHED"] * 5


def test_every_deployment_and_waiting_run_of_a_moved_project_follows_it(small_pages, api, flow_id, bank, tmp_path):
    from flows.server.deployments import claim_names

    names = [str(uuid4()) for _ in range(3)]
    common = {"flow_id": flow_id, "parameters": {"project": str(tmp_path / "gone")}}
    made = [api.post("/deployments/", json=common | {"name": name}).json()["id"] for name in names]
    try:
        runs = [api.post(f"/deployments/{made[0]}/create_flow_run", json={}).json()["id"] for _ in range(5)]
        assert len(claim_names(bank.folder, names)) == 3
        projects = [api.get(f"/flow_runs/{run}").json()["parameters"]["project"] for run in runs]
        assert projects == [str(bank.folder)] * 5
    finally:
        for deployment_id in made:
            api.delete(f"/deployments/{deployment_id}")
