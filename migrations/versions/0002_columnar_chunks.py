"""Stores records and profiles in compressed chunks, and a job's progress as tasks.

It imports nothing of the product, whose formats may move on. A finished job keeps the merged values
that it was made with.
"""

import io
import json
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

CHUNK_ROWS, LINES_PROFILES, SEGMENT_PROFILES, BLOB_BYTES = 25_000, 1_000, 20_000, 4 * 2**20
DOUBTFUL = 0.8
DATASET = "datasets.*, CAST(datasets.id_column AS text) AS id_json"
BLANKS = (
    "n/a|n.a.|n.a|#n/a|null|(null)|<null>|\\n|none|(none)|unknown|[unknown]|(unknown)|unk|unk."
    "|undefined|missing|not available|not applicable|not provided|not known|no data|tbd|tba|xxx"
    "|[untitled]|untitled|k.a.|unbekannt|inconnu|desconocido|0000-00-00|9999-12-31|1900-01-01"
    "|0001-01-01"
)

# For users' own queries. On Postgres it is replaced in place, as their own views may depend on it.
POSTGRES_CROSSWALK = """
CREATE OR REPLACE VIEW crosswalk AS
SELECT jobs.id AS job_id, job_sources.name AS source, (record ->> 1) COLLATE "C" AS id,
       (record ->> 2) COLLATE "C" AS entity, CAST(record ->> 3 AS double precision) AS confidence
FROM jobs
JOIN crosswalk_chunks ON crosswalk_chunks.job = jobs.key
CROSS JOIN LATERAL jsonb_array_elements(CAST(crosswalk_chunks.records AS jsonb)) AS record
JOIN job_sources ON job_sources.job = jobs.key
  AND job_sources.source = CAST(record ->> 0 AS smallint)
WHERE jobs.status = 'succeeded'
"""
SQLITE_CROSSWALK = """
CREATE VIEW crosswalk AS
SELECT jobs.id AS job_id, job_sources.name AS source, json_extract(record.value, '$[1]') AS id,
       json_extract(record.value, '$[2]') AS entity,
       json_extract(record.value, '$[3]') AS confidence
FROM jobs
JOIN crosswalk_chunks ON crosswalk_chunks.job = jobs.key
CROSS JOIN json_each(crosswalk_chunks.records) AS record
CROSS JOIN job_sources
WHERE jobs.status = 'succeeded' AND job_sources.job = jobs.key
  AND job_sources.source = json_extract(record.value, '$[0]')
"""


def upgrade() -> None:
    postgres = op.get_bind().dialect.name == "postgresql"
    _create_tables()
    if postgres:
        # The chunks are compressed already, and scratch is not worth logging: a retry remakes it.
        for table, column in (
            ("cells", "data"),
            ("scratch", "data"),
            ("crosswalk_chunks", "records"),
        ):
            op.execute(f"ALTER TABLE {table} ALTER {column} SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE scratch SET UNLOGGED")
    for dataset in _rows(f"SELECT {DATASET} FROM datasets"):
        for chunk, frame in enumerate(_read_records(dataset)):
            for position, cells in enumerate(frame):
                data = _arrow(cells.to_frame("cell"))
                _insert("cells", dataset=dataset.key, position=position, chunk=chunk, data=data)
    for job in _rows("SELECT key, report FROM jobs WHERE status = 'succeeded'"):
        _convert_result(job.key, _json(job.report))
    for job in _rows("SELECT key FROM jobs WHERE status IN ('queued', 'running')"):
        times = {"lease_until": 0, "created": time.time(), "published": 0}
        start = {"step": 0, "shard": 0, "stage": "start", "name": "start", "first": 0, "stop": 1}
        _insert("tasks", job=job.key, attempts=0, **start, **times)
    if not postgres:
        op.execute("DROP VIEW crosswalk")
    op.execute(POSTGRES_CROSSWALK if postgres else SQLITE_CROSSWALK)
    for table in ("records", "profiles", "members", "shards", "shard_data"):
        op.drop_table(table)
    for column in ("lease", "lease_until"):
        op.execute(f"ALTER TABLE jobs DROP COLUMN {column}")
    op.add_column("jobs", sa.Column("notes", sa.JSON(none_as_null=True)))
    for name in ("precision", "recall", "f1"):
        op.add_column("metrics", sa.Column(f"all_pairs_{name}", sa.Double()))


