import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from tuplelink.compute import hash_texts


def reference_hash(text):
    bits = 0xCBF29CE484222325
    for byte in text.encode():
        bits = (bits ^ byte) * 0x100000001B3 % 2**64
    bits = (bits ^ bits >> 31) * 0x2545F4914F6CDD1D % 2**64
    bits = (bits ^ bits >> 29) * 0x369DEA0F31A53F85 % 2**64
    return (bits ^ bits >> 32) >> 2


@given(st.lists(st.none() | st.text(max_size=12), max_size=6))
def test_the_hash_depends_on_the_text_alone(texts):
    found = hash_texts(pl.Series(texts, dtype=pl.String))
    assert found.tolist() == [reference_hash(text or "") for text in texts]
