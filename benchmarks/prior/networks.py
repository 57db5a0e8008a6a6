"""The prior's two models in PyTorch, for fitting. `tuplelink.scoring.judging` runs the same."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tuplelink.compute import Bools, Floats, Ints, ranges
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.judging.context import DIRECTIONS, JOB_INPUTS
from tuplelink.scoring.judging.inputs import FIELD_WEIGHTS, WHOLE_DIRECTIONS
from tuplelink.scoring.judging.network import Layer
from tuplelink.scoring.learning.subjects import BOUNDS

# Small, as every candidate passes through them. Each is a multiple of four; see `add_product`.
_FIELD_UNITS, _PAIR_UNITS, _CONTEXT_UNITS = (48, 24), (96, 32), (96, 32)
_BATCH, _DECAY = 512, 0.05
# The standard deviation of noise that is added to what is known of a job and its fields. Without
# it, the networks could tell the few dozen datasets apart by those numbers, and memorise them.
_JOB_NOISE = 0.08

_RISING = [
    measure.CONTAINED, measure.COVERED, measure.SPELLING, measure.COSINE, measure.RARITY,
    measure.ELSEWHERE, measure.NEARNESS, measure.SHARED_CODE, measure.FIRST_WORDS,
]  # fmt: skip
_FALLING = [
    measure.CONFLICT, measure.EXTRA_MARKS, measure.VARIANTS, measure.GIVEN_NAMES,
    measure.SUBSTITUTED, measure.EXTRA_WORDS, measure.RAREST_MISSED, measure.RAREST_EXTRA,
    measure.REPLACED,
]  # fmt: skip

Layers = list[tuple[list[list[float]], list[float]]]


class PairInputs(NamedTuple):
    """Each pair has a run of rows: one for each field that is compared, and last the subject."""

    starts: Ints  # of each pair's rows, and then their count
    measures: Floats  # [row, input]
    place: Ints  # [row]: its field and level in the next
    fields: Floats  # [place, input]
    support: Floats  # [place]
    whole: Floats  # [pair, input]


class Schedule(NamedTuple):
    steps: int
    learning_rate: float  # at its peak


class Monotone(nn.Linear):
    """A layer of a network whose output can only move one way with each input that has a direction.

    An input's direction is 1, -1, or 0 if it is free. Every other unit has the direction -1, which
    lets rectified units make concave shapes as well as convex ones.
    """

    def __init__(self, directions: Tensor, units: int) -> None:
        super().__init__(len(directions), units)
        self.directions = 1.0 - torch.arange(units) % 2 * 2
        self.signs = self.directions[:, None] * directions
        with torch.no_grad():
            signed = self.weight.abs() * self.signs * 0.6
            self.weight.copy_(torch.where(self.signs != 0, signed, self.weight))
            self.bias -= self.weight.sum(dim=1) * 0.2

    @torch.no_grad()
    def project(self) -> None:
        self.weight.masked_fill_(self.weight * self.signs < 0, 0)


def _monotone_perceptron(directions: Tensor, widths: Sequence[int]) -> nn.Sequential:
    layers = nn.Sequential()
    for units in widths:
        layers.extend([layer := Monotone(directions, units), nn.ReLU()])
        directions = layer.directions
    return layers.append(Monotone(directions, 1))


class PairNetwork(nn.Module):
    """More agreement never lowers its score, and more conflict never raises it."""

    def __init__(self, inputs: PairInputs) -> None:
        super().__init__()
        measures, (first, second) = torch.zeros(measure.MEASURES), _FIELD_UNITS
        measures[_RISING], measures[_FALLING] = 1, -1
        of_field, whole = torch.zeros(inputs.fields.shape[1]), torch.zeros(inputs.whole.shape[1])
        of_field[-FIELD_WEIGHTS:] = whole[-BOUNDS:] = 1
        whole[: len(WHOLE_DIRECTIONS)] = torch.tensor(WHOLE_DIRECTIONS)
        self.of_measures, self.of_field = Monotone(measures, first), Monotone(of_field, first)
        self.of_both = Monotone(self.of_field.directions, second)
        pooled = self.of_both.directions.repeat(3)
        self.pair = _monotone_perceptron(torch.cat([pooled, measures, whole]), _PAIR_UNITS)

    def forward(self, inputs: PairInputs, pairs: Ints) -> Tensor:
        starts, stops = inputs.starts[pairs], inputs.starts[pairs + 1]
        rows = np.append(ranges(starts, stops - starts - 1), stops - 1)
        measures = torch.from_numpy(inputs.measures.take(rows, 0))
        fields = torch.from_numpy(inputs.fields.take(inputs.place[rows], 0))
        owner = torch.from_numpy(np.repeat(np.arange(len(pairs)), stops - starts - 1))
        hidden = self.of_measures(measures) + self.of_field(_noisy(fields))
        support = torch.from_numpy(inputs.support[inputs.place[rows], None])
        outputs = self.of_both(hidden.relu()).relu()
        outputs = outputs * torch.where(self.of_both.directions > 0, 1, support)
        by_field, subject = outputs.split([len(owner), len(pairs)])
        zeros, places = torch.zeros_like(subject), owner[:, None].expand_as(by_field)
        pooled = [
            (1 + zeros.index_add(0, owner, by_field)).sqrt() - 1,
            zeros.scatter_reduce(0, places, by_field, "amax"),
            subject,
            measures[len(owner) :],
            torch.from_numpy(inputs.whole[pairs]),
        ]
        log_odds: Tensor = self.pair(torch.cat(pooled, dim=1))[:, 0]
        return log_odds

    def numbers(self) -> dict[str, Layers]:
        field = _numbers([self.of_measures, self.of_field, self.of_both])
        return {"field": field, "pair": _numbers(list(self.pair))}


class ContextNetwork(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        directions = torch.zeros(inputs)
        directions[: len(DIRECTIONS)] = torch.tensor(DIRECTIONS)
        self.layers = _monotone_perceptron(directions, _CONTEXT_UNITS)

    def forward(self, inputs: Floats, pairs: Ints) -> Tensor:
        chosen = torch.from_numpy(inputs.take(pairs, 0))
        chosen[:, -JOB_INPUTS:] = _noisy(chosen[:, -JOB_INPUTS:])
        added: Tensor = self.layers(chosen)[:, 0]
        return added

    def numbers(self) -> dict[str, Layers]:
        return {"context": _numbers(list(self.layers))}


def train(
    network: nn.Module,
    log_odds: Callable[[Ints], Tensor],
    same: Bools,
    weights: Floats,
    schedule: Schedule,
) -> None:
    """Minimises the log loss. Each step draws its pairs in proportion to their weights."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # weights that decay towards zero are otherwise very slow
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_DECAY, fused=True)
    steps, peak = schedule
    rates = torch.optim.lr_scheduler.OneCycleLR(optimiser, peak, steps, pct_start=0.1)
    # Pairs are drawn by the root of their weight, so that light ones in hard places are still seen.
    roots = np.sqrt(weights, dtype=np.float64)
    rng = np.random.default_rng(torch.initial_seed())
    drawn = rng.choice(len(same), (steps, _BATCH), p=roots / roots.sum())
    targets, scales = (
        torch.from_numpy(same).float(),
        torch.from_numpy((roots / roots[drawn].mean()).astype(np.float32)),
    )
    monotone = [layer for layer in network.modules() if isinstance(layer, Monotone)]
    for pairs in drawn:
        loss = nn.functional.binary_cross_entropy_with_logits(
            log_odds(pairs), targets[pairs], scales[pairs]
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        rates.step()
        for layer in monotone:
            layer.project()


@torch.no_grad()
def start_from(network: nn.Module, layers: Sequence[Layer]) -> None:
    """`layers` are those of an earlier fit, in the network's order."""
    modules = [module for module in network.modules() if isinstance(module, Monotone)]
    for module, (weights, bias) in zip(modules, layers, strict=True):
        module.weight.copy_(torch.from_numpy(weights))
        module.bias.copy_(torch.from_numpy(bias))


def _noisy(inputs: Tensor) -> Tensor:
    return inputs + (torch.rand_like(inputs) - 0.5) * (_JOB_NOISE * 12**0.5)


def _numbers(modules: Sequence[nn.Module]) -> Layers:
    def rounded(values: Tensor) -> Any:
        return values.detach().double().round(decimals=4).tolist()

    return [
        (rounded(layer.weight), rounded(layer.bias))
        for layer in modules
        if isinstance(layer, nn.Linear)
    ]
