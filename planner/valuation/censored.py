"""The binomial lattice of a mean-reverting price, with censored chances (Nelson and Ramaswamy, 1990)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.valuation.lattice import Lattice, price_lattice
from planner.valuation.prices import PriceProcess

_TAIL = 8.0  # standard deviations kept each side: the chance beyond is under 1e-15, and the matrices stay small


def rise_chance(excess: ArrayLike, *, reversion: float, volatility: float, step: float) -> FloatArray:
    """The chance of a rise of `volatility × √step` in a log price that is `excess` above the level it reverts to.

    It has the shape of `excess`. `step` is in years, and `reversion` and `volatility` are yearly.
    """
    return np.clip(0.5 - reversion * np.asarray(excess) * np.sqrt(step) / (2 * volatility), 0, 1)


def shock_lattice(process: PriceProcess, *, years: int, steps: int) -> Lattice:
    """The yearly lattice of the price over its expected value, which is the same from every starting price.

    What reverts is the log price's distance from its mean path. On the log price itself, censoring would stop a calm
    price from ever reaching a distant long-run level.

    It has the dates 0 to `years`, with `steps` binomial steps between two. `prices[t]`, by node, has no unit and a mean
    of 1. `moves[t]`, by (node at t, node at t + 1), holds the chances of a whole year's steps.
    """
    spacing = process.volatility / np.sqrt(steps)
    if not process.reversion or spacing < 1e-12:
        return price_lattice(PriceProcess(price=1.0, volatility=process.volatility), periods=years, steps=steps)
    spread = np.sqrt(process.log_variance(np.arange(years + 1)))
    levels, moves = [np.zeros(1)], []
    for t in range(1, years + 1):
        level, move = levels[-1], np.eye(len(levels[-1]))
        for _ in range(steps):
            up = rise_chance(level, reversion=process.reversion, volatility=process.volatility, step=1 / steps)
            move = np.pad(move * (1 - up), ((0, 0), (0, 1))) + np.pad(move * up, ((0, 0), (1, 0)))
            level = np.append(level - spacing, level[-1] + spacing)
        near = (np.abs(level) <= max((_TAIL + spread[t]) * spread[t], 2.5 * spacing)) & move.any(axis=0)
        levels.append(level[near])
        moves.append(move[:, near] / move[:, near].sum(axis=1, keepdims=True))
    shape = Lattice([np.exp(level) for level in levels], moves)
    pairs = zip(shape.prices, shape.chances, strict=True)
    return replace(shape, prices=[price / (chance @ price) for price, chance in pairs])
