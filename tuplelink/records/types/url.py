"""Web addresses, as a word for each label of the host and each step of the path.

A host that many entities share, such as a social network, is then a common word, and the path tells
them apart. A site's own host is rare, and agrees whichever of its usual pages is named.
"""

import polars as pl

from tuplelink.records.folding import hashed_words
from tuplelink.records.types.base import Columns, Convention, FieldType, share

_ADDRESS = r"(?:https?://)?(?:[a-z0-9-]+\.)+[a-z]{2,24}(?:[/:?#]\S*)?"
# Most real hosts end in one of this many suffixes. User names such as "ana.ruiz" and "li.wu" do
# not.
_SUFFIXES = 5
_SAME_SITE = r"^(?:https?:/*)?(?:(?:www\d?|m|web)\.)?"
_SAME_PAGE = (
    r"#[^!/]*$|[?&](?:utm_\w+|fbclid|gclid|igshid|ref|hl|lang)=[^&]*"
    r"|/(?:index|default|home)\.\w+$|\.(?:html?|php|aspx?)(?-u:\b)"
)
_LEAST_HOSTS = 3  # a path step that this many hosts have, such as "contact", is ignored


def _detect(sample: pl.Series, _header: str) -> bool:
    if share(sample, _ADDRESS) <= 0.7:
        return False
    suffixes = sample.str.extract(r"^(?:\w+://)?[^/:?#]*\.([a-z]+)").drop_nulls().unique_counts()
    return bool(suffixes.top_k(_SUFFIXES).sum() > 0.7 * len(sample))


def _parts(column: pl.Series) -> pl.DataFrame:
    """The `host` without its last label, and a list of `steps`."""
    address = column.str.replace(_SAME_SITE, "").str.replace_all(_SAME_PAGE + r"|[-_+]|%20", "")
    parts = address.str.extract_groups(r"^(?<host>[^/:?#]*)(?::\d+)?(?<steps>.*)").struct.unnest()
    return parts.select(
        pl.col("host").str.replace(r"\.[a-z]+$", ""), pl.col("steps").str.extract_all("[a-z0-9]+")
    )


def _settle(columns: Columns) -> list[Convention]:
    steps = pl.concat(map(_parts, columns)).explode("steps").drop_nulls().unique()
    usual = steps.filter(
        pl.len().over("steps") >= _LEAST_HOSTS, ~pl.col("steps").str.contains(r"\d")
    )
    return [{"usual_steps": usual["steps"].unique().sort().to_list()}] * len(columns)


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    host, steps = _parts(column)
    telling = steps.list.eval(pl.element().filter(~pl.element().is_in(convention["usual_steps"])))
    return (host + " " + telling.list.join(" ")).str.strip_chars()


def _compared(canonical: pl.Series, _convention: Convention) -> pl.Series:
    """Hashes the words, since two addresses that differ in one letter are different sites."""
    return hashed_words(canonical)


def _exact(column: pl.Series, _convention: Convention) -> Columns:
    address = column.str.extract(f"^({_ADDRESS})$")
    return [address.str.replace(r"^(?:https?://)?(?:www\.)?", "").str.strip_suffix("/")]


TYPE = FieldType(
    "url", _detect, _write, settle=_settle, compared=_compared, exact=_exact, family="contact"
)
