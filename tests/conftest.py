import pytest
from hypothesis import HealthCheck, settings

from benchmarks.people import make_people
from benchmarks.servers import Postgres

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
