"""Names for columns."""

from collections.abc import Callable, Iterable

import polars as pl


def usable(name: str) -> str:
    """Arrow cannot carry a NUL in a column's name, and polars reads ^name$ as a pattern."""
    name = name.replace("\0", "")
    return f"{name}_" if name.startswith("^") and name.endswith("$") else name


def distinct(names: Iterable[str], key: Callable[[str], str] = str) -> list[str]:
    """The names, with `_2`, `_3`, ... after each whose `key` is a repeat."""
    wanted = [usable(name) for name in names]
    taken, result = set(map(key, wanted)), dict[str, str]()
    for name in wanted:
        label, count = name, 1
        while key(label) in result or (count > 1 and key(label) in taken):
            count += 1
            label = f"{name}_{count}"
        result[key(label)] = label
    return list(result.values())


def framed(names: Iterable[str], columns: Iterable[pl.Series]) -> pl.DataFrame:
    """The columns under these names, made distinct. An empty name becomes `column_N`."""
    filled = (usable(name) or f"column_{at}" for at, name in enumerate(names, 1))
    return pl.DataFrame(dict(zip(distinct(filled), columns, strict=True)))
