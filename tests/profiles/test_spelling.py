import polars as pl
import pytest

import tuplelink
from tests.support import decision

OTHERS = ["Ana Ruiz", "Bo Lindqvist", "Chidi Okafor", "Dora Marsh"]


def merged(spellings, others=OTHERS):
    """The row that the records with these `spellings` become."""
    names = [*spellings, *others]
    table = pl.DataFrame({"id": [f"r{at}" for at in range(len(names))], "name": names})
    same = [decision(("list", "r0"), ("list", f"r{at}"), True) for at in range(1, len(spellings))]
    result = tuplelink.link({"list": table}, decisions=same)
    return result.distinct(aggregate={"spellings": {"all": "name"}}).row(0, named=True)


@pytest.mark.parametrize(
    ("spellings", "kept"),
    [
        (["AcmeL td", "Acme Ltd", "Acme Ltd"], "Acme Ltd"),
        (["ACME LTD", "AcmeL td", "ACME LTD", "Acme Ltd", "Acme Limited"], "Acme Ltd"),
        (["ACME LTD", "AcmeL td", "ACME LTD"], "ACME LTD"),
        (["Ian Mcdonald", "Ian McDonald", "Ian McDonald"], "Ian McDonald"),
        (["Jose Vega", "Jose Vega", "José Vega"], "José Vega"),
        (["JosÃ© Vega", "JosÃ© Vega", "José Vega"], "José Vega"),
    ],
)
def test_the_commonest_spelling_is_kept_and_is_among_those_listed(spellings, kept):
    for order in (spellings, spellings[::-1]):
        row = merged(order)
        assert row["name"] == kept
        assert kept in row["spellings"].split("; ")


def test_a_tie_goes_to_the_form_that_most_of_the_column_has():
    forms = ["Harris, James", "James Harris"]
    surname_first = [", ".join(name.split()[::-1]) for name in OTHERS]
    for order in (forms, forms[::-1]):
        assert merged(order)["name"] == "James Harris"
        assert merged(order, surname_first)["name"] == "Harris, James"
