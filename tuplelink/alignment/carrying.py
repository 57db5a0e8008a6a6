"""Fits the fields of an earlier linkage to newer copies of its sources."""

from collections.abc import Collection, Mapping, Sequence

from tuplelink.alignment.stage import align
from tuplelink.records import MAX_FIELDS, Field
from tuplelink.tables import Table, distinct


def carry_fields(
    fields: Sequence[Field], earlier: Mapping[str, Collection[str]], sources: Sequence[Table]
) -> list[Field]:
    """The fields keep their names, lose the columns that have gone, and gain those that are new.

    `earlier` has the columns that each source had. If that leaves a source with no subject, the
    tables have changed too much, and no field is kept.
    """
    present = {source.name: source.columns for source in sources}
    new = {
        name: [column for column in columns if column not in earlier.get(name, ())]
        for name, columns in present.items()
    }
    kept = [field for field in (_within(field, present) for field in fields) if field.columns]
    if kept and any(new.values()):
        guessed = align(sources).fields
        kept = [with_added_columns(field, guessed, new) for field in kept]
        unplaced = (field for field in guessed if not any(_overlap(field, old) for old in kept))
        has_subject = any(field.role == "subject" for field in kept)
        kept += [
            field.model_copy(update={"role": None}) if has_subject else field
            for field in unplaced
            if _within(field, new).columns
        ]
    named = {name for field in kept if field.role in ("subject", None) for name in field.columns}
    if not named >= present.keys():
        return []
    names = distinct(field.name for field in kept)
    renamed = (f.model_copy(update={"name": name}) for f, name in zip(kept, names, strict=True))
    return list(renamed)[:MAX_FIELDS]


def with_added_columns(
    field: Field, guessed: Sequence[Field], added: Mapping[str, Collection[str]]
) -> Field:
    """Extends a field to the sources in which it has no column.

    It takes those columns from the `guessed` field that overlaps it most, if they are among the
    `added` ones.
    """
    likest = max(guessed, key=lambda other: _overlap(field, other))
    more = _within(likest, added).columns if _overlap(field, likest) else {}
    return field.model_copy(update={"columns": field.columns | more | field.columns})


def _within(field: Field, allowed: Mapping[str, Collection[str]]) -> Field:
    columns = {
        source: left
        for source, names in field.columns.items()
        if (left := [name for name in names if name in allowed.get(source, ())])
    }
    return field.model_copy(update={"columns": columns})


def _overlap(one: Field, other: Field) -> int:
    """The number of sources in which they share a column."""
    return len(_within(one, other.columns).columns)
