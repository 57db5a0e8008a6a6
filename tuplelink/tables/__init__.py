"""Files in, files out.

Takes a file or a data frame, and gives a `Source`: ids, and columns of text as it was typed. At
the other end, it takes a result as `ProfileBatch`es and gives the bytes of a file.

Reading has three steps. `formats/` opens the container, and gives records or a grid of cells.
`layout/` finds the table in a grid. `cells` writes values as their user sees them.
`streaming` takes a large delimited file through those a block at a time.

A new format is a module in `formats/`, an entry in its `TEXT` or `BINARY`, and a name in
`source.Format`. `formats` must also recognise it by its content, and `formats.archives` by its
suffix. A format to write is an entry in `writers.WRITERS` and a name in `OutputFormat`.
Writers take one of the `views` of a result, or a `frame_view`. `outputs` writes several together,
and `provenance` says what they were made from. `databases` reads and writes SQL tables, and
`column_types` and `typed_rows` give columns back the types that they came in with.
"""

from tuplelink.tables.amounts import CURRENCY, has_decimal_comma, read_amounts
from tuplelink.tables.batches import (
    Layout,
    Profile,
    ProfileBatch,
    Record,
    merged_column,
    origin_column,
    value_column,
)
from tuplelink.tables.column_types import (
    FLOAT,
    INTEGER,
    MOST_DIGITS,
    TEXT,
    ColumnType,
    common_type,
    dtype_of,
    widened,
)
from tuplelink.tables.databases import (
    Query,
    check_target,
    is_database,
    write_tables,
)
from tuplelink.tables.frame_view import FrameView
from tuplelink.tables.frames import parse_object
from tuplelink.tables.names import distinct, framed
from tuplelink.tables.narrowed import Narrowed
from tuplelink.tables.outputs import OtherFile, Output, check_outputs, write_outputs
from tuplelink.tables.placeholders import PLACEHOLDERS, UNLESS_RARE
from tuplelink.tables.provenance import Input, file_input, made_from, table_input, written_now
from tuplelink.tables.reader import (
    id_fault,
    parse_reading,
    read_again,
    read_files,
    read_source,
    read_table,
    readings_by_name,
    rows_like,
    source_names,
)
from tuplelink.tables.source import (
    CHUNK_ROWS,
    Limits,
    Reading,
    ReadOptions,
    Source,
    Table,
    evenly_sampled,
    first_records,
    row_chunks,
    sample_rows,
    source_of,
    take_records,
    value_columns,
)
from tuplelink.tables.streaming import NeedsWholeFileError, read_blocks
from tuplelink.tables.typed_rows import whole_frames
from tuplelink.tables.views import Listing, Outline, View, Writable, choose, in_words, source_number
from tuplelink.tables.writers import WRITERS, OutputFormat, csv_bytes, pick_writer, replacing

__all__ = [
    "CHUNK_ROWS",
    "CURRENCY",
    "FLOAT",
    "INTEGER",
    "MOST_DIGITS",
    "PLACEHOLDERS",
    "TEXT",
    "UNLESS_RARE",
    "WRITERS",
    "ColumnType",
    "FrameView",
    "Input",
    "Layout",
    "Limits",
    "Listing",
    "Narrowed",
    "NeedsWholeFileError",
    "OtherFile",
    "Outline",
    "Output",
    "OutputFormat",
    "Profile",
    "ProfileBatch",
    "Query",
    "ReadOptions",
    "Reading",
    "Record",
    "Source",
    "Table",
    "View",
    "Writable",
    "check_outputs",
    "check_target",
    "choose",
    "common_type",
    "csv_bytes",
    "distinct",
    "dtype_of",
    "evenly_sampled",
    "file_input",
    "first_records",
    "framed",
    "has_decimal_comma",
    "id_fault",
    "in_words",
    "is_database",
    "made_from",
    "merged_column",
    "origin_column",
    "parse_object",
    "parse_reading",
    "pick_writer",
    "read_again",
    "read_amounts",
    "read_blocks",
    "read_files",
    "read_source",
    "read_table",
    "readings_by_name",
    "replacing",
    "row_chunks",
    "rows_like",
    "sample_rows",
    "source_names",
    "source_number",
    "source_of",
    "table_input",
    "take_records",
    "value_column",
    "value_columns",
    "whole_frames",
    "widened",
    "write_outputs",
    "write_tables",
    "written_now",
]
