import pytest

import tuplelink
from tests.support import decision, tuples
from tuplelink.assignment.methods import METHODS


def linked(codes, **options):
    tables = {
        name: [{"name": "Ana Maria Ruiz", "street": "47 Olive Street", "code": code}]
        for name, code in zip("abc", codes, strict=False)
    }
    code = {
        "name": "code",
        "columns": dict.fromkeys(tables, "code"),
        "type": "code",
        "must_agree": True,
    }
    found = tuples(tuplelink.link(tables, fields=["name", "street", code], **options))
    return {"".join(sorted(source for source, _ in group)) for group in found}


def test_values_agree_once_normalised_and_a_blank_agrees_with_any():
    assert linked(["AB-1234", "ab 1234", None]) == {"abc"}


@pytest.mark.parametrize(("scorer", "complete"), [("auto", False), ("trigram", True)])
@pytest.mark.parametrize("solver", METHODS)
def test_different_values_never_meet_even_through_a_blank(solver, complete, scorer):
    found = linked(
        ["AB-1234", None, "AB-1235"],
        solver=solver,
        complete=complete,
        scorer=scorer,
        time_limit=0.1,
    )
    assert not any({"a", "c"} <= set(group) for group in found)


def test_a_decision_overrules_it():
    same = decision(("a", "1"), ("b", "1"), True)
    assert linked(["AB-1234", "AB-1235"], decisions=[same]) == {"ab"}
