"""`link(..., service=URL)`."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import polars as pl
import pytest

import tuplelink
from benchmarks.servers import free_port
from tests.exports import members, numbered
from tests.support import EXAMPLE_SOURCES, TRUTH, decision


def stored(http):
    return [
        len(http.get(f"/v1/{kind}?limit=1000").json()["items"]) for kind in ("jobs", "datasets")
    ]


def test_the_service_gives_the_result_that_the_library_would(stack, tmp_path):
    crm = pl.read_csv(EXAMPLE_SOURCES["crm"]).with_columns(visits=pl.int_range(pl.len()))
    sources = EXAMPLE_SOURCES | {"crm": pl.concat([crm, crm[:1].with_columns(id=pl.lit("c99"))])}
    asked = {"truth": TRUTH, "decisions": [decision(("crm", "c01"), ("shop", "1003"), False)]}
    stages = []
    there = tuplelink.link(
        sources, service=stack.url, progress=lambda stage, _: stages.append(stage), **asked
    )
    here = tuplelink.link(sources, **asked)
    assert len(stages) > 1
    assert there.frame(typed=True).equals(here.frame(typed=True))
    assert there.distinct("crm").schema["visits"] == pl.Int64
    assert there.explain("e1") == here.explain("e1")
    for part in ("metrics", "warnings", "fields"):
        assert there.report[part] == here.report[part]
    assert there.match(crm[:2].drop("id"), "crm") == here.match(crm[:2].drop("id"), "crm")
    there.save(tmp_path / "saved")
    later = sources | {"crm": crm[1:]}
    again = tuplelink.link(later, previous=tuplelink.load(tmp_path / "saved"), service=stack.url)
    assert again.changes() == tuplelink.link(later, previous=here).changes() != []
    with pytest.raises(tuplelink.InputError, match="a Result that the service gave"):
        tuplelink.link(later, previous=here, service=stack.url)


def test_a_refused_or_interrupted_linkage_leaves_nothing_on_the_service(stack, http):
    def stop(stage, _done):
        if stage != "read" or stored(http)[0] > before[0]:
            raise KeyboardInterrupt

    before = stored(http)
    with pytest.raises(tuplelink.InputError, match="no source has a column 'shoe'"):
        tuplelink.link(EXAMPLE_SOURCES, service=stack.url, must_agree=["shoe"])
    with pytest.raises(KeyboardInterrupt):
        tuplelink.link(numbered(members(2_000)), service=stack.url, progress=stop)
    assert stored(http) == before
    with pytest.raises(tuplelink.InputError, match="cannot reach"):
        tuplelink.link(EXAMPLE_SOURCES, service=f"http://127.0.0.1:{free_port()}")


def test_a_lost_reply_is_asked_for_again_and_makes_nothing_twice(stack, http):
    seen, keys = set(), set()

    class LosesFirstReplies(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = http.request(self.command, self.path, content=body, headers=dict(self.headers))
            keys.add(self.headers["Authorization"])
            if (self.path, body) in seen:
                self.send_response(reply.status_code)
                self.end_headers()
                self.wfile.write(reply.content)
            seen.add((self.path, body))

        do_GET = do_POST = relay

    before = stored(http)
    with ThreadingHTTPServer(("127.0.0.1", 0), LosesFirstReplies) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            url = f"http://127.0.0.1:{proxy.server_port}"
            result = tuplelink.link(EXAMPLE_SOURCES, service=url, key="a-key")
        finally:
            proxy.shutdown()
    assert result.crosswalk().equals(tuplelink.link(EXAMPLE_SOURCES).crosswalk())
    assert (stored(http), keys) == ([before[0] + 1, before[1] + 3], {"Bearer a-key"})
