import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.stack import Stack
from tests.support import EXAMPLE

pytestmark = pytest.mark.slow

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance,response_headers_conformance"
)


def test_the_service_keeps_to_its_own_openapi_document(postgres, tmp_path):
    with Stack(tmp_path, postgres).start() as stack:
        job = stack.job(stack.submit(EXAMPLE), wait=240)
        # Real ids take the requests past the 404s. Deleting gets generated ones, so these last.
        (tmp_path / "schemathesis.toml").write_text(
            f"""
            [[operations]]
            exclude-method = "DELETE"
            [operations.parameters]
            job_id = "{job["id"]}"
            dataset_id = "{job["sources"][0]["dataset"]}"
            entity = "e1"
            """
        )
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{stack.url}/openapi.json",
        ]
        options = [
            "--checks",
            CHECKS,
            "--max-examples",
            "10",
            "--seed",
            "1",
            "--phases",
            os.environ.get("SCHEMATHESIS_PHASES", "examples,fuzzing"),  # coverage adds minutes
        ]
        run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout
        assert "crashed" not in stack.log.read_text()
