import polars as pl

from tuplelink.records.fillers import frequent_fillers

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
