"""OpenDocument spreadsheets, and Excel's XML workbooks of 2003."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import repeat

from tuplelink.errors import InputError
from tuplelink.tables.cells import padding, spreadsheet_text
from tuplelink.tables.formats.archives import blocks, open_zip
from tuplelink.tables.formats.markup import Element, attributes, count, elements, local_name
from tuplelink.tables.layout import Grid, Merge, find_table, grid_of, pick_sheet
from tuplelink.tables.layout.grid import CELL_BYTES
from tuplelink.tables.source import Limits, Parsed, ReadOptions

Row = list[str | None]
Stream = Iterator[tuple[str, Element]]

_MOST_SPACES = 100  # of one run, which a file states as a number
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M(\d+)((?:\.\d*[1-9])?)\.?0*S")
_SHOWN_PADDED = re.compile(r"[\d/() -]+")


def parse_ods(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    sheets, hidden, unseen_styles = {}, set(), set()
    with open_zip(data, limits) as archive:
        stream = elements(
            blocks(archive, "content.xml"), "style", "table", "table-row", starts=True
        )
        for name, element in stream:
            attrs = attributes(element)
            if name == "style" and any(
                attributes(part).get("display") == "false" for part in element if local_name(part)
            ):
                unseen_styles.add(attrs.get("name"))
            elif name == "<table":
                merges: list[Merge] = []
                sheets[attrs.get("name", "")] = Grid(
                    grid_of(_ods_rows(stream, merges, limits), limits), merges
                )
                hidden |= (
                    {attrs.get("name", "")}
                    if attrs.get("style-name", "") in unseen_styles
                    else set()
                )
    return _table(sheets, hidden, options, limits, "ods")


def parse_2003(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    sheets, hidden, styles = {}, set(), dict[str, Callable[[str], str] | None]()
    stream = elements([data], "Style", "Worksheet", "Column", "Row", "Visible", starts=True)
    for name, element in stream:
        attrs = attributes(element)
        if name == "Style":
            formats = (
                attributes(part).get("Format", "") for part in element.iter("{*}NumberFormat")
            )
            styles[attrs.get("ID", "")] = padding(next(formats, ""))
        elif name == "<Worksheet":
            merges: list[Merge] = []
            unseen: list[bool] = []
            sheets[attrs.get("Name", "")] = Grid(
                grid_of(_rows_2003(stream, styles, merges, unseen, limits), limits), merges
            )
            hidden |= {attrs.get("Name", "")} if unseen else set()
    if not sheets:
        raise InputError("the XML is no workbook; save the table as CSV or Excel")
    return _table(sheets, hidden, options, limits, "xml")


def _table(
    sheets: dict[str, Grid], hidden: set[str], options: ReadOptions, limits: Limits, format: str
) -> Parsed:
    readers = {name: partial(sheets.__getitem__, name) for name in sheets}
    name, grid = pick_sheet(readers, options.sheet, frozenset(hidden))
    return find_table(grid, options, limits, format=format, sheet=name)


def _ods_rows(stream: Stream, merges: list[Merge], limits: Limits) -> Iterator[Row]:
    """Blanks repeated to the sheet's edge are counted, and made only if a value follows."""
    number = blank_rows = 0
    for name, element in stream:
        if name == "table":
            return
        if name != "table-row":
            continue
        row: Row = []
        blanks = 0
        for cell in (cell for cell in element if local_name(cell).endswith("table-cell")):
            attrs = attributes(cell)
            times, text = count(attrs.get("number-columns-repeated")), _ods_text(cell, attrs)
            if not text:
                blanks += times
                continue
            limits.check("max_columns", len(row) + blanks + times)
            if (spanned := count(attrs.get("number-rows-spanned"))) > 1:
                merges.append(Merge(number, len(row) + blanks, number + spanned - 1))
            row, blanks = [*row, *[None] * blanks, *[text] * times], 0
        times = count(attributes(element).get("number-rows-repeated"))
        number += times
        if not row:
            blank_rows += times
            continue
        limits.check("max_rows", times)
        limits.check(
            "max_unpacked_bytes",
            number * len(row) * CELL_BYTES + times * sum(map(len, filter(None, row))),
        )
        yield from _blank_rows(blank_rows, limits)
        yield from repeat(row, times)
        blank_rows = 0


def _ods_text(cell: Element, attrs: dict[str, str]) -> str | None:
    shown = "\n".join("".join(_pieces(part)) for part in cell if local_name(part) == "p")
    if "date-value" in attrs:
        return attrs["date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if clock := _DURATION.fullmatch(attrs.get("time-value", "")):
        return "{}{:0>2}:{:0>2}:{:0>2}{}".format(*clock.groups())
    if "value" in attrs:
        number = _number(attrs["value"])
        padded = _SHOWN_PADDED.fullmatch(shown) and re.sub(r"\D", "", shown).lstrip("0") == number
        return shown if padded and (shown.startswith("0") or "-" in shown) else number
    return attrs.get("boolean-value", shown)


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for part in element:
        if (name := local_name(part)) == "s":
            yield " " * min(count(attributes(part).get("c")), _MOST_SPACES)
        elif name in ("tab", "line-break"):
            yield "\t" if name == "tab" else "\n"
        elif name:
            yield from _pieces(part)
        yield part.tail or ""


def _rows_2003(
    stream: Stream,
    styles: dict[str, Callable[[str], str] | None],
    merges: list[Merge],
    unseen: list[bool],
    limits: Limits,
) -> Iterator[Row]:
    number, column, column_styles = 0, 0, {}
    for name, element in stream:
        attrs = attributes(element)
        if name == "Worksheet":
            return
        if name == "Visible" and "Hidden" in (element.text or ""):
            unseen.append(True)
        elif name == "Column":
            column = count(attrs.get("Index"), column + 1)
            column_styles[column - 1] = attrs.get("StyleID", "")
            column += count(attrs.get("Span"), 0)
        elif name == "Row":
            skipped = max(count(attrs.get("Index"), 0) - 1 - number, 0)
            yield from _blank_rows(skipped, limits)
            row: Row = []
            for cell in element.iterchildren("{*}Cell"):
                stated = attributes(cell)
                at, across = (
                    count(stated.get("Index"), len(row) + 1) - 1,
                    count(stated.get("MergeAcross"), 0),
                )
                limits.check("max_columns", at + across + 1)
                row += [None] * (at - len(row))
                if down := count(stated.get("MergeDown"), 0):
                    merges.append(Merge(number + skipped, len(row), number + skipped + down))
                write = styles.get(stated.get("StyleID") or column_styles.get(len(row), ""))
                row += [_text_2003(cell.find("{*}Data"), write), *[None] * across]
            number += skipped + 1
            yield row


def _text_2003(data: Element | None, write: Callable[[str], str] | None) -> str | None:
    if data is None:
        return None
    text, kind = "".join(data.itertext()), attributes(data).get("Type")
    if kind == "Number":
        return write(_number(text)) if write else _number(text)
    if kind == "DateTime":  # a time alone is on the day before the first
        moment = text.replace("T", " ").removesuffix(".000").removeprefix("1899-12-31 ")
        return moment.removesuffix(" 00:00:00")
    return {"0": "false", "1": "true"}.get(text, text) if kind == "Boolean" else text


def _number(text: str) -> str:
    with suppress(ValueError):
        return text if text.isdigit() else spreadsheet_text(float(text)) or text
    return text


def _blank_rows(rows: int, limits: Limits) -> Iterable[Row]:
    limits.check("max_rows", rows)
    return repeat([], rows)
