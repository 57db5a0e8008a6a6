import random
from itertools import combinations

import numpy as np
import polars as pl
import pytest

import tuplelink
from benchmarks.people import Population, make_people
from tests.support import EXAMPLE_SOURCES, TRUTH, tuples


@pytest.fixture(scope="module")
def linked(people):
    return tuplelink.link(people[0], truth=people[1])


def f1(tables, truth, **options):
    return tuplelink.link(tables, truth=truth, **options).report["metrics"]["f1"]


def test_the_example_is_linked_rightly():
    report = tuplelink.link(EXAMPLE_SOURCES, truth=TRUTH).report
    assert (report["metrics"]["tuple_f1"], report["warnings"]) == (1, [])


def test_people_are_linked_accurately_and_the_job_knows_it(linked):
    metrics, solver = linked.report["metrics"], linked.report["solver"]
    assert metrics["f1"] > 0.985
    assert linked.report["summary"]["estimated_precision"] == pytest.approx(
        metrics["precision"], abs=0.01
    )
    assert solver["bound"] <= solver["objective"] <= solver["greedy_objective"]
    assert solver["gap"] < 0.001


def test_metrics_are_those_of_counting_pairs_and_tuples(people, linked):
    truth = people[1].group_by("entity").all().select("source", "id").iter_rows()
    true, found = (
        {group for group in groups if len(group) > 1}
        for groups in ({frozenset(zip(*row, strict=True)) for row in truth}, tuples(linked))
    )
    wanted, given = (
        {frozenset(pair) for group in groups for pair in combinations(group, 2)}
        for groups in (true, found)
    )
    metrics = linked.report["metrics"]
    wanted, given = (
        {pair for pair in pairs if len({source for source, _ in pair}) == 2}
        for pairs in (wanted, given)
    )
    assert metrics["precision"] == len(wanted & given) / len(given)
    assert metrics["recall"] == len(wanted & given) / len(wanted)
    assert metrics["tuple_recall"] == len(true & found) / len(true)
    assert metrics["tuple_f1"] == 2 * len(true & found) / (len(true) + len(found))


@pytest.mark.parametrize(("scorer", "complete"), [("auto", False), ("trigram", True)])
@pytest.mark.parametrize("sizes", [(1, 1), (9, 3, 30), (4,) * 32, (700, 600)])
def test_every_record_is_in_one_profile(sizes, complete, scorer):
    tables, _ = make_people(max(sizes), len(sizes))
    tables = {
        name: table.head(size) for (name, table), size in zip(tables.items(), sizes, strict=True)
    }
    result = tuplelink.link(tables, scorer=scorer, complete=complete)
    profiles = result.profiles()
    for name, table in tables.items():
        held = (
            record
            for p in profiles
            for record in (p["records"][name], *p.get("repeats", {}).get(name, ()))
        )
        assert sorted(record["id"] for record in held if record) == sorted(table["id"])
    assert not complete or len(profiles) == max(sizes)
    assert all(0 <= profile["confidence"] <= 1 for profile in profiles)
    assert result.report["solver"]["bound"] <= result.report["solver"]["objective"]


def test_neither_the_truth_nor_the_threads_change_the_answer(people, linked, monkeypatch):
    monkeypatch.setenv("TUPLELINK_THREADS", "5")
    assert tuplelink.link(people[0]).profiles() == linked.profiles()


def test_shuffling_rows_columns_and_files_changes_little(people, linked):
    shuffled = {
        name: table.sample(fraction=1, shuffle=True, seed=1).select(
            random.Random(name).sample(table.columns, 9)
        )
        for name, table in reversed(people[0].items())
    }
    assert f1(shuffled, people[1]) == pytest.approx(linked.report["metrics"]["f1"], abs=0.002)


def test_three_rows_of_one_column():
    names = {
        "a": ["Ana Ruiz", "Robert Smith", "Mei Chen"],
        "b": ["Smith, Bob", "Ana Lopez", "MEI CHEN"],
    }
    profiles = tuplelink.link(
        {source: pl.DataFrame({"name": source_names}) for source, source_names in names.items()}
    ).profiles()
    assert [[record and record["id"] for record in p["records"].values()] for p in profiles] == [
        ["1", None], ["2", "1"], ["3", "3"], [None, "2"],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("same", "one", "other"),
    [
        (
            ["Apple", "Nestle", "Siemens"],
            ["General Motors", "Bank of America"],
            ["General Mills", "Bank of Montreal"],
        ),
        (["王伟", "李娜", "张敏"], ["赵军", "黄勇"], ["赵丽", "周勇"]),
    ],
)
def test_a_few_sure_links_lend_look_alikes_no_confidence(same, one, other):
    result = tuplelink.link(
        {"a": pl.DataFrame({"n": same + one}), "b": pl.DataFrame({"n": same + other})}
    )
    sure = [p for p in result.profiles() if all(p["records"].values()) and p["confidence"] > 0.9]
    assert [profile["merged"]["n"] for profile in sure] == same


def test_identical_files_link_row_for_row(people):
    table = people[0]["source1"]
    found = tuples(tuplelink.link({"a": table, "b": table}))
    assert found == {frozenset({("a", id_), ("b", id_)}) for id_ in table["id"]}


def test_a_small_source_beside_a_large_one(people):
    tables = {"source1": people[0]["source1"], "source2": people[0]["source2"].head(60)}
    keys = pl.concat(t.select("id", source=pl.lit(name)) for name, t in tables.items())
    assert f1(tables, people[1].join(keys, ["source", "id"])) > 0.9