def _create_tables() -> None:
    def create(table: str, key: int, owner: tuple[str, str], *more: Any, **required: Any) -> None:
        """The first `key` of the required columns are the primary key."""
        op.create_table(
            table,
            *(
                sa.Column(n, kind, nullable=False, autoincrement=False)
                for n, kind in required.items()
            ),
            *more,
            sa.PrimaryKeyConstraint(*list(required)[:key], name=op.f(f"{table}_pk")),
            sa.ForeignKeyConstraint(
                [owner[0]], [owner[1]], name=op.f(f"{table}_{owner[0]}_fk"), ondelete="CASCADE"
            ),
        )

    number, text, real, data = sa.Integer(), sa.Text(), sa.Double[float](), sa.LargeBinary()
    of_job, of_dataset = ("job", "jobs.key"), ("dataset", "datasets.key")
    create(
        "cells", 3, of_dataset, dataset=number, position=sa.SmallInteger(), chunk=number, data=data
    )
    create("crosswalk_chunks", 2, of_job, job=number, chunk=number, records=text)
    create(
        "job_tokens", 1, of_job, sa.UniqueConstraint("digest", name=op.f("job_tokens_digest_uq")),
        id=text, job=number, digest=text, created_at=sa.DateTime(timezone=True),
    )  # fmt: skip
    create(
        "tasks", 3, of_job, sa.Column("lease", text), sa.Column("finished", real),
        sa.UniqueConstraint("lease", name=op.f("tasks_lease_uq")),
        job=number, step=number, shard=number, stage=text, name=text, first=number, stop=number,
        attempts=number, lease_until=real, created=real, published=real,
    )  # fmt: skip
    create(
        "scratch", 5, ("lease", "tasks.lease"),
        job=number, step=number, piece=number, part=number, block=number, lease=text, data=data,
    )  # fmt: skip
    op.create_index("job_tokens_by_job", "job_tokens", ["job"])
    op.create_index("scratch_by_lease", "scratch", ["lease"])


def _read_records(dataset: Any) -> Iterator[pl.DataFrame]:
    """By chunk: the ids, and then the other columns, named by their positions."""
    width = len(_value_names(dataset))
    for first in range(0, dataset.rows, CHUNK_ROWS):
        rows = _rows(
            "SELECT id, cells FROM records WHERE dataset = :key AND position BETWEEN :a AND :b"
            " ORDER BY position",
            key=dataset.key, a=first, b=first + CHUNK_ROWS - 1,
        )  # fmt: skip
        ids, cells = (pl.Series(own, dtype=pl.String) for own in zip(*rows, strict=True))
        lists = cells.str.json_decode(pl.List(pl.String)).list
        yield pl.DataFrame({"id": ids} | {str(at): lists.get(at) for at in range(width)})


def _convert_result(job: int, report: dict[str, Any]) -> None:
    datasets = _rows(
        f"SELECT {DATASET}, job_sources.name AS source FROM job_sources"
        " JOIN datasets ON datasets.key = job_sources.dataset WHERE job = :job"
        " ORDER BY job_sources.source",
        job=job,
    )
    tables = [pl.concat(_read_records(dataset), rechunk=True) for dataset in datasets]
    outlines = []
    for first in range(0, report["summary"]["profiles"], SEGMENT_PROFILES):
        profiles = _rows(
            "SELECT number, entity, confidence, positions, chosen FROM profiles"
            " WHERE job = :job AND number BETWEEN :a AND :b ORDER BY number",
            job=job, a=first, b=first + SEGMENT_PROFILES - 1,
        )  # fmt: skip
        outlines.append(_convert_segment(job, profiles, datasets, tables, report["fields"]))
    outline = pl.concat(outlines)
    data = _arrow(outline)
    for chunk, first in enumerate(range(0, len(data), BLOB_BYTES)):
        _insert(
            "blobs", job=job, name="outline", chunk=chunk, data=data[first : first + BLOB_BYTES]
        )
    report["duplicates"] = None
    report["summary"]["doubtful"] = int((outline["confidence"] < DOUBTFUL).sum())
    for source in report["summary"]["sources"]:
        source |= {"entities": source["records"], "found_in": source["shared"]}
    jobs = sa.table("jobs", sa.column("key"), sa.column("report", sa.JSON()))
    op.execute(jobs.update().where(jobs.c.key == job).values(report=report))


