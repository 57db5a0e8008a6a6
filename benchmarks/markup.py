"""Rows of text as the marked-up and zipped files that spreadsheet programs write."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import escape

Rows = Iterable[Sequence[str]]

_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"
_EXCEL = "urn:schemas-microsoft-com:office:spreadsheet"


def zipped(**members: str | bytes) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def marked_up(rows: Rows, row_tag: str, cell: str) -> str:
    lines = ("".join(cell.format(escape(text)) for text in row) for row in rows)
    return "".join(f"<{row_tag}>{line}</{row_tag}>" for line in lines)


def html(rows: Rows) -> str:
    table = marked_up(rows, "tr", "<td>{}</td>")
    return f'<html><meta charset="utf-8"><h1>Suppliers</h1><table>{table}</table>'


def xml_2003(rows: Rows, doctype: str = "") -> str:
    body = marked_up(rows, "Row", '<Cell><Data ss:Type="String">{}</Data></Cell>')
    return (
        f'<?xml version="1.0"?>{doctype}<Workbook xmlns="{_EXCEL}" xmlns:ss="{_EXCEL}">'
        f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet></Workbook>'
    )


def ods(rows: Rows, more: str = "") -> bytes:
    """`more` is markup to follow the rows."""
    spaces = " ".join(
        f'xmlns:{prefix}="{_OFFICE}:{prefix}:1.0"' for prefix in ("office", "table", "text")
    )
    cell = "<table:table-cell><text:p>{}</text:p></table:table-cell>"
    body = marked_up(rows, "table:table-row", cell)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="A">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"content.xml": content})
