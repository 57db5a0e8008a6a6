"""File formats. A file is recognised by its content, since its name often lies."""

import gzip
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO

from tuplelink.errors import InputError
from tuplelink.tables.encoding import to_utf8
from tuplelink.tables.formats import delimited, excel, json_text, parquet
from tuplelink.tables.source import Format, Limits, Parsed, ReadOptions

Parser = Callable[[bytes, ReadOptions, Limits], Parsed]

TEXT: dict[Format, Parser] = {
    "csv": delimited.parse,
    "json": json_text.parse_document,
    "jsonl": json_text.parse_lines,
}
BINARY: dict[Format, tuple[tuple[bytes, ...], Parser]] = {
    "excel": ((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), excel.parse),
    "parquet": ((b"PAR1\x15",), parquet.parse),
}


def parse_file(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    if data.startswith(b"\x1f\x8b"):
        data = _unpack(data, limits)
    limits.check("max_unpacked_bytes", len(data))
    if not data or data.isspace():
        raise InputError("the file is empty")
    for name, (marks, parse) in BINARY.items():
        if options.format == name or (options.format is None and data.startswith(marks)):
            return parse(data, options, limits)
    data, encoding, warnings = to_utf8(data, options.encoding)
    parsed = TEXT[options.format or _text_format(data)](data, options, limits)
    read_as = parsed.read_as.model_copy(update={"encoding": encoding})
    return replace(parsed, read_as=read_as, warnings=warnings + parsed.warnings)


def _unpack(data: bytes, limits: Limits) -> bytes:
    """Measures before it keeps anything, so that a bomb costs no memory."""
    try:
        with gzip.open(packed := BytesIO(data)) as stream:
            while stream.read(2**20):
                limits.check("max_unpacked_bytes", stream.tell())
                if stream.tell() > 2**28:  # no need to go on if it is heading for ten times over
                    limits.check(
                        "max_unpacked_bytes", stream.tell() * len(data) // packed.tell() // 10
                    )
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short: {error}") from None


def _text_format(data: bytes) -> Format:
    head = data[:8192]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > max(len(head) // 50, 4) or re.match(
        rb"(?i)\s*(%PDF-|<\?xml|<!doctype|<html)", head
    ):
        raise InputError("the file is not CSV, JSON, JSON Lines, Excel or Parquet")
    if re.match(rb"\s*\{[^\r\n]*\}[ \t]*[\r\n]\s*\{", data):
        return "jsonl"
    if re.match(rb'\s*[^\s\[{][^\r\n]*[\r\n]+\{"[^\r\n]*\}[\r\n]+\{"', data):
        return "jsonl"  # under a stray line, which must be an error and not a CSV header
    return "json" if re.match(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|\d+\s*[,\]]))', data) else "csv"
