from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest
import sqlalchemy as sa
from typer.testing import CliRunner

import tuplelink
from app.cli import cli
from tuplelink import InputError
from tuplelink.tables import write_tables

CRM = [
    (
        1,
        "Ana Ruiz",
        "ana@example.org",
        "12 Elm Street",
        "Leeds",
        False,
        datetime(2023, 1, 5, 9, 30),
    ),
    (2, "Bo Lindqvist", "bo@example.org", "3 Quay Road", "Hull", False, datetime(2025, 3, 1)),
    (3, "Chidi Okafor", None, "4 Mill Lane", "Bath", True, None),
]
SHOP = [
    (10, "Ana Ruiz", "a.ruiz@example.com", "99 Oak Road", "York", True, datetime(2025, 6, 2)),
    (11, "Bo Lindqvist", "BO@example.org", "8 Old Street", "Ely", False, datetime(2020, 1, 1)),
]


@pytest.fixture
def url(database):
    url = database
    for name, rows in (("crm", CRM), ('web "shop"', SHOP)):
        kinds = {"name": sa.Text, "email": sa.Text, "street": sa.Text, "town": sa.Text}
        kinds |= {"opt out": sa.Boolean, "updated_at": sa.DateTime}
        columns = (sa.Column(*name_and_type) for name_and_type in kinds.items())
        table = sa.Table(
            name, sa.MetaData(), sa.Column("no", sa.Integer, primary_key=True), *columns
        )
        with connect(url) as connection:
            table.create(connection)
            connection.execute(table.insert().values(rows))
    return url


def connect(url):
    return sa.create_engine(
        url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sa.NullPool
    ).begin()


def rows_of(url, name):
    with connect(url) as connection:
        table = sa.Table(name, sa.MetaData(), autoload_with=connection)
        return [dict(row) for row in connection.execute(table.select()).mappings()]


def test_one_command_writes_a_master_table(url, tmp_path):
    orders = [("Ana Ruiz", "ana@example.org", "10.10"), ("Ana Ruiz", "ana@example.org", "20.25")]
    orders.append(("Bo Lindqvist", "bo@example.org", "5.00"))
    frame = pl.DataFrame(orders, ["name", "email", "amount"], orient="row")
    frame.cast({"amount": pl.Decimal(8, 2)}).write_parquet(tmp_path / "orders.parquet")
    rules = ["street=newest:updated_at", "opt out=any", "amount=sum", "email=all"]
    command = ["link", f"{url}#crm", f'{url}#web "shop"', str(tmp_path / "orders.parquet")]
    command += [
        "--duplicates",
        "orders",
        "--same-if",
        "name",
        "--merged",
        "-o",
        f"{url}#master list",
    ]
    command += [word for rule in rules for word in ("--merge", rule)]
    CliRunner().invoke(cli, command, catch_exceptions=False)
    wanted = ("street", "town", "opt out", "amount", "email")
    assert [tuple(map(row.get, wanted)) for row in rows_of(url, "master list")] == [
        ("99 Oak Road", "York", True, Decimal("30.35"), "ana@example.org; a.ruiz@example.com"),
        ("3 Quay Road", "Hull", False, Decimal(5), "bo@example.org"),
        ("4 Mill Lane", "Bath", True, None, None),
    ]
    assert "set replace" in str(CliRunner().invoke(cli, command).exception)
    assert CliRunner().invoke(cli, [*command, "--replace"]).exit_code == 0


def test_a_table_comes_back_with_its_key_and_types(url):
    result = tuplelink.link(f"{url}#crm")
    result.write(f"{url}#copy", distinct="crm")
    assert [tuple(row.values())[:7] for row in rows_of(url, "copy")] == CRM
    found = tuplelink.read(url, query="SELECT name FROM crm WHERE town LIKE 'H%' -- one")
    assert found.values.rows() == [("Bo Lindqvist",)]


def test_a_failure_leaves_the_old_table_whole(url):
    def frames():
        yield pl.DataFrame({"day": [date(2020, 1, 1)]})
        raise OSError("the disk is full")

    with pytest.raises(OSError, match="the disk is full"):
        write_tables({f"{url}#crm": frames()}, replace=True)
    assert len(rows_of(url, "crm")) == len(CRM)
    with connect(url) as connection:
        assert sorted(sa.inspect(connection).get_table_names()) == ["crm", 'web "shop"']


def test_a_missing_table_is_named(url):
    with pytest.raises(InputError, match=r"no table 'crn' .did you mean 'crm'"):
        tuplelink.read(f"{url}#crn")


def test_messages_name_the_cause_and_never_the_password(postgres, tmp_path):
    known = sa.make_url(postgres.new_database())
    wrong = f"postgresql://nobody:s3cr3t@{known.host}:{known.port}/none#crm"
    for address, cause in (
        (wrong, "the database says"),
        (wrong.replace("postgresql", "mysql"), "needs the driver MySQLdb"),
        (wrong.replace("postgresql", "nosuch"), "no dialect for nosuch"),
        (f"sqlite:///{tmp_path}/none.db#crm", "no database file"),
    ):
        with pytest.raises(InputError, match=cause) as raised:
            tuplelink.link(address)
        assert "s3cr3t" not in str(raised.value)


