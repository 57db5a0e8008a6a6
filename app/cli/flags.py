"""Parses the flags whose values have parts, such as `--merge street=newest:updated`."""

import re

from tuplelink.errors import InputError


def allowed_range(setting: str) -> tuple[str, float | list[float]]:
    column, _, limit = setting.rpartition("=")
    try:
        ends = list(map(float, limit.split("..")))
    except ValueError:
        ends = []
    if not (column and 1 <= len(ends) <= 2):
        raise InputError(f"--within takes COLUMN=MOST or COLUMN=LOW..HIGH, not {setting!r}")
    return column, ends if ends[1:] else ends[0]


def merge_rule(setting: str) -> tuple[str, object]:
    if not (found := re.fullmatch(r"(.+?)=(\w+)(?::(.+))?", setting)):
        raise InputError(f"--merge takes COLUMN=RULE, as in street=newest:updated, not {setting!r}")
    column, rule, by = found.groups()
    return column, {rule: by.split(",") if rule == "prefer" else by} if by else rule


def aggregate_rule(setting: str) -> tuple[str, object]:
    if found := re.fullmatch(r"(.+?)=(newest|oldest|prefer):(.+?):(.+)", setting):
        name, rule, by, column = found.groups()
        return name, {rule: by.split(",") if rule == "prefer" else by, "of": column}
    if found := re.fullmatch(r"(.+?)=(?:count|(\w+):(.+))", setting):
        name, rule, column = found.groups()
        return name, {rule: column} if rule else "count"
    raise InputError(
        f"--aggregate takes NAME=RULE:COLUMN or NAME=count, as in total=sum:amount, not {setting!r}"
    )


def read_overrides(settings: list[str]) -> dict[str, dict[str, str]]:
    overrides: dict[str, dict[str, str]] = {}
    for setting in settings:
        target, equals, value = setting.partition("=")
        source, _, option = target.rpartition(".")
        if not (source and equals):
            raise InputError(f"--read takes SOURCE.OPTION=VALUE, not {setting!r}")
        overrides.setdefault(source, {})[option] = "\t" if value == r"\t" else value
    return overrides
