"""Runs a linkage as workers would, but in this process: every value passes through the codec."""

from tuplelink.compute import decode, encode
from tuplelink.pipeline import Finished, steps_of
from workers.values import Values


class EncodedStore:
    """What it has `kept` is cleared for each part, as if a new worker did that."""

    def __init__(self):
        self.steps, self.kept = {}, {}

    def count(self, step):
        return len(self.steps.get(step, ()))

    def get(self, step, part, piece):
        return decode(enumerate(self.steps[step][part][piece]))

    def gather(self, step, piece):
        return [self.get(step, part, piece) for part in range(self.count(step))]

    def keep(self, key, make):
        if key not in self.kept:
            self.kept[key] = make()
        return self.kept[key]


def run_in_parts(request):
    store, first = EncodedStore(), 0
    values = Values(steps_of(request), request.inputs, store)
    titles = [step.title for step in values.steps if step.is_stored]
    assert len(set(titles)) == len(titles)
    while following := values.next_step(first):
        number, count = following
        parts = []
        for part in reversed(range(count)):
            store.kept.clear()
            parts.insert(0, [list(encode(piece)) for piece in values.do(number, part)])
        store.steps[number], first = parts, number + 1
    return Finished(*map(values.final, Finished._fields))
