"""Replacing a database's table keeps all that depends on it, or is refused."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest
import sqlalchemy as sa

import tuplelink
from tests.tables.test_databases import connect
from tuplelink import InputError
from tuplelink.tables import check_target, write_tables

MASTER = "CREATE TABLE master (entity varchar(9) PRIMARY KEY, name varchar(20))"
WITHOUT_KEY = "CREATE TABLE master (entity varchar(9), name varchar(20))"
FILLED = "INSERT INTO master VALUES ('a', 'Ana'), ('b', 'Bo')"
OLD = [("a", "Ana"), ("b", "Bo")]
NEW = pl.DataFrame({"entity": ["a", "c"], "name": ["Ana Ruiz", "Cy"]})


def run(url, *statements):
    with connect(url) as connection:
        for statement in statements:
            connection.execute(sa.text(statement))


def rows(url, table):
    with connect(url) as connection:
        return sorted(map(tuple, connection.execute(sa.text(f"SELECT * FROM {table}"))))


def inspected(url, question, *arguments):
    with connect(url) as connection:
        return getattr(sa.inspect(connection), question)(*arguments)


def child(name, key, parent, action=""):
    reference = f"FOREIGN KEY (to_row) REFERENCES {parent} {action}"
    return f"CREATE TABLE {name} ({key}, to_row varchar(9), {reference})"


@pytest.mark.parametrize("create", [MASTER, WITHOUT_KEY])
def test_the_rows_change_under_a_view_and_an_index(database, create):
    run(database, create, FILLED, "CREATE INDEX by_name ON master (name)")
    run(database, "CREATE VIEW names AS SELECT name FROM master")
    reordered = NEW.select(Name="name", entity="entity")
    check_target(f"{database}#master", replace=True, columns=reordered.columns)
    write_tables({f"{database}#master": reordered.iter_slices(1)}, replace=True)
    assert (rows(database, "master"), rows(database, "names")) == (
        NEW.rows(),
        [("Ana Ruiz",), ("Cy",)],
    )
    assert [index["name"] for index in inspected(database, "get_indexes", "master")] == ["by_name"]
    assert inspected(database, "get_table_names") == ["master"]


@pytest.mark.parametrize("key", ["PRIMARY KEY", "UNIQUE"])
@pytest.mark.parametrize("action", ["", "ON DELETE CASCADE"])
def test_the_rows_that_refer_to_a_row_that_stays_stay(database, key, action):
    run(database, MASTER.replace("PRIMARY KEY", key), FILLED)
    run(database, child("notes", "n int", "master (entity)", action))
    run(database, "INSERT INTO notes VALUES (1, 'a')")
    write_tables({f"{database}#master": [NEW]}, replace=True)
    assert (rows(database, "master"), rows(database, "notes")) == (NEW.rows(), [(1, "a")])


def test_a_row_that_is_referred_to_cannot_go(database):
    run(database, MASTER, FILLED, child("notes", "n int", "master (entity)"))
    run(database, "INSERT INTO notes VALUES (1, 'b')")
    with pytest.raises(InputError, match=r"(?i)foreign key"):
        write_tables({f"{database}#master": [NEW]}, replace=True)
    assert rows(database, "master") == OLD


@pytest.mark.parametrize("key", ["id varchar(9)", "id varchar(9) PRIMARY KEY"])
def test_tables_that_refer_to_each_other_are_written_in_a_workable_order(database, key):
    run(database, MASTER, FILLED, child("crosswalk", key, "master (entity)"))
    run(database, "INSERT INTO crosswalk VALUES ('1', 'a'), ('2', 'b')")
    crosswalk = pl.DataFrame({"id": ["1", "2"], "to_row": ["a", "c"]})
    write_tables({f"{database}#crosswalk": [crosswalk], f"{database}#master": [NEW]}, replace=True)
    assert (rows(database, "master"), rows(database, "crosswalk")) == (NEW.rows(), crosswalk.rows())


def test_a_failure_in_one_table_undoes_all(database):
    run(
        database,
        WITHOUT_KEY,
        FILLED,
        "CREATE TABLE reshaped (n int)",
        "INSERT INTO reshaped VALUES (1)",
    )
    run(database, "CREATE TABLE strict (entity varchar(9), name varchar(9) NOT NULL)")
    tables = {f"{database}#{name}": [NEW] for name in ("master", "added", "reshaped")}
    unnamed = NEW.with_columns(name=pl.lit(None, pl.String))
    with pytest.raises(InputError, match="the database says"):
        write_tables(tables | {f"{database}#strict": [unnamed]}, replace=True)
    assert (rows(database, "master"), rows(database, "reshaped")) == (OLD, [(1,)])
    assert sorted(inspected(database, "get_table_names")) == ["master", "reshaped", "strict"]
    write_tables(tables, replace=True)
    assert [rows(database, name) for name in ("master", "added", "reshaped")] == [NEW.rows()] * 3
    assert len(inspected(database, "get_table_names")) == 4


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("CREATE VIEW names AS SELECT name FROM master", "view names"),
        ("CREATE INDEX by_name ON master (name)", "index by_name"),
    ],
)
def test_other_columns_are_refused_beforehand_if_something_depends_on_the_table(
    database, statement, named
):
    run(database, WITHOUT_KEY, FILLED)
    wider = NEW.with_columns(town=pl.lit("Leeds"))
    check_target(f"{database}#master", replace=True, columns=wider.columns)
    run(database, statement)
    with pytest.raises(InputError, match=f"lacks the column.s. 'town'.*{named}"):
        check_target(f"{database}#master", replace=True, columns=wider.columns)
    with pytest.raises(InputError, match=named):
        write_tables({f"{database}#master": [wider]}, replace=True)
    assert rows(database, "master") == OLD


def test_a_grant_stays_or_is_named(postgres):
    url = postgres.new_database()
    run(url, WITHOUT_KEY, "GRANT SELECT ON master TO public")
    write_tables({f"{url}#master": [NEW]}, replace=True)
    with pytest.raises(InputError, match="a grant to public"):
        check_target(f"{url}#master", replace=True, columns=["entity"])


@pytest.mark.parametrize(
    ("kind", "fits", "stored", "changed"),
    [
        ("numeric(9, 2)", "10.25", Decimal("10.25"), Decimal("10.255")),
        ("integer", "7", 7, "007"),
        ("integer", 7.0, 7, 7.5),
        ("date", "2024-01-31", date(2024, 1, 31), datetime(2024, 1, 31, 9, 30)),
    ],
)
def test_no_value_is_changed_to_fit_a_column(database, kind, fits, stored, changed):
    run(database, f"CREATE TABLE master (v {kind})", "CREATE INDEX by_value ON master (v)")
    write_tables({f"{database}#master": [pl.DataFrame({"v": [fits]})]}, replace=True)
    with pytest.raises(InputError, match=r"column 'v' of type .* cannot hold the new values"):
        write_tables({f"{database}#master": [pl.DataFrame({"v": [changed]})]}, replace=True)
    assert str(rows(database, "master")[0][0]) == str(stored)


def test_every_type_goes_in_place_under_awkward_names(database):
    values = [True, 7, 0.1, Decimal("1.50"), date(2024, 1, 31), datetime(2024, 1, 31, 9, 30, 0, 5)]
    values += [datetime(2024, 1, 31, 9, 30, 0, 5).time(), "Zoë"]
    frame = pl.DataFrame({f"{at}% :a (B)": [value, None] for at, value in enumerate(values)})
    frame = frame.with_columns(select=pl.Series([1, 2]))
    write_tables({f"{database}#Top 5%25": [frame]}, replace=False)
    with connect(database) as connection:
        table = sa.Table("Top 5%", sa.MetaData(), autoload_with=connection)
        sa.Index("by_key", table.c["select"], unique=True).create(connection)
    write_tables({f"{database}#Top 5%25": [frame]}, replace=True)
    with connect(database) as connection:
        found = connection.execute(table.select().order_by(table.c["select"])).all()
    assert [[*row[:2], row[2] and float(row[2]), *row[3:]] for row in found] == [
        *map(list, frame.rows())
    ]
    assert len(tuplelink.read(f"{database}#Top 5%25")) == 2


def test_rows_with_the_same_key_are_refused(database):
    run(database, MASTER, FILLED)
    with pytest.raises(InputError, match=r"(?i)unique|duplicate"):
        write_tables({f"{database}#master": [NEW, NEW]}, replace=True)
    assert rows(database, "master") == OLD


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ([f"{WITHOUT_KEY} ENGINE MyISAM"], "cannot undo a failed write"),
        (
            [
                WITHOUT_KEY,
                "CREATE INDEX by_entity ON master (entity)",
                child("notes", "n int", "master (entity)", "ON DELETE CASCADE"),
            ],
            "give it a primary key",
        ),
    ],
)
def test_mysql_tables_that_cannot_safely_change_are_refused(mariadb, statements, cause):
    run(url := mariadb.new_database(), *statements)
    with pytest.raises(InputError, match=cause):
        check_target(f"{url}#master", replace=True, columns=NEW.columns)
