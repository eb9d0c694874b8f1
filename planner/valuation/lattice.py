"""Price lattices, seen only at the dates on which decisions fall, and optimal stopping on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.valuation.prices import PriceProcess

_TAIL = 8.0  # standard deviations kept each side; what lies beyond is lost in rounding


@dataclass(frozen=True)
class Lattice:
    """`prices[t]` are the nodes of date t, ascending; `moves[t][i, j]` is the chance of going from i to j at t + 1."""

    prices: list[FloatArray]
    moves: list[FloatArray]

    @cached_property
    def chances(self) -> list[FloatArray]:
        """The chance of each node, from a first date that has one node."""
        chances = [np.ones(1)]
        for move in self.moves:
            chances.append(chances[-1] @ move)
        return chances

    @cached_property
    def outlook(self) -> list[FloatArray]:
        """`outlook[t][i, u]`: the price expected at date u from node i of date t, and 0 for u <= t."""
        dates = len(self.prices)
        outlook = [np.zeros((len(self.prices[-1]), dates))]
        for t in reversed(range(dates - 1)):
            here = self.moves[t] @ outlook[-1]
            here[:, t + 1] = self.moves[t] @ self.prices[t + 1]
            outlook.append(here)
        return outlook[::-1]

    def quantile(self, level: float) -> FloatArray:
        """The price's quantile at each date, between nodes."""
        pairs = zip(self.chances, self.prices, strict=True)
        return np.array([np.interp(level, np.cumsum(chance) - chance / 2, price) for chance, price in pairs])

    def sample(self, *, paths: int, seed: int) -> IntArray:
        """Independent paths, as node numbers by path and date. One seed draws the same shocks on every lattice."""
        nodes = np.zeros((paths, len(self.prices)), dtype=np.intp)
        for t, move in enumerate(self.moves):
            draws = np.random.default_rng([seed, t]).random(paths)
            below = np.cumsum(move, axis=1)[nodes[:, t], :-1]
            nodes[:, t + 1] = (below <= draws[:, None]).sum(axis=1)
        return nodes

    def histories(self, *, dates: int, most: int) -> tuple[IntArray, FloatArray] | None:
        """Every path over the first `dates` dates with its chance, or None if there are more than `most`."""
        nodes, chances = np.zeros((1, 1), dtype=np.intp), np.ones(1)
        for move in self.moves[: dates - 1]:
            path, node = np.nonzero(move[nodes[:, -1]])
            if len(path) > most:
                return None
            chances = chances[path] * move[nodes[path, -1], node]
            nodes = np.column_stack([nodes[path], node])
        return nodes, chances


def price_lattice(process: PriceProcess, *, periods: int, steps: int, period: float = 1.0) -> Lattice:
    """The lattice of `process` at dates `0 .. periods`, which lie `period` years and `steps` steps apart.

    A geometric price is multiplied in each step by its growth and `exp(±s) / cosh(s)`, each with chance ½. A
    mean-reverting one moves on a trinomial tree (Hull and White, 1994) that has the exact variance of each step.
    Either way the mean at each date is the process's expected price.
    """
    times = period * np.arange(periods + 1)
    expected, spread = process.expected(times), np.sqrt(process.log_variance(times))
    step = float(np.sqrt(process.log_variance(period / steps)))
    if step < 1e-12:
        return Lattice([np.array([price]) for price in expected], [np.ones((1, 1))] * periods)
    kept = float(process.memory(period / steps))
    spacing = step * np.sqrt(3) if process.reversion else step
    levels, moves = [np.zeros(1, dtype=int)], []
    for t in range(1, periods + 1):
        level, move = levels[-1], np.eye(len(levels[-1]))
        for _ in range(steps):
            level, move = _trinomial(level, move, kept) if process.reversion else _binomial(level, move)
        near = np.abs(level) * spacing <= (_TAIL + spread[t]) * spread[t]
        move = move[:, near]
        levels.append(level[near])
        moves.append(move / move.sum(axis=1, keepdims=True))
    shape = Lattice([np.exp(level * spacing) for level in levels], moves)
    means = [chance @ price for chance, price in zip(shape.chances, shape.prices, strict=True)]
    return Lattice(
        [price * goal / mean for price, goal, mean in zip(shape.prices, expected, means, strict=True)], moves
    )


def _binomial(level: IntArray, move: FloatArray) -> tuple[IntArray, FloatArray]:
    return np.append(level - 1, level[-1] + 1), (np.pad(move, ((0, 0), (0, 1))) + np.pad(move, ((0, 0), (1, 0)))) / 2


def _trinomial(level: IntArray, move: FloatArray, kept: float) -> tuple[IntArray, FloatArray]:
    centre = np.rint(level * kept).astype(int)
    miss = level * kept - centre
    reached = np.arange(centre[0] - 1, centre[-1] + 2)
    step = np.zeros((len(level), len(reached)))
    chances = (1 / 6 + (miss**2 - miss) / 2, 2 / 3 - miss**2, 1 / 6 + (miss**2 + miss) / 2)
    for shift, chance in enumerate(chances):
        step[np.arange(len(level)), centre - centre[0] + shift] = chance
    return reached, move @ step


def waiting_values(
    lattice: Lattice, payoff: Callable[[int], FloatArray], *, last: int, first: int = 0
) -> Iterator[tuple[int, FloatArray, FloatArray]]:
    """Backward induction from date `last` to `first`: each date, the payoff of stopping, and the value of waiting.

    `payoff(t)` is in present value, by node and then by asset. Never stopping is worth nothing.
    """
    best = None
    for t in range(last, first - 1, -1):
        now = payoff(t)
        wait = np.zeros_like(now) if best is None else lattice.moves[t] @ best
        best = np.maximum(now, wait)
        yield t, now, wait


def option_value(lattice: Lattice, payoff: Callable[[int], FloatArray], *, last: int, first: int = 0) -> FloatArray:
    """Today's value, by asset, of stopping at most once, at a date from `first` to `last`."""
    for t, now, wait in waiting_values(lattice, payoff, last=last, first=first):
        if t == first:
            return np.asarray(lattice.chances[first] @ np.maximum(now, wait))
    raise ValueError(f"no date lies from {first} to {last}")
