"""A linkage's accuracy against a truth."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from typing_extensions import TypedDict

from tuplelink.compute import Ints
from tuplelink.errors import InputError, quoted
from tuplelink.tables import Limits, read_table

CROSSWALK_COLUMNS = ("source", "id", "entity")


class Figures(TypedDict):
    """Pairs are across sources, if there are several. `all_pairs` counts those inside one too."""

    precision: float
    recall: float
    f1: float
    tuple_recall: float
    tuple_f1: float
    all_pairs_precision: float | None  # as with the next two, None if it was never measured
    all_pairs_recall: float | None
    all_pairs_f1: float | None


class Metrics(Figures):
    greedy: Figures  # of the start that the search improved on
    coverage: float | None  # the share of the records that the truth names
    note: str | None  # what the figures leave out


def read_crosswalk(table: object, what: str, limits: Limits | None = None) -> pl.DataFrame:
    """A `source,id,entity` table in any format. `what` names it in errors."""
    try:
        frame = read_table(table, limits=limits).frame
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
    named = {column.name.lower(): column for column in frame}
    if not named.keys() >= set(CROSSWALK_COLUMNS):
        raise InputError(
            f"{what} needs the columns source, id and entity, but has {quoted(frame.columns)}"
        )
    frame = pl.DataFrame({name: named[name] for name in CROSSWALK_COLUMNS})
    for column in frame:
        if column.null_count():
            raise InputError(
                f"{what}: {column.name} is blank in record {column.is_null().arg_true()[0] + 1}"
            )
    frame = frame.unique(maintain_order=True)
    if len(twice := frame.filter(pl.struct("source", "id").is_duplicated())):
        raise InputError(f"{what} gives {twice['source'][0]} {twice['id'][0]!r} two entities")
    return frame


def record_keys(ids: Mapping[str, pl.Series]) -> pl.DataFrame:
    """The source and id of every record, in record order."""
    return pl.concat(
        pl.select(source=pl.lit(name), id=pl.lit(column)) for name, column in ids.items()
    )


def true_labels(truth: pl.DataFrame, ids: Mapping[str, pl.Series]) -> Ints:
    """A number for each record's true entity, or -1 where the truth does not say."""
    records = record_keys(ids)
    if len(unknown := truth.join(records, ["source", "id"], "anti", maintain_order="left")):
        raise InputError(
            f"truth names {len(unknown):,} unknown record(s), such as"
            f" {unknown['source'][0]} {unknown['id'][0]!r}; the sources are {quoted(list(ids))}"
        )
    entity = records.join(truth, ["source", "id"], "left", maintain_order="left")["entity"]
    return entity.rank("dense").cast(pl.Int32).fill_null(-1).to_numpy()


def metrics(truth: Ints, sizes: Sequence[int], found: Ints, greedy: Ints) -> Metrics:
    """Over the records that the truth names. `found` and `greedy` label each record's tuple."""
    known, source = truth >= 0, np.repeat(np.arange(len(sizes)), sizes)
    final, start = (
        _figures(truth[known], labels[known], source[known], across=len(sizes) > 1)
        for labels in (found, greedy)
    )
    note = (
        f"The truth names only {known.sum():,} of the {len(truth):,} records. Links to and among"
        " the others are not counted, so the precision may be far too high. An audit measures it."
    )
    coverage = float(known.mean())
    return {**final, "greedy": start, "coverage": coverage, "note": None if known.all() else note}


def _figures(truth: Ints, found: Ints, source: Ints, *, across: bool) -> Figures:
    frame = pl.DataFrame({"truth": truth, "found": found, "source": source})

    def pairs(*labels: str) -> tuple[int, int]:
        groups = (
            frame.group_by(by).len()["len"].cast(pl.Int64) for by in (labels, (*labels, "source"))
        )
        together, within = (int((size * (size - 1) // 2).sum()) for size in groups)
        return together - within * across, together

    (hits, all_hits), (wanted, all_wanted) = pairs("truth", "found"), pairs("truth")
    given, all_given = pairs("found")
    true_size, found_size = np.bincount(truth), np.bincount(found)
    both = frame.group_by("truth", "found").len().filter(pl.col("len") > 1)
    size = both["len"].to_numpy()
    exact = int(((true_size[both["truth"]] == size) & (found_size[both["found"]] == size)).sum())
    true_tuples, found_tuples = int((true_size > 1).sum()), int((found_size > 1).sum())
    return {
        "precision": hits / max(given, 1),
        "recall": hits / max(wanted, 1),
        "f1": 2 * hits / max(wanted + given, 1),
        "tuple_recall": exact / max(true_tuples, 1),
        "tuple_f1": 2 * exact / max(true_tuples + found_tuples, 1),
        "all_pairs_precision": all_hits / max(all_given, 1),
        "all_pairs_recall": all_hits / max(all_wanted, 1),
        "all_pairs_f1": 2 * all_hits / max(all_wanted + all_given, 1),
    }
