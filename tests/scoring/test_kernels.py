"""Each compiled kernel against a plain version of it."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA
from scipy import special

from tuplelink.candidates.pairs import all_pairs
from tuplelink.compute import expit, logit
from tuplelink.records import Schema, normalise
from tuplelink.records.fields import Field
from tuplelink.scoring.comparing import measures as comparison
from tuplelink.scoring.comparing.edit_distance import MAX_EDIT_BYTES, edit_distance
from tuplelink.scoring.comparing.levels import BLANK, LEVELS, levels_of
from tuplelink.scoring.judging.context import Context, _describe_ends
from tuplelink.scoring.judging.inputs import measure_inputs
from tuplelink.scoring.judging.network import Layer
from tuplelink.scoring.judging.pair_model import _pool_fields
from tuplelink.scoring.judging.prior import fitted_prior
from tuplelink.scoring.judging.signals import ALONE, RANKED, SIGNAL_UNIT, Ranked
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


def test_the_logistic_functions_are_scipys():
    odds = np.float32([-200, -1, 0, 9])
    assert expit(odds).dtype == np.float32
    assert expit(odds) == pytest.approx(special.expit(odds))
    assert logit(expit(odds)) == pytest.approx(special.logit(expit(odds)), abs=1e-3)


@pytest.mark.parametrize(("inputs", "pairs"), [(1, 1), (7, 256), (8, 600)])
def test_a_layer_is_a_matrix_product_whatever_the_batch(inputs, pairs):
    rng = np.random.default_rng(0)
    weights, bias, values = (
        rng.normal(size=shape).astype(np.float32) for shape in ((5, inputs), 5, (inputs, pairs))
    )
    found = Layer(weights, bias)(values)
    assert found == pytest.approx(weights @ values + bias[:, None], abs=1e-4)
    np.testing.assert_array_equal(Layer(weights, bias)(values[:, -1:]), found[:, -1:])


def test_fields_are_pooled_as_numpy_does_with_blanks_left_out(records):
    measures = comparison.compare(records, all_pairs(30).keys)
    inputs, levels = measure_inputs(records, measures), levels_of(measures)
    rng, (first, _, second) = np.random.default_rng(0), fitted_prior().field
    terms = rng.normal(size=(len(levels), len(first.bias), LEVELS)).astype(np.float32)
    support = rng.random(len(levels) - 1, np.float32)
    hidden = first.weights @ inputs + np.take_along_axis(terms, levels[:, None], axis=2)
    outputs = (second.weights @ hidden.clip(0) + second.bias[:, None]).clip(0)
    counted = (levels != BLANK) | (inputs[:, comparison.ELSEWHERE] > 0)
    by_field = (outputs * counted[:, None])[:-1]
    by_field[:, 1::2] *= support[:, None, None]
    expected = [np.sqrt(1 + by_field.sum(axis=0)) - 1, by_field.max(axis=0), outputs[-1]]
    found = _pool_fields(inputs, levels, first.weights, terms, support, *second)
    assert not counted.all()
    assert found == pytest.approx(np.array(expected), abs=1e-3)


def test_a_margin_is_the_lead_over_the_best_other_pair_with_that_source():
    rng, source = np.random.default_rng(0), np.repeat(np.arange(3, dtype=np.int8), 6)
    pairs = all_pairs(18)
    alone = rng.integers(-5, 6, len(pairs))
    signals = np.tile(alone / SIGNAL_UNIT, (RANKED, 1)).astype(np.int16)
    context = Context.of(Ranked(pairs.keys, signals), source)
    ends, inputs = _describe_ends(context.competitors, pairs.keys, signals, source)
    score = np.full((18, 18), -99.0)
    score[pairs.left, pairs.right] = score[pairs.right, pairs.left] = alone
    for at, both in enumerate(ends.T):
        rivals = [
            score[record, (source == source[other]) & (np.arange(18) != other)].max()
            for record, other in (both, both[::-1])
        ]
        assert rivals[0] <= rivals[1]
        assert inputs[:, ALONE, at].tolist() == [alone[at] - rival for rival in rivals]


def measures(a, b, kind="text"):
    sources = [read_source([{"v": value}], name) for name, value in (("a", a), ("b", b))]
    field = Field(name="v", columns={"a": "v", "b": "v"}, type=kind)
    return comparison.compare(normalise(sources, Schema([field], {}, {})).records(), ONE_PAIR)[
        :, 0, 0
    ]


@given(*[st.lists(st.sampled_from(["kkk", "mmm", "www", "zzz"]), min_size=1, unique=True)] * 2)
def test_coverage_is_the_share_of_rarity_that_is_matched(a, b):
    rarity = {word: np.log(302 / (1 + (word in a and word in b))) for word in a + b}
    shares = [sum(rarity[w] for w in a if w in b) / sum(rarity[w] for w in side) for side in (a, b)]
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
        ("Viet Nam", "Vietnam", "text", 1),
        ("IBM", "International Business Machines", "text", 0.75),
        ("21 37 67 52", "+45 2137 6752", "phone", 1),
        ("1941-06-07", "15134", "date", 1),
        ("1921-06-07", "7.6.21", "date", 1),
        ("SRS-BTM30", "srsbtm30", "code", 1),
        ("+49 30 1234567", "030/123 45 67", "phone", 1),
        ("Ana.Ruiz+shop@Example.com", "anaruiz@example.com", "email", 1),
        ("3 March 1984", "1984-03-03T10:00:00Z", "date", 1),
        ("1700000000", "2023-11-14T22:13:20Z", "date", 1),
        ("--06-07", "1604-06-07", "date", 1),
        ("DE44 5001 0517 5407 3249", "**** 3249", "code", 1),
        ("Juice 3/4 l", "juice 750 ml", "text", 1),
        ("Shirt Extra Large", "shirt XL", "text", 1),
        ("$1,299.50", "1.299,50 €", "number", 1),
        ("3m 55sec", "235000", "number", 1),
        ("'99", "1999", "year", 1),
        ("12°30'S 45°W", "-12.5, -45", "coordinates", 1),
    ],
)
def test_spellings_of_one_value_agree(a, b, kind, least):
    assert measures(a, b, kind)[comparison.COVERED] >= least - 1e-6


def test_an_extension_tells_two_numbers_apart():
    assert measures("555 0141 x12", "5550141 ext. 12", "phone")[comparison.COVERED] == 1
    assert measures("555 0141 x12", "5550141 ext. 47", "phone")[comparison.COVERED] < 1


def test_a_placeholder_is_no_evidence():
    assert np.isnan(measures("N/A", "n/a")).all()


@pytest.mark.parametrize(
    ("a", "b", "conflict"),
    [
        ("Hall 3, Row 12", "Hall 3, Row 14", True),
        ("Henry VII", "Henry VIII", True),
        ("Henry V", "Henry 5th", False),
        ("Second Edition", "3rd Edition", True),
        ("North Gate", "South Gate", True),
        ("North Gate", "N. Gate", False),
        ("Vitamin C", "Vitamin D", True),
        ("Tea 1.5 kg", "Tea 1500g", False),
        ("Tea 1.5 kg", "Tea 5.1 kg", True),
        ("Shop #0042", "Shop 42", False),
        ("Model AB-120", "Model AB120", False),
        ("Model 120", "Model", False),
    ],
)
def test_marks_conflict_only_when_each_value_has_its_own(a, b, conflict):
    assert (measures(a, b)[comparison.CONFLICT] > 0.4) == conflict


@given(st.text("abc", min_size=1, max_size=30), st.text("abd", min_size=1, max_size=30))
def test_edits_are_those_of_the_two_values(a, b):
    assert measures(a, b)[comparison.EDITS] == OSA.distance(a, b)
