import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuplelink
from benchmarks.people import make_people
from tests.support import decision, tuples
from tuplelink.alignment import align
from tuplelink.candidates import Candidates, Pairs, find_candidates, pair_keys
from tuplelink.records import Field, Schema, normalise
from tuplelink.scoring import Judge, Parameters, prior
from tuplelink.scoring.comparing.sketches import BLANK, EQUAL, LIKENESSES, _sketch, likeness, sketch
from tuplelink.scoring.judging import clear
from tuplelink.scoring.judging.learned import learn
from tuplelink.scoring.learning import screening
from tuplelink.scoring.learning.sample import draw_sample
from tuplelink.tables import read_source


def job_of(tables):
    sources = [read_source(table, name) for name, table in tables.items()]
    compared = normalise(sources, align(sources))
    return compared, Candidates.join(find_candidates(compared))


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(screening, "_ESTIMATED_FROM", 0)
    monkeypatch.setattr(screening, "_LEAST_MATCHES", 1_000)
    monkeypatch.setattr(clear, "_SETTLED_FROM", 0)


def test_likeness_follows_the_shared_bigrams_and_finds_a_value_in_another_column():
    rows = [("margaret", "wojcik"), ("margaret", None), ("margarte", "wojcik"), ("wojcik", "bell")]
    table = pl.DataFrame(rows, ["first", "last"], orient="row")
    fields = [Field(name=name, columns={"t": [name]}, type="text") for name in table.columns]
    records = normalise([read_source(table, "t")], Schema(fields, {}, {})).records()
    in_place, anywhere = likeness(sketch(records), records.source, records.cell, np.arange(1, 4))
    assert in_place[:, 0].tolist() == [EQUAL, BLANK]
    assert EQUAL / 2 < in_place[0, 1] < in_place[1, 1] == EQUAL
    assert in_place[1, 2] < EQUAL / 3
    assert anywhere[1, 2] == EQUAL


@given(st.lists(st.text("ab1 ", max_size=9), min_size=2, max_size=6))
def test_a_sketch_is_of_its_cell_alone(cells):
    def sketched(values, width):
        text = np.frombuffer("".join(f"{value}\x1f" for value in values).encode(), np.uint8).copy()
        return _sketch(text, np.array([0, len(text)]), width)[0].tolist()

    assert sketched(cells, len(cells)) == [sketched([value], 1)[0] for value in cells]


def test_least_squares_is_a_ridge_regression_on_indicators():
    rng = np.random.default_rng(0)
    alike, odds = rng.integers(0, LIKENESSES, (2, 3, 500), np.uint8), rng.normal(size=500)
    design = np.hstack([np.eye(LIKENESSES)[term] for term in np.concatenate(alike)])
    wanted = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ odds)
    assert screening._least_squares(alike, odds).ravel() == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("together", [["surname"], ["first_name", "surname", "street", "city"]])
def test_a_large_job_drops_many_pairs_unmeasured_and_next_to_no_match(together, as_if_large):
    tables = make_people(3_000)[0]
    one_column = pl.concat_str(together, separator=" ", ignore_nulls=True)
    tables["source3"] = tables["source3"].with_columns(customer=one_column).drop(together)
    compared, candidates = job_of(tables)
    records = compared.records()
    assert records.shared.any() == (len(together) > 1)
    learned = learn(draw_sample(compared, [candidates]), prior.fitted_prior())
    keys = candidates.close
    judge = Judge(records, prior.fitted_prior(), Parameters(learned))
    kept = np.isin(keys, learned.screen.promising(records, keys).keys)
    likely = judge.score(keys).scores > 0
    assert kept.mean() < 0.7
    assert kept[likely].mean() > 0.998
    assert not len(judge.measure(keys[:0], drop_unlikely=True).keys)


def test_a_pair_far_behind_a_clear_partner_at_either_end_is_dropped():
    estimates = {(0, 3): 9, (0, 4): 3, (0, 5): -4, (1, 3): -6, (1, 5): -9, (2, 4): -9, (2, 6): 8}
    source = np.array([0, 0, 0, 1, 1, 1, 2], np.int8)
    keys = pair_keys(*np.array(list(estimates)).T)
    estimated = screening.Estimated(
        keys, np.array(list(estimates.values()), np.int8), keys[:, None]
    )
    behind, ahead = estimated.standing(screening.best_estimates([estimated], source), source, 7)
    kept = Pairs(keys[~behind])
    assert keys[ahead].tolist() == [2 << 32 | 6]
    assert list(zip(kept.left, kept.right, strict=True)) == [(0, 3), (0, 4), (1, 5), (2, 6)]


def test_a_screened_job_links_as_well_and_finds_the_next_best_after_a_decision(request):
    tables, truth = make_people(3_000)
    row = tables["source1"].drop_nulls().head(1)
    sparse = row.with_columns(id=pl.lit("sparse"), email=None, phone=None, birth_date=None)
    tables["source1"] = pl.concat([tables["source1"], sparse], how="vertical_relaxed")
    copy = row.with_columns(id=pl.lit("copy"))
    tables["source2"] = pl.concat([tables["source2"], copy], how="vertical_relaxed")
    decided = [decision(("source1", str(row["id"][0])), ("source2", "copy"), False)]
    whole = tuplelink.link(tables, truth=truth, decisions=decided)
    request.getfixturevalue("as_if_large")
    screened = tuplelink.link(tables, truth=truth, decisions=decided)
    assert screened.report["metrics"]["f1"] > whole.report["metrics"]["f1"] - 0.003
    assert len(screened._linkage.links) < len(whole._linkage.links)
    assert any({("source1", "sparse"), ("source2", "copy")} <= group for group in tuples(screened))


def test_clear_pairs_are_settled_unmeasured_but_none_whose_subject_differs(request, monkeypatch):
    tables, truth = make_people(3_000)
    father = tables["source1"].drop_nulls().head(1).with_columns(id=pl.lit("father"))
    father = father.with_columns(pl.col(column).str.reverse() for column in father.columns[1:])
    for name, suffix in (("source1", " Sr"), ("source2", " Jr")):
        row = father.with_columns(pl.col("surname") + suffix)
        tables[name] = pl.concat([tables[name], row], how="vertical_relaxed")
    whole, settled, settle = tuplelink.link(tables, truth=truth), [], clear.ClearPairs.settle
    request.getfixturevalue("as_if_large")
    monkeypatch.setattr(
        clear.ClearPairs, "settle", lambda *args: settled.extend(args[1].keys) or settle(*args)
    )
    quick = tuplelink.link(tables, truth=truth)
    assert len(settled) > 1_000
    assert 3_000 << 32 | 6_001 not in settled
    assert quick.report["metrics"]["f1"] > whole.report["metrics"]["f1"] - 0.003
    entity = quick.crosswalk()["entity"][int(settled[0] >> 32)]
    for pair in quick.explain(entity)["pairs"]:
        assert sum(pair["evidence"].values()) == pytest.approx(pair["score"], abs=0.1)
        assert pair["evidence"]["surname"] > 0


def test_a_rival_needs_a_longer_lead_where_sketches_foretell_less(as_if_large, people):
    compared, candidates = job_of(people[0])
    records, keys = compared.records(), candidates.close
    learned = learn(draw_sample(compared, [candidates]), prior.fitted_prior())
    odds = Judge(records, prior.fitted_prior(), Parameters(learned)).score(keys).scores
    unseen = np.where(np.random.default_rng(0).random(len(keys)) < 0.01, 9, odds)
    sharp, blurred = (screening.Screen.fit(records, keys, targets) for targets in (odds, unseen))
    assert blurred.lead > sharp.lead + 5
