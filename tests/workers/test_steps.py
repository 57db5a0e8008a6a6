import numpy as np
import polars as pl
import pytest

import tuplelink
from benchmarks.people import make_people
from tests.support import decision
from tests.workers.in_parts import run_in_parts
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Request
from tuplelink.records import Normalised
from tuplelink.tables import read_source

TABLES = make_people(120)[0]
DECIDED = [decision(("source1", "1"), ("source2", str(at)), at == 1) for at in (1, 2)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"duplicates": "auto", "merge": {"email": "all", "street": {"newest": "birth_date"}}},
        {"duplicates": ["source1"], "same_if": ["email"], "must_agree": ["phone"]},
        {"within": {"birth_date": [0, 30]}, "subject": ["surname"], "prefer": ["source2"]},
        {"scorer": "trigram", "complete": True, "solver": "greedy"},
        {
            "fields": ["surname", "city"],
            "threshold": 0.8,
            "duplicates": "auto",
            "scorer": "trigram",
        },
    ],
)
def test_partitions_and_the_codec_change_no_score_and_steps_have_unique_names(options, monkeypatch):
    tables = (
        TABLES | {"source1": large_groups(TABLES["source1"])} if "duplicates" in options else TABLES
    )
    request = Request(
        [read_source(table, name) for name, table in tables.items()],
        Options.parse(options),
        parse_decisions(DECIDED),
    )
    whole = tuplelink.link(tables, decisions=DECIDED, **options)
    monkeypatch.setattr("tuplelink.tables.source.CHUNK_ROWS", 50)
    monkeypatch.setattr("tuplelink.compute.partitions.PARTITION_RECORDS", 80)
    monkeypatch.setattr("tuplelink.compute.partitions._TILE_PAIRS", 200)
    monkeypatch.setattr(Normalised, "records", only_if_whole)
    finished = run_in_parts(request)
    shared = tuplelink.Result(finished, request)
    assert shared.profiles() == whole.profiles()
    assert finished.linkage.links.tobytes() == whole._linkage.links.tobytes()
    assert shared.report["fields"] == whole.report["fields"]


def test_partitions_and_the_codec_change_nothing_that_is_screened_or_settled(people, monkeypatch):
    monkeypatch.setattr("tuplelink.scoring.learning.screening._ESTIMATED_FROM", 0)
    monkeypatch.setattr("tuplelink.scoring.learning.screening._LEAST_MATCHES", 100)
    monkeypatch.setattr("tuplelink.scoring.judging.clear._SETTLED_FROM", 0)
    request = Request([read_source(table, name) for name, table in people[0].items()], Options())
    whole = tuplelink.link(people[0])
    assert whole._learned.parameters.learned.screen
    monkeypatch.setattr("tuplelink.tables.source.CHUNK_ROWS", 500)
    monkeypatch.setattr("tuplelink.compute.partitions.PARTITION_RECORDS", 800)
    monkeypatch.setattr("tuplelink.compute.partitions._TILE_PAIRS", 2_000)
    monkeypatch.setattr(Normalised, "records", only_if_whole)
    assert run_in_parts(request).linkage.links.tobytes() == whole._linkage.links.tobytes()


def only_if_whole(compared):
    [partition] = compared.partitions.parts
    return partition


@pytest.mark.parametrize(
    "options",
    [{}, {"same_if": ["phone"], "must_agree": ["city"]}, {"duplicates": ["source1"]}],
)
def test_a_job_that_is_solved_in_shares_is_as_one_solved_whole(options, monkeypatch):
    whole = tuplelink.link(TABLES, decisions=DECIDED, **options)
    monkeypatch.setattr("tuplelink.linking.stage._SHARE_RECORDS", 25)
    sources = [read_source(table, name) for name, table in TABLES.items()]
    request = Request(sources, Options.parse(options), parse_decisions(DECIDED))
    shared = tuplelink.Result(run_in_parts(request), request)
    assert shared.profiles() == whole.profiles()
    assert shared._linkage.links.tobytes() == whole._linkage.links.tobytes()
    assert shared.report["solver"] == pytest.approx(whole.report["solver"])


def test_a_component_that_is_larger_than_a_share_stays_whole(monkeypatch):
    tables = {name: [{"name": "ana ruiz", "town": "lima"}] * 20 for name in "ab"}
    whole = tuplelink.link(tables).profiles()
    monkeypatch.setattr("tuplelink.linking.stage._SHARE_RECORDS", 5)
    assert tuplelink.link(tables).profiles() == whole


def large_groups(table):
    """So that the passes that join them are taken too."""
    head = table.drop_nulls().head(3)
    return table.vstack(
        pl.concat(head.with_columns(pl.col("id", "street") + f" {at}") for at in range(15))
    )


def test_workers_search_again_without_a_field_that_proves_an_event():
    chance = np.random.default_rng(0)
    tables = {
        name: table.with_columns(amount=pl.Series(chance.integers(1, 9_999, len(table))))
        for name, table in make_people(400)[0].items()
    }
    whole = tuplelink.link(tables)
    request = Request([read_source(table, name) for name, table in tables.items()], Options())
    shared = tuplelink.Result(run_in_parts(request), request)
    assert [field["name"] for field in shared.report["fields"] if field["role"] == "event"] == [
        "amount"
    ]
    assert shared._linkage.links.tobytes() == whole._linkage.links.tobytes()
