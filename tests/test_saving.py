"""A saved result that was altered is refused, and never opens as other data."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import tuplelink
from tests.support import EXAMPLE
from tuplelink.compute import codec, decode, encode

UNDIGESTED = Path(__file__).parent / "release" / "6ca8d83" / "saved.tuplelink"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "result.tuplelink"
    (result := tuplelink.link(EXAMPLE)).save(path)
    assert tuplelink.load(path).crosswalk().equals(result.crosswalk())
    return path


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def assert_refused(members, folder):
    """They are zipped anew, so the zip's own checksums are right."""
    with zipfile.ZipFile(folder / "altered", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    with pytest.raises(tuplelink.InputError, match="is damaged"):
        tuplelink.load(folder / "altered")


def test_any_changed_or_missing_member_is_noticed(saved, tmp_path):
    members = members_of(saved)
    for name, data in members.items():
        for at in np.linspace(0, len(data) - 1, 8).astype(int):
            changed = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
            assert_refused(members | {name: changed}, tmp_path)
        assert_refused({other: members[other] for other in members if other != name}, tmp_path)
    assert_refused({name: members[name] for name in members if "sha256" not in name}, tmp_path)


def test_it_asks_the_questions_that_its_result_would(saved):
    asked = tuplelink.link(EXAMPLE).questions(3)
    assert len(asked) == 3
    assert tuplelink.load(saved).questions(3) == asked


def test_a_file_that_was_cut_short_is_refused(saved, tmp_path):
    (tmp_path / "cut").write_bytes(saved.read_bytes()[:-100])
    with pytest.raises(tuplelink.InputError, match="is damaged"):
        tuplelink.load(tmp_path / "cut")


@pytest.mark.parametrize(
    "array",
    [
        lambda result: result["profiles"]["profile"],
        lambda result: result["profiles"]["members"]["records"],
        lambda result: result["profiles"]["members"]["starts"],
        lambda result: result["profiles"]["outline"]["size"],
        lambda result: result["links"]["row"],
    ],
)
def test_a_file_with_no_digests_must_agree_with_itself(array, tmp_path):
    members = members_of(UNDIGESTED)
    result = decode([(0, members["result/0"])])
    array(result)[1] += 10_000
    assert_refused(members | {"result/0": next(encode(result))}, tmp_path)


def test_text_whose_offsets_point_outside_it_is_refused(tmp_path, monkeypatch):
    members, arrow_files = members_of(UNDIGESTED), codec.arrow_files
    result = decode([(0, members["result/0"])])
    offsets = np.append(0, np.cumsum(result["sources"][0]["ids"].str.len_bytes()[:2])).astype("i8")
    wrong = offsets * [1, 10**9, 1]
    monkeypatch.setattr(
        codec,
        "arrow_files",
        lambda frame: (
            file.replace(offsets.tobytes(), wrong.tobytes()) for file in arrow_files(frame)
        ),
    )
    assert_refused(members | {"result/0": next(encode(result))}, tmp_path)
