import json
import subprocess
import sys

import pytest

import tuplelink
from benchmarks.stack import TUPLELINK
from tests.support import EXAMPLE, EXAMPLE_SOURCES, TRUTH


def run(*arguments, cwd=None):
    return subprocess.run([TUPLELINK, *arguments], capture_output=True, encoding="utf-8", cwd=cwd)


def test_link_writes_profiles_to_standard_output_and_a_report(tmp_path):
    done = run("link", *EXAMPLE, "--truth", TRUTH, "--report", tmp_path / "report.json")
    assert json.loads(done.stdout) == tuplelink.link(EXAMPLE_SOURCES).profiles()
    assert "F1 1.0000" in done.stderr
    assert json.loads((tmp_path / "report.json").read_text())["metrics"]["f1"] == 1


def test_a_rerun_goes_through_files(tmp_path):
    tuplelink.link(EXAMPLE_SOURCES).write(tmp_path / "old.csv", "crosswalk")
    (tmp_path / "d.csv").write_text(
        "left.source,left.id,right.source,right.id,same\ncrm,c12,billing,B-71,no\n"
    )
    (tmp_path / "o.json").write_text('{"solver": "greedy", "seed": 1}')
    flags = "--previous old.csv --decisions d.csv --options o.json --solver exact"
    flags += " --read crm.id_column=id"
    done = run(
        "link",
        *EXAMPLE,
        *flags.split(),
        "--report",
        "r.json",
        "-o",
        "new.crosswalk.csv",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    old, new = (
        set((tmp_path / name).read_text().splitlines()) for name in ("old.csv", "new.crosswalk.csv")
    )
    assert old - new == {"billing,B-71,e12"}
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["solver"]["method"], report["changed"][1]["change"]) == ("exact", "split")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([EXAMPLE[0], "missing.csv"], "cannot open missing.csv"),
        ([*EXAMPLE, "-o", EXAMPLE[0]], "would destroy one of the inputs"),
        ([*EXAMPLE, "--format", "pdf"], "format must be one of"),
    ],
)
def test_bad_input_ends_in_one_line(arguments, cause):
    done = run("link", *arguments)
    assert (done.returncode, done.stdout, done.stderr.removeprefix("read...\n").count("\n")) == (
        1,
        "",
        1,
    )
    assert cause in done.stderr


def test_help_imports_nothing_heavy():
    script = "import sys, app.cli; print(*{'numpy', 'polars', 'sqlalchemy'} & set(sys.modules))"
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True
        ).stdout.strip()
        == b""
    )


def test_a_plain_link_imports_none_of_scipys_slow_parts():
    slow = {f"scipy.{part}" for part in ("optimize", "special", "cluster", "ndimage", "linalg")}
    link = f"tuplelink.link({list(map(str, EXAMPLE))})"
    tuplelink.link(EXAMPLE)  # since compiling does import them
    script = f"import sys, tuplelink; {link}; print(*{slow} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not done.stdout.split()


def test_the_summary_says_what_names_the_entity():
    assert "named by first_name and surname." in run("link", *EXAMPLE).stderr
    assert "named by street." in run("link", *EXAMPLE, "--subject", "street").stderr


def test_aggregates_are_the_same_here_in_the_library_and_in_the_service(http, linked):
    aggregate = {
        "records": "count",
        "emails": {"all": "email"},
        "street_now": {"prefer": ["shop", "crm"], "of": "street"},
    }
    flags = ["records=count", "emails=all:email", "street_now=prefer:shop,crm:street"]
    flags = [f"--aggregate={flag}" for flag in flags]
    done = run("link", *EXAMPLE, "--merged", *flags)
    assert done.returncode == 0, done.stderr
    rows = tuplelink.link(EXAMPLE_SOURCES).merged(aggregate=aggregate).to_dicts()
    url, asked = f"/v1/jobs/{linked['id']}/download", {"aggregate": json.dumps(aggregate)}
    assert json.loads(done.stdout) == rows == http.get(url, params=asked | {"merged": True}).json()
    assert sum(row["records"] for row in rows) == linked["summary"]["records"]
    assert http.get(url, params=asked).status_code == 422
    assert "add --merged or --distinct" in run("link", *EXAMPLE, *flags).stderr
