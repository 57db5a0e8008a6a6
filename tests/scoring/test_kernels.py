"""Each compiled kernel against a plain version of it."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from tuplelink.candidates.pairs import Pairs
from tuplelink.compute.graph import adjacency
from tuplelink.records.fields import Field
from tuplelink.records.normalising import normalise
from tuplelink.records.packing import MAX_EDIT_BYTES, edit_distance
from tuplelink.scoring import comparison
from tuplelink.scoring.model import climbed, prior_model, weigh
from tuplelink.scoring.rivalry import crowding, freedom
from tuplelink.scoring.trigram import similarity, trigrams
from tuplelink.tables import read_source

ONE_PAIR = np.array([1])  # records 0 and 1


def test_trigram_similarity_is_that_of_pg_trgm():
    """The sample's figures are from PostgreSQL 15's similarity(), in a C.UTF-8 database."""
    for line in Path(__file__).with_name("pg_trgm.jsonl").read_bytes().splitlines():
        *texts, expected = json.loads(line)
        assert similarity(trigrams(pl.Series(texts)), ONE_PAIR)[0] == pytest.approx(
            expected, abs=1e-6
        ), texts


@given(st.text("abc", min_size=1, max_size=MAX_EDIT_BYTES), st.text("abc", max_size=80))
def test_edit_distance(a, b):
    text, masks = np.array(list((a + b).encode()), np.uint8), np.zeros(256, np.int64)
    assert edit_distance(text, 0, len(a), len(a), len(b), masks) == OSA.distance(a, b)
    assert not masks.any()


def test_weighing_is_the_soft_minimum_of_two_sums(records):
    keys = Pairs.of(np.arange(500), np.arange(500) + 1_000).keys
    measures, model = (
        comparison.compare(records, keys),
        prior_model(records.conflict_weight, 3, 3_000),
    )
    model = model._replace(
        weights=model.weights * np.random.default_rng(0).random(model.weights.shape)
    )
    scores = climbed(model, measures) @ model.weights.T + model.intercepts
    assert weigh(model, measures)[0] == pytest.approx(-np.logaddexp(*-scores.T), abs=1e-3)


def test_freedom_is_exact_where_rivals_form_no_cycle():
    # a0-b0, a0-b1 and a1-b1 allow the matchings {}, each pair alone, and the first with the last.
    odds, source = np.array([2.0, 3.0, 5.0]), np.array([0, 0, 1, 1], np.int8)
    left, right, logs = (
        np.array([0, 0, 1], np.int32),
        np.array([2, 3, 3], np.int32),
        np.log(odds, dtype=np.float32),
    )
    chances = np.array([2 + 10, 3, 5 + 10]) / (1 + 2 + 3 + 5 + 10)
    assert np.exp(logs + freedom(left, right, logs, source)) == pytest.approx(
        chances / (1 - chances)
    )


def measures(a, b, kind="text"):
    sources = [read_source([{"v": value}], name) for name, value in (("a", a), ("b", b))]
    field = Field(name="v", columns={"a": "v", "b": "v"}, type=kind)
    return comparison.compare(normalise(sources, [field]), ONE_PAIR)[0, 0]


@given(*[st.lists(st.sampled_from(["kkk", "mmm", "www", "zzz"]), min_size=1, unique=True)] * 2)
def test_coverage_is_the_share_of_rarity_that_is_matched(a, b):
    rarity = {word: np.log(302 / (1 + (word in a and word in b))) for word in a + b}
    shares = [sum(rarity[w] for w in a if w in b) / sum(rarity[w] for w in own) for own in (a, b)]
    found = measures(" ".join(a), " ".join(b))
    assert found[[comparison.COVERED, comparison.CONTAINED]] == pytest.approx(
        sorted(shares), abs=0.01
    )


@pytest.mark.parametrize(
    ("a", "b", "kind", "least"),
    [
        ("Müller, Jörg", "JORG MULLER", "name", 1),
        ("Caf&eacute; &amp; Bar", "cafe bar", "text", 1),
        ("Иван", "Ivan", "name", 1),
        ("王小明", "王 小明", "name", 1),
        ("William", "Bill", "name", 0.75),
        ("W.", "William", "name", 0.5),
        ("Elizabeth", "Elisabeth", "name", 0.8),
        ("Road", "Rd", "text", 0.5),
        ("SRS-BTM30", "srsbtm30", "code", 1),
        ("+49 30 1234567", "030/123 45 67", "phone", 1),
        ("Ana.Ruiz+shop@Example.com", "anaruiz@example.com", "email", 1),
        ("3 March 1984", "1984-03-03T10:00:00Z", "date", 1),
        ("$1,299.50", "1.299,50 €", "number", 1),
        ("3m 55sec", "235000", "number", 1),
        ("'99", "1999", "year", 1),
        ("12°30'S 45°W", "-12.5, -45", "coordinates", 1),
    ],
)
def test_spellings_of_one_value_agree(a, b, kind, least):
    assert measures(a, b, kind)[comparison.COVERED] >= least - 1e-6


def test_a_placeholder_is_no_evidence():
    assert np.isnan(measures("N/A", "n/a")).all()


def test_crowding_counts_the_rivals_that_are_just_as_good():
    left, right = np.array([0, 0, 1, 1], np.int32), np.array([2, 3, 3, 4], np.int32)
    odds, source = np.array([5, 5, -90, 5], np.float32), np.array([0, 0, 1, 1, 1], np.int8)
    assert crowding(*adjacency(5, left, right), odds, source) == pytest.approx(np.log([2, 2, 1, 1]))
