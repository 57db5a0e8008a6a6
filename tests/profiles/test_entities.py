import polars as pl

import tuplelink
from tests.support import entities
from tuplelink.profiles.entities import inherit_ids


def test_unchanged_profiles_keep_their_ids(people):
    before = tuplelink.link({name: table.head(950) for name, table in people[0].items()})
    after = tuplelink.link(
        {name: table.tail(950) for name, table in people[0].items()}, previous=before
    )
    old, new = (
        {keys: name for name, keys in entities(result).items()} for result in (before, after)
    )
    unchanged = old.keys() & new.keys()
    assert len(unchanged) > 1_000
    assert all(old[keys] == new[keys] for keys in unchanged)
    assert len(new) == after.report["summary"]["profiles"]
    assert {c["entity"] for c in after.changes() if c["change"] == "gone"} == set(
        old.values()
    ) - set(new.values())


def test_changes_are_listed():
    previous = pl.DataFrame({"source": "s", "id": list("abcdefg"), "entity": list("AAABBCD")})
    records = pl.DataFrame({"source": "s", "id": list("abcdefh")})
    ids, changes = inherit_ids(records, pl.Series([0, 0, 1, 2, 2, 2, 3]).to_numpy(), previous)
    assert (ids[0], ids[2]) == ("A", "B")
    assert changes.rows() == [
        ("new", ids[1], ["A"]),
        ("new", ids[3], []),
        ("merged", "B", ["B", "C"]),
        ("split", "A", ["A", ids[1]]),
        ("gone", "C", ["B"]),
        ("gone", "D", []),
    ]
