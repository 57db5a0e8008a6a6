import pytest

from benchmarks.people import make_people, write_folder
from benchmarks.stack import Stack
from tests.support import EXAMPLE, TRUTH


@pytest.fixture(scope="session", params=["embedded", "celery"])
def stack(request, tmp_path_factory):
    """The service on each back end. Tests share it, and so do not assume that it is empty."""
    postgres = request.getfixturevalue("postgres") if request.param == "celery" else None
    limits = {"max_upload_bytes": 3_000_000, "max_unpacked_bytes": 20_000_000}
    with Stack(tmp_path_factory.mktemp("stack"), postgres, **limits) as running:
        yield running.start()


@pytest.fixture
def http(stack):
    return stack.http


@pytest.fixture(scope="session")
def linked(stack):
    """The example's finished job, which tests only read."""
    parts = [("files", (path.name, path.read_bytes())) for path in EXAMPLE]
    response = stack.http.post("/v1/link", files=[*parts, ("truth", ("t.csv", TRUTH.read_bytes()))])
    assert response.status_code == 202
    assert response.headers["Location"] == f"/v1/jobs/{response.json()['id']}"
    return stack.job(response.json()["id"], wait=240)


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """Files that take a worker long enough to be caught in the act, and their right result."""
    import tuplelink

    files = write_folder(tmp_path_factory.mktemp("large"), *make_people(2_500))
    result = tuplelink.link({file.stem: file for file in files})
    return files, result.crosswalk().write_csv().encode()
