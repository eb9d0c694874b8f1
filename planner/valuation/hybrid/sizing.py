"""Which sizes of PV and battery to offer each site, when the year and the prices at which it will buy are not known.

A situation is a year of installation with a price for each size and each kWh. The cheapest size in each is found by a
pattern search (Hooke and Jeeves, 1961) over whole steps. Off the grid the cost is convex in the two sizes, and on it
nearly so. A few of those sizes, and their neighbours, are then picked so that every likely situation has a good one.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.valuation.compiled import compiled
from planner.valuation.hybrid.tables import Demand, energy_at, innermost

UNFIT = 1e30  # the cost of a size that cannot be offered; more where it misses by more, to guide the search
_EDGE = 32  # batteries tried along the edge of the sizes that serve the load, or that can be paid for
_NEIGHBOUR = 40  # a neighbour is a step away, or this part of the size if that is more: under half a table's spacing
_SCAN = 8  # the first situation starts from the best of about this many values of each size


class Range(NamedTuple):
    """The sizes that may be bought: whole numbers of `step`, up to `most` steps by (row, PV or battery).

    `unserved` is, by (row, year), the most kWh that they may leave to the fuel.
    """

    step: FloatArray
    most: IntArray
    unserved: FloatArray


class Grants(NamedTuple):
    """Subsidies that pay `most[row, situation]` of a first installation's `price`, or all of it if that is less.

    `relief` is what paying all of it adds to the cost, so it is below zero. Both are linear in the sizes, by (row,
    situation, PV or battery or the other parts). There are no rows where there are no such subsidies.
    """

    most: FloatArray = np.zeros((0, 0))
    price: FloatArray = np.zeros((0, 0, 3))
    relief: FloatArray = np.zeros((0, 0, 3))


class Situations(NamedTuple):
    """By situation: the `year` of installation, and what is `left` of a size, by (situation, PV or battery, year).

    In present value, a unit of size costs `parts[row, situation, PV or battery]`, and a kWh costs
    `energy[row, situation, year, fuel or grid]`. `overspent` is what a first installation costs beyond the money for
    it, linear in the sizes as in `Grants`. It has no rows where any size can be paid for.
    """

    year: IntArray
    left: FloatArray
    parts: FloatArray
    energy: FloatArray
    grants: Grants = Grants()
    overspent: FloatArray = np.zeros((0, 0, 3))


@innermost
def _linear(terms: FloatArray, row: int, s: int, pv: float, size: float) -> float:
    return pv * terms[row, s, 0] + size * terms[row, s, 1] + terms[row, s, 2]


@innermost
def _cost(sheets: FloatArray, demand: Demand, sizes: Range, at: Situations, row: int, s: int, i: int, j: int) -> float:
    """The present cost of `i` steps of PV and `j` of battery, in situation `s`."""
    if i + j == 0:
        return np.inf
    pv, size = i * sizes.step[0], j * sizes.step[1]
    cost, excess = pv * at.parts[row, s, 0] + size * at.parts[row, s, 1], 0.0
    if len(at.overspent):
        excess = max(_linear(at.overspent, row, s, pv, size), 0.0)
    if len(at.grants.most):
        share = min(at.grants.most[row, s] / max(_linear(at.grants.price, row, s, pv, size), 1e-100), 1.0)
        cost += share * _linear(at.grants.relief, row, s, pv, size)
    for year in range(at.year[s], demand.load.shape[1]):
        fuel, grid = energy_at(sheets, demand, row, year, pv * at.left[s, 0, year], size * at.left[s, 1, year])
        cost += fuel * at.energy[row, s, year, 0] + grid * at.energy[row, s, year, 1]
        excess += max(fuel - sizes.unserved[row, year], 0.0)
    return UNFIT * (1 + excess) if excess > 0 else cost


@innermost
def _cheapest_on_edge(
    sheets: FloatArray, demand: Demand, sizes: Range, at: Situations, row: int, s: int
) -> tuple[int, int]:
    """The best of some batteries, each with the least PV that serves the load, or else the most that can be paid for.

    A pattern search sticks on those edges.
    """
    most_i, most_j = sizes.most[row, 0], sizes.most[row, 1]
    best, i, j, enough = np.inf, most_i, most_j, most_i
    for battery in range(0, most_j + 1, max(most_j // _EDGE, 1)):
        while len(at.overspent) and enough > 0:
            if _linear(at.overspent, row, s, enough * sizes.step[0], battery * sizes.step[1]) <= 0:
                break
            enough -= 1
        cost, too_few = _cost(sheets, demand, sizes, at, row, s, enough, battery), -1
        while sizes.unserved[row, 0] < np.inf and cost < UNFIT and enough - too_few > 1:
            middle = (enough + too_few) // 2
            tried = _cost(sheets, demand, sizes, at, row, s, middle, battery)
            if tried < UNFIT:
                cost, enough = tried, middle
            else:
                too_few = middle
        if cost < best:
            best, i, j = cost, enough, battery
    return i, j


@compiled(error_model="numpy")
def cheapest(
    sheets: FloatArray, demand: Demand, sizes: Range, at: Situations, reach: int
) -> tuple[IntArray, FloatArray]:
    """The cheapest steps, by (row, situation, PV or battery), and their cost: UNFIT or more where no size will do.

    Each move tries every size within `reach` strides. A search starts where the last situation's ended, so list like
    situations together.
    """
    rows, situations = at.parts.shape[:2]
    steps, costs = np.zeros((rows, situations, 2), dtype=np.int64), np.empty((rows, situations))
    for row in range(rows):
        most_i, most_j = sizes.most[row]
        i, j = most_i, most_j
        for s in range(situations):
            capped = len(at.overspent) > 0 and at.overspent[row, s, 2] > -np.inf
            if capped or (sizes.unserved[row, 0] < np.inf and most_i > 0):
                i, j = _cheapest_on_edge(sheets, demand, sizes, at, row, s)
            best = _cost(sheets, demand, sizes, at, row, s, i, j)
            width = _SCAN if s == 0 else reach
            stride_i, stride_j = max(i // _SCAN, 1), max(j // _SCAN, 1)
            while True:
                from_i, from_j = i, j
                for a in range(-width, width + 1):
                    to_i = from_i + a * stride_i
                    for b in range(-width, width + 1):
                        to_j = from_j + b * stride_j
                        if (a or b) and -stride_i < to_i < most_i + stride_i and -stride_j < to_j < most_j + stride_j:
                            near_i, near_j = min(max(to_i, 0), most_i), min(max(to_j, 0), most_j)
                            cost = _cost(sheets, demand, sizes, at, row, s, near_i, near_j)
                            if cost < best:
                                best, i, j = cost, near_i, near_j
                width = reach
                if i == from_i and j == from_j:
                    if stride_i == 1 and stride_j == 1:
                        break
                    stride_i, stride_j = max(stride_i // 2, 1), max(stride_j // 2, 1)
            steps[row, s, 0], steps[row, s, 1], costs[row, s] = i, j, best
    return steps, costs


@compiled()
def _pool(steps: IntArray, most: IntArray, reach: int) -> IntArray:
    """The distinct sizes within `reach` strides of any of `steps`, each as one number."""
    pool, size = np.zeros(len(steps) * (2 * reach + 1) * (2 * reach + 1), dtype=np.int64), 0
    for s in range(len(steps)):
        for a in range(-reach, reach + 1):
            for b in range(-reach, reach + 1):
                i = min(max(steps[s, 0] + a * max(steps[s, 0] // _NEIGHBOUR, 1), 0), most[0])
                j = min(max(steps[s, 1] + b * max(steps[s, 1] // _NEIGHBOUR, 1), 0), most[1])
                pool[size], first = i * (most[1] + 1) + j, 0
                while pool[first] != pool[size]:  # np.unique would take seconds to compile
                    first += 1
                size += first == size
    return pool[:size]


@compiled(error_model="numpy")
def shortlist(
    sheets: FloatArray,
    demand: Demand,
    sizes: Range,
    at: Situations,
    best: tuple[IntArray, FloatArray],
    weight: FloatArray,
    count: int,
    reach: int,
) -> IntArray:
    """Up to `count` sizes for each row, as steps by (row, offer, PV or battery). Both are 0 in an offer not needed.

    `best` is what `cheapest` gave. The regret of a situation is what its best offer costs above its cheapest size.
    Offers are added greedily to cut the sum of the regrets, each times its `weight[row, situation]`. When none is left,
    the rest are the neighbours within `reach` that come closest to the cheapest in a weighty situation.
    """
    steps, least = best
    rows, situations = least.shape
    offers = np.zeros((rows, count, 2), dtype=np.int64)
    for row in range(rows):
        pool, base = _pool(steps[row], sizes.most[row], reach), sizes.most[row, 1] + 1
        regret, closeness = np.zeros((len(pool), situations)), np.full(len(pool), np.inf)
        standing = np.zeros(situations)
        for s in range(situations):
            if least[row, s] < UNFIT and weight[row, s] > 0:
                standing[s] = abs(least[row, s]) * weight[row, s]  # with no offer, as if it cost twice as much
                for k in range(len(pool)):
                    above = _cost(sheets, demand, sizes, at, row, s, pool[k] // base, pool[k] % base) - least[row, s]
                    regret[k, s] = above * weight[row, s]
                    if above < UNFIT / 2:
                        closeness[k] = min(closeness[k], above / weight[row, s])
        for offer in range(count):
            pick, most_cut = int(np.argmin(closeness)), 0.0
            if closeness[pick] == np.inf:
                break
            for k in range(len(pool)):
                cut = 0.0
                for s in range(situations):
                    cut += max(standing[s] - regret[k, s], 0.0)
                if cut > most_cut:
                    pick, most_cut = k, cut
            for s in range(situations):
                standing[s] = min(standing[s], regret[pick, s])
            closeness[pick] = np.inf
            offers[row, offer, 0], offers[row, offer, 1] = pool[pick] // base, pool[pick] % base
    return offers
