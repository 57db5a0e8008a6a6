"""The currency and percent formats of a workbook's columns, which its results show again."""

import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product

from tuplelink.tables.formats.archives import blocks
from tuplelink.tables.formats.markup import count, elements, local_name

_MOST_CHARS = 255  # of a format, in Excel
# What a format shows beside the digits: [$€-407], quoted or escaped text, or a bare symbol.
_SHOWN = re.compile(
    r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|[_*].|\\?([^\x00-\x7f]|[$%])|\\(.)'
)


def formats_in_xlsx(archive: zipfile.ZipFile, part: Callable[[], str]) -> dict[int, str]:
    """By column, from 0. `part` finds the sheet's file in the archive."""
    if not {"xl/styles.xml", "xl/workbook.xml"} <= set(archive.namelist()):
        return {}
    from xlrd.formatting import std_format_strings  # those that a workbook need not spell out

    codes, styles = dict(std_format_strings), dict[str, str]()
    for name, element in elements(blocks(archive, "xl/styles.xml"), "numFmts", "cellXfs"):
        for number, child in enumerate(filter(local_name, element)):
            id_ = count(child.get("numFmtId"), 0)
            if name == "numFmts":
                codes[id_] = child.get("formatCode", "")
            elif _unit(codes.get(id_, "")):
                styles[str(number)] = codes[id_]

    def cells() -> Iterator[tuple[int, str]]:
        for _, row in elements(blocks(archive, part()), "row") if styles else ():
            column = -1
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")[:3]
                places = (26**at * (ord(letter) - 64) for at, letter in enumerate(letters[::-1]))
                column = sum(places) - 1 if letters else column + 1
                if cell.get("t", "n") == "n" and len(cell) and cell.get("s") in styles:
                    yield column, styles[cell.get("s")]

    return _by_column(cells())


def formats_in_xls(data: bytes, name: str) -> dict[int, str]:
    import xlrd

    with suppress(Exception):  # whatever its decoders raise; the values have been read already
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
        )
        codes = [book.format_map[style.format_key].format_str for style in book.xf_list]
        if styles := {at: code for at, code in enumerate(codes) if _unit(code)}:
            sheet = book.sheet_by_name(name)
            return _by_column(
                (column, styles[style])
                for row, column in product(range(sheet.nrows), range(sheet.ncols))
                if sheet.cell_type(row, column) == xlrd.XL_CELL_NUMBER
                and (style := sheet.cell_xf_index(row, column)) in styles
            )
    return {}


def _by_column(cells: Iterable[tuple[int, str]]) -> dict[int, str]:
    """Each column's commonest format. One with two currencies has none, as either would mislead."""
    seen = defaultdict[int, Counter[str]](Counter)
    for column, code in cells:
        seen[column][code] += 1
    return {
        column: codes.most_common(1)[0][0]
        for column, codes in seen.items()
        if len(set(map(_unit, codes))) == 1
    }


def _unit(code: str) -> str:
    """What the format of a number shows beside a positive one, or nothing."""
    positive = code.partition(";")[0]
    if len(code) > _MOST_CHARS or not re.search("[0#]", positive):
        return ""
    if re.search("(?i)[dmyhs]", _SHOWN.sub("", positive)):  # a date or a time
        return ""
    return "".join(map("".join, _SHOWN.findall(positive))).strip(" \xa0()-/")
