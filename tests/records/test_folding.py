import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_series_equal

from tuplelink.records import TYPES, canonical_text
from tuplelink.records.folding import _fold_all, _fold_each, fold

AWKWARD = ["", "N/A", "Nan", "NIL", "AT&amp;T", "R&D", "İSTANBUL", "ẞ", "北京", "a\tb", "É" * 1_200]
AWKWARD += ["8.7E+12", "8.7ｅ+12", "8.7e+12 m"]


@given(st.lists(st.none() | st.text(max_size=12) | st.sampled_from(AWKWARD), max_size=30))
def test_a_few_values_are_folded_as_many_are(values):
    column = pl.Series("name", values, pl.String)
    assert_series_equal(_fold_each(column), _fold_all(column))


PIECES = [
    "Mr.", "Dr", "and", "Ana", "c/o", "II", "twenty-one", "0.75 l", "S21+", "北", "1.2E+12", "e+",
    "2020-01-31", "1/2/99", "10:30", "0000000", "none@x.org", "555 0101", ";", " ", " ", "-", "é",
]  # fmt: skip


@given(st.lists(st.none() | st.lists(st.sampled_from(PIECES), max_size=4).map("".join), max_size=8))
def test_a_few_values_are_written_as_many_are(values):
    few = pl.Series(values, dtype=pl.String)
    many = fold(few.extend_constant("2001-02-03", 200))
    for kind in (TYPES[name] for name in ("text", "name", "date", "phone", "email", "code")):
        [convention] = kind.settle([many])
        wanted = canonical_text(many, kind, convention)[: len(few)]
        assert canonical_text(fold(few), kind, convention).to_list() == wanted.to_list()
