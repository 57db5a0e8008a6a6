"""Whole files sent to a registry: what they keep, what they may not destroy, and their order."""

import random
from contextlib import contextmanager

import polars as pl
import pytest

from app.settings import Settings
from app.storage import jobs, schema
from app.storage.database import Database
from app.storage.deletion import remove_job
from app.storage.resources import find
from benchmarks.people import Population
from benchmarks.registry_client import RegistryClient, as_crosswalk, body_of, replayed
from tests.exports import DECIDED, EXPORTS, edited, members, numbered, with_visits
from tests.support import decision, linked

PEOPLE = members(64)
LIST = numbered(PEOPLE[:60])


def registry_of(stack, table, **form):
    return RegistryClient(stack.http, linked(stack, {"list": table}, **form))


def rows_of(registry, source="list"):
    found = registry.http.get(f"{registry.url}/download", params={"format": "csv", "join": source})
    return pl.read_csv(found.raise_for_status().content, infer_schema=False)


def entities(registry, by="email"):
    return dict(rows_of(registry)[by, "entity"].iter_rows())


def decide(registry, left, right, same=True):
    made = decision(("list", str(left)), ("list", str(right)), same)
    return registry.http.post(f"{registry.url}/decisions", json=made).raise_for_status().json()


@contextmanager
def files_wait(stack, registry):
    """Behind earlier work on the registry, which no worker can take as it has no task."""
    database = Database(Settings(database_url=stack.database_url).database)
    with database.write() as connection:
        workspace = connection.execute(schema.registries.select()).mappings().first()["workspace"]
        key = find(connection, schema.registries, workspace, registry.get()["id"])["key"]
        ahead = jobs.insert_row(connection, workspace, {"work": "build"}, registry=key)["key"]
        connection.execute(schema.tasks.delete().filter_by(job=ahead))
    try:
        yield
    finally:
        database.transact(lambda connection: remove_job(connection, ahead))
        database.close()
    registry.ready()


@pytest.mark.parametrize("kind", EXPORTS)
def test_each_person_keeps_their_entity_id_and_decisions(stack, kind):
    before, after = EXPORTS[kind]
    registry = registry_of(stack, before)
    start = registry.crosswalk()
    decide(registry, *(row + 1 for row in DECIDED))
    old, done = entities(registry), registry.sync("list", after.write_csv())
    new = entities(registry)
    assert {email: new[email] for email in old if email in new}.items() <= old.items()
    assert (done["added"], done["deleted"]) == (len(new.keys() - old), len(old.keys() - new))
    assert rows_of(registry)[after.columns].sort("email").equals(after.sort("email"))
    assert done["renumbered"] == ("id" in after.columns)
    [kept] = registry.get("/decisions", values=True)["items"]
    assert {r["values"]["email"] for r in kept["records"]} == set(before["email"][list(DECIDED)])
    assert replayed(start, registry.feed()) == registry.crosswalk()


def test_a_rerun_on_the_service_follows_renumbered_rows(stack, http):
    before, after = EXPORTS["renumbered"]
    first = linked(stack, {"list": before})
    same = decision(*(("list", str(row + 1)) for row in DECIDED), True)
    http.post(f"/v1/jobs/{first}/decisions", json=same).raise_for_status()
    second = linked(stack, {"list": after}, previous=first)
    old, new = (
        {email: crosswalk["list", id_] for id_, email in table["id", "email"].iter_rows()}
        for table, job in ((before, first), (after, second))
        for crosswalk in [as_crosswalk(stack.result(job))]
    )
    assert len({new[before["email"][row]] for row in DECIDED}) == 1
    assert sum(old[email] != new[email] for email in old.keys() & new) == 1


