"""Flags, and which of their values refuses contact. A merge must never lose such a refusal."""

import re
from typing import Literal

import polars as pl

from tuplelink.compute import Ints
from tuplelink.records import fold, header_words

Answer = Literal["yes", "no"]

# The beginnings of values that mean no, and of those that mean yes, in English and other European
# languages.
_NO = (
    r"^(?:(?:no|n|not|never|false|f|off|nein|falsch|non|faux|falso|nee|nao|nej|nei|nie|ne|ei|net"
    r"|denied|declined|refused|rejected|revoked|withdrawn)\b|0+([.,]0+)?$)"
)
_YES = (
    r"^(?:(?:yes|y|true|t|x|on|ja|j|wahr|oui|vrai|si|sim|tak|ano|kylla|da"
    r"|granted|given|accepted|allow(?:ed)?|subscribed|opted[ _-]?in)\b|-?1([.,]0+)?$)"
)
_CHANNEL = (
    r"e ?mail\w*|mail\w*|post|sms|texts?|calls?|(?:tele)?phone|contact\w*|kontakt\w*|solicit\w*"
    r"|shar(?:e|ing)|sell|track\w*"
)
_PERMISSION = (
    r"consent\w*|permi[st]\w*|allow(?:s|ed)?|opt(?:ed|s)? ?in|subscri\w+|newsletters?|\w*marketing"
    r"|gdpr|promo\w*|offers|einwillig\w+|zustimm\w+|werbung|dsgvo|rgpd|consenso|autori[sz]a\w+"
    r"|publicid\w+|toestemming|nieuwsbrief|zgoda"
)
# These refuse by themselves, as a header or as a value.
_REFUSAL = (
    rf"\b(?:un-?sub\w*|opt(?:ed|s)?[ _-]?outs?|dnc|suppress\w*|black ?list\w*|robinson ?list\w*"
    rf"|(?:do[ _-]?not|don'? ?t)[ _-]?(?:{_CHANNEL}|allow|send|market|bulk\w*)"
    r"|abgemeldet|werbesperre|desabonne\w*|desinscri\w+|afgemeld|uitgeschreven)\b"
)
_NEGATION = (
    r"\b(?:no|not|non|never|stop\w*|block\w*|exclu\w+|ban\w{0,3}|object\w*|withdr\w+|revo\w+"
    r"|refus\w*|declin\w+|denied|kein\w*|nicht|ohne|pas|sans|sin|nao|geen|niet)\b"
)
_ASKING = r"ok|okay|to|by|via|may|can|wants?|send|receives?|accepts?|list|flag|is|we|me"


def refusing_answer(header: str) -> Answer | None:
    """The answer that refuses contact, in a column with this header.

    It is "yes" for "Do not mail", "no" for "Email consent", and None for any other header.
    """
    words = re.sub(r"\b(?:yes (?:or )?no|y n)\b", "", header_words(header)).strip()
    is_negated = re.search(_NEGATION, words)
    if re.search(_REFUSAL, words):
        return "yes"
    if re.search(rf"\b(?:{_PERMISSION})\b", words):
        return "yes" if is_negated else "no"
    if not re.search(rf"\b(?:{_CHANNEL})\b", words):
        return None
    if is_negated:
        return "yes"
    # "OK to call" asks for permission, but "Email verified" does not.
    return None if re.sub(rf"\b(?:{_CHANNEL}|{_ASKING})\b| ", "", words) else "no"


def holds_flags(sample: pl.Series) -> bool:
    """Whether at least half of the filled values say yes or no."""
    folded = fold(sample).drop_nulls()
    return 2 * folded.str.contains(f"{_YES}|{_NO}|{_REFUSAL}").sum() >= len(folded)


def agreement(values: pl.Series) -> pl.Series:
    """2 for a yes, 0 for a no, 1 for anything else, and null for no value."""
    folded = fold(values, [])
    yes, no = (folded.str.contains(answer).cast(pl.Int64) for answer in (_YES, _NO))
    return 1 + yes - no


def refusal_strength(values: pl.Series, refusing: Answer | None) -> Ints:
    """The higher, the more surely a value refuses. `refusing` is its column's refusing answer."""
    outright = fold(values, []).str.contains(_REFUSAL).fill_null(False).cast(pl.Int64) * 3
    if refusing is None:
        return outright.to_numpy()
    by_answer = agreement(values) if refusing == "yes" else 2 - agreement(values)
    return (outright + by_answer.fill_null(0)).to_numpy()
