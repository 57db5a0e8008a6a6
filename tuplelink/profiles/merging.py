"""Which source's value a profile takes for each field."""

import numpy as np

from tuplelink.compute import Ints, kernel
from tuplelink.records import CELL_END, Records

NO_SOURCE = 255  # stored in a byte


@kernel
def choose_values(records: Records, tuples: Ints, preference: Ints) -> Ints:
    """[profile, field]: the most preferred source, else the most agreed, else the fullest.

    Values agree if they are equal once normalised. The last resorts are a column that holds
    several fields, and a value that an earlier source has in another field.
    Higher `preference`, by source, is better.
    """
    sources, fields = records.cell.shape
    chosen = np.full((len(tuples), fields), NO_SOURCE, np.uint8)
    hashes, lengths = np.empty((sources, fields), np.int64), np.empty((sources, fields), np.int64)
    for row in range(len(tuples)):
        lengths[:] = 0
        for source in range(sources):
            record, cell, code = tuples[row, source], 0, 0
            if record < 0:
                continue
            for at in range(records.text_starts[record], records.text_starts[record + 1]):
                if records.text[at] == CELL_END:
                    hashes[source, cell], cell, code = code, cell + 1, 0
                else:
                    code = (code >> 54 ^ code * 263 + records.text[at]) & (2**54 - 1)
                    lengths[source, cell] += 1
        for field in range(fields):
            best = (False, 0, 0, False, 0)
            for source in range(sources):
                cell = records.cell[source, field]
                if cell < 0 or not lengths[source, cell]:
                    continue
                votes, in_place = 0, True
                for other in range(sources):
                    theirs = records.cell[other, field]
                    if theirs >= 0 and lengths[other, theirs]:
                        votes += hashes[other, theirs] == hashes[source, cell]
                    for elsewhere in range(fields if other < source else 0):
                        if elsewhere != theirs and lengths[other, elsewhere]:
                            in_place &= hashes[other, elsewhere] != hashes[source, cell]
                alone = not records.shared[source, field]
                rank = (alone, preference[source], votes, in_place, lengths[source, cell])
                if rank > best:
                    best, chosen[row, field] = rank, source
    return chosen
