import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tuplelink.records.packing import pack


@given(st.lists(st.tuples(*[st.text("ab1 -'東", max_size=8)] * 2), min_size=1, max_size=4))
def test_pack(rows):
    cells = [cell for row in rows for cell in row]
    text, sizes, counts = pack(
        np.frombuffer("".join(f"{c}\x1f" for c in cells).encode(), np.uint8), len(rows), 2
    )
    words = [re.findall(r"\w+", cell.replace("'", "")) for cell in cells]
    assert bytes(text).decode() == "".join(
        "".join(f"{w} " for w in cell) + "\x1f" for cell in words
    )
    assert (sizes.sum(), counts.sum()) == (len(text), sum(map(len, words)))
