"""Which cells of a column a workbook holds as numbers, and the format that shows each as typed."""

from collections import Counter

import polars as pl

from tuplelink.tables.amounts import CURRENCY, read_amounts
from tuplelink.tables.column_types import ColumnType, dtype_of, number_format
from tuplelink.tables.placeholders import PLACEHOLDERS

_DIGITS = 15  # that Excel keeps of a number
_CODE = rf"^(?:0[0-9]+|[0-9]{{{_DIGITS + 1},}})$"  # digits that a number would not show again
_AMOUNT_START = r"^[^0-9]{0,9}[0-9]"  # a quick test, which nearly all other text fails


class SheetNumbers:
    """Converts a column's amounts to numbers for a workbook.

    It must see the whole column first, to learn its decimal mark and whether it holds amounts at
    all.
    """

    def __init__(self, kind: ColumnType | None, is_code: bool) -> None:
        """`kind` is a numeric type, or None if the column came as text."""
        self._kind, self._is_code = kind, is_code
        self._is_float = bool(kind and dtype_of(kind).is_float())
        self._seen = Counter[str]()

    def see(self, text: pl.Series) -> None:
        filled = text.drop_nulls()
        self._seen["filled"] += int((~filled.str.to_lowercase().is_in([*PLACEHOLDERS, "-"])).sum())
        filled = filled.filter(filled.str.contains(_AMOUNT_START))
        point, comma = (self._read(filled, way)["number"].is_not_null() for way in (False, True))
        numbers = filled.filter(point | comma)
        self._seen.update(
            numbers=len(numbers),
            only_point=int((point & ~comma).sum()),
            only_comma=int((comma & ~point).sum()),
            codes=int(filled.str.contains(_CODE).sum()),
            # "123 456 789" and "10.100.200.250" are codes, unless decimals or money stand near.
            like_codes=int(numbers.str.contains(r"^[0-9]+(?:\s[0-9]+|(?:\.[0-9]+){2})").sum()),
            like_money=int(numbers.str.contains(r"[.,][0-9][0-9]?$|[^0-9.,\s]").sum()),
        )

    @property
    def holds_numbers(self) -> bool:
        seen = self._seen
        if self._kind:
            return not (self._is_code and seen["codes"])
        has_codes = (
            self._is_code or seen["codes"] or (seen["like_codes"] and not seen["like_money"])
        )
        return not has_codes and 2 * seen["numbers"] > seen["filled"]

    def cells(self, text: pl.Series) -> pl.DataFrame:
        """The `number` and the `format` of each cell. The number is null where it stays text."""
        point, comma = self._read(text, False), self._read(text, True)
        # "1,200" is read as the rest of its column is, and stays text if that has both notations.
        is_ambiguous = (point["number"] != comma["number"]).fill_null(False)
        has_comma, has_point = bool(self._seen["only_comma"]), bool(self._seen["only_point"])
        by_comma = point["number"].is_null() | (is_ambiguous & has_comma)
        amounts = pl.DataFrame(comma[column.name].zip_with(by_comma, column) for column in point)

        before, after = pl.col("before"), pl.col("after")
        is_percent = after.str.contains("%", literal=True)
        decimals = pl.col("number").str.extract(r"(\.[0-9]+)$").str.replace_all("[0-9]", "0")
        digits = pl.when("is_grouped").then(pl.lit("#,##0")).otherwise(pl.lit("0"))
        shown = _quoted(before) + digits + decimals.fill_null("")
        shown += pl.when(is_percent).then(after).otherwise(_quoted(after))
        in_brackets = text.str.contains("(", literal=True)
        shown = pl.when(in_brackets).then(shown + ";(" + shown + ")").otherwise(shown)
        shown = pl.when(_is_short(pl.col("number"))).then(shown).otherwise(pl.lit("General"))
        if self._kind and (given := number_format(self._kind)):
            shown = pl.when(before + after == "").then(pl.lit(given)).otherwise(shown)
        number = pl.when(is_percent).then(pl.col("number") + "e-2").otherwise("number")
        is_sure = ~(is_ambiguous & has_comma & has_point)
        return amounts.select(number=pl.when(is_sure).then(number.cast(pl.Float64)), format=shown)

    def _read(self, text: pl.Series, decimal_comma: bool) -> pl.DataFrame:
        """With no `number` for an amount that a cell could not show as it was typed."""
        amounts, number = read_amounts(text, decimal_comma), pl.col("number")
        unit = (pl.col("before") + pl.col("after")).str.strip_chars()
        is_percent = pl.col("after").str.strip_chars().eq("%") & pl.col("before").eq("")
        is_shown = (unit == "") | is_percent | unit.str.contains(CURRENCY)
        is_shown &= ~number.str.contains(r"^-?0[0-9]|^-0\.?0*$") & ~text.str.contains(r"^\+")
        is_held = _is_short(number)
        if self._is_float:  # Excel holds any float, but a long sum may have more digits than one
            is_held |= (unit == "") & ~number.str.contains(rf"^-?[0-9]{{{_DIGITS + 1}}}")
        return amounts.with_columns(number=pl.when(is_shown & is_held).then(number))


def _is_short(number: pl.Expr) -> pl.Expr:
    significant = number.str.replace(r"(\.[0-9]*?)0+$", "$1").str.count_matches("[0-9]")
    return (significant <= _DIGITS) & ~number.str.contains("e", literal=True)


def _quoted(text: pl.Expr) -> pl.Expr:
    return text.str.replace("(.+)", '"$1"')
