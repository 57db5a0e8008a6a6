import shutil
import tempfile

import numpy as np
import polars as pl
import pytest

from workers.spool import Spool

VALUES = [np.arange(5_000), (np.ones((3, 2), np.float16), "text"), None, np.empty(0, np.int8)]


def read_twice(spool, values):
    """What comes back, and how many fetches that took."""
    fetched = []
    found = [
        spool.get(at, lambda value=value: fetched.append(1) or value)
        for at, value in [*enumerate(values)] * 2
    ]
    return found[len(values) :], len(fetched)


def test_each_value_is_fetched_once_and_comes_back_whole():
    frame = pl.DataFrame({"name": ["Ana", None]})
    (*found, found_frame), fetches = read_twice(Spool(), [*VALUES, frame])
    np.testing.assert_equal(found, VALUES)
    assert found_frame.equals(frame)
    assert fetches == len(VALUES) + 1


def test_a_step_may_change_its_copy():
    spool = Spool()
    spool.put("counts", np.zeros(9_000))
    spool.get("counts", pytest.fail)[:] = 1
    assert not spool.get("counts", pytest.fail).any()


def test_it_leaves_half_of_the_room_and_fetches_the_rest_again(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    values = [np.full(40_000, at, np.uint8) for at in range(2)]
    found, fetches = read_twice(Spool(), values)
    np.testing.assert_equal(found, values)
    assert fetches == 3


def test_without_a_temporary_folder_every_value_is_fetched(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    found, fetches = read_twice(Spool(), VALUES)
    np.testing.assert_equal(found, VALUES)
    assert fetches == 2 * len(VALUES)


def test_a_value_outlasts_the_closing():
    spool = Spool()
    spool.put("index", np.arange(9_000))
    value = spool.get("index", pytest.fail)
    spool.close()
    assert value.sum() == np.arange(9_000).sum()
    assert spool.get("index", lambda: "fetched") == "fetched"
