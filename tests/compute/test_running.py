import weakref

import numpy as np
import pytest

from tuplelink.compute import Step, derived, only_if, run_steps


def test_parts_give_values_and_deal_pieces():
    def by_parity(part, numbers):
        mine = numbers[3 * part : 3 * part + 3]
        return len(mine), [[n for n in mine if n % 2 == parity] for parity in (0, 1)]

    steps = [
        Step("deal", by_parity, ["counts"], deals="dealt", parts=lambda numbers: len(numbers) // 3),
        Step("gather", lambda dealt: dealt, ["gathered"], parts=lambda: 2),
    ]
    counts, gathered = run_steps(steps, {"numbers": range(6)}, ["counts", "gathered"])
    assert (counts, gathered) == ([3, 3], [[[0, 2], [4]], [[1], [3, 5]]])


@pytest.mark.parametrize(("again", "expected"), [(False, [1, True]), (True, [2, False])])
def test_a_value_is_kept_only_while_a_step_may_take_it(again, expected):
    made = []

    def make():
        made.append(weakref.ref(array := np.ones(1)))
        return array

    def make_again():
        assert made[0]() is None
        return np.full(1, 2)

    steps = [
        Step("make", make, ["array"]),
        Step("wait", lambda: None),
        *only_if(lambda again: again, [Step("make again", make_again, ["array"])]),
        derived("found", lambda array: [array[0], made[0]() is not None]),
    ]
    assert run_steps(steps, {"again": again}, ["found"]) == [expected]
