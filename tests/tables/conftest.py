import pytest

from tests.tables.mariadb import SERVER, MariaDB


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
