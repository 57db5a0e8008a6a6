"""Latitude and longitude, in a column each or together, in degrees or degrees and minutes."""

import re

import polars as pl

from tuplelink.records.types.base import Columns, FieldType, always, share

_DECIMAL = r"[-+]?\d{1,3}(?:[.,]\d+)?"
_ANGLE = rf"({_DECIMAL})(?: ?deg ?(?:(\d+) ?' ?)?(?:([\d.]+) ?(?:\"|''))?)? ?([nsew]\b)?"
_HEADER = re.compile(r"\b(lat|lon|lng|long)\b|latitud|longitud|coord|breite|\bgeo")
_NEAR_DECIMALS = 1  # of a degree, which is about ten kilometres


def _detect(sample: pl.Series, header: str) -> bool:
    if _HEADER.search(header):
        return share(sample, rf"[a-z (\[]*{_ANGLE}(?:[,; ]+{_ANGLE})?[)\]]?") > 0.7
    angle = r"-?(?:1[0-7]\d|\d\d?)\.\d{3,}"
    return share(sample, rf"(?:point ?)?[(\[]?{angle}[,; ]+{angle}[)\]]?") > 0.8


def _canonical(column: pl.Series) -> pl.Series:
    """Up to two signed decimal angles."""
    column = column.str.replace(r"^point ?\((\S+) (\S+)\)", "$2 $1")  # WKT has longitude first
    found = column.str.replace(r"(\.\d+),", "$1 ").str.extract_all(_ANGLE)
    angles = []
    for axis in range(2):
        parts = found.list.get(axis, null_on_oob=True).str.extract_groups(_ANGLE).struct.unnest()
        degrees, minutes, seconds, side = parts
        size = degrees.str.replace(",", ".").cast(pl.Float64).abs()
        for part, per_degree in ((minutes, 60), (seconds, 3_600)):
            size += part.cast(pl.Float64, strict=False).fill_null(0) / per_degree
        negative = degrees.str.starts_with("-") | side.is_in(["s", "w"]).fill_null(False)
        angles.append(size * (1 - 2 * negative.cast(pl.Int8)))
    first, second = (pl.lit(angle).round(5).cast(pl.String) for angle in angles)
    return pl.select(pl.concat_str(first, second, separator=" ", ignore_nulls=True)).to_series()


def _holds_angles(sample: pl.Series, _header: str, others: pl.Series) -> bool:
    """Whether these are angles, as shown by most of them being near one of the `others`."""
    known = pl.concat(_numbers(others)).round(_NEAR_DECIMALS).drop_nulls().implode()
    near = _numbers(_canonical(sample))[0].round(_NEAR_DECIMALS).is_in(known)
    return share(sample, r"-?\d{1,3}[.,]\d{4,}") > 0.7 and near.sum() > len(sample) / 2


def _grid_cells(_folded: pl.Series, canonical: pl.Series) -> pl.Series:
    """As words, on grids of about one and ten kilometres. Two surveys of a place share those."""
    cells = (
        f"grid{per_degree}x" + (angle.abs() * per_degree).floor().cast(pl.Int64).cast(pl.String)
        for angle in _numbers(canonical)
        for per_degree in (100, 10)
    )
    words = pl.concat_str(map(pl.lit, cells), separator=" ", ignore_nulls=True)
    return pl.select(words).to_series()


def _numbers(column: pl.Series) -> Columns:
    angles = column.str.split(" ").list
    return [angles.get(axis, null_on_oob=True).cast(pl.Float64, strict=False) for axis in range(2)]


TYPE = FieldType(
    "coordinates",
    _detect,
    always(_canonical),
    _numbers,
    exact=lambda column, _: [_canonical(column)],
    family="quantity",
    fillers=r"-?0\.0 -?0\.0",
    claims=_holds_angles,
    coarser=_grid_cells,
)
