"""Each test runs a copy of `compute` under a package of two small kernels."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

INNER = "from tuplelink.compute import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from tuplelink.compute import kernel
from tuplelink.inner import inner
@kernel
def outer():
    return inner()
"""
# Root may write anywhere, so a read-only file system is made by refusing writes under a folder.
PROGRAM = """
import os, sys
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_RDWR | os.O_WRONLY))
    if writes and sys.argv[1] and str(arguments[0]).startswith(sys.argv[1]):
        raise OSError(30, "Read-only file system")
    if event == "open" and len(str(arguments[0])) >= 260:  # as on Windows
        raise FileNotFoundError(2, "No such file or directory")
sys.addaudithook(refuse)
from tuplelink.outer import outer
print(outer(), "loaded" if outer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "tuplelink"
    shutil.copytree(ROOT / "tuplelink" / "compute", folder / "compute")
    for name in ("errors.py", "stages.py"):
        shutil.copy(ROOT / "tuplelink" / name, folder)
    (folder / "__init__.py").touch()
    (folder / "inner.py").write_text(INNER.format(1))
    (folder / "outer.py").write_text(OUTER)
    return folder


def run(package, read_only="", home=None):
    site = package.parent
    environment = os.environ | {
        "XDG_CACHE_HOME": str(home or site / "home"),
        "NUMBA_CACHE_DIR": "",
        "PYTHONPATH": "",
    }
    command = [sys.executable, "-B", "-c", PROGRAM, str(read_only)]
    return subprocess.check_output(command, cwd=site, env=environment, text=True).strip()


def test_a_change_to_a_kernel_that_another_calls_is_noticed(package):
    assert [run(package), run(package)] == ["1 compiled", "1 loaded"]
    (package / "inner.py").write_text(INNER.format(2))
    assert run(package) == "2 compiled"
    assert len(list((package / "__pycache__" / "kernels").glob("*.nbi"))) == 2  # inner, outer


def test_a_change_to_a_constant_is_noticed_and_one_to_a_comment_is_not(package):
    (package / "inner.py").write_text(INNER.format("VALUE") + "VALUE = 1\n")
    assert run(package) == "1 compiled"
    (package / "inner.py").write_text("# A comment\n" + INNER.format("VALUE") + "VALUE = 1\n")
    (package / "outer.py").write_text("# A comment\n" + OUTER)
    assert run(package) == "1 loaded"
    (package / "inner.py").write_text(INNER.format("VALUE") + "VALUE = 22\n")
    assert run(package) == "22 compiled"


def test_kernels_run_with_no_writable_folder(package):
    assert run(package, read_only="/") == "1 compiled"
    assert not list(package.parent.rglob("*.nbi"))


def test_a_read_only_installation_keeps_its_kernels_in_the_users_cache(package):
    assert [run(package, read_only=package) for _ in range(2)] == ["1 compiled", "1 loaded"]


def test_kernels_built_into_a_read_only_image_are_used(package):
    run(package)
    assert run(package, read_only=package.parent) == "1 loaded"


@pytest.mark.parametrize(("length", "kept_in"), [(175, "site"), (180, "home")])
def test_kernels_are_kept_where_paths_are_limited_as_on_windows(package, tmp_path, length, kept_in):
    site = package.parent.rename(str(package.parent).ljust(length, "x"))
    runs = [run(site / "tuplelink", home=tmp_path / "home") for _ in range(2)]
    assert runs == ["1 compiled", "1 loaded"]
    assert {file.relative_to(tmp_path).parts[0][:4] for file in tmp_path.rglob("*.nbi")} == {
        kept_in
    }