def test_a_cut_file_is_previewed_and_refused_until_it_is_allowed(stack, http, tmp_path):
    registry = registry_of(stack, LIST)
    made, before = decide(registry, 1, 50), registry.get()
    cut = edited(LIST[:20], [3], city=pl.lit("Ely")).write_csv()
    preview = registry.put("list", cut, preview=True).json()
    assert [preview[count] for count in ("held", "added", "changed", "deleted")] == [60, 0, 1, 40]
    assert [record["id"] for record in preview["leaving"]] == LIST["id"][20:].to_list()
    assert [dropped["id"] for dropped in preview["decisions"]] == [made["id"]]
    for allowed in (0, 39):
        refusal = registry.put("list", cut, allow_deleting=allowed)
        assert (refusal.status_code, refusal.json()["detail"]) == (409, preview["refusal"])
    (file := tmp_path / "cut.csv").write_text(cut)
    command = ("sync", before["id"], str(file), "--url", stack.url)
    assert "lacks 40 of the 60 records" in stack.run(*command).stderr
    assert "40 deleted" in stack.run(*command, "--preview").stderr
    assert registry.get() == before
    assert "1 decision(s) dropped" in stack.run(*command, "--allow-deleting", "40").stderr
    [change] = [change for change in registry.feed() if change["changed"]]
    assert (change["cause"], change["file"], change["columns"]) == ("file", "cut.csv", ["city"])
    assert change["at"] == registry.get("/files")["items"][0]["at"]


def test_a_file_that_is_sent_again_with_its_key_is_applied_once(stack, http):
    registry = registry_of(stack, LIST)
    request = {"content": LIST[1:].write_csv(), "headers": {"Idempotency-Key": registry.url}}
    for newcomer in ("x", "y"):
        http.put(f"{registry.url}/sources/list", **request).raise_for_status()
        registry.ready()
        registry.write("list", [PEOPLE.row(60, named=True) | {"id": newcomer}])
    assert set(rows_of(registry)["id"]) == {*LIST["id"][1:], "x", "y"}
    assert len(registry.get("/files")["items"]) == 1


@pytest.mark.parametrize("shape", ["ids", "no ids", "a new column"])
def test_a_queued_file_undoes_no_later_write(stack, shape):
    columns = PEOPLE.columns if shape == "no ids" else LIST.columns
    registry = registry_of(stack, LIST[columns])
    file = edited(numbered(PEOPLE[:62])[1:], [1, 2, 3], city=pl.lit("Ely"))[columns]
    file = with_visits(file, 1) if shape == "a new column" else file
    unchanged, newcomer = LIST.row(2, named=True), PEOPLE.row(63, named=True) | {"id": "x"}
    with files_wait(stack, registry):
        registry.put("list", file.write_csv()).raise_for_status()
        registry.write("list", [LIST.row(0, named=True), unchanged, newcomer], delete=["4"])
        registry.write("list", delete=[] if shape == "no ids" else ["62"])
        assert registry.get()["last_sync"] is None
    cities = dict(PEOPLE["email", "city"].iter_rows()) | {PEOPLE["email"][4]: "Ely"}
    for row in (3, 62) if shape == "no ids" else (3, 61, 62):
        del cities[PEOPLE["email"][row]]
    assert dict(rows_of(registry)["email", "city"].iter_rows()) == cities


def test_a_write_by_id_is_refused_while_the_ids_are_about_to_change(stack, http):
    registry = registry_of(stack, LIST)
    with files_wait(stack, registry):
        registry.put("list", numbered(LIST[1:]).write_csv()).raise_for_status()
        refusal = http.post(f"{registry.url}/records", json=body_of("list", [], ["7"]))
        assert refusal.status_code == 409
    assert registry.write("list", delete=["7"])["changes"]


def test_rules_and_fields_follow_renamed_and_dropped_columns(stack, http):
    options = '{"must_agree": ["birth_date"], "merge": {"city": "all", "postcode": "longest"}}'
    registry = registry_of(stack, LIST, options=options)
    decide(registry, 1, 50)
    before, names = registry.crosswalk(), {"id": "member", "birth_date": "born", "city": "town"}
    done = registry.sync("list", LIST.rename(names).drop("postcode").write_csv())
    assert done["columns"] == {"added": [], "renamed": names, "dropped": ["postcode"]}
    state = registry.get()
    assert (state["merge"], state["sources"][0]["id_column"]) == ({"town": "all"}, "member")
    [ruled] = [field for field in state["fields"] if field["must_agree"]]
    assert (ruled["name"], ruled["columns"]) == ("birth_date", {"list": ["born"]})
    http.post(f"{registry.url}/refit")
    registry.ready()
    assert registry.crosswalk() == before
    spoilt = edited(LIST, [1], id=pl.lit("1")).rename(names)
    assert "repeats the value '1'" in registry.put("list", spoilt.write_csv()).json()["detail"]


