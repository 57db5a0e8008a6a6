"""A job's tables with their truth, and harder or smaller copies of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.people import source_files
from tuplelink.compute import Bools, Ints


@dataclass(frozen=True)
class Labelled:
    tables: dict[str, pl.DataFrame]  # each with an `id` column
    entities: dict[str, pl.Series]  # the true entity of each row

    @classmethod
    def of(cls, tables: dict[str, pl.DataFrame], truth: pl.DataFrame) -> "Labelled":
        keyed = {name: table.select("id", source=pl.lit(name)) for name, table in tables.items()}
        return cls(
            tables,
            {
                name: keys.join(truth, ["source", "id"], "left", maintain_order="left")["entity"]
                for name, keys in keyed.items()
            },
        )

    @classmethod
    def read(cls, folder: Path) -> "Labelled":
        """A folder holds a CSV for each source, and truth.csv."""
        tables = {file.stem: pl.read_csv(file, infer_schema=False) for file in source_files(folder)}
        return cls.of(tables, pl.read_csv(folder / "truth.csv", infer_schema=False))

    @property
    def truth(self) -> pl.DataFrame:
        return pl.concat(
            table.select(pl.lit(name).alias("source"), "id", entity=self.entities[name])
            for name, table in self.tables.items()
        )

    @property
    def labels(self) -> Ints:
        """A number for each record's entity, in record order."""
        return pl.concat(self.entities.values()).rank("dense").cast(pl.Int32).to_numpy()

    def keep(self, chosen: Bools) -> "Labelled":
        """The chosen records, in the sources that then have any."""
        ends = np.cumsum([len(table) for table in self.tables.values()])
        masks = {
            n: mask
            for n, mask in zip(self.tables, np.split(chosen, ends[:-1]), strict=True)
            if mask.any()
        }
        return Labelled(
            {name: self.tables[name].filter(mask) for name, mask in masks.items()},
            {name: self.entities[name].filter(mask) for name, mask in masks.items()},
        )

    @property
    def source(self) -> Ints:
        return np.repeat(np.arange(len(self.tables)), [len(t) for t in self.tables.values()])

    def as_one_table(self) -> "Labelled":
        table = pl.concat(self.tables.values(), how="diagonal_relaxed")
        return Labelled(
            {"all": table.with_columns(id=pl.row_index().cast(pl.String))},
            {"all": pl.concat(self.entities.values())},
        )
