"""What a linkage is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuplelink.linking import Decision
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.previous import Previous
from tuplelink.tables import Table


@dataclass(frozen=True)
class Request:
    """It holds no truth, which therefore cannot affect the linkage."""

    sources: Sequence[Table]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: Previous | None = None
    model: Model | None = None  # with one, nothing is learned

    def with_model(self, model: Model, names: Sequence[str], options: Options) -> "Request":
        """Takes the model of a result that had sources with these `names`, and these `options`."""
        order = model.pairing(names, self.sources)
        renamed = {names[s]: source.name for s, source in zip(order, self.sources, strict=True)}
        model = model.for_sources(order, renamed)
        chosen = self.options.under_model(options, renamed, model.normaliser.fields)
        return replace(self, options=chosen, model=model)

    @property
    def inputs(self) -> dict[str, object]:
        """The values that the steps start from, by name."""
        options, model = self.options, self.model
        return {
            "request": self,
            "sources": self.sources,
            "complete": options.complete,
            "scoring": options.scoring,
            "settings": options.resolving([source.name for source in self.sources]),
            # A model has these already. Without one, steps find them.
            "schema": model and model.normaliser.schema,
            "settled": model and model.normaliser,
            "parameters": model and model.parameters,
        }

    @property
    def may_repeat(self) -> list[str]:
        return self.options.may_repeat([source.name for source in self.sources])
