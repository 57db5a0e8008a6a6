"""Amounts as people write them, such as $1,200.50, 77,13 and (3 kg), read without rounding."""

import polars as pl

# By whether the decimal mark is a comma: that mark, and those that may group the thousands.
_MARKS = {False: (r"\.", r"[,'’\s]"), True: (",", r"[.'’\s]")}
# The text around the digits is short, like "US$ ", "Rs. " and " pounds". More is a sentence.
_BEFORE = r"\p{L}{1,5}\.\s?|[^\d()+\-.,]{0,7}?"
_AFTER = r"(?:[^\d()+\-.,][^\d()+\-,]{0,7}?)??"
# The ISO 4217 codes of the more traded currencies.
_CURRENCY_CODES = """
    AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP GHS HKD HUF IDR ILS INR ISK
    JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD
    THB TRY TWD UAH USD UYU VND XAF XOF ZAR
"""
CURRENCY = rf"(?i)^(?:[a-z]{{0,2}}\p{{Sc}}|{'|'.join(_CURRENCY_CODES.split())})$"


def read_amounts(text: pl.Series, decimal_comma: bool) -> pl.DataFrame:
    """Each value's `number`, as in -1200.50, and the text that stands `before` and `after` it.

    All three are null for a value that is no amount, or is in the other notation. `is_grouped`
    says whether its thousands were marked.
    """
    is_bare = text.str.contains(r"^-?[0-9]+$" if decimal_comma else r"^-?[0-9]+(?:\.[0-9]+)?$")
    nothing = text.str.head(0)
    amounts = pl.DataFrame(
        {"before": nothing, "after": nothing, "number": text, "is_grouped": ~is_bare}
    )
    if not len(others := (~is_bare).arg_true()):  # most columns can skip the slow pattern
        return amounts
    parsed = _parsed(text.gather(others), decimal_comma)
    return pl.DataFrame(column.clone().scatter(others, parsed[column.name]) for column in amounts)


def _parsed(text: pl.Series, decimal_comma: bool) -> pl.DataFrame:
    mark, separator = _MARKS[decimal_comma]
    grouped = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+"
    if not decimal_comma:
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # in lakhs and crores
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:e[+-]?[0-9]{{1,3}})?"
    pattern = (
        rf"(?i)^(?<outer>[(+-]?)(?<before>{_BEFORE})(?<inner>[(+-]?)(?<digits>{digits})"
        rf"(?<after>{_AFTER})(?<last>\s?(?:[)-]|[dc]r\.?))?$"
    )
    # Any dash is a minus, but for the one that stands for no cents, as in "5,-".
    hyphenated = text.str.replace_all(r"[\p{Pd}−]", "-").str.replace(r"([0-9])[.,]-+$", "$1")
    signs = pl.concat_str("outer", "inner", "last", ignore_nulls=True)
    minus = pl.when(signs.str.contains(r"(?i)[(-]|dr")).then(pl.lit("-")).otherwise(pl.lit(""))
    size = pl.col("digits").str.replace_all(separator, "").str.replace(mark, ".")
    size = size.str.replace(r"^\.", "0.").str.strip_suffix(".").str.to_lowercase()
    parts = hyphenated.str.extract_groups(pattern).struct.unnest()
    return parts.select(
        "before", "after", number=minus + size, is_grouped=pl.col("digits").str.contains(separator)
    )


def has_decimal_comma(text: pl.Series) -> bool:
    """Whether more of a column's values are amounts with a decimal comma than with a point."""
    marked = text.filter(text.str.contains("[.,]"))
    with_comma, with_point = (read_amounts(marked, comma)["number"] for comma in (True, False))
    return with_comma.count() > with_point.count()
