"""Files in, files out."""

from tuplelink.tables.reader import read_files, read_source, source_names
from tuplelink.tables.source import Limits, Reading, ReadOptions, Source

__all__ = [
    "Limits",
    "ReadOptions",
    "Reading",
    "Source",
    "read_files",
    "read_source",
    "source_names",
]
