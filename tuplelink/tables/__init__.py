"""Files in, files out."""

from tuplelink.tables.reader import read_source, source_names
from tuplelink.tables.source import Limits, ReadOptions, Source

__all__ = ["Limits", "ReadOptions", "Source", "read_source", "source_names"]
