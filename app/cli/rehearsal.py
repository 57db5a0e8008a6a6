"""Links a few rows of each source, to learn the outputs' columns before the real linkage."""

from collections.abc import Mapping, Sequence
from typing import Any

import tuplelink
from app.cli.earlier import Saved
from tuplelink.errors import InputError
from tuplelink.options import Options
from tuplelink.previous import Previous
from tuplelink.records import Field
from tuplelink.result import Result
from tuplelink.tables import Source, evenly_sampled

_ROWS = 50  # of each source, which are linked in a fraction of a second


def rehearse(
    sources: Sequence[Source], chosen: Mapping[str, Any], earlier: Saved | None, model: Saved | None
) -> Result | None:
    """Links a few rows, with the fields that the whole sources would get. None if that fails."""
    options, kept = Options.parse(chosen), list[Field]()
    if earlier is not None:
        before = earlier.request
        options = options.inheriting(before.options.model_dump(exclude_unset=True), sources)
        kept = Previous.of_result(
            earlier.result.crosswalk,
            earlier.result.report["fields"],
            before.sources,
            (before.options, options),
            same_decisions=True,
        ).fields_for(sources)
    samples = {source.name: evenly_sampled(source, _ROWS) for source in sources}
    merge = options.model_dump(include={"merge"}, exclude_unset=True)  # whose rules can add columns
    try:
        if model is not None:
            return tuplelink.link(samples, model=model.result, **merge)
        fields = options.schema_of(sources, kept).fields
        return tuplelink.link(samples, fields=fields, **merge)
    except InputError:  # the real linkage will say so, if the fault is not the sample's
        return None