def test_merge_rules_are_stored_for_every_reader(stack, http):
    registry = registry_of(stack, LIST)
    decide(registry, 1, 50)
    profile = f"/profiles/{registry.crosswalk()['list', '1']}"
    assert registry.get(profile)["merged"]["email"] in set(LIST["email"])
    assert http.patch(registry.url, json={"merge": {"city": "sum"}}).status_code == 422
    changed = http.patch(registry.url, json={"merge": {"email": "count"}}).json()
    assert changed["merge"] == {"email": "count"}
    assert registry.get(profile)["merged"]["email"] == "2"


def test_an_erased_record_that_comes_back_is_reported(stack):
    registry = registry_of(stack, PEOPLE)
    made = decide(registry, 1, 50)
    assert registry.write("list", delete=["50"])["dropped_decisions"] == [made]
    namesake = edited(PEOPLE, [49], email=pl.lit("a@example.org"), phone=pl.lit("5550100"))
    assert registry.put("list", namesake.write_csv(), preview=True).json()["returned"] == 0
    back = edited(PEOPLE, [49], phone=pl.lit("5550100")).write_csv()
    [record] = registry.put("list", back, preview=True).json()["returning"]
    assert record["values"]["email"] == PEOPLE["email"][49]
    assert registry.sync("list", back)["returned"] == 1


def test_twelve_monthly_files_without_ids_keep_the_entity_ids_and_the_decisions(stack):
    population, rng, everyone = Population(1), random.Random(1), members(800).to_dicts()
    rng.shuffle(everyone)
    present, waiting = dict(enumerate(everyone[:600])), list(enumerate(everyone))[600:]
    strangers = members(600, seed=2).to_dicts()

    def export(month):
        table = pl.DataFrame(rng.sample(list(present.values()), len(present)))
        return with_visits(table, month) if month >= 4 else table

    def entity_of_each():
        by_email = entities(registry)
        return {person: by_email[values["email"]] for person, values in present.items()}

    registry = registry_of(stack, pl.DataFrame(list(present.values())))
    decided = {(person, person + 1): person < 20 for person in range(0, 40, 2)}
    for (left, right), same in decided.items():
        decide(registry, left + 1, right + 1, same)
    first = entity_of_each()
    for month in range(1, 13):
        for person in rng.sample([person for person in present if person >= 40], 8):
            del present[person]
        present |= dict(waiting.pop() for _ in range(12))
        for person in [*rng.sample(sorted(present), 30), rng.randrange(40)]:
            values, other = present[person], strangers.pop()
            taken = rng.choice([["street", "city", "postcode"], ["phone"], ["email"], ["surname"]])
            name = rng.choice(["first_name", "surname", "street"])
            present[person] = values | {name: population.mistype(name, values[name])}
            present[person] |= {column: other[column] for column in taken}
        if month == 6:
            assert registry.put("list", export(month)[:50].write_csv()).status_code == 409
        registry.sync("list", export(month).write_csv(), filename=f"{month}.csv")
        if month == 8:
            shop = pl.DataFrame(map(population.observe, everyone[40:200])).rename({"city": "town"})
            assert registry.sync("shop", shop.write_csv())["new_source"]
    last = entity_of_each()
    stayed = first.keys() & last.keys()
    kept = sum(first[person] == last[person] for person in stayed)
    assert kept / len(stayed) >= 0.995
    assert {pair: last[pair[0]] == last[pair[1]] for pair in decided} == decided
    assert len(registry.get("/decisions")["items"]) == len(decided)
    assert registry.get("/profiles", has=["list", "shop"], count=True)["total"] > 100
    files = [summary["file"] for summary in registry.get("/files")["items"]]
    assert list(filter(None, files)) == [f"{month}.csv" for month in range(12, 0, -1)]
