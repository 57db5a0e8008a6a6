import polars as pl
import pytest

import tuplelink
from benchmarks.people import make_people
from tests.support import decision
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.tables import read_source
from workers.stepping import CodecRunner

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
def test_steps_have_unique_names_and_their_values_survive_the_codec(options):
    tables = (
        TABLES | {"source1": large_groups(TABLES["source1"])} if "duplicates" in options else TABLES
    )
    request = Request(
        [read_source(own, name) for name, own in tables.items()],
        Options.parse(options),
        parse_decisions(DECIDED),
    )
    shared = tuplelink.Result(run(request, CodecRunner()), request)
    assert shared.profiles() == tuplelink.link(tables, decisions=DECIDED, **options).profiles()


def large_groups(table):
    """So that the passes that join them are taken too."""
    head = table.drop_nulls().head(3)
    return table.vstack(
        pl.concat(head.with_columns(pl.col("id", "street") + f" {at}") for at in range(15))
    )
