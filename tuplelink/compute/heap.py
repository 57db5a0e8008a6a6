"""A binary heap in two arrays, least key and then least item first.

Kernels can use Python's `heapq`, but it takes several seconds to compile.
"""

from tuplelink.compute.kernels import Floats, Ints, inner_kernel


@inner_kernel
def heap_push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    at = size
    while at:
        parent = (at - 1) >> 1
        if keys[parent] < key or (keys[parent] == key and items[parent] <= item):
            break
        keys[at], items[at], at = keys[parent], items[parent], parent
    keys[at], items[at] = key, item
    return size + 1


@inner_kernel
def heap_pop(keys: Floats, items: Ints, size: int) -> int:
    """Removes the entry at 0, and returns the new size."""
    size -= 1
    key, item, at = keys[size], items[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        other = min(child + 1, size - 1)
        if keys[other] < keys[child] or (
            keys[other] == keys[child] and items[other] < items[child]
        ):
            child = other
        if key < keys[child] or (key == keys[child] and item <= items[child]):
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, item
    return size
