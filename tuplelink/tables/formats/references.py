"""Literature searches, saved as RIS, MEDLINE or BibTeX. A reference is a record.

The usual fields get the same column names in all three, so that searches of several databases line
up. Any other field keeps its tag as its name.
"""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tuplelink.errors import InputError
from tuplelink.tables.nested import flatten_records
from tuplelink.tables.source import Format, Limits, Parsed, ReadOptions

Reference = dict[str, str]
Tags = Mapping[str, tuple[str, ...]]  # for each usual column, the tags that may hold it, best first

_RIS_TAGS: Tags = {
    "title": ("TI", "T1"), "authors": ("AU", "A1"), "year": ("PY", "Y1", "DA"),
    "journal": ("JF", "T2", "JO", "JA"), "volume": ("VL",), "issue": ("IS",), "pages": ("SP",),
    "doi": ("DO",), "issn": ("SN",), "abstract": ("AB", "N2"), "keywords": ("KW",), "url": ("UR",),
    "type": ("TY",),
}  # fmt: skip
_MEDLINE_TAGS: Tags = {
    "pmid": ("PMID",), "title": ("TI", "BTI"), "authors": ("FAU", "AU"), "year": ("DP",),
    "journal": ("JT", "TA"), "volume": ("VI",), "issue": ("IP",), "pages": ("PG",),
    "doi": ("doi",), "issn": ("IS",), "abstract": ("AB",), "keywords": ("OT",), "type": ("PT",),
}  # fmt: skip
_BIBTEX_TAGS: Tags = {
    "citation_key": ("ID",), "title": ("title",), "authors": ("author",), "year": ("year", "date"),
    "journal": ("journal", "journaltitle", "booktitle"), "issue": ("issue", "number"),
    "type": ("ENTRYTYPE",),
}  # fmt: skip
_RIS_PROSE = ("TI", "T1", "T2", "JF", "JO", "AB", "N2")  # whose further lines carry on a sentence
_BIBTEX_VERBATIM = ("doi", "url", "file", "eprint")  # in which ~ and _ are no LaTeX

# It would print each entry that it cannot parse, which is reported here instead.
logging.getLogger("bibtexparser").addHandler(logging.NullHandler())


