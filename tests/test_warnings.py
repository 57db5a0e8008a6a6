"""The library gives its warnings as Python's, since few programs look in the report."""

import pytest

import tuplelink

LIST = "name,town,orders\nKite Optics,Porto,19\nPine Dairy,Boise,4\nOkafor,Lagos,31\nTotal,,54\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "suppliers.csv").write_text(LIST)
    return tmp_path / "suppliers.csv"


def test_link_gives_the_reports_warnings_at_the_callers_line(file):
    with pytest.warns(tuplelink.TuplelinkWarning, match="suppliers: .* set aside") as given:
        result = tuplelink.link(file)
    assert [str(warning.message) for warning in given] == result.report["warnings"]
    assert {warning.filename for warning in given} == {__file__}


def test_what_read_has_said_is_not_said_again(file):
    with pytest.warns(tuplelink.TuplelinkWarning) as given:
        tuplelink.link(tuplelink.read(file))
    assert sum("set aside" in str(warning.message) for warning in given) == 1
