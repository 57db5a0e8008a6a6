from typing import NamedTuple

import numpy as np
import pytest

from tuplelink.compute import STORABLE, codec


def test_a_value_opens_by_name_after_its_type_has_changed(monkeypatch):
    class Kept(NamedTuple):
        one: int
        other: tuple

    blocks = list(enumerate(codec.encode(Kept(1, (2, "x")))))

    class Later(NamedTuple):
        other: tuple
        one: int
        added: int = 3

    monkeypatch.setitem(STORABLE, "Kept", Later)
    assert codec.decode(blocks) == Later((2, "x"), 1)


def test_a_value_of_a_type_that_this_release_lacks_counts_as_missing(monkeypatch):
    monkeypatch.setattr(codec, "_outline", lambda *_: {"type": "Retired", "members": {}})
    with pytest.raises(codec.MissingDataError):
        codec.decode(enumerate(codec.encode(None)))


def test_a_small_member_does_not_keep_a_large_value_in_memory():
    small, large = codec.decode(enumerate(codec.encode((np.arange(10), np.arange(100_000)))))
    assert (small.flags.owndata, large.flags.owndata) == (True, False)
