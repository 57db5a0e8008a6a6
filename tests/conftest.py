import pytest
from hypothesis import HealthCheck, settings

import tuplelink
from benchmarks.people import make_people, write_folder
from benchmarks.servers import Postgres
from benchmarks.stack import Stack
from tests.support import EXAMPLE, TRUTH
from tests.tables.mariadb import SERVER, MariaDB
from tuplelink.alignment import align
from tuplelink.records import normalise
from tuplelink.tables.reader import read_source

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def people():
    """Three tables of 1,000 rows, and their truth."""
    return make_people(1_000)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="session")
def mariadb(tmp_path_factory):
    if SERVER is None:
        pytest.skip("MariaDB is not installed")
    server = MariaDB(tmp_path_factory.mktemp("mariadb"))
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def database(request, tmp_path):
    """The URL of an empty one."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/shop.db"
    return request.getfixturevalue(request.param).new_database()


@pytest.fixture(scope="session")
def records(people):
    sources = [read_source(table, name) for name, table in people[0].items()]
    return normalise(sources, align(sources)).records()


@pytest.fixture(
    scope="session", params=["celery", pytest.param("embedded", marks=pytest.mark.slow)]
)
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
    files = write_folder(tmp_path_factory.mktemp("large"), *make_people(2_500))
    result = tuplelink.link({file.stem: file for file in files})
    return files, result.crosswalk().write_csv().encode()


def pytest_collection_modifyitems(items):
    """The files that mostly wait start first, so that the others run beside them."""
    items.sort(key=lambda item: item.path.name not in ("test_faults.py", "test_surroundings.py"))
