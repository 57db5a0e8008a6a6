import polars as pl

from tuplelink.alignment import align
from tuplelink.records import Normaliser
from tuplelink.records.fillers import frequent_fillers
from tuplelink.tables import read_source

RARE = [f"value {n}" for n in range(100)]


def test_a_common_value_among_rare_ones_is_a_filler():
    column, names = pl.Series([*RARE, *["see notes"] * 8]), pl.Series([*RARE, *RARE[:8]])
    assert frequent_fillers(column, [names]) == ["see notes"]


def test_the_value_of_one_entity_with_many_records_is_not():
    column, names = pl.Series([*RARE, *["555 0101"] * 50]), pl.Series([*RARE, *["ana ruiz"] * 50])
    assert frequent_fillers(column, [names]) == []


def test_the_largest_town_is_not():
    towns = pl.Series([town for rank, town in enumerate(RARE, 1) for _ in range(200 // rank)])
    assert frequent_fillers(towns, []) == []


def test_the_values_of_a_large_group_are_kept_beside_a_column_that_always_varies():
    names = [*RARE, *["ana ruiz"] * 30]
    notes = [f"seen by clerk {at}" for at in range(len(names))]
    sources = [read_source(pl.DataFrame({"name": names, "town": names, "note": notes}), "t")]
    schema = align(sources, subject=["name"])
    [cells] = Normaliser.settle(sources, schema).cells
    assert [field.name for field in schema.fields] == ["name", "town", "note"]
    assert [cell.fillers for cell in cells] == [[], [], []]
