"""Files in, files out.

Takes a file or a data frame, and gives a `Source`: ids, and columns of text as it was typed. At
the other end, it takes a result as `ProfileBatch`es and gives the bytes of a file.

`formats/` holds the readers. A new one is a module there, an entry in its `TEXT` or `BINARY`, and a
name in `source.Format`. Formats that begin with the same bytes, as all zipped workbooks do, share
one reader. A format to write is an entry in `writers.WRITERS` and a name in `OutputFormat`.
"""

from tuplelink.tables.batches import (
    MergedField,
    Profile,
    ProfileBatch,
    ProfileRecord,
    Repeats,
    Side,
)
from tuplelink.tables.grid import distinct
from tuplelink.tables.placeholders import PLACEHOLDERS, UNLESS_RARE
from tuplelink.tables.reader import parse_reading, read_files, read_source, read_table, source_names
from tuplelink.tables.source import (
    Limits,
    Reading,
    ReadOptions,
    Source,
    first_records,
    source_of,
    take_records,
)
from tuplelink.tables.writers import WRITERS, OutputFormat, pick_writer

__all__ = [
    "PLACEHOLDERS",
    "UNLESS_RARE",
    "WRITERS",
    "Limits",
    "MergedField",
    "OutputFormat",
    "Profile",
    "ProfileBatch",
    "ProfileRecord",
    "ReadOptions",
    "Reading",
    "Repeats",
    "Side",
    "Source",
    "distinct",
    "first_records",
    "parse_reading",
    "pick_writer",
    "read_files",
    "read_source",
    "read_table",
    "source_names",
    "source_of",
    "take_records",
]
