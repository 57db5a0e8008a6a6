"""HTML tables, which web applications often export under the name of an Excel file."""

import re
from dataclasses import dataclass, field

from tuplelink.errors import InputError, unknown
from tuplelink.tables.cells import without_text_formulas
from tuplelink.tables.formats.markup import count
from tuplelink.tables.layout import Grid, Merge, find_table, grid_of
from tuplelink.tables.layout.grid import CELL_BYTES
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_BREAK = "\0"  # which no HTML text holds; any other run of white space shows as one space
_SPACE = re.compile(r"[ \t\r\n\f\xa0]+")


@dataclass
class _Table:
    rows: list[list[str | None]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    covered: dict[int, int] = field(default_factory=dict)  # by column: the last row of a merge
    text: list[str] | None = None  # of the cell that is open
    across: int = 1
    filled: int = 0


class _Collector:
    """What lxml's parser calls for each tag and text, so that no tree is built."""

    def __init__(self, limits: Limits) -> None:
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._limits, self._cells, self._in_script = limits, 0, False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("td", "th", "tr"):  # libxml2 leaves a cell open while a tag inside it is
            self.end("td")
        self._in_script = tag in ("script", "style")
        if tag == "table":
            self._open.append(_Table())
            self.tables.append(self._open[-1])
        elif self._open and tag == "tr":
            self._open[-1].rows.append([])
            self._limits.check("max_rows", len(self._open[-1].rows) // 2)
        elif self._open and tag in ("td", "th"):
            self._begin_cell(self._open[-1], attributes)
        elif tag in ("br", "p", "div", "li"):
            self.data(_BREAK)

    def end(self, tag: str) -> None:
        self._in_script, table = False, self._open[-1] if self._open else None
        if table and tag in ("td", "th") and table.text is not None:
            lines = (line.strip() for line in _SPACE.sub(" ", "".join(table.text)).split(_BREAK))
            text = "\n".join(filter(None, lines))
            table.rows[-1] += [text, *[None] * (table.across - 1)]
            table.text, table.filled = None, table.filled + bool(text)
        elif table and tag == "table":
            self._open.pop()

    def data(self, text: str) -> None:
        if self._open and self._open[-1].text is not None and not self._in_script:
            self._open[-1].text.append(text)

    def close(self) -> None:
        pass

    def _begin_cell(self, table: _Table, attributes: dict[str, str]) -> None:
        table.rows = table.rows or [[]]
        number, row = len(table.rows) - 1, table.rows[-1]
        before = len(row)
        while table.covered.get(len(row), -1) >= number:
            row.append(None)
        table.text, table.across = [], max(count(attributes.get("colspan")), 1)
        self._cells += len(row) - before + table.across
        self._limits.check("max_columns", len(row) + table.across)
        self._limits.check("max_unpacked_bytes", self._cells * CELL_BYTES)
        if (down := count(attributes.get("rowspan"))) > 1:
            table.merges.append(Merge(number, len(row), number + down - 1))
            table.covered |= dict.fromkeys(
                range(len(row), len(row) + table.across), number + down - 1
            )


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    """The table with the most filled cells, as the others are mostly the page's layout."""
    from lxml import etree

    collector = _Collector(limits)
    parser = etree.HTMLParser(target=collector, encoding="utf-8", no_network=True)
    try:
        for first in range(0, len(data), 2**16):
            parser.feed(data[first : first + 2**16])
        parser.close()
    except etree.LxmlError:
        raise InputError("the HTML is damaged") from None
    tables = {str(n): table for n, table in enumerate((t for t in collector.tables if t.filled), 1)}
    if not tables:
        raise InputError("the HTML holds no table")
    name = options.sheet or max(tables, key=lambda number: tables[number].filled)
    if name not in tables:
        raise unknown("sheet: the HTML has no table", name, tables)
    others = (
        f"Table {name} of {len(tables)} was read, as the largest. Set sheet to another's number."
    )
    cells = without_text_formulas(grid_of(tables[name].rows, limits))
    grid = Grid(cells, tables[name].merges, [others] * (len(tables) > 1 and not options.sheet))
    return find_table(grid, options, limits, format="html", sheet=name)
