"""XML, read as a stream, with no entity expanded and nothing fetched."""

from collections.abc import Iterable, Iterator
from typing import Any

from tuplelink.errors import InputError

Element = Any  # of lxml, which is imported only when it is needed


def elements(
    blocks: Iterable[bytes], *names: str, starts: bool = False
) -> Iterator[tuple[str, Element]]:
    """Each element of those local names as it ends, after which it is freed, and its name.

    With `starts`, also as it starts, with "<" before its name. Only its attributes are then known.
    """
    from lxml import etree

    parser = etree.XMLPullParser(
        ("start", "end") if starts else ("end",),
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
    )
    try:
        for block in blocks:
            for first in range(0, len(block), 2**16):
                parser.feed(block[first : first + 2**16])
                for event, element in parser.read_events():
                    yield "<" * (event == "start") + local_name(element), element
                    if event == "end":
                        free(element)
        parser.close()
    except etree.LxmlError as error:
        raise InputError(
            f"the file's XML is damaged or cut short, at line {getattr(error, 'lineno', 1)}"
        ) from None


def free(element: Element) -> None:
    element.clear(keep_tail=True)
    while (earlier := element.getprevious()) is not None and earlier.tag == element.tag:
        element.getparent().remove(earlier)


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def attributes(element: Element) -> dict[str, str]:
    """By their local names."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def count(text: str | None, default: int = 1) -> int:
    """An attribute that is a whole number."""
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 12 else default
