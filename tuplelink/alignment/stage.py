"""From the sources to the schema by which they are compared."""

from collections.abc import Collection, Sequence

from tuplelink.alignment.agreement import sure_matches, word_bags
from tuplelink.alignment.columns import (
    Column,
    describe_columns,
    with_balances,
    with_claimed_types,
    with_initials,
    with_points,
)
from tuplelink.alignment.equivalences import learn_schema
from tuplelink.alignment.grouping import find_fields, with_type
from tuplelink.alignment.roles import of_members, with_roles
from tuplelink.alignment.samples import SAMPLING_STEPS
from tuplelink.compute import in_threads, run_steps
from tuplelink.errors import InputError
from tuplelink.records import MAX_FIELDS, Field, Schema
from tuplelink.tables import Source, Table


def align(
    sources: Sequence[Table],
    given: Sequence[Field] | None = None,
    subject: Sequence[str] = (),
    needed: Collection[str] = (),
    samples: Sequence[Source] = (),
) -> Schema:
    """The fields to compare, each with a type and a role. `subject` names columns or fields.

    A `needed` column that aligns with nothing is compared with the columns of the same name.
    `samples` are what `SAMPLING_STEPS` give, if those have been done.
    """
    if not samples:
        [samples] = run_steps(SAMPLING_STEPS, {"sources": sources}, ["samples"])
    columns = _describe(sources, samples)
    bags = word_bags(columns)
    matches = sure_matches(columns, bags)
    fields = list(given or find_fields(sources, columns, bags, matches))
    further = _by_name(sources, fields, [*subject, *needed])
    fields = [
        with_type(sources, field) for field in (*fields[: MAX_FIELDS - len(further)], *further)
    ]
    fields = with_roles(sources, fields, subject)
    personal = of_members(sources, fields) if subject and not given else []
    events = [field.name for field in personal if not field.names & set(needed)]
    return learn_schema(fields, samples, matches).with_events(events)


def _describe(sources: Sequence[Table], samples: Sequence[Source]) -> list[Column]:
    described = in_threads(
        lambda s: describe_columns(s, samples[s].values, sources[s]), range(len(sources))
    )
    for source, of_source in zip(sources, described, strict=True):
        if not of_source:
            raise InputError(f"{source.name}: every value is blank or a placeholder")
    columns = [column for of_source in described for column in of_source]
    return with_initials(with_balances(with_points(with_claimed_types(columns))))


def _by_name(
    sources: Sequence[Table], fields: Sequence[Field], names: Sequence[str]
) -> list[Field]:
    known = {name for field in fields for name in field.names}
    holders = {
        name: {source.name: [name] for source in sources if name in source.columns}
        for name in names
        if name not in known
    }
    least = min(len(sources), 2)
    return [Field(name=name, columns=held) for name, held in holders.items() if len(held) >= least]
