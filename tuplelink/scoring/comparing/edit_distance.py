"""The edit distance of two words, for kernels, which cannot call rapidfuzz.

`python -m benchmarks.distances` shows what handing these pairs to rapidfuzz would cost.
"""

from tuplelink.compute import Ints, leaf_kernel

MAX_EDIT_BYTES = 61  # a machine word, less the sign and the carries


@leaf_kernel
def edit_distance(text: Ints, a: int, a_length: int, b: int, b_length: int, masks: Ints) -> int:
    """Edits, with a swap of neighbours as one, by Hyyrö's bit-parallel method.

    0 < a_length <= MAX_EDIT_BYTES. `masks` is 256 zeros, before and after.
    """
    for at in range(a_length):
        masks[text[a + at]] |= 1 << at
    width = (1 << a_length) - 1
    plus, minus, diagonal, before = width, 0, 0, 0
    distance, last = a_length, a_length - 1
    for at in range(b_length):
        match = masks[text[b + at]]
        swapped = ((~diagonal & match) << 1) & before
        diagonal = (((match & plus) + plus) ^ plus) | match | minus | swapped
        up, down = minus | ~(diagonal | plus), diagonal & plus
        distance += ((up >> last) & 1) - ((down >> last) & 1)
        up = (up << 1) | 1
        plus, minus, before = ((down << 1) | ~(diagonal | up)) & width, up & diagonal, match
    for at in range(a_length):
        masks[text[a + at]] = 0
    return distance
