import re

import pytest

from benchmarks.registry_client import RegistryClient
from benchmarks.stack import Stack
from tests.support import EXAMPLE, TRUTH, decision

OPEN = ("/healthz", "/readyz")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "localhost.evil.example"},
        {"Origin": "http://evil.example"},
        {"Origin": "null"},
    ],
)
def test_a_web_page_cannot_reach_a_service_with_no_keys(stack, http, headers):
    for url in ("/v1/jobs", "/", "/healthz"):
        assert http.get(url, headers=headers).status_code == 403
    assert http.get("/v1/jobs", headers={"Origin": stack.url}).status_code == 200


def test_a_proxy_cannot_bring_in_strangers(http):
    assert http.get("/v1/jobs", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 403


def test_it_will_not_serve_beyond_loopback_without_keys(tmp_path):
    with Stack(tmp_path) as stack:
        refused = stack.run("serve", "--host", "0.0.0.0", "--port", str(stack.port))
    assert refused.returncode == 1
    assert "needs an API key" in refused.stderr


def test_every_route_needs_a_key_and_sees_only_its_workspace(tmp_path):
    with Stack(tmp_path).start() as stack:
        http = stack.http
        job = stack.job(stack.submit(EXAMPLE), wait=240)
        body = decision(("crm", "c01"), ("shop", "1003"), True)
        ids = {
            "job_id": job["id"],
            "dataset_id": job["sources"][0]["dataset"],
            "decision_id": http.post(f"/v1/jobs/{job['id']}/decisions", json=body).json()["id"],
            "entity": "e1",
            "audit_id": http.post(f"/v1/jobs/{job['id']}/audits").json()["id"],
            "number": 0,
            "registry_id": RegistryClient(http, job["id"]).url.rpartition("/")[2],
            "name": "crm",
            "token_id": http.post(f"/v1/jobs/{job['id']}/tokens").json()["id"],
        }
        ours, theirs = (
            stack.run("keys", "create", "--workspace", w).stdout.strip()
            for w in ("default", "other")
        )
        paths = http.get("/openapi.json").json()["paths"]
        routes = [
            (method, path)
            for path in paths
            for method in paths[path]
            if path not in OPEN and "{token}" not in path
        ]
        assert len(routes) > 15
        for method, path in routes:
            request = {"content": TRUTH.read_bytes()} if method == "put" else {"json": body}
            for headers in ({}, bearer("tl_wrong"), {"Authorization": ours}):
                assert (
                    http.request(method, path.format(**ids), headers=headers, **request).status_code
                    == 401
                )
            response = http.request(method, path.format(**ids), headers=bearer(theirs), **request)
            if "{" in path:
                assert response.status_code == 404, path
            assert (
                not any(name in response.text for name in ("crm", "Ruiz"))
                or response.status_code == 422
            )
        for borrowed in (
            {"datasets": [s["dataset"] for s in job["sources"]]},
            {"previous": job["id"]},
        ):
            assert http.post("/v1/jobs", json=borrowed, headers=bearer(theirs)).status_code == 404
        seen = http.get(f"/v1/jobs/{job['id']}", headers=bearer(ours)).json()
        assert seen == job | {"pending_decisions": 1, "registries": [ids["registry_id"]]}
        assert all(http.get(path).status_code == 200 for path in OPEN)

        for key_id in re.findall(r"^\w+", stack.run("keys", "list").stdout, re.MULTILINE):
            assert stack.run("keys", "revoke", key_id).returncode == 0
        assert [http.get("/v1/jobs", headers=h).status_code for h in ({}, bearer(ours))] == [
            401,
            401,
        ]
        assert not any(ours.encode() in file.read_bytes() for file in tmp_path.iterdir())
