"""Bytes in any usual encoding, as UTF-8."""

import codecs
import re
import unicodedata
from itertools import islice

from tuplelink.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What spreadsheet programs write, most common first: the order settles ties.
_LEGACY = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1254", "cp1253",
    "cp1255", "cp1256", "cp1257", "cp874", "koi8_r", "mac_roman", "cp850", "iso8859_2",
)  # fmt: skip
# The accented letters of each language that is written in a Latin code page.
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö",
    "ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž", "çğıöşüâİ",
    "ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž",
)  # fmt: skip
_WESTERN = "".join(_ALPHABETS[:6])
# An accented vowel among vowels is seldom meant: Czech "Kučera" in a Western page is "Kuèera".
_VOWEL = "[aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýăąěęőůű]"
_AMONG_VOWELS = re.compile(rf"(?:^|{_VOWEL})(?![a-z]){_VOWEL}{_VOWEL}")


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The text without its mark, the encoding it was in, and a warning if that was a guess."""
    if encoding is None and b"\0" not in data[:4096] and _is_utf8(data):
        return data.removeprefix(codecs.BOM_UTF8), "utf-8", ()
    warnings: tuple[str, ...] = ()
    encoding = encoding or _evident(data)
    if encoding is None:
        encoding = _guess_legacy(data)
        warnings = (f"The file is not UTF-8 and was read as {encoding}. Set encoding if not so.",)
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
        return text.encode(), encoding, warnings
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid {encoding}; set encoding") from None
    except (LookupError, ValueError):
        raise InputError(f"the file cannot be read with encoding {encoding!r}") from None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 2**20):
            decoder.decode(data[start : start + 2**20], final=start + 2**20 >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _evident(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) // 16, 4 * min(even, odd), 2):
        return "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode(errors="replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    # Mostly valid UTF-8 is a damaged or mixed file, which no code page would read rightly.
    return "utf-8" if broken * 4 <= foreign else None


def _guess_legacy(data: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    lines = (line for line in re.finditer(rb"[^\r\n]+", data) if not line[0].isascii())
    sample = b"\n".join(line[0] for line in islice(lines, 2_000))
    oddness = {}
    for encoding in _LEGACY:
        try:
            oddness[encoding] = _oddness(sample.decode(encoding)[:100_000])
        except UnicodeDecodeError:
            continue
    likely = [name for name, odd in oddness.items() if odd <= min(oddness.values()) + 0.02]
    # Spelling tells Latin code pages apart on a few names. Other scripts need letter frequencies.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return likely[0]
    best = from_bytes(sample, cp_isolation=likely, threshold=1.0).best()
    return likely[0] if best is None or likely[0] == "cp1252" else best.encoding


def _oddness(text: str) -> float:
    """The share of words with non-ASCII characters that no language would spell that way."""
    words = [
        word for word in re.split(r"[\x00-\x40\x5b-\x60\x7b-\x7f]+", text) if not word.isascii()
    ]
    odd, latin = 0.0, []
    for word in words:
        core = word.strip("€£¥°©®«»“”‘’–—…\xa0").replace("’", "")
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in core}
        if scripts <= {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC"}:
            continue
        if len(scripts) > 1 or not core.isalpha() or scripts == {"HALFWIDTH"}:
            odd += 1
        elif not (core.istitle() or core == core.lower() or core == core.upper()):
            odd += 0.5
        elif scripts == {"LATIN"}:
            accents = [letter for letter in core.replace("İ", "I").lower() if not letter.isascii()]
            odd += len(accents) == len(core) > 2
            odd += bool(_AMONG_VOWELS.search(core.lower())) / 4
            latin.append(set(accents))
    strangers = min(
        sum(not accents <= set(alphabet) for accents in latin)
        for alphabet in (_WESTERN, *_ALPHABETS)
    )
    return (odd + strangers / 2) / max(len(words), 1)
