"""Which merged columns come from one record: an address, a name, or a value and its label."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from tuplelink.compute import components
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.profiles.merging.labels import labelled
from tuplelink.records import Normaliser, address_owner, header_words, name_part_owner, topic_of
from tuplelink.tables import Source

_NO_HOME = re.compile(r"\b(e ?mail|ip|mac|web\w*|birth|born|origin)\b")  # whose address it is
_NEVER_A_PART = ("email", "url", "phone", "date")
_LONGEST_GAP = 3  # columns: a house number, a floor and a district

Whole = tuple[str, str]  # "address" or "name", and whose it is


def grouped(
    columns: Sequence[MergedColumn], normaliser: Normaliser, samples: Sequence[Source]
) -> list[MergedColumn]:
    """Columns that are parts of one whole in any source get one `group`."""
    edges, columns = [], [column._replace(offers=list(column.offers)) for column in columns]
    for s, source in enumerate(samples):
        first: dict[Whole, int] = {}
        wholes = dict(_wholes(columns, normaliser, s))
        for at, whole in (_between(wholes, columns, s, source.columns) | wholes).items():
            if (offer := columns[at].offers[s]) and not offer.refusing:  # which stands alone
                edges.append((first.setdefault(whole, at), at))
        readers = {
            offer.cell.columns[0]: (at, offer)
            for at, column in enumerate(columns)
            if (offer := column.offers[s]) and not offer.refusing
        }
        for value, label, is_unit in labelled(source):
            if value in readers and label in readers:
                at, offer = readers[value]
                edges.append((at, readers[label][0]))
                columns[at].offers[s] = offer._replace(unit=label if is_unit else None)
    ends = np.array(edges, np.int32).reshape(-1, 2)
    label = components(len(columns), ends[:, 0].copy(), ends[:, 1].copy()).tolist()
    sizes = Counter(label)
    return [
        column._replace(group=group) if sizes[group] > 1 else column
        for column, group in zip(columns, label, strict=True)
    ]


def _between(
    wholes: Mapping[int, Whole], columns: Sequence[MergedColumn], s: int, headers: Sequence[str]
) -> dict[int, Whole]:
    """Whatever stands between two parts of an address is one too, if its header says nothing."""
    places = {
        at: headers.index(offer.cell.columns[0])
        for at, column in enumerate(columns)
        if (offer := column.offers[s])
    }
    unclaimed = {
        place: at
        for at, place in places.items()
        if columns[at].type not in _NEVER_A_PART and topic_of(headers[place]) is None
    }
    found = dict[int, Whole]()
    for one, other in pairwise(sorted(wholes, key=places.__getitem__)):
        gap = range(places[one] + 1, places[other])
        inside = wholes[one] == wholes[other] and wholes[one][0] == "address"
        if inside and len(gap) <= _LONGEST_GAP and all(place in unclaimed for place in gap):
            found |= {unclaimed[place]: wholes[one] for place in gap}
    return found


def _wholes(
    columns: Sequence[MergedColumn], normaliser: Normaliser, s: int
) -> Iterator[tuple[int, Whole]]:
    fields = {field.name: f for f, field in enumerate(normaliser.fields)}
    offers = {at: offer for at, column in enumerate(columns) if (offer := column.offers[s])}
    split = {
        name
        for offer in offers.values()
        if offer.patterns is not None
        for name in offer.cell.columns
    }
    owners: dict[int, str] = {}
    for at, offer in offers.items():
        header, f = offer.cell.columns[0], fields.get(columns[at].field or "")
        if columns[at].type in ("email", "url") or (f is None and header in split):
            continue
        owner, person = address_owner(header), name_part_owner(header)
        if owner is not None or (f is not None and normaliser.is_address[f]):
            owners[at] = owner or ""
        elif person == "" or (person and re.search("name|nom|naam", header_words(header))):
            yield at, ("name", person)
        elif f is not None and (columns[at].type, normaliser.fields[f].role) == ("name", "subject"):
            yield at, ("name", "")
    sizes = Counter(owners.values())
    unowned = {
        header_words(offers[at].cell.columns[0]) for at, owner in owners.items() if not owner
    }
    for at, owner in owners.items():
        # "Home address" goes with "town" and "postcode", unless those have an "address" already.
        rest = header_words(offers[at].cell.columns[0]).replace(owner, "").strip()
        alone = sizes[owner] == 1 and rest not in unowned and not _NO_HOME.search(owner)
        yield at, ("address", "" if alone else owner)
