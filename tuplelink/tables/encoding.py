"""Bytes in any usual encoding, as UTF-8."""

import codecs
import re

from tuplelink.errors import InputError

# Unicode, and the code pages in which Windows saves tables. If it is also offered Big5 and the code
# pages of DOS and the old Mac, chardet takes over a third of Western tables for one of those.
_CANDIDATES = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "cp949", "gb18030",
)  # fmt: skip
_BLOCK_BYTES = 2**20  # decoded at a time, so that checking a file does not copy it


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The text as UTF-8 with no byte order mark, its encoding, and a warning if it was guessed."""
    # Latin text in UTF-16 is valid UTF-8 too, with a NUL beside each letter.
    if encoding is None and b"\0" not in data[:4096] and _is_utf8(data):
        return data.removeprefix(codecs.BOM_UTF8), "utf-8", ()
    warnings: tuple[str, ...] = ()
    if encoding is None:
        encoding = _detected(data)
        is_code_page = not encoding.startswith("utf")
        if is_code_page and _is_damaged_utf8(data):
            encoding = "utf-8"  # so that the error below names the damaged line
        elif is_code_page:
            warnings = (
                "Check that accents and signs such as £ look right. The file does not say how its"
                f" letters are stored, and was read as {encoding}. Set encoding if any look wrong.",
            )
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
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(data[start : start + _BLOCK_BYTES], start + _BLOCK_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _detected(data: bytes) -> str:
    import chardet  # slow to import, and seldom needed

    # It judges by the start of what it is given, and a table's first accent may be far down.
    first = re.search(rb"[\x00\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    found = chardet.detect(
        data[start:], max_bytes=len(data), include_encodings=_CANDIDATES, compat_names=False
    )
    if found["encoding"] is None and not _is_utf8(data):
        raise InputError("the file is not text, a workbook or Parquet; set encoding if it is text")
    return found["encoding"] or "utf-8"


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether it is UTF-8 with a few bad bytes: three in four non-ASCII characters are valid.

    Reading such a file in a code page would garble all those characters.
    """
    text = data.decode(errors="replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    # In Chinese and Japanese code pages, some characters are valid UTF-8 by chance.
    return 0 < 4 * broken <= len(text) - len(text.encode("ascii", "ignore"))
