"""A job that has been asked for: checked against its data first, and then queued."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, RowMapping

from app.api.matchers import model_of
from app.api.service import Caller
from app.storage import jobs, results, schema
from app.storage.decisions import Decided, ends_of
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.errors import unknown
from tuplelink.linking import Decision
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.renumbering import Renumbering
from tuplelink.request import Request
from tuplelink.tables import Table


@dataclass(frozen=True)
class Order:
    caller: Caller
    options: Options
    previous: str | None
    moved: Renumbering  # since the previous job
    decisions: Sequence[Decision]
    notes: Sequence[str]
    model: Model | None

    @classmethod
    def of(
        cls,
        caller: Caller,
        sources: Sequence[Table],
        options: Options,
        previous: StoredResult | None,
        taught_by: StoredResult | None,
        decisions: Sequence[Decision],
        notes: Sequence[str],
    ) -> "Order":
        """It may read the data, and so comes before the transaction."""
        moved, names = Renumbering({}), [source.name for source in sources]
        model = None
        if taught_by:
            request = Request(sources, options).with_model(
                model_of(taught_by),
                [source.name for source in taught_by.sources],
                taught_by.options,
            )
            options, model = request.options, request.model
        if previous:
            options = options.inheriting(previous.job["options"], sources)
        options.check({source.name: source.columns for source in sources})
        options.check_rules(sources)
        for end in (end for end in ends_of(decisions) if end.source not in names):
            raise unknown("decisions name the unknown source", end.source, names)
        if previous:
            with caller.database.read() as connection:
                decided = Decided.of_job(connection, previous.job["key"]).rows(limit=1)
            moved = previous.renumbering(sources) if decided else moved
        earlier = previous.job["id"] if previous else None
        return cls(caller, options, earlier, moved, decisions, notes, model)

    def enqueue(self, connection: Connection, datasets: Mapping[str, RowMapping]) -> RowMapping:
        """The `datasets` are by source name, and must be locked or new."""
        workspace, previous, inherited = self.caller.workspace, None, []
        jobs.check_room(connection, workspace, self.caller.service.settings.max_queued_jobs)
        if self.previous is not None:
            previous = find(connection, schema.jobs, workspace, self.previous, lock=True)
            inherited = self.moved.decisions(Decided.of_job(connection, previous["key"]).all())
        job = jobs.create(connection, workspace, datasets, self.options, previous, self.notes)
        made, may_repeat = [*inherited, *self.decisions], self.options.may_repeat(datasets)
        Decided.of_job(connection, job["key"]).add(made, may_repeat, inherited=True)
        if self.model:
            results.put_value(connection, job["key"], results.GIVEN_MODEL, self.model)
        return job
