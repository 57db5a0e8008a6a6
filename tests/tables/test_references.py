"""Literature searches are read, and other text that is no table is refused by name."""

import io

import polars as pl
import pytest

from benchmarks.markup import zipped
from tests.tables.test_forms import read, text
from tuplelink.errors import InputError, LimitError
from tuplelink.tables import Limits, read_source

RIS = """Provider: A Library

TY  - JOUR
AU  - Müller, Zoë
AU  - Li, Bo
T1  - Salt & sleep in 50% of
wards
JO  - Ward Medicine
Y1  - 2019///
SP  - 12
EP  - 19
DO  - 10.5555/wm_1
ZZ  - kept
ER  -

TY  - JOUR
AU  - Ruiz, Ana
TI  - Costs of asthma
T2  - Thoracic Review
PY  - 2021
"""
MEDLINE = """
PMID- 101
DP  - 2019 Mar 5
TI  - Salt & sleep in 50% of
      wards
PG  - 12-19
LID - S0001 [pii]
LID - 10.5555/wm_1 [doi]
FAU - Müller, Zoë
AU  - Müller Z
FAU - Li, Bo
AU  - Li B
JT  - Ward Medicine
OWN - kept
PMID- 102
DP  - 2021
TI  - Costs of asthma
FAU - Ruiz, Ana
JT  - Thoracic Review
"""
BIBTEX = r"""% Exported today
@string{wm = "Ward Medicine"}
@Article{same,
  Author = {M{\"u}ller, Zo{\"e} and Li, Bo},
  title = {{Salt} & sleep in 50% of
           wards},
  journal = wm, year = 2019, pages = {12--19}, doi = {10.5555/wm\_1}, note = "kept"
}
@article{same, author = {Ruiz, Ana}, title = {Costs of asthma}, journal = {Thoracic Review},
  year = {2021}, keywords = {cost}, keywords = {lung}}
"""
FILES = {"ris": RIS, "medline": MEDLINE, "bibtex": BIBTEX}
EXPECTED = {
    "title": ["Salt & sleep in 50% of wards", "Costs of asthma"],
    "authors": ["Müller, Zoë; Li, Bo", "Ruiz, Ana"],
    "journal": ["Ward Medicine", "Thoracic Review"],
    "year": ["2019", "2021"],
    "pages": ["12-19", None],
    "doi": ["10.5555/wm_1", None],
}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("format", FILES)
def test_each_format_gives_the_same_columns(format, line_end):
    source = read(FILES[format].replace("\n", line_end))
    assert source.read_as.format == format
    assert source.values.select(list(EXPECTED)).equals(pl.DataFrame(EXPECTED))
    assert "kept" in source.values.row(0)


@pytest.mark.parametrize("format", FILES)
def test_searches_that_were_joined_end_to_end_lose_no_reference(format):
    assert read(FILES[format].encode("utf-8-sig") * 2).column("year").to_list() == [
        *EXPECTED["year"] * 2
    ]


@pytest.mark.parametrize("format", FILES)
def test_references_keep_the_limits(format):
    with pytest.raises(LimitError, match="max_rows"):
        read_source(io.BytesIO(FILES[format].encode()), "a", limits=Limits(max_rows=1))


def test_pubmeds_number_is_the_id_and_a_whole_date_is_kept():
    source = read(zipped(**{"search.nbib": MEDLINE, "readme": "x"}))
    assert (source.ids.to_list(), source.values["date"][0]) == (["101", "102"], "2019 Mar 5")


def test_a_repeated_bibtex_field_keeps_both_values():
    assert read(BIBTEX).values["keywords"][1] == "cost; lung"


def test_a_broken_bibtex_entry_is_named():
    with pytest.raises(InputError, match="entry at line 11"):
        read(BIBTEX + "@article{cut, title = {Never clos")


@pytest.mark.parametrize("format", FILES)
def test_a_table_whose_cells_hold_references_is_a_table(format):
    assert read(text([["name", "citation"], ["Ana", FILES[format]]])).columns[0] == "name"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("LDIF", "# export\nversion: 1\n\ndn: cn=Ana,dc=example\ncn: Ana\n"),
        ("QIF", "!Type:Bank\nD03/10/2025\nT-12.10\nPKite\n^\n"),
        ("OFX", "OFXHEADER:100\nDATA:OFXSGML\n\n<OFX>\n"),
        ("OFX", '<?xml version="1.0"?>\n<?OFX OFXHEADER="200"?>\n<OFX></OFX>'),
        ("IIF", "!CUST\tNAME\nCUST\tKite\n"),
        ("MT940", ":20:START\r\n:25:123/456\r\n:28C:1\r\n"),
        ("iCalendar", "BEGIN:VCALENDAR\nVERSION:2.0\nEND:VCALENDAR\n"),
        ("GEDCOM", "0 HEAD\n1 CHAR UTF-8\n"),
        ("EDI", "UNA:+.? '\nUNB+UNOC:3+A+B'\n"),
        ("EndNote", "%0 Journal Article\n%A Ruiz, Ana\n"),
        ("Web of Science", "FN Clarivate\nVR 1.0\nPT J\n"),
        ("SQL", "-- dump\n\nCREATE TABLE a (n int);\nINSERT INTO a VALUES (1);\n"),
        ("tagged line", "people:\n- name: Ana\n  town: Leeds\n- name: Bo\n  town: Hull\n"),
        ("tagged line", "[one]\nname=Ana\ntown=Leeds\n[two]\nname=Bo\ntown=Hull\n"),
    ],
)
def test_text_that_is_no_table_is_refused_by_name(name, content):
    with pytest.raises(InputError, match=f"the file is .*{name}.*not a table"):
        read(content)


def test_a_list_whose_values_begin_with_tags_is_a_table():
    assert len(read("product\n" + "Sony: TV\nSony: radio\nAcme: saw\nAcme: drill\n" * 3)) == 12
