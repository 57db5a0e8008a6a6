import numpy as np
import polars as pl
import pytest

from benchmarks.people import make_people
from tuplelink.alignment import align
from tuplelink.candidates import Candidates, find_candidates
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
