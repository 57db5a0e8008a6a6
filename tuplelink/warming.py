"""Compiles the kernels, or loads them from their cache, before they are needed."""

from tuplelink.library import link


def warm() -> None:
    """The first time after installing this takes about a minute, and later a second."""
    rows = [{"name": name, "size": at} for at, name in enumerate(("ana ruiz", "bo li", "cy day"))]
    sources = dict.fromkeys("abc", rows)
    link(sources)
    link(sources, scorer="trigram", complete=True)
