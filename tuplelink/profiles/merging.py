"""Which record's value a profile takes for each field."""

from collections.abc import Sequence

import numpy as np

from tuplelink.compute import Ints, kernel
from tuplelink.linking import Outcome
from tuplelink.profiles.membership import Membership
from tuplelink.records import CELL_END, Records
from tuplelink.tables import Source, first_records

NO_RECORD = 255  # stored in a byte
_VOTERS = 64  # records of a profile, as each is compared with all the others


def choose_values(
    sources: Sequence[Source], outcome: Outcome, members: Membership, preference: Ints
) -> Ints:
    """[profile, field]: a source, for its typical record, or past those, one of the repeats.

    It is the most preferred source's value, else the most agreed, else the fullest. Values agree
    if they are equal once normalised. The last resorts are a column that holds several fields, and
    a value that an earlier record has in another field. Higher `preference`, by source, is better.
    """
    firsts, (profile, source, row) = first_records(sources), members.repeats
    typical = np.where(members.rows < 0, -1, outcome.compared[members.rows + firsts[:-1]])
    starts = np.searchsorted(profile, np.arange(len(typical) + 1))
    repeats = outcome.compared[firsts[source] + row]
    return _choose(outcome.records, typical, starts, repeats, preference)


@kernel
def _choose(records: Records, typical: Ints, starts: Ints, repeats: Ints, preference: Ints) -> Ints:
    sources, fields = records.cell.shape
    chosen = np.full((len(typical), fields), NO_RECORD, np.uint8)
    hashes, lengths = np.empty((_VOTERS, fields), np.int64), np.empty((_VOTERS, fields), np.int64)
    source = np.zeros(_VOTERS, np.int64)
    for row in range(len(typical)):
        count = min(sources + starts[row + 1] - starts[row], _VOTERS)
        for at in range(count):
            record = typical[row, at] if at < sources else repeats[starts[row] + at - sources]
            lengths[at], cell, code = 0, 0, 0
            if record < 0:
                continue
            source[at] = records.source[record]
            for byte in records.text[records.text_starts[record] : records.text_starts[record + 1]]:
                if byte == CELL_END:
                    hashes[at, cell], cell, code = code, cell + 1, 0
                else:
                    code = (code >> 54 ^ code * 263 + byte) & (2**54 - 1)
                    lengths[at, cell] += 1
        for field in range(fields):
            best = (False, 0, 0, False, 0)
            for at in range(count):
                cell = records.cell[source[at], field]
                if cell < 0 or not lengths[at, cell]:
                    continue
                votes, in_place = 0, True
                for other in range(count):
                    theirs = records.cell[source[other], field]
                    if theirs >= 0 and lengths[other, theirs]:
                        votes += hashes[other, theirs] == hashes[at, cell]
                    for elsewhere in range(fields if other < min(at, sources) else 0):
                        if elsewhere != theirs and lengths[other, elsewhere]:
                            in_place &= hashes[other, elsewhere] != hashes[at, cell]
                alone = not records.shared[source[at], field]
                rank = (alone, preference[source[at]], votes, in_place, lengths[at, cell])
                if rank > best:
                    best, chosen[row, field] = rank, at
    return chosen
