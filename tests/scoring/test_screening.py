import numpy as np
import polars as pl
import pytest

import tuplelink
from benchmarks.people import make_people
from tests.support import decision, tuples
from tuplelink.alignment import align
from tuplelink.candidates import Candidates, Pairs, find_candidates, pair_keys
from tuplelink.compute import Runner
from tuplelink.records import normalise
from tuplelink.scoring import Judge, Parameters, learn, prior
from tuplelink.scoring.comparing.measures import COSINE, compare, cosines
from tuplelink.scoring.learning import screening
from tuplelink.tables import read_source


def job_of(tables):
    sources = [read_source(table, name) for name, table in tables.items()]
    compared = normalise(sources, align(sources), Runner())
    return compared, Candidates.join(own() for own in find_candidates(compared, Runner()).parts)


def test_the_quick_cosines_are_those_of_the_full_comparison(people):
    compared, candidates = job_of(people[0])
    records, keys = compared.records(), candidates.close[:3_000]
    np.testing.assert_array_equal(cosines(records, keys), compare(records, keys)[COSINE])


@pytest.mark.parametrize("together", [["surname"], ["first_name", "surname", "street", "city"]])
def test_a_large_job_drops_many_pairs_unmeasured_and_next_to_no_match(together, monkeypatch):
    tables = make_people(3_000)[0]
    one_column = pl.concat_str(together, separator=" ", ignore_nulls=True)
    tables["source3"] = tables["source3"].with_columns(customer=one_column).drop(together)
    compared, candidates = job_of(tables)
    records = compared.records()
    assert records.shared.any() == (len(together) > 1)
    monkeypatch.setattr(screening, "_ESTIMATED_FROM", 0)
    monkeypatch.setattr(screening, "_LEAST_MATCHES", 1_000)
    learned, keys = (
        learn(compared, [lambda: candidates], prior.fitted_prior().first.log_odds),
        candidates.close,
    )
    judge = Judge(records, prior.fitted_prior(), Parameters(learned))
    kept = np.isin(keys, learned.screen.promising(records, keys).keys)
    likely = judge.score(keys).scores > 0
    assert kept.mean() < 0.7
    assert kept[likely].mean() > 0.998
    assert not len(judge.measure(keys[:0], drop_unlikely=True).keys)


def test_a_pair_far_behind_a_plain_partner_at_either_end_is_dropped():
    estimates = {(0, 3): 9, (0, 4): 3, (0, 5): -4, (1, 3): -6, (1, 5): -9, (2, 4): -9, (2, 6): -2}
    source = np.array([0, 0, 0, 1, 1, 1, 2], np.int8)
    keys = pair_keys(*np.array(list(estimates)).T)
    own = screening.Estimated(keys, np.array(list(estimates.values()), np.int8))
    kept = Pairs(own.contested(screening.plain_partners([own], source), source))
    assert list(zip(kept.left, kept.right, strict=True)) == [(0, 3), (0, 4), (1, 5), (2, 6)]


def test_a_screened_job_links_as_well_and_finds_the_next_best_after_a_decision(monkeypatch):
    tables, truth = make_people(3_000)
    row = tables["source1"].drop_nulls().head(1)
    sparse = row.with_columns(id=pl.lit("sparse"), email=None, phone=None, birth_date=None)
    tables["source1"] = pl.concat([tables["source1"], sparse], how="vertical_relaxed")
    copy = row.with_columns(id=pl.lit("copy"))
    tables["source2"] = pl.concat([tables["source2"], copy], how="vertical_relaxed")
    decided = [decision(("source1", str(row["id"][0])), ("source2", "copy"), False)]
    whole = tuplelink.link(tables, truth=truth, decisions=decided)
    monkeypatch.setattr(screening, "_ESTIMATED_FROM", 0)
    monkeypatch.setattr(screening, "_LEAST_MATCHES", 1_000)
    screened = tuplelink.link(tables, truth=truth, decisions=decided)
    assert screened.report["metrics"]["f1"] > whole.report["metrics"]["f1"] - 0.003
    assert len(screened._linkage.links) < len(whole._linkage.links)
    assert any({("source1", "sparse"), ("source2", "copy")} <= own for own in tuples(screened))
