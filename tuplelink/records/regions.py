"""The names and ISO 3166 codes of countries and of their states, from `pycountry`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache

import polars as pl

from tuplelink.records.folding import fold
from tuplelink.records.types.base import share

_CODES = (r"[a-z]{2}", r"[a-z]{3}", r"[a-z]{2}-[a-z\d]{1,3}")
_USUAL_FORM = 0.1  # a notation counts as being in use if this share of the values have it
_COVERED = 0.7  # one list of regions must cover this share of each column's values
_LEAST_REGIONS = 3  # distinct codes, as any one or two letters are the code of something


def region_names(columns: Sequence[pl.Series]) -> dict[str, str]:
    """Maps each code or other spelling of a region to its name, as in {"de": "germany"}.

    It is empty unless these folded columns hold regions, and write them in more than one way.
    """
    columns = [filled for column in columns if len(filled := column.drop_nulls())]
    shares = [
        sum(share(column, code) for column in columns) / max(len(columns), 1) for code in _CODES
    ]
    if sum(form_share > _USUAL_FORM for form_share in (*shares, 1 - sum(shares))) < 2:
        return {}
    counts = [Counter(column) for column in columns]

    def covered(names: dict[str, str]) -> float:
        return min(
            sum(tally[value] for value in tally.keys() & names) / tally.total() for tally in counts
        )

    names = max(_lists(), key=covered)
    used = {
        names[value] for tally in counts for value in tally.keys() & names if names[value] != value
    }
    if covered(names) < _COVERED or len(used) < _LEAST_REGIONS:
        return {}
    return {spelling: name for spelling, name in names.items() if spelling != name}


@cache
def _lists() -> list[dict[str, str]]:
    """The countries, and each one's subdivisions: the folded name by each of its spellings."""
    import pycountry  # slow to load, and seldom needed

    rows = [("", "UK", "United Kingdom")]  # which the standard reserves, beside GB
    for country in map(dict, pycountry.countries):
        name = country.get("common_name", country["name"])
        rows += [
            ("", spelling, name)
            for key, spelling in country.items()
            if key not in ("flag", "numeric")
        ]
        rows.append(("", name.partition(",")[0], name))
    for part in pycountry.subdivisions:
        land, _, code = part.code.partition("-")
        rows += [(land, spelling, part.name) for spelling in (code, part.code, part.name)]
    lands, *texts = zip(*rows, strict=True)
    lists = defaultdict[str, dict[str, str]](dict)
    for land, spelling, name in zip(
        lands, *(fold(pl.Series(spellings)) for spellings in texts), strict=True
    ):
        if spelling and name:
            lists[land].setdefault(spelling, name)
    return list(lists.values())