def test_awkward_names_and_numbers_are_written_whole_or_refused(url):
    frame = pl.DataFrame(
        {"Entity": ["a"], "entity": ["b"], "n": pl.Series([2**63], dtype=pl.UInt64)}
    )
    if url.startswith("sqlite"):
        with pytest.raises(InputError, match="would round those of 'n'"):
            write_tables({f"{url}#out": [frame]}, replace=False)
        frame = frame.cast(pl.String)
    write_tables({f"{url}#out": [frame]}, replace=False)
    found = tuplelink.read(f"{url}#out").values
    assert found.to_dicts() == [{"Entity": "a", "entity_2": "b", "n": str(2**63)}]


def test_an_input_is_not_replaced_under_another_case(url):
    with pytest.raises(InputError, match="would destroy"):
        arguments = ["link", f"{url}#crm", "-o", f"{url}#CRM", "--replace"]
        CliRunner().invoke(cli, arguments, catch_exceptions=False)


def test_a_jdbc_address_is_refused_without_its_password():
    with pytest.raises(InputError, match="address cannot be read") as refusal:
        tuplelink.read("jdbc:postgresql://me:sesame@127.0.0.1/shop#crm")
    assert "sesame" not in str(refusal.value)


KEYS = [bytes(range(16)), b"\xff\\x" + bytes(13)]
NAMES = ["山田 太郎 🙂", "Иван Петров"]
INSTANTS = [datetime(2024, 10, 27, hour, 30, 0, 250, UTC) for hour in (0, 1)]


def test_offsets_bits_binary_keys_and_any_script_come_back_equal(database):
    """Berlin's clocks showed half past two at both of those instants."""
    types = {"postgresql": ("bytea", "boolean", "text", "timestamptz"), "sqlite": ("blob",)}
    types["sqlite"] += ("boolean", "text", "datetime")
    types["mysql"] = ("binary(16)", "bit(1)", "text charset utf8mb4", "varchar(40)")
    create = "CREATE TABLE crm (k {} PRIMARY KEY, opt_out {}, name {}, seen {})"
    seen = ["2024-10-27 02:30:00.000250+02:00", "2024-10-27 02:30:00.000250+01:00"]
    with connect(database) as connection:
        connection.exec_driver_sql(create.format(*types[connection.dialect.name]))
        for row in zip(KEYS, (True, False), NAMES, seen, strict=True):
            values = dict(zip("abcd", row, strict=True))
            connection.execute(sa.text("INSERT INTO crm VALUES (:a, :b, :c, :d)"), values)
    source = tuplelink.read(f"{database}#crm")
    assert source.ids.to_list() == [f"\\x{key.hex()}" for key in KEYS]
    assert source.values["opt_out", "name"].rows() == [("true", NAMES[0]), ("false", NAMES[1])]
    assert list(map(datetime.fromisoformat, source.values["seen"])) == INSTANTS

    result = tuplelink.link(source)
    result.write(f"{database}#copy", distinct="crm")
    assert [row["k"] for row in rows_of(database, "copy")] == KEYS
    copy = tuplelink.read(f"{database}#copy", id_column="k")
    assert copy.values.select(source.values.columns).equals(source.values)

    frame = pl.DataFrame({"k": copy.ids, "opt_out": [True, False], "name": NAMES, "seen": seen})
    write_tables({f"{database}#crm": [frame]}, replace=True)
    assert tuplelink.read(f"{database}#crm").values.equals(source.values)


def test_a_moment_in_a_time_zone_keeps_its_offset(database):
    frame = pl.DataFrame({"seen": pl.Series(INSTANTS).dt.convert_time_zone("Europe/Berlin")})
    for _ in ("new", "in place"):
        write_tables({f"{database}#out": [frame]}, replace=True)
        found = tuplelink.read(f"{database}#out").values["seen"]
        assert list(map(datetime.fromisoformat, found)) == INSTANTS


def test_mysqls_wider_bits_are_numbers_and_its_binary_text_is_text(mariadb):
    url = mariadb.new_database()
    with connect(url) as connection:
        connection.exec_driver_sql("CREATE TABLE t (flags bit(12), name varbinary(9), n bool)")
        connection.exec_driver_sql("INSERT INTO t VALUES (258, 'Zoë', 2), (0, NULL, 1)")
    for source in (tuplelink.read(f"{url}#t"), tuplelink.read(url, query="SELECT * FROM t")):
        assert source.values.rows() == [("258", "Zoë", "2"), ("0", None, "1")]


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_postgres_database_that_is_not_in_utf8(postgres, encoding):
    url = postgres.new_database(f"ENCODING '{encoding}' TEMPLATE template0")
    write_tables({f"{url}#crm": [frame := pl.DataFrame({"prénom": ["Zoë"]})]}, replace=False)
    assert tuplelink.read(f"{url}#crm").values.equals(frame)


def test_a_misspelt_schema_is_refused(postgres):
    url, frame = postgres.new_database(), pl.DataFrame({"name": ["Ana"]})
    with connect(url) as connection:
        connection.exec_driver_sql("CREATE SCHEMA sales")
    with pytest.raises(InputError, match=r"no schema 'slaes' .did you mean 'sales'"):
        write_tables({f"{url}#slaes.master": [frame]}, replace=False)
    for _ in ("new", "in place"):
        write_tables({f"{url}#sales.master": [frame]}, replace=True)
        assert tuplelink.read(f"{url}#sales.master").values.equals(frame)
