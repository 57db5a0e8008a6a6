import numpy as np
import pandas as pd
import polars as pl
import pytest

import tuplelink
from tests.exports import DECIDED, EXPORTS, edited, members, numbered
from tests.support import decision
from tuplelink import recognising
from tuplelink.recognising import NEW, DeletionError, check_deletions, recognise
from tuplelink.tables import read_source


def recognised(before, after):
    fields = tuplelink.link({"list": before[:100]}).report["fields"]
    return recognise(read_source(before, "list"), read_source(after, "list"), fields)


@pytest.mark.parametrize("kind", EXPORTS)
def test_a_rerun_keeps_each_persons_entity_id_and_decisions(kind):
    before, after = EXPORTS[kind]
    same = decision(*(("list", str(row + 1)) for row in DECIDED), True)
    first = tuplelink.link({"list": before}, decisions=[same])
    second = tuplelink.link({"list": after}, previous=first)
    old, new = (dict(r.join("list")["email", "entity"].iter_rows()) for r in (first, second))
    assert {email: new[email] for email in old if email in new}.items() <= old.items()
    assert len({new[before["email"][row]] for row in DECIDED}) == 1
    assert not {new[email] for email in new if email not in old} & set(old.values())


def test_lasting_ids_are_trusted_even_for_a_row_that_is_rewritten():
    people = members(41)
    before = numbered(people[:40])
    after = edited(before, [5], **{name: pl.lit(people[name][40]) for name in people.columns})
    found = recognised(before, after[1:].reverse())
    assert found.ids_hold
    assert (found.old_rows.tolist(), found.deleted.tolist()) == (list(range(39, 0, -1)), [0])


def test_another_list_with_the_same_running_numbers_is_not_a_newer_copy():
    found = recognised(numbered(members(40)), numbered(members(40, seed=1)))
    assert (found.ids_hold, len(found.deleted)) == (False, 40)


def test_only_rows_that_differ_reach_the_linker(monkeypatch):
    before, sizes, run = members(5_000), [], recognising.run

    def counting(request):
        sizes.append([len(source) for source in request.sources])
        return run(request)

    monkeypatch.setattr(recognising, "run", counting)
    after = edited(before, range(0, 5_000, 500), surname=pl.col("surname") + "e").reverse()
    assert (recognised(before, after).old_rows == np.arange(5_000)[::-1]).all()
    assert sizes == [[10, 10]]


def test_equal_rows_are_paired_in_order_and_empty_ones_not_at_all():
    people = members(20).select("first_name", "surname", "city")
    filler = pl.DataFrame({"first_name": ["n/a"], "surname": ["-"], "city": ["?"]})
    before = pl.concat([people, people[:1], filler])
    after = pl.concat(
        [people, people[:1], people[:1].with_columns(pl.all().replace_strict({}, default="n/a"))]
    )
    assert recognised(before, after).old_rows[:21].tolist() == list(range(21))
    assert recognised(before, pl.DataFrame({"size": ["4", "7"]})).old_rows.tolist() == [NEW, NEW]


@pytest.mark.parametrize(("held", "most", "allowed"), [(2_000, 200, 0), (12, 5, 0), (99, 40, 40)])
def test_the_guard_permits_a_tenth_or_five_or_what_is_allowed(held, most, allowed):
    check_deletions("crm", held, most, allowed)
    with pytest.raises(DeletionError, match=f"lacks {most + 1} of the {held:,} records of crm"):
        check_deletions("crm", held, most + 1, allowed)


def test_a_pandas_index_with_a_name_holds_the_ids():
    table = pd.DataFrame({"member": ["m7", "m2"], "id": [1, 2], "city": ["Ely", "Ely"]})
    assert tuplelink.read(table.set_index("member")).ids.to_list() == ["m7", "m2"]
    assert tuplelink.read(table.set_index("city")).id_column == "id"
    assert tuplelink.read(table.set_index("member"), id_column="id").id_column == "id"