def parse_ris(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    import rispy

    def references() -> Iterator[Reference]:
        for lines in _records(data, "TY  -", limits):
            tags = {line[:2]: line[:2] for line in lines} | {"UK": "UK"}  # its tag for the unknown
            parser = rispy.RisParser(mapping=tags, list_tags=[*tags], delimiter_tags_mapping={})
            # It drops a record that lacks its end tag.
            for entry in parser.parse_lines(iter([*lines, "ER  - "])):
                fields = {tag: _joined(entry[tag], is_prose=tag in _RIS_PROSE) for tag in entry}
                if fields.get("SP") and fields.get("EP"):
                    fields["SP"] += f"-{fields.pop('EP')}"
                yield fields

    return _table(references(), _RIS_TAGS, "ris", limits)


def parse_medline(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    from Bio import Medline

    def references() -> Iterator[Reference]:
        for lines in _records(data, "PMID-", limits):
            entry = Medline.read(lines)  # type: ignore[no-untyped-call]
            fields = {tag: _joined(value) for tag, value in entry.items()}
            article_ids = f"{fields.get('AID', '')} {fields.get('LID', '')}"
            doi = re.search(r"(\S+) \[doi\]", article_ids)
            yield fields | ({"doi": doi[1]} if doi else {})

    return _table(references(), _MEDLINE_TAGS, "medline", limits)


def parse_bibtex(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    from bibtexparser.middlewares.names import split_multiple_persons_names
    from pylatexenc.latex2text import LatexNodes2Text

    latex = LatexNodes2Text()

    def as_text(name: str, value: str) -> str:
        value = " ".join(value.split())
        if name in ("author", "editor"):
            value = "; ".join(split_multiple_persons_names(value))
        elif name == "pages":
            value = value.replace("--", "-")
        if name in _BIBTEX_VERBATIM:
            return value.replace("\\_", "_")
        if not re.search(r"[\\{]", value):
            return value
        # Exports leave these signs bare, and LaTeX would drop them, or all that follows.
        value = re.sub(r"(?<!\\)([%&#])", r"\\\1", value)
        try:
            return str(latex.latex_to_text(value))
        except Exception:  # a command that lacks its arguments raises errors of many kinds
            return value

    def references() -> Iterator[Reference]:
        for entry in _bibtex_entries(data.decode(), limits):
            fields: dict[str, list[str]] = {"ID": [entry.key], "ENTRYTYPE": [entry.entry_type]}
            for field in entry.fields:
                name = field.key.lower()
                fields.setdefault(name, []).append(as_text(name, str(field.value)))
            yield {name: _joined(values) for name, values in fields.items()}

    return _table(references(), _BIBTEX_TAGS, "bibtex", limits)


def _bibtex_entries(text: str, limits: Limits) -> Iterator[Any]:
    """In the file's order, with those that repeat a key or a field, as joined searches often do."""
    from bibtexparser.library import Library
    from bibtexparser.middlewares import default_parse_stack
    from bibtexparser.model import Entry, ParsingFailedBlock
    from bibtexparser.splitter import Splitter

    limits.check("max_rows", len(re.findall(r"(?im)^\s*@(?!string|comment|preamble)", text)))
    library = Splitter(text).split()
    entries = []
    for block in library.blocks:
        inner = block.ignore_error_block if isinstance(block, ParsingFailedBlock) else block
        if inner is None:
            raise InputError(
                f"the BibTeX entry at line {(block.start_line or 0) + 1} cannot be read;"
                " check its braces and commas"
            )
        entries += [inner] if isinstance(inner, Entry) else []
    # The library expands abbreviations and removes braces only in entries whose keys are unique.
    keys = [entry.key for entry in entries]
    for number, entry in enumerate(entries):
        entry.key = str(number)
    library = Library([*library.strings, *entries])
    for middleware in default_parse_stack():
        library = middleware.transform(library)
    for key, entry in zip(keys, library.entries, strict=True):
        entry.key = key
        yield entry


def _records(data: bytes, first_tag: str, limits: Limits) -> Iterator[list[str]]:
    """The filled lines of each record. Blank lines are not trusted to part them."""
    text = re.sub(r"\r+\n?", "\n", data.decode()).replace("\ufeff", "")  # one in each joined file
    records = re.split(rf"(?m)^(?={first_tag})", text)[1:]
    limits.check("max_rows", len(records))
    return ([line for line in record.split("\n") if line.strip()] for record in records)


def _joined(value: str | Iterable[str], *, is_prose: bool = False) -> str:
    return value if isinstance(value, str) else (" " if is_prose else "; ").join(value)


def _table(references: Iterable[Reference], tags: Tags, format: Format, limits: Limits) -> Parsed:
    frame = flatten_records((_named(fields, tags) for fields in references), limits)
    columns = dict.fromkeys([*(name for name in tags if name in frame.columns), *frame.columns])
    key = "pmid" if "pmid" in columns else None
    return Parsed(frame.select(list(columns)), ReadOptions(format=format), key=key)


def _named(fields: Reference, tags: Tags) -> Reference:
    """With the usual columns' names. A whole date gives the year, and is kept too."""
    named, others = Reference(), dict(fields)
    for column, choices in tags.items():
        if tag := next((tag for tag in choices if others.get(tag)), None):
            year = re.search(r"\d{4}", others[tag]) if column == "year" else None
            if year and year[0] != others[tag].rstrip("/"):
                named |= {"year": year[0], "date": others.pop(tag)}
            else:
                named[column] = year[0] if year else others[tag]
                del others[tag]
    return named | {f"{tag}_2" if tag in named else tag: value for tag, value in others.items()}