def _convert_segment(
    job: int,
    profiles: list[Any],
    datasets: list[Any],
    tables: list[pl.DataFrame],
    fields: list[Any],
) -> pl.DataFrame:
    """Writes the profiles' lines, search text and crosswalk, and returns their outline."""
    numbers, entities, confidence, positions, chosen = zip(*profiles, strict=True)
    rows = np.frombuffer(b"".join(positions), "<i4").reshape(len(profiles), -1)
    choice = np.frombuffer(b"".join(chosen), np.uint8).reshape(len(profiles), -1)
    lines = pl.DataFrame({"number": pl.Series(numbers, dtype=pl.Int32)}).with_columns(
        line=pl.lit(0, pl.Int32), entity=pl.Series(entities), confidence=pl.Series(confidence)
    )
    sides, columns, searched, listed = [], [], [], []
    for s, (dataset, table) in enumerate(zip(datasets, tables, strict=True)):
        at = pl.Series(f"{s}.row", rows[:, s]).replace(-1, None)
        ids, *values = (column.gather(at) for column in table)
        sides.append((dataset.source, ids, dict(zip(_value_names(dataset), values, strict=True))))
        columns += [at, ids.alias(f"{s}.id")]
        columns += [own.alias(f"{s}.value.{name}") for name, own in sides[-1][2].items()]
        text = pl.concat_str(map(pl.lit, values), separator=" ", ignore_nulls=True)
        own = lines.with_columns(id=ids, text=text.str.to_lowercase()).drop_nulls("id")
        searched.append(own.select("number", "id", "text"))
        listed += [[s, *record] for record in own.select("id", "entity", "confidence").rows()]
    lines = lines.hstack([*_merged(sides, fields, choice), *columns])
    for piece in lines.iter_slices(LINES_PROFILES):
        chunk = piece["number"][0] // LINES_PROFILES
        _insert("blobs", job=job, name="lines", chunk=chunk, data=_arrow(piece))
    segment = numbers[0] // SEGMENT_PROFILES
    _insert("blobs", job=job, name="search", chunk=segment, data=_arrow(pl.concat(searched)))
    _insert("crosswalk_chunks", job=job, chunk=segment, records=json.dumps(listed))
    return lines.select(
        entities="entity",
        confidence="confidence",
        size=pl.Series((rows >= 0).sum(axis=1), dtype=pl.Int32),
        sources=pl.Series(((rows >= 0) << np.arange(len(tables))).sum(axis=1), dtype=pl.UInt32),
    )


def _merged(sides: list[Any], fields: list[Any], choice: Any) -> list[pl.Series]:
    """For each field the chosen source's value, and then the columns that were not compared."""
    compared: dict[str, list[pl.Expr]] = {field["name"]: [] for field in fields}
    rest: dict[str, list[pl.Expr]] = {}
    for s, (source, ids, values) in enumerate(sides):
        for at, field in enumerate(fields):
            if names := field["columns"].get(source):
                parts = [pl.lit(values.get(name, ids)) for name in names]
                value = pl.concat_str(parts, separator=" ", ignore_nulls=True)
                compared[field["name"]].append(pl.when(pl.Series(choice[:, at] == s)).then(value))
        used = {name for field in fields for name in field["columns"].get(source, ())}
        for name in (name for name in values if name not in used):
            known = ~values[name].str.to_lowercase().is_in(BLANKS.split("|"))
            rest.setdefault(name, []).append(pl.when(known).then(pl.lit(values[name])))
    choices = zip(_distinct([*compared, *rest]), [*compared.values(), *rest.values()], strict=True)
    return [pl.select(pl.coalesce(of)).to_series().alias(f"merged.{name}") for name, of in choices]


def _distinct(names: list[str]) -> Iterable[str]:
    given: dict[str, None] = {}
    for name in names:
        free = (f"{name}_{n}" for n in range(2, 2 * len(names) + 2) if f"{name}_{n}" not in names)
        given[next(label for label in (name, *free) if label not in given)] = None
    return given


def _value_names(dataset: Any) -> list[str]:
    columns: list[str] = _json(dataset.columns)
    return columns[dataset.id_json not in (None, "null") :]


def _json(value: Any) -> Any:
    """Postgres's driver has decoded it already."""
    return json.loads(value) if isinstance(value, str) else value


def _arrow(frame: pl.DataFrame) -> bytes:
    file = io.BytesIO()
    frame.rechunk().write_ipc(file, compat_level=pl.CompatLevel.oldest())
    packed: bytes = pa.compress(file.getvalue(), "zstd", asbytes=True)
    return len(file.getvalue()).to_bytes(8, "little") + packed


def _rows(query: str, **parameters: object) -> list[Any]:
    return list(op.get_bind().execute(sa.text(query), parameters))


def _insert(table: str, **row: object) -> None:
    op.get_bind().execute(sa.table(table, *map(sa.column, row)).insert(), row)
