"""All that one `tuplelink link` writes."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from app.cli.targets import Place, check_targets
from tuplelink.errors import InputError, unknown
from tuplelink.result import Result
from tuplelink.tables import (
    FrameView,
    OtherFile,
    Output,
    check_outputs,
    check_target,
    is_database,
    write_outputs,
    written_now,
)

_CROSSWALK_COLUMNS = ("source", "id", "entity")
_CHANGE_COLUMNS = ("change", "entity", "related")
_CHOOSING_A_VIEW = ("merged", "join", "distinct", "has", "lacks")


@dataclass(frozen=True)
class LinkOutputs:
    profiles: Sequence[str]  # where the view goes
    format: str | None  # of those
    view: Mapping[str, Any]  # the options of `Result.view`
    crosswalks: Sequence[str]
    changes: Sequence[str]
    reports: Sequence[Path]
    saved: Sequence[Path]  # a state comes last, as it is replaced only after everything else
    replace: bool

    def check(self, inputs: Sequence[Place], earlier: Sequence[Place]) -> None:
        """Raises if the outputs are unusable, before anything is read.

        No output may overwrite one of the `inputs`. Only a saved result may overwrite one of the
        `earlier` results.
        """
        view = self.view
        if view["aggregate"] and not view["merged"] and view["distinct"] is None:
            raise InputError("--aggregate needs a row for each entity; add --merged or --distinct")
        if view["ids"] and not view["merged"]:
            raise InputError("--ids needs --merged; every other view has the ids already")
        unsaved: list[Place] = [*self.profiles, *self.crosswalks, *self.changes, *self.reports]
        check_targets([*unsaved, *self.saved], inputs)
        check_targets(unsaved, earlier)
        columns = _CROSSWALK_COLUMNS if self.format == "crosswalk" else None
        check_outputs(self.profiles, self.format, replace=self.replace, columns=columns)
        check_outputs(self.crosswalks, None, replace=self.replace, columns=_CROSSWALK_COLUMNS)
        check_outputs(self.changes, None, replace=self.replace, columns=_CHANGE_COLUMNS)

    def check_sources(self, names: Sequence[str]) -> None:
        view = self.view
        for name in (view["join"], view["distinct"], *view["has"], *view["lacks"]):
            if name is not None and name not in names:
                raise unknown("there is no source", name, names)

    @property
    def replaced_tables(self) -> list[str]:
        """The output tables that may exist already, and whose columns depend on the sources."""
        return [*filter(is_database, self.profiles)] if self.replace and not self.format else []

    def check_columns(self, rehearsed: Result) -> None:
        """Raises if a table could not take the columns that this result of a few rows has."""
        source = rehearsed.report["summary"]["sources"][0]["name"]
        empty = rehearsed.view(**{**self.view, "has": source, "lacks": source})
        columns = next(empty.rows()).frame.columns
        # Only the links settle whether a join has repeats, and whether a column that holds several
        # fields can be split or must be kept as well.
        uncertain = {"repeated"}
        if self.view["join"] is None and self.view["distinct"] is None:
            fields = rehearsed.report["fields"]
            read = {name for f in fields for names in f["columns"].values() for name in names}
            uncertain = read - {field["name"] for field in fields}
        for table in self.replaced_tables:
            check_target(table, replace=True, columns=columns, uncertain=uncertain)

    def write(self, result: Result, *, is_rerun: bool) -> None:
        view = result.view(**self.view)
        outputs = [Output(target, view, self.format) for target in self.profiles]
        if self._prints:
            outputs.append(Output(sys.stdout.buffer, view, self.format))
        outputs += [self._crosswalk(result, target) for target in self.crosswalks]
        outputs += [Output(target, self._changes(result, is_rerun)) for target in self.changes]

        def write_report(file: BinaryIO) -> None:
            listed = dict(result.report) | ({"changed": result.changes()} if is_rerun else {})
            file.write(json.dumps(listed, indent=2, ensure_ascii=False).encode() + b"\n")

        others: list[OtherFile] = [(path, write_report) for path in self.reports]
        others += [(path, result.save) for path in self.saved]
        write_outputs(outputs, replace=self.replace, others=others)

    @property
    def _prints(self) -> bool:
        """Whether the profiles go to standard output: with no -o, unless only others are wanted."""
        asks_for_profiles = self.format or any(self.view[name] for name in _CHOOSING_A_VIEW)
        has_others = self.crosswalks or self.changes or self.saved
        return not self.profiles and bool(asks_for_profiles or not has_others)

    def _crosswalk(self, result: Result, target: str) -> Output:
        rows = result.crosswalk()
        view = self._table(result, "Crosswalk", rows, "a row for each record", entities=rows)
        is_csv = not is_database(target) and target.lower().endswith(".csv")
        return Output(target, view, "crosswalk" if is_csv else None)

    def _changes(self, result: Result, is_rerun: bool) -> FrameView:
        """The first time, every entity is new."""
        if is_rerun:
            changes = [
                (c["change"], c["entity"], "; ".join(c["related"])) for c in result.changes()
            ]
            rows = pl.DataFrame(changes, dict.fromkeys(_CHANGE_COLUMNS, pl.String), orient="row")
        else:
            entities = result.crosswalk().select(pl.col("entity").unique().sort())
            rows = entities.select(change=pl.lit("new"), entity="entity", related=pl.lit(""))
        rows = rows.with_columns(pl.col("related").replace("", None))
        return self._table(result, "Changes", rows, "a row for each change")

    def _table(
        self,
        result: Result,
        title: str,
        rows: pl.DataFrame,
        each_row: str,
        entities: pl.DataFrame | None = None,
    ) -> FrameView:
        provenance = [written_now(), *result.made_from()]
        guard = self.view["guard"]
        return FrameView(title, rows, each_row, provenance, entities=entities, guard=guard)
