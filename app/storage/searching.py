"""What a search matches: each word whatever its case and accents, and numbers however spaced.

A word becomes a regular expression that polars, Postgres and Python all read alike.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache

from anyascii import anyascii

SEARCHED_WORDS = 8  # more narrow nothing down

_SPACED_DIGITS = 6  # the shortest phone number; a shorter number is looked for as it was typed
_LOCAL_DIGITS = 9  # of a phone number, which stay when its country code or leading zero goes
_ALPHABETS = (range(0x41, 0x530), range(0x1E00, 0x2000))  # Latin, Greek and Cyrillic
_ACCENTS = "[\u0300-\u036f]*"  # where they are stored apart from their letter


def searched_words(text: str) -> list[str]:
    """The longest first, since that leaves the fewest records."""
    return sorted(text.split()[:SEARCHED_WORDS], key=len, reverse=True)


def word_pattern(word: str) -> str:
    if re.fullmatch(r"\+?[0-9()./-]+", word):
        digits = re.sub(r"\D", "", word)
        if len(digits) >= _SPACED_DIGITS:
            return "[ ()./-]*".join(digits[-_LOCAL_DIGITS:] if word[0] in "+0" else digits)
        word = word.strip("()") or word
    spellings = _spellings()
    letters = "".join(map(_unaccented, unicodedata.normalize("NFC", word)))
    pairs = "|".join(spelling for spelling in spellings if len(spelling) == 2)

    def pattern(piece: str) -> str:
        if len(piece) == 2:  # as "ss" may be written "ß"
            return f"(?:{pattern(piece[0])}{pattern(piece[1])}|[{spellings[piece]}])"
        if piece in spellings:
            return f"[{spellings[piece]}]{_ACCENTS}"
        if piece.upper() != piece:
            return f"(?:{piece}|{piece.upper()})"
        return f"\\{piece}" if piece in "\\.^$*+?()[]{}|" else piece

    return "".join(map(pattern, re.findall(f"{pairs}|.", letters)))


def _unaccented(character: str) -> str:
    """In lower case."""
    if "LATIN" in unicodedata.name(character, "") and anyascii(character).isalpha():
        return anyascii(character).lower()
    if any(ord(character) in alphabet for alphabet in _ALPHABETS):
        return unicodedata.normalize("NFD", character)[0].casefold()
    return character.lower()


@cache
def _spellings() -> dict[str, str]:
    """All the letters that come to the same one or two without their accents, by those."""
    spellings = defaultdict[str, str](str)
    for letter in filter(str.isalpha, (chr(code) for codes in _ALPHABETS for code in codes)):
        if _unaccented(letter).isalpha():
            spellings[_unaccented(letter)] += letter
    # Other pairs are rare, and could take a letter from one of these, as "ts" would in "ortsstr".
    return {
        bare: letters
        for bare, letters in spellings.items()
        if len(bare) == 1 or bare in ("ss", "ae", "oe", "th", "ij")
    }
