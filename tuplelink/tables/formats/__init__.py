"""Opens a file's container. A file is recognised by its content, since its name often lies."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tuplelink.errors import InputError
from tuplelink.tables.encoding import to_utf8
from tuplelink.tables.formats import (
    archives,
    delimited,
    documents,
    excel,
    fixed_width,
    html_tables,
    json_text,
    parquet,
    references,
    vcard,
    xml_workbooks,
)
from tuplelink.tables.source import Format, Limits, Parsed, ReadOptions

Parser = Callable[[bytes, ReadOptions, Limits], Parsed]

TEXT: dict[Format, Parser] = {  # which are given UTF-8
    "bibtex": references.parse_bibtex,
    "csv": delimited.parse,
    "fixed": fixed_width.parse,
    "html": html_tables.parse,
    "json": json_text.parse_document,
    "jsonl": json_text.parse_lines,
    "medline": references.parse_medline,
    "ris": references.parse_ris,
    "vcard": vcard.parse,
    "xml": xml_workbooks.parse_2003,
}
BINARY: dict[Format, Parser] = {
    "excel": excel.parse,
    "ods": xml_workbooks.parse_ods,
    "parquet": parquet.parse,
}

_MOST_ARCHIVES = 3  # one inside another, as a workbook is in a zip that was gzipped
_NO_TABLE = "the file is not CSV, JSON, Excel, ODS, HTML, vCard, references or Parquet"
# A database may put a few lines of its own above the first reference.
_REFERENCES: dict[Format, bytes] = {
    "ris": rb"(?:^|[\r\n])TY  - [^\r\n]*\s+[A-Z][A-Z\d]  -",
    "medline": rb"(?:^|[\r\n])PMID- *\d+\s+[A-Z][A-Z ]{3}- ",
    "bibtex": rb"(?:^|[\r\n])[ \t]*@[A-Za-z]+\s*[{(](?:[^,\r\n]*,)?\s*[\w-]+\s*=",
}


def parse_file(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    data, found, member, warnings = _unpack(data, options.member, limits)
    if not data or data.isspace():
        raise InputError("the file is empty")
    known: dict[str, object] = {"member": member}
    if (format := options.format or found) in BINARY:
        parsed = BINARY[format](data, options, limits)
    else:
        data, known["encoding"], guessed = to_utf8(data, options.encoding or _declared(data))
        data = _unwrapped(data)
        parsed = TEXT[options.format or _text_format(data, options)](data, options, limits)
        warnings += guessed
    return replace(
        parsed, read_as=parsed.read_as.model_copy(update=known), warnings=warnings + parsed.warnings
    )


def _unpack(
    data: bytes, wanted: str | None, limits: Limits
) -> tuple[bytes, Format | None, str | None, tuple[str, ...]]:
    """The file inside any archives, its format if that is binary, its name there, and warnings."""
    member, warnings = None, tuple[str, ...]()
    for _ in range(_MOST_ARCHIVES + 1):
        limits.check("max_unpacked_bytes", len(data))
        documents.refuse_document(data)
        if data.startswith(b"\x1f\x8b"):
            data = archives.gunzip(data, limits)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with archives.open_zip(data, limits) as archive:
                documents.refuse_zipped_document(archive)
                names = set(archive.namelist())
                if "[Content_Types].xml" in names or {"content.xml", "mimetype"} <= names:
                    return data, "ods" if "content.xml" in names else "excel", member, warnings
                name, others = archives.pick_member(archive, None if member else wanted)
                data, member = b"".join(archives.blocks(archive, name)), member or name
                warnings += others
        elif data.startswith((b"\xd0\xcf\x11\xe0", b"PAR1\x15")):
            return data, "parquet" if data.startswith(b"PAR1") else "excel", member, warnings
        else:
            return data, None, member, warnings
    raise InputError("the file is archives within archives; unpack it first")


def _unwrapped(text: bytes) -> bytes:
    """Without an XML declaration, or the code fence round what was copied from Markdown."""
    if fence := re.match(rb"\s*```\w*[ \t]*\r?\n", text):
        text = text[fence.end() :].rstrip().removesuffix(b"```")
    return re.sub(rb"^\s*<\?xml[^>]*>", b"", text) if b"<?xml" in text[:100] else text


def _declared(data: bytes) -> str | None:
    """The code page that an XML or HTML file declares.

    A claim of UTF-8 or ISO 8859-1 is ignored, since programs write those whatever the encoding is.
    """
    claim = re.match(
        rb"""(?is)\s*<.{0,1000}?(?:encoding|charset)=["']?((?:windows|iso|shift|gb|big|euc|koi)[\w-]*)""",
        data,
    )
    with suppress(LookupError):
        return (
            codecs.lookup(claim[1].decode()).name
            if claim and claim[1].lower() != b"iso-8859-1"
            else None
        )
    return None


def _text_format(data: bytes, options: ReadOptions) -> Format:
    head = data[:8192]
    if len(re.findall(rb"[\x02-\x08\x0e-\x19]", head)) > max(len(head) // 50, 4):
        raise InputError(_NO_TABLE)
    if re.match(rb"(?i)\s*BEGIN:VCARD", head):
        return "vcard"
    if options.delimiter is None:
        documents.refuse_text(head)
    if re.match(
        rb"(?i)\s*<(?:[!?]|(?:\w+:)?(?:html|head|meta|body|style|div|table|workbook|h\d|p|center)[\s>])",
        head,
    ):
        is_html = re.search(rb"(?i)<(?:html|table)[\s>]", data)
        workbook = re.search(rb"<(?:\w+:)?Workbook[\s>]", head)
        return (
            "html" if is_html and not (workbook and workbook.start() < is_html.start()) else "xml"
        )
    if re.match(rb"\s*\{[^\r\n]*\}[ \t]*[\r\n]\s*\{", data):
        return "jsonl"
    if re.match(rb'\s*[^\s\[{][^\r\n]*[\r\n]+\{"[^\r\n]*\}[\r\n]+\{"', data):
        return "jsonl"  # under a stray line, which must be an error and not a CSV header
    if re.match(rb'\s*(?://|/\*|#)[^\r\n]*\s+(?:\[\s*)?\{\s*"', data):
        return "json"  # under a comment, which must be an error about JSON
    if re.match(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|\d+\s*[,\]]))', data):
        return "json"
    if options.delimiter is not None:
        return "csv"
    for format, start in _REFERENCES.items():
        # A table's cell may hold a whole reference, but then a quotation mark has been opened.
        if (found := re.search(start, head)) and not head.count(b'"', 0, found.start()) % 2:
            return format
    documents.refuse_tagged_lines(head)
    if fixed_width.is_ruled(data):
        return "fixed"
    return (
        "fixed"
        if b"  " in head and not delimited.is_delimited(head) and fixed_width.is_lined_up(data)
        else "csv"
    )
