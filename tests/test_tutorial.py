"""The tutorial's commands, run as they are printed."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest

from benchmarks.stack import TUPLELINK
from tests.support import ROOT


def blocks(language):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(TUPLELINK).parent), prepend=os.pathsep)


def test_the_commands():
    done = subprocess.run(["sh", "-ec", blocks("sh")], capture_output=True, text=True, check=True)
    assert blocks("text") in done.stderr
    joined, unbilled = pl.read_excel("crm-and-billing.xlsx"), pl.read_csv("unbilled.csv")
    assert joined["id"].to_list() == pl.read_csv("examples/crm.csv")["id"].to_list()
    assert unbilled["id"].to_list() == joined.filter(pl.col("billing.id").is_null())["id"].to_list()
    assert len(pl.read_csv("unique.csv")) == 10


def test_the_python():
    names = {}
    exec(blocks("python"), names)
    assert 0 < len(names["unbilled"]) == names["with_billing"]["billing.id"].null_count()
    assert len(names["unique"]) == 10
