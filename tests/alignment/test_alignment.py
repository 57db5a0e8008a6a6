import numpy as np
import polars as pl

import tuplelink
from tests.support import EXAMPLE_SOURCES, tuples
from tuplelink.alignment import align
from tuplelink.tables import read_source


def aligned(tables):
    fields = align([read_source(table, name) for name, table in tables.items()]).fields
    return {
        field.name: [c for columns in field.columns.values() for c in columns] for field in fields
    }


def test_one_column_aligns_with_several_across_languages():
    assert aligned(EXAMPLE_SOURCES) == {
        "first_name": ["first_name", "Customer", "Vorname"],
        "surname": ["surname", "Customer", "Nachname"],
        "birth_date": ["birth_date", "DOB", "Geboren"],
        "street": ["street", "Address", "Strasse"],
        "city": ["city", "Address", "Ort"],
        "email": ["email", "E-Mail", "Kontakt"],
        "phone": ["phone", "Tel"],
    }


def test_values_outweigh_misleading_names(people):
    one, other = (
        people[0]["source1"],
        people[0]["source2"].rename({"city": "surname", "surname": "city"}),
    )
    fields = aligned({"a": one, "b": other})
    assert (fields["surname"], fields["city"]) == (["surname", "city"], ["city", "surname"])


def test_row_numbers_and_private_keys_are_left_out(people):
    tables = {
        name: table.with_columns(
            line=pl.row_index(),
            ticket=pl.format("T-{}", pl.row_index().hash(seed + 9)),
            customer_id=(pl.row_index() + 1).hash(seed).cast(pl.String),
        )
        for seed, (name, table) in enumerate(people[0].items())
    }
    assert list(aligned(tables)) == people[0]["source1"].columns[1:]


def test_the_reported_alignment_can_be_sent_back_or_edited():
    first = tuplelink.link(EXAMPLE_SOURCES)
    assert (
        tuplelink.link(EXAMPLE_SOURCES, fields=first.report["fields"]).profiles()
        == first.profiles()
    )
    only = [field for field in first.report["fields"] if field["name"] == "email"]
    edited = tuplelink.link(EXAMPLE_SOURCES, fields=only)
    assert [field["name"] for field in edited.report["fields"]] == ["email"]
    assert frozenset({("shop", "1013")}) in tuples(edited) - tuples(first)


def test_an_id_that_is_not_shown_to_be_shared_is_evidence_only_when_named():
    tables = {"a": [{"id": "K-1234", "v": "red"}], "b": [{"id": "K-1234", "v": "blue"}]}
    assert len(tuples(tuplelink.link(tables))) == 2
    assert len(tuples(tuplelink.link(tables, fields=["id"]))) == 1


def test_columns_align_across_units_and_precision(people):
    rng = np.random.default_rng(0)
    lat, lon, year, minutes = rng.uniform([-60, -170, 1950, 60], [60, 170, 2020, 200], (100, 4)).T
    names = people[0]["source1"].drop_nulls("street")["street"].head(100)
    one = pl.DataFrame(
        {
            "title": names,
            "lng": lon,
            "lat": lat,
            "year": year.astype(int),
            "runtime": minutes.astype(int),
        }
    )
    other = [
        {
            "label": row["title"],
            "where": f"POINT({row['lng']:.4f} {row['lat']:.4f})",
            "released": f"{row['year']}-06-{10 + at % 18}",
            "length": f"{row['runtime'] // 60}h {row['runtime'] % 60}m",
        }
        for at, row in enumerate(one.to_dicts())
    ]
    assert list(aligned({"a": one, "b": other}).values()) == [
        ["title", "label"], ["lat", "lng", "where"], ["year", "released"], ["runtime", "length"],
    ]  # fmt: skip


def test_the_time_of_day_tells_events_apart():
    times = [(1 + at % 2, at % 24, at * 7 % 60) for at in range(60)]
    one = [{"at": f"2024-03-0{day}T{hour:02}:{minute:02}:00"} for day, hour, minute in times]
    other = [
        {"at": f"March {d}, 2024 {(h - 1) % 12 + 1}:{m:02} {'AP'[h > 11]}M"} for d, h, m in times
    ]
    found = tuples(tuplelink.link({"a": one, "b": other}))
    assert found == {frozenset({("a", str(n)), ("b", str(n))}) for n in range(1, 61)}


def test_distinct_numbers_in_the_digits_of_another_script_are_compared():
    latin = ["4513", "1307", "8852", "6021"]
    arabic = [number.translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")) for number in latin]
    tables = {"a": pl.DataFrame({"account": latin}), "b": pl.DataFrame({"account": arabic})}
    assert aligned(tables) == {"account": ["account", "account"]}


def test_coordinates_align_by_their_values_whatever_their_headers():
    rng = np.random.default_rng(0)
    names = [f"halt {number}" for number in rng.choice(10**6, 200, replace=False)]
    north, east = rng.uniform((43, -2), (50, 7), (200, 2)).T

    def surveyed(angles):
        return (angles + rng.normal(0, 0.001, len(angles))).round(6)

    one = pl.DataFrame({"halt": names, "X_WGS84": surveyed(east), "Y_WGS84": surveyed(north)})
    other = pl.DataFrame({"name": names, "latitude": surveyed(north), "longitude": surveyed(east)})
    assert list(aligned({"a": one, "b": other}).values()) == [
        ["halt", "name"], ["X_WGS84", "longitude"], ["Y_WGS84", "latitude"],
    ]  # fmt: skip
