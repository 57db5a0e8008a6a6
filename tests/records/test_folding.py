import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_series_equal

from tuplelink.records.folding import _fold_all, _fold_each

AWKWARD = ["", "N/A", "Nan", "NIL", "AT&amp;T", "R&D", "İSTANBUL", "ẞ", "北京", "a\tb", "É" * 1_200]


@given(st.lists(st.none() | st.text(max_size=12) | st.sampled_from(AWKWARD), max_size=30))
def test_a_few_values_are_folded_as_many_are(values):
    column = pl.Series("name", values, pl.String)
    assert_series_equal(_fold_each(column), _fold_all(column))
