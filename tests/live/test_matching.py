"""New records, matched against a finished linkage."""

import polars as pl
import pytest

import tuplelink
from benchmarks.matching import match_f1
from benchmarks.people import make_people


@pytest.fixture(scope="module")
def result(people):
    return tuplelink.link({name: people[0][name] for name in ("source1", "source2")})


def test_a_third_source_is_matched_accurately(people, result):
    third = people[0]["source3"]
    found = [match["entity"] for match in result.match(third.drop("id"), "source1")]
    assert match_f1(found, third["id"], "source3", result.crosswalk(), people[1]) > 0.97


def test_a_record_gets_the_same_answer_alone_as_in_a_batch(people, result):
    records = people[0]["source3"].drop("id").head(30).to_dicts()
    for record, together in zip(records, result.match(records), strict=True):
        [alone] = result.match([record])
        one, other = (
            {candidate["entity"]: candidate["confidence"] for candidate in match["candidates"]}
            for match in (alone, together)
        )
        assert (alone["entity"], one) == (together["entity"], pytest.approx(other, abs=0.02))


def test_a_bare_name_that_fits_five_profiles_is_sure_of_none(people):
    table = people[0]["source1"].drop_nulls()
    alike = table[:5].with_columns(first_name=pl.lit("Quentin"), surname=pl.lit("Zabrowski"))
    result = tuplelink.link(dict.fromkeys("ab", pl.concat([alike, table[5:]])))
    name = {"first_name": "Quentin", "surname": "Zabrowski"}
    bare, fuller = result.match([name, name | {"birth_date": alike["birth_date"][2]}])
    assert (bare["entity"], len(bare["candidates"])) == (None, 5)
    assert sum(candidate["confidence"] for candidate in bare["candidates"]) <= 1
    assert fuller["entity"] == "e3"
    assert fuller["candidates"][0]["evidence"][0]["evidence"]["birth_date"] > 0


def test_a_stranger_and_a_blank_match_nothing(result):
    records = [{"first_name": "Xqzt", "surname": "Wvvk", "city": "Jjj"}, {}]
    assert [match["entity"] for match in result.match(records)] == [None, None]


@pytest.mark.parametrize(
    ("record", "source", "known"), [({"nope": "x"}, None, "surname"), ({}, "nope", "source2")]
)
def test_an_unknown_name_lists_the_known(result, record, source, known):
    with pytest.raises(tuplelink.InputError, match=known):
        result.match([record], source)


def test_two_equally_good_profiles_are_even_whatever_their_sizes(people):
    table = people[0]["source1"].drop_nulls()
    alike = table[:2].with_columns(first_name=pl.lit("Quentin"), surname=pl.lit("Zabrowski"))
    one, both = (pl.concat([extra, table[2:]]) for extra in (alike[:1], alike))
    result = tuplelink.link({"a": both, "b": one, "c": one})
    [match] = result.match([{"first_name": "Quentin", "surname": "Zabrowski"}])
    large, small = sorted(
        match["candidates"][:2], key=lambda candidate: -len(candidate["evidence"])
    )
    assert (len(large["evidence"]), len(small["evidence"])) == (3, 1)
    assert large["confidence"] == pytest.approx(small["confidence"], abs=0.03)


def test_strangers_sent_by_name_and_email_are_not_accepted(result):
    strangers = make_people(1_200, seed=1)[0]["source1"].select("first_name", "surname", "email")
    matches = result.match(strangers.drop_nulls().head(1_000))
    assert sum(match["entity"] is not None for match in matches) <= 10
