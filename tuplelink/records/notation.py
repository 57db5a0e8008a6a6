"""Numbers, quantities and suffixes inside free text, each written one way.

"Part II" becomes "part 2", "3/4 l" and "0.75 l" become "750 ml", "Extra Large" becomes "xl", and
"S21+" becomes "s21 plus". Whoever is named after "c/o" is someone else, and is left out.
"""

import re
from decimal import Decimal
from functools import cache

import polars as pl

from tuplelink.records.folding import matches

_TEENS = ["thir", "four", "fif", "six", "seven", "eigh", "nine"]
_NUMERALS = (  # "i", "v" and "x" are also initials, and so are only synonyms of their numbers
    "- ii iii iv - vi vii viii ix - xi xii xiii xiv xv xvi xvii xviii xix xx xxi",
    "one two three four five six seven eight nine ten eleven twelve "
    + " ".join(f"{stem}teen" for stem in _TEENS),
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth "
    + " ".join(f"{stem}teenth" for stem in _TEENS),
)
_TENS = {stem: 10 * at for at, stem in enumerate(["twen", "thir", "for", *_TEENS[2:]], 2)}
_WORDS = {
    word: str(number)
    for series in _NUMERALS
    for number, word in enumerate(series.split(), 1)
    if word != "-"
} | {"junior": "jr", "jnr": "jr", "senior": "sr", "snr": "sr"}

# A unit's spellings, the base unit that it is converted to, and its size in that unit.
_UNITS = (
    (r"ml|millilit(?:er|re)s?", "ml", "1"),
    (r"cl|centilit(?:er|re)s?", "ml", "10"),
    (r"dl", "ml", "100"),
    (r"l|ltr?s?|lit(?:er|re)s?", "ml", "1000"),
    (r"mg|milligram(?:me)?s?", "g", "0.001"),
    (r"g|gr|gm|gram(?:me|m)?s?", "g", "1"),
    (r"kgs?|kilo(?:gram(?:me|m)?)?s?", "g", "1000"),
    (r"oz|ounces?", "oz", "1"),
    (r"lbs?|pounds?", "oz", "16"),
    (r"mm|millimet(?:er|re)s?", "mm", "1"),
    (r"cm|centimet(?:er|re)s?", "mm", "10"),
    (r"m|met(?:er|re)s?", "mm", "1000"),
    (r"km|kilomet(?:er|re)s?", "mm", "1000000"),
    (r"inch(?:es)?", "in", "1"),
    (r"ft|foot|feet", "in", "12"),
    (r"gb|gigabytes?", "gb", "1"),
    (r"tb|terabytes?", "gb", "1000"),
    (r"w|watts?", "w", "1"),
    (r"kw|kilowatts?", "w", "1000"),
)
_AMOUNT = r"[1-9]\d{0,2}(?:,\d{3})+|\d{1,9}(?:[.,]\d{1,6})?"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+")
_ANY_UNIT = "|".join(f"({spellings})" for spellings, _, _ in _UNITS)
# A lone letter that a word follows, as in "12 W Main St" or "5 M Street", is no unit.
_QUANTITY = re.compile(rf"(?<![\w.,-])({_AMOUNT})(?![ -][wml]\.? [a-z])[ -]?(?:{_ANY_UNIT})\b")
_NUMBER = re.compile(r"(?<![\w.,])([1-9]\d{0,2}(?:,\d{3})+|\d{1,9}\.\d{1,6})(?![.,]?\d)")
_FRACTION = re.compile(rf"(?<![\w.,/])(?:(\d+)[ -])?([1-7])/([248])(?= ?(?:{_ANY_UNIT})\b)")
_SIZE = re.compile(r"\b([2-5]?x|xx+|(?:extra[ -])+)[ -]?(small|large)\b")
_DIGIT_WORDS = "|".join(word for series in _NUMERALS[1:] for word in series.split()[:9])
_WORD = re.compile(
    rf"\b(?:({'|'.join(_TENS)})(?:tieth|ty(?:[ -]?({_DIGIT_WORDS}))?)"
    rf"|{'|'.join(_WORDS)}|(\d+)(?:st|nd|rd|th))\b"
)
_HUNDREDS = re.compile(r"\b([1-9])[ -]hundred(?:th)?(?:(?: and)?[ -](\d\d?))?\b")
# In English, German, Dutch and Portuguese. It runs up to a comma, or to a street's number.
_CARE_OF = r"\b(?:c ?/ ?o|attn|z\. ?hd|t\.a\.v|p/a|a/c de)\b[.:]? ?[a-z][^,;\d]*"
_PLUS = re.compile(r"(?<=[a-z0-9])\+(?![a-z0-9])|(?<=\d) \+(?! ?\d)")
_WANTED = rf"\+|\d[.,]\d|\d[ -]?(?:{_ANY_UNIT})\b|{_WORD.pattern}|{_SIZE.pattern}"


def standard_notation(column: pl.Series) -> pl.Series:
    """Takes folded text."""
    return standard_quantities(without_part(column, _CARE_OF))


def unit_size(unit: str) -> tuple[str, Decimal] | None:
    """A known unit's base unit and its size in that, as ("g", 1000) for "kg". Takes lower case."""
    known = (entry for entry in _UNITS if re.fullmatch(entry[0], unit))
    return next(((base, Decimal(factor)) for _, base, factor in known), None)


def standard_quantities(column: pl.Series) -> pl.Series:
    """Rewrites folded text, and leaves nothing out."""
    if not (wanted := matches(column, _WANTED)).any():
        return column
    rewritten = pl.Series(list(map(cache(_rewrite), column.filter(wanted).to_list())))
    return column.clone().scatter(wanted.arg_true(), rewritten)


def without_part(column: pl.Series, pattern: str) -> pl.Series:
    """Removes the pattern from each value, unless nothing of the value would be left."""
    if not (found := matches(column, pattern)).any():
        return column
    whole = column.filter(found)
    rest = whole.str.replace_all(pattern.replace(r"\b", r"(?-u:\b)"), " ")
    return column.clone().scatter(found.arg_true(), rest.zip_with(matches(rest, r"\w"), whole))


def _rewrite(text: str) -> str:
    text = _SIZE.sub(lambda found: re.sub("extra[ -]", "x", found[1]) + found[2][0], text)
    text = _FRACTION.sub(
        lambda found: str(int(found[1] or 0) + int(found[2]) / int(found[3])), text
    )
    text = _QUANTITY.sub(_quantity, _PLUS.sub(" plus ", text))
    text = _NUMBER.sub(lambda found: _one_word(_amount(found[0])), text)
    text = _WORD.sub(_in_digits, text)
    return _HUNDREDS.sub(lambda found: f"{found[1]}{found[2] or '':0>2}", text)


def _in_digits(found: re.Match[str]) -> str:
    tens, units, digits = found.groups()
    return str(_TENS[tens] + int(_WORDS.get(units, 0))) if tens else digits or _WORDS[found[0]]


def _quantity(found: re.Match[str]) -> str:
    _, unit, factor = _UNITS[(found.lastindex or 0) - 2]
    return f"{_one_word(_amount(found[1]) * Decimal(factor))} {unit}"


def _amount(text: str) -> Decimal:
    return Decimal(text.replace(",", "" if _THOUSANDS.fullmatch(text) else "."))


def _one_word(number: Decimal) -> str:
    """With "p" for the point, which would otherwise end the word."""
    return f"{number.normalize():f}".replace(".", "p")
