"""Artifacts as each of Prefect's two UIs shows them."""

import json

import pytest

from reports import markdown
from tests.support import synthetic_losses

REASON = (
    "see www.example.invalid or https://example.invalid/a_b, ask risk@example.invalid [a](http://b.invalid) <b>R&D</b> "
    '&amp; &#95; *one* __two__ ~~three~~ `four` ``five a|b c\\|d C:\\loss\\ $5 and $6 # it\'s "said" 3 < 4 > 2 Why!'
)


@pytest.mark.parametrize("ui", ["", "/v2"])
def test_users_text_and_warning_codes_are_plain_text(bank, api_url, api, browser, ui):
    config = f'method = "1.1"\n[cells."TS/IF"]\nexclude = true\nreason = {json.dumps(REASON)}\n'
    run = bank.losses(synthetic_losses({"RB/EF": 2, "TS/IF": 1})).write("opcap.toml", config).publish()
    artifact = {"type": "markdown", "data": markdown.artifacts(run.summary)["warnings"]}
    artifact_id = api.post("/artifacts/", json=artifact).raise_for_status().json()["id"]

    tab = browser.new_page()
    tab.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    tab.goto(f"{api_url.removesuffix('/api')}{ui}/artifacts/artifact/{artifact_id}")
    table = tab.locator("table").first
    shown = " ".join(table.inner_text().replace("\N{WORD JOINER}", "").split())
    assert ("/v2/" in tab.url) == bool(ui)
    assert REASON in shown
    assert {warning.code for warning in run.summary.warnings} <= set(shown.split())
    assert table.locator("a, img, b, em, del").count() == 0
    tab.close()
