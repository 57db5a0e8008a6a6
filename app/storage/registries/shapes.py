"""A registry's options and fields, once a source's columns have been renamed or dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.storage.registries.copies import SourceCopy
from app.storage.registries.store import SourceState
from tuplelink.options import Options
from tuplelink.tables import Table


@dataclass(frozen=True)
class Reshaping:
    before: Sequence[SourceState]
    copy: SourceCopy

    @property
    def after(self) -> list[SourceState]:
        """The source has the copy's columns, and still its old records. A new one comes last."""
        states, state = {source["name"]: source for source in self.before}, self.copy.state.copy()
        state["records"] = states[state["name"]]["records"] if state["name"] in states else 0
        return list((states | {state["name"]: state}).values())

    def columns(self, by_source: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """Under their new names, and without those that have gone."""
        state, columns = self.copy.state, {name: list(by_source[name]) for name in by_source}
        renamed = (self.copy.renamed.get(name, name) for name in columns.get(state["name"], ()))
        columns[state["name"]] = [name for name in renamed if name in state["columns"]]
        return {source: names for source, names in columns.items() if names}

    def fields(self, fields: Sequence[Any]) -> list[Any]:
        moved = (field | {"columns": self.columns(field["columns"])} for field in fields)
        return [field for field in moved if field["columns"]]

    def options(self, stored: Mapping[str, Any], sources: Sequence[Table]) -> dict[str, Any]:
        """A rule follows its column to a new name, and goes when no source has its column."""
        options = dict(stored)
        if given := Options.parse(stored).check({s["name"]: s["columns"] for s in self.before}):
            options["fields"] = self.fields([field.model_dump() for field in given]) or None
        for rule in {"subject", "must_agree", "same_if"} & options.keys():
            options[rule] = self._names(options[rule])
        for rule in {"within", "merge"} & options.keys():
            options[rule] = {
                new: self._ordered_by(value)
                for name, value in options[rule].items()
                for new in self._names([name])
            }
        return Options().inheriting(options, sources).model_dump(mode="json", exclude_unset=True)

    def _names(self, names: Sequence[str]) -> list[str]:
        """A name that another source still has is kept beside its new one."""
        before, after = (
            {name for source in states for name in source["columns"]}
            for states in (self.before, self.after)
        )
        both = (new for name in names for new in (name, self.copy.renamed.get(name, name)))
        return [name for name in dict.fromkeys(both) if name in after or name not in before]

    def _ordered_by(self, rule: Any) -> Any:
        """The merge rules `newest` and `oldest` name a further column."""
        if not isinstance(rule, dict) or "prefer" in rule:
            return rule
        [(how, by)] = rule.items()
        names = self._names([by] if isinstance(by, str) else by)
        return {how: names[0] if len(names) == 1 else names or by}