def test_sources_with_no_overlap_are_left_alone():
    report = tuplelink.link(
        {str(seed): make_people(1_000, 1, seed * 2)[0]["source1"] for seed in range(3)}
    ).report
    assert sum(source["linked"] for source in report["summary"]["sources"]) <= 30
    assert "seem not to overlap" in report["warnings"][0]


def test_identical_rows_cause_no_blow_up():
    table = pl.DataFrame({"name": ["Ana Ruiz"] * 20_000, "city": "Reno"})
    assert tuplelink.link({"a": table, "b": table}).report["summary"]["records"] == 40_000


def test_duplicates_are_reported_and_spoil_nothing(people, linked):
    tables, truth = people
    typist, originals = Population(5), tables["source1"].head(100)
    copies = [
        {k: v and typist.mistype(k, v) for k, v in row.items()} | {"id": f"copy{row['id']}"}
        for row in originals.to_dicts()
    ]
    doubled = truth.filter(pl.col("source") == "source1").head(100)["entity"]
    others = truth.filter(~pl.col("entity").is_in(doubled.implode()))
    result = tuplelink.link(
        tables | {"source1": [*tables["source1"].to_dicts(), *copies]},
        truth=others,
        duplicates="none",
    )
    assert result.report["metrics"]["f1"] > linked.report["metrics"]["f1"] - 0.01
    [warning] = result.report["warnings"]
    assert 85 <= int(warning.split()[1]) <= 105
    assert "0 and copy0" in warning


def test_a_tie_links_one_partner_without_confidence(people):
    table = people[0]["source1"].head(200)
    twice = pl.concat([table, table.head(1).with_columns(id=pl.lit("twin"))])
    # Without its ids, which would be a shared key and so settle the tie.
    result = tuplelink.link({"a": table.drop("id"), "b": twice}, duplicates="none")
    tied = result.explain("e1")
    assert tied["confidence"] <= 0.5  # it holds the wrong twin, or else it lacks the other
    assert {tied["records"]["b"]["id"], tied["runners_up"][0]["right"]["id"]} == {"0", "twin"}


def test_evidence_tells_a_match_from_a_relative():
    profile = tuplelink.link(EXAMPLE_SOURCES).explain("e1")
    assert len(profile["pairs"]) == 3
    match, relative = profile["pairs"][0], profile["runners_up"][0]
    assert relative["right"]["entity"] == "e2"
    assert match["evidence"]["first_name"] > 0 > relative["evidence"]["first_name"]
    assert relative["evidence"]["street"] > 0


def test_the_threshold_trades_precision_for_recall(people):
    loose, strict = (
        tuplelink.link(people[0], truth=people[1], threshold=t).report["metrics"]
        for t in (0.001, 0.9999)
    )
    assert loose["recall"] > strict["recall"]
    assert loose["precision"] < strict["precision"]


def test_merged_takes_the_majority_then_the_fullest_or_a_preferred_source():
    rows = {
        "a": {"name": "Ana Ruiz", "city": "Rennon", "mail": "N/A", "note": "vip"},
        "b": {"name": "Ana Maria Ruiz", "city": "Reno", "mail": "a@example.com"},
        "c": {"name": "A. Ruiz", "city": "RENO", "mail": None},
    }

    def merged(**options):
        tables = {name: [row] for name, row in rows.items()}
        return tuplelink.link(tables, complete=True, **options).profiles()[0]["merged"]

    assert merged() == {
        "name": "Ana Maria Ruiz",
        "city": "Reno",
        "mail": "a@example.com",
        "note": "vip",
    }
    assert merged(prefer=["a", "c"]) == {
        "name": "Ana Ruiz",
        "city": "Rennon",
        "mail": "a@example.com",
        "note": "vip",
    }


def test_very_noisy_names_need_all_three_sources_at_once():
    rng, table = (
        np.random.default_rng(0),
        make_people(150, 1)[0]["source1"].drop_nulls(["first_name", "surname"]),
    )
    names = (table["first_name"] + " " + table["surname"]).to_list()

    def noisy(source, rate):
        letters = list("abcdefghijklmnopqrstuvwxyz")
        return [
            {
                "id": f"{source}{at}",
                "name": "".join(
                    rng.choice(letters) if rng.random() < rate else c for c in names[at]
                ),
            }
            for at in rng.permutation(len(names))
        ]

    tables = {"a": noisy("a", 0), "b": noisy("b", 0.35), "c": noisy("c", 0.35)}
    truth = [
        {"source": source, "id": f"{source}{at}", "entity": at}
        for source in tables
        for at in range(len(names))
    ]
    assert (
        tuplelink.link(tables, truth=truth, complete=True).report["metrics"]["tuple_recall"] > 0.9
    )
    metrics = tuplelink.link(tables, truth=truth, complete=True, scorer="trigram").report["metrics"]
    assert metrics["tuple_recall"] > metrics["greedy"]["tuple_recall"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"colour": 1}, "colour: unknown name"),
        ({"threshold": 2}, "threshold"),
        ({"solver": "magic"}, "solver"),
        ({"prefer": ["x"]}, "unknown source 'x'"),
        ({"fields": [{"name": "n", "columns": {"crm": "age"}}]}, "crm has no column 'age'"),
        ({"fields": ["city"]}, "none uses a column of shop"),
        ({"truth": [{"source": "crm", "id": "c01"}]}, "needs the columns"),
        ({"previous": "no-such-file.csv"}, "previous: cannot open"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(tuplelink.InputError, match=cause):
        tuplelink.link(EXAMPLE_SOURCES, **arguments)
