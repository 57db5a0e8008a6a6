"""Excel workbooks. Calamine reads the values, and the number formats are read here beside it."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from itertools import product
from pathlib import PurePosixPath
from typing import Any

from tuplelink.errors import InputError
from tuplelink.tables.cells import padding, spreadsheet_text
from tuplelink.tables.formats.archives import blocks, open_zip
from tuplelink.tables.formats.documents import LOCKED
from tuplelink.tables.formats.markup import attributes, count, elements, local_name
from tuplelink.tables.formats.number_formats import formats_in_xls, formats_in_xlsx
from tuplelink.tables.layout import Grid, Merge, find_table, grid_of, pick_sheet
from tuplelink.tables.layout.grid import CELL_BYTES
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")
_TYPED = re.compile(r"\s*(?:-?\d[-\d.:e ]*|true|false)\s*")
_UNREADABLE = "the file is not a readable Excel workbook: it is damaged, or another archive"

Padded = Mapping[int, Mapping[int, Callable[[str], str]]]  # by row and then column, from 0


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    import python_calamine as calamine

    if data.startswith(b"PK"):
        with open_zip(data, limits) as archive:
            _measure(archive, limits)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        hidden = frozenset(s.name for s in sheets if s.visible != calamine.SheetVisibleEnum.Visible)
        readers = {sheet.name: partial(_grid, data, book, sheet.name, limits) for sheet in sheets}
        name, grid = pick_sheet(readers, options.sheet, hidden)
    except calamine.PasswordError:
        raise InputError(LOCKED) from None
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # a panic of the parser is no Exception
        raise InputError(_UNREADABLE) from None
    return find_table(grid, options, limits, format="excel", sheet=name)


def _grid(data: bytes, book: Any, name: str, limits: Limits) -> Grid:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is not None:
        limits.check("max_columns", sheet.end[1] + 1)
        limits.check("max_unpacked_bytes", (sheet.end[0] + 1) * (sheet.end[1] + 1) * CELL_BYTES)
    padded: Padded = {}
    if data.startswith(b"PK"):
        with open_zip(data, limits) as archive:
            padded = _padded_cells(archive, name)
            formats = formats_in_xlsx(archive, lambda: _part(archive, name))
    else:
        padded, formats = _padded_in_xls(data, name), formats_in_xls(data, name)
    as_text, as_number = Counter[int](), Counter[int]()

    def rows() -> Iterator[list[str | None]]:
        for number, values in enumerate(sheet.to_python(skip_empty_area=False)):
            row = list(map(spreadsheet_text, values))
            as_number.update(at for at, cell in enumerate(values) if type(cell) in (int, float))
            as_text.update(
                at
                for at, value in enumerate(values)
                if type(value) is str and _TYPED.fullmatch(value)
            )
            for column, write in padded.get(number, {}).items():
                if column < len(row) and isinstance(values[column], float | int):
                    row[column] = write(row[column] or "")
            yield row

    merges = [Merge(first[0], first[1], last[0]) for first, last in sheet.merged_cell_ranges or ()]
    cells = grid_of(rows(), limits)
    textual = {at for at, texts in as_text.items() if texts >= as_number[at]}
    return Grid(cells, merges, textual=textual, formats=formats)


def _padded_cells(archive: zipfile.ZipFile, sheet: str) -> Padded:
    """The cells whose number format adds leading zeros."""
    if not {"xl/styles.xml", "xl/workbook.xml"} <= set(archive.namelist()):
        return {}
    codes, styles = {}, {}
    for name, element in elements(blocks(archive, "xl/styles.xml"), "numFmts", "cellXfs"):
        for number, child in enumerate(child for child in element if local_name(child)):
            if name == "numFmts":
                codes[child.get("numFmtId")] = child.get("formatCode", "")
            elif write := padding(codes.get(child.get("numFmtId"), "")):
                styles[str(number)] = write
    padded: dict[int, dict[int, Callable[[str], str]]] = {}
    row = -1
    for _, element in elements(blocks(archive, _part(archive, sheet)), "row") if styles else ():
        row, column = count(element.get("r"), row + 2) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters.encode()) - 1 if letters else column + 1
            if write := styles.get(cell.get("s", "0")):
                padded.setdefault(row, {})[column] = write
    return padded


def _padded_in_xls(data: bytes, name: str) -> Padded:
    """Calamine gives no formats, and xlrd, which does, reads fewer of these files."""
    import xlrd

    padded: dict[int, dict[int, Callable[[str], str]]] = {}
    with suppress(Exception):  # whatever its decoders raise; the values have been read already
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
        )
        styles = [padding(book.format_map[style.format_key].format_str) for style in book.xf_list]
        if any(styles):
            sheet = book.sheet_by_name(name)
            for row, column in product(range(sheet.nrows), range(sheet.ncols)):
                if write := styles[sheet.cell_xf_index(row, column)]:
                    padded.setdefault(row, {})[column] = write
    return padded


def _part(archive: zipfile.ZipFile, sheet: str) -> str:
    listed = (
        attributes(element) for _, element in elements(blocks(archive, "xl/workbook.xml"), "sheet")
    )
    id_ = {entry["name"]: entry["id"] for entry in listed}[sheet]
    relations = elements(blocks(archive, "xl/_rels/workbook.xml.rels"), "Relationship")
    target = {relation.get("Id"): relation.get("Target") for _, relation in relations}[id_]
    return str("xl" / PurePosixPath(target)).lstrip("/")


def _measure(archive: zipfile.ZipFile, limits: Limits) -> None:
    """Refuses a stray cell far from the rest, as the parser would fill all the space between."""
    for part in archive.namelist():
        rows, columns, tail = 0, 0, b""
        for block in blocks(archive, part):
            if cells := _CELL.findall(tail + block):
                rows = max(rows, *(int(row) for _, row in cells))
                columns = max(columns, *map(_column_number, {name for name, _ in cells}))
            tail = block[-256:]
            limits.check("max_columns", columns)
            limits.check("max_unpacked_bytes", rows * columns * CELL_BYTES)


@lru_cache(maxsize=4_096)
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:7]:
        number = number * 26 + letter - ord("A") + 1
    return number
