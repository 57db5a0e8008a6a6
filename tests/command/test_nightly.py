"""The nightly command, on each database."""

import itertools
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import polars as pl
import pytest

import tuplelink
from benchmarks.people import make_people
from tests.command.running import refusal_before_linking, tuplelink_command
from tests.tables.test_databases import connect
from tests.tables.test_replacing_tables import inspected, run
from tuplelink import InputError
from tuplelink.tables import write_tables

OUTPUTS = ("master", "crosswalk", "changes")
SHOP_AND_CRM = dict(zip(("crm", "shop"), make_people(200)[0].values(), strict=False))


def nightly(url):
    return (
        f"link {url}#crm {url}#shop --state customers.tuplelink --merged -o {url}#master"
        f" --crosswalk {url}#crosswalk --changes {url}#changes --replace"
    )


def load_night(url, night, change=lambda table: table):
    """Each night, five rows of each table go and five come."""
    tables = {
        f"{url}#{name}": [change(table.slice(5 * night, 150))]
        for name, table in SHOP_AND_CRM.items()
    }
    write_tables(tables, replace=True)


def first_night(url):
    load_night(url, 0)
    tuplelink_command(nightly(url))
    column = "entity(20)" if url.startswith("mysql") else "entity"  # MariaDB indexes a text's start
    run(url, f"CREATE INDEX by_entity ON master ({column})")
    run(url, "CREATE VIEW names AS SELECT entity, surname FROM master")


def rows(url, table):
    with connect(url) as connection:
        found = connection.exec_driver_sql(f"SELECT * FROM {table}")
        return sorted(map(tuple, found), key=repr)


def everything(url):
    return [rows(url, table) for table in OUTPUTS], Path("customers.tuplelink").read_bytes()


def test_three_nights_keep_the_ids_the_view_and_the_index(database):
    first_night(database)
    entities = {entity for entity, _ in rows(database, "names")}
    assert set(rows(database, "changes")) == {("new", entity, None) for entity in entities}
    for night in (1, 2):
        before = set(rows(database, "crosswalk"))
        load_night(database, night)
        tuplelink_command(nightly(database))
        after, state = set(rows(database, "crosswalk")), tuplelink.load("customers.tuplelink")
        assert after == set(state.crosswalk().rows())
        assert set(rows(database, "names")) == set(state.merged()["entity", "surname"].rows())
        assert len(before & after) >= 0.98 * 290  # of the records that stayed
        old, new = ({entity for *_, entity in crosswalk} for crosswalk in (before, after))
        changes = rows(database, "changes")
        assert {entity for change, entity, _ in changes if change == "new"} == new - old != set()
        assert {entity for change, entity, _ in changes if change == "gone"} == old - new != set()
    assert [index["name"] for index in inspected(database, "get_indexes", "master")] == [
        "by_entity"
    ]


def test_a_cut_source_changes_nothing_unless_it_is_allowed(database):
    first_night(database)
    before = everything(database)
    write_tables({f"{database}#crm": [SHOP_AND_CRM["crm"].head(48)]}, replace=True)
    for flag in ("", "--allow-deleting 101"):
        with pytest.raises(InputError, match="lacks 102 of the 150 records of crm"):
            tuplelink_command(f"{nightly(database)} {flag}")
    assert everything(database) == before
    tuplelink_command(f"{nightly(database)} --allow-deleting 102")
    assert len(rows(database, "crosswalk")) == 48 + 150


def test_a_second_run_is_refused_while_the_first_uses_the_state():
    command = "link crm.csv shop.csv --state customers.tuplelink"
    tuplelink_command(command)
    Path("alias.tuplelink").symlink_to("customers.tuplelink")
    link, refusals = tuplelink.link, []

    def link_while_another_run_starts(*args, **options):
        second = [sys.executable, "-c", "from app.cli import main; main()", "link", "crm.csv"]
        second += ["shop.csv", "--state", "alias.tuplelink", "-o", "second.csv"]
        refusals.append(subprocess.run(second, capture_output=True, text=True))
        return link(*args, **options)

    with patch.object(tuplelink, "link", link_while_another_run_starts):
        tuplelink_command(command)
    [refused] = refusals
    assert refused.returncode == 1
    assert "another run is using alias.tuplelink" in refused.stderr
    assert not Path("second.csv").exists()
    assert "Entities: 0 new" in tuplelink_command(command).stderr


def test_a_state_in_a_folder_that_does_not_exist_is_refused():
    assert "there is no folder nightly" in refusal_before_linking("link crm.csv --state nightly/s")
    assert not Path("nightly").exists()


def test_other_columns_under_a_view_are_refused_before_the_linking(database):
    first_night(database)
    before = everything(database)
    load_night(database, 1, lambda table: table.with_columns(tier=pl.lit("gold")))
    refusal = refusal_before_linking(nightly(database))
    assert "lacks the column(s) 'tier'" in refusal
    assert "view names" in refusal
    assert everything(database) == before
    run(database, "ALTER TABLE master ADD COLUMN tier text")
    tuplelink_command(nightly(database))
    assert set(tuplelink.read(f"{database}#master").values["tier"]) == {"gold"}


@pytest.mark.parametrize("view", ["--merged --ids", "--join crm", "--distinct shop", ""])
def test_the_check_of_the_columns_lets_each_view_replace_its_own_table(view):
    """The examples have repeats, and columns that hold several fields."""
    url = "sqlite:///out.db"
    command = f"link crm.csv shop.csv billing.csv newsletter.csv {view} -o {url}#master --replace"
    tuplelink_command(command)
    before = rows(url, "master")
    run(url, "CREATE INDEX by_entity ON master (entity)", "DELETE FROM master")
    tuplelink_command(command)
    assert rows(url, "master") == before


@pytest.mark.slow
def test_killed_at_any_step_it_leaves_the_tables_whole_and_the_next_run_is_right(database):
    undisturbed, state = "sqlite:///undisturbed.db", Path("customers.tuplelink")
    first_night(undisturbed)
    load_night(undisturbed, 1)
    tuplelink_command(nightly(undisturbed))
    expected = tuplelink.load(state)
    state.unlink()

    first_night(database)
    load_night(database, 1)
    old_tables, old_state = everything(database)
    new_tables = [rows(undisturbed, table) for table in OUTPUTS]
    killer, were_new = Path(__file__).with_name("killed.py"), []
    for step in itertools.count(1):  # each run is also the next after the one that was killed
        arguments = [sys.executable, killer, str(step), *shlex.split(nightly(database))]
        done = subprocess.run(arguments, capture_output=True, text=True)
        tables, saved = everything(database)
        if done.returncode != -signal.SIGKILL:
            break
        assert tables in (old_tables, new_tables)
        assert saved == old_state
        were_new.append(tables == new_tables)
    assert done.returncode == 0, done.stderr
    assert (were_new[0], were_new[-1]) == (False, True)  # kills came on both sides of the commit
    assert tables == new_tables
    assert tuplelink.load(state).profiles() == expected.profiles()
    assert set(inspected(database, "get_table_names")) == {*OUTPUTS, *SHOP_AND_CRM}
