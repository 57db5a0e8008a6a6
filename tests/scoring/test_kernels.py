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
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import Bounds, minimize

from tuplelink.candidates.pairs import Pairs, all_pairs
from tuplelink.compute import Runner, expit, logit
from tuplelink.records import Schema, normalise
from tuplelink.records.fields import Field
from tuplelink.scoring.comparing import measures as comparison
from tuplelink.scoring.comparing.edit_distance import MAX_EDIT_BYTES, edit_distance
from tuplelink.scoring.comparing.features import _Batch
from tuplelink.scoring.judging.prior import fitted_prior
from tuplelink.scoring.judging.rivals import Rivals, _smoothed
from tuplelink.scoring.judging.signals import SIGNALS, Ranked, ranked_signals, signals_of
from tuplelink.scoring.learning.curves import Curves
from tuplelink.scoring.learning.descent import minimise
from tuplelink.scoring.learning.rivalry import freedom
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


def test_the_curves_add_up_as_their_design_matrix_does(records):
    measures = comparison.compare(records, Pairs.of(np.arange(500), np.arange(500) + 1_000).keys)
    curves = Curves.flat(len(records.role))
    curves = curves._replace(
        weights=np.random.default_rng(0).normal(size=len(curves.weights)), intercept=-2.0
    )
    expected = curves.weights @ curves.design(measures) - 2
    assert curves.log_odds(measures)[0] == pytest.approx(expected, abs=1e-3)


def test_fields_are_reduced_as_numpy_does_with_blanks_left_out(records):
    measures = comparison.compare(records, all_pairs([20, 20]).keys)
    fields = np.arange(records.cell.shape[1]) % 3 > 0
    weights = np.linspace(1, 2, len(fields), dtype=np.float32)
    pairs, name = _Batch(measures, weights, 1.0), comparison.CONTAINED
    own = np.ma.masked_invalid(measures[name, :-2][fields])
    assert pairs.total(name, fields) == pytest.approx(own.sum(0).filled(0), abs=1e-5)
    assert pairs.most(name, fields) == pytest.approx(own.max(0).filled(0))
    assert pairs.least(name, fields, 0.5) == pytest.approx(own.min(0).filled(0.5))
    mean = np.ma.average(own, 0, weights[fields]).filled(0.4)
    assert pairs.mean(name, fields, pairs.compared(fields)) == pytest.approx(mean, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_descent_ends_where_scipys_does(seed):
    rng = np.random.default_rng(seed)
    design, positive = rng.normal(size=(200, 30)), rng.random(30) < 0.5

    def loss(point):
        odds = design @ point + 1
        return np.logaddexp(0, odds).sum() + point @ point, expit(odds) @ design + 2 * point

    bounds = Bounds(np.where(positive, 0, -np.inf), np.inf)
    wanted = minimize(loss, np.ones(30), jac=True, method="L-BFGS-B", bounds=bounds).x
    assert minimise(loss, np.ones(30), positive, 100) == pytest.approx(wanted, abs=0.01)


def test_smoothing_and_the_logistic_functions_are_scipys():
    bins, odds = np.random.default_rng(0).integers(0, 99, (2, 3, 64)), np.float32([-200, -1, 0, 9])
    assert _smoothed(bins) == pytest.approx(gaussian_filter1d(bins.astype(float), 1.5), rel=1e-5)
    assert expit(odds).dtype == np.float32
    assert expit(odds) == pytest.approx(special.expit(odds))
    assert logit(expit(odds)) == pytest.approx(special.logit(expit(odds)), abs=1e-3)


def test_trees_add_up_the_leaves_that_a_plain_descent_reaches():
    trees, rng = fitted_prior().alone, np.random.default_rng(0)
    values = rng.normal(0.3, 1, (len(trees.names), 300)).astype(np.float32)
    expected = trees.slopes @ values + trees.intercept
    for feature, threshold, leaves in zip(
        trees.feature, trees.threshold, trees.leaves, strict=True
    ):
        node = np.zeros(300, int)
        while node[0] < len(feature):
            node = 2 * node + 1 + (values[feature[node], np.arange(300)] > threshold[node])
        expected += leaves[node - len(feature)]
    assert trees.log_odds(dict(zip(trees.names, values, strict=True))) == pytest.approx(
        expected, abs=1e-3
    )


def test_a_margin_is_the_lead_over_the_best_other_pair_of_the_same_seat():
    rng, source = np.random.default_rng(0), np.repeat(np.arange(3, dtype=np.int8), 6)
    pairs = all_pairs([6, 6, 6])
    alone = rng.integers(-5, 6, len(pairs)).astype(np.float32)
    signals = signals_of(dict.fromkeys(SIGNALS, alone))
    found = Rivals.of(Ranked(pairs.keys, ranked_signals(signals)), source, None).features(
        pairs, signals, source
    )
    score = np.full((18, 18), -99.0)
    score[pairs.left, pairs.right] = score[pairs.right, pairs.left] = alone
    for at, ends in enumerate(zip(pairs.left, pairs.right, strict=True)):
        rivals = [
            score[own, (source == source[other]) & (np.arange(18) != other)].max()
            for own, other in (ends, ends[::-1])
        ]
        assert found["clear_margin_alone"][at] == alone[at] - min(rivals)
        assert found["crowded_margin_alone"][at] == alone[at] - max(rivals)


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
    return comparison.compare(
        normalise(sources, Schema([field], {}, {}), Runner()).records(), ONE_PAIR
    )[:, 0, 0]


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
