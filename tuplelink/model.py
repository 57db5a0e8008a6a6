"""All that a job has learned, frozen, so that any records can later be scored as its own were."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuplelink.compute import Ints, in_threads, storable
from tuplelink.errors import InputError, quoted
from tuplelink.records import (
    Census,
    Counts,
    Digests,
    Frequencies,
    Normaliser,
    Records,
    pack_chunk,
)
from tuplelink.scoring import Judge, Parameters, prior
from tuplelink.tables import Table, first_records, row_chunks, source_of

# It rises with any change to what a `Model` holds or means. An older one is learned again.
MODEL_VERSION = 6


@storable
@dataclass(frozen=True)
class Model:
    normaliser: Normaliser
    parameters: Parameters
    prior_digest: str
    version: int = MODEL_VERSION

    @classmethod
    def of(cls, normaliser: Normaliser, parameters: Parameters) -> "Model":
        return cls(normaliser, parameters, prior.fitted_prior().digest)

    @property
    def is_current(self) -> bool:
        """Whether this release would have learned the same."""
        return (self.version, self.prior_digest) == (MODEL_VERSION, prior.fitted_prior().digest)

    def for_sources(self, order: Ints, renamed: Mapping[str, str]) -> "Model":
        """With its sources in the `order` that `pairing` gives, and under other names."""
        schema = self.normaliser.schema
        fields = [
            field.model_copy(update={"columns": {renamed[s]: c for s, c in field.columns.items()}})
            for field in schema.fields
        ]
        learned = {
            field: {renamed[s]: convention for s, convention in by_source.items()}
            for field, by_source in schema.learned.items()
        }
        normaliser = self.normaliser._replace(
            schema=schema._replace(fields=fields, learned=learned),
            cells=[self.normaliser.cells[s] for s in order],
            usual_values=self.normaliser.usual_values[order],
        )
        return replace(self, normaliser=normaliser, parameters=self.parameters.reordered(order))

    def pairing(self, names: Sequence[str], sources: Sequence[Table]) -> Ints:
        """Which of its sources, called `names`, each table is: by columns, by name, or by place."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        if len(sources) != len(names):
            raise InputError(f"model: it needs one table for each of {quoted(names)}")
        needed = [
            dict.fromkeys(column for cell in cells if cell for column in cell.columns)
            for cells in self.normaliser.cells
        ]
        lacking = [
            [[c for c in columns if c not in s.columns] for columns in needed] for s in sources
        ]
        costs = [
            [(bool(lacking[at][s]), source.name != name, at != s) for s, name in enumerate(names)]
            for at, source in enumerate(sources)
        ]
        # Each consideration outweighs the later ones of all the tables together.
        order: Ints = linear_sum_assignment(
            np.array(costs) @ (len(names) + 1) ** np.array([2, 1, 0])
        )[1]
        for source, by_source, s in zip(sources, lacking, order, strict=True):
            if missing := by_source[s]:
                raise InputError(
                    f"model: {source.name} lacks the columns {quoted(missing)} of {names[s]}"
                )
        ranges = self.normaliser.schema.ranges
        if (np.diff(order) < 0).any() and any(ends.low != -ends.high for ends in ranges):
            raise InputError(
                f"model: its rule within needs the tables in the order {quoted(names)}"
            )
        return order

    def pack(
        self, sources: Sequence[Table], words: Frequencies | None = None
    ) -> tuple[Records, Frequencies, Digests]:
        """The records as they are compared. Their `words` are counted, unless that is given."""
        packed = in_threads(
            lambda part: pack_chunk(part, sources, self.normaliser), range(len(row_chunks(sources)))
        )
        digests = Digests.join([chunk.digests for chunk in packed])
        if words:
            frequencies = words.with_numbers_of(packed)
        else:
            source = source_of(sources)
            census = Census.of(digests, source, np.zeros(len(source), np.bool_))
            counts = Counts.of(packed, census.earlier_namesakes, census.copies, len(source))
            frequencies = Frequencies.of([counts], len(source))
        return Records.of(self.normaliser, packed, frequencies), frequencies, digests

    def pack_some(
        self, sources: Sequence[Table], numbers: Ints, frequencies: Frequencies
    ) -> Records:
        """Only the records with these rising numbers. The `frequencies` are those of all."""
        firsts = first_records(sources)
        by_source = np.split(numbers, numbers.searchsorted(firsts[1:-1]))
        packed = [
            self.normaliser.pack(s, sources[s].take(chosen - firsts[s]))
            for s, chosen in enumerate(by_source)
            if len(chosen) or not len(numbers)
        ]
        return Records.of(self.normaliser, packed, frequencies)

    def judge(self, records: Records) -> Judge:
        return Judge(records, prior.fitted_prior(), self.parameters)
