import random

import pytest

from tuplelink.alignment import align
from tuplelink.tables import read_source


@pytest.mark.parametrize("dropped", [3, 40])
def test_row_numbers_of_tables_that_are_sorted_alike_are_no_key(people, dropped):
    rows = (
        people[0]["source1"].drop("id").drop_nulls("surname").sort("surname").head(400).to_dicts()
    )
    gone = random.Random(0).sample(rows[:300], dropped)
    tables = {"a": rows, "b": [row for row in rows if row not in gone]}
    sources = [
        read_source([{"id": at, **row} for at, row in enumerate(source_rows)], name)
        for name, source_rows in tables.items()
    ]
    assert "id" not in [field.name for field in align(sources).fields]
