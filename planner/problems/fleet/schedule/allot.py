"""Share the limits' room among one year's conversions, in a given order."""

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.constraints import Constraints
from planner.problems.fleet.model.plan import Plan, running_total

_PASSES = 12  # each fills what the last left with smaller entries; by then the room left is less than any of them


def allot(constraints: Constraints, room: FloatArray, plan: Plan, ratios: FloatArray | None = None) -> IntArray:
    """How many sites of each entry of one year's `plan` fit in `room`, by (year, column), at part prices `ratios`.

    Earlier entries come first. One that does not fit is passed over, so that smaller ones can fill what is left.
    """
    if not plan.entries:
        return plan.count
    spare, taken = (room + constraints.margin / 2).ravel(), np.zeros_like(plan.count)
    places, uses = constraints.loads(plan, plan.year[0], ratios)
    entries, wanted, uses = np.arange(plan.entries), plan.count, np.maximum(uses, 1e-40)
    for _ in range(_PASSES):
        count, spare = wanted, np.maximum(spare, 1e-20)  # what uses nothing fits even where the room is overdrawn
        for at, use in zip(places, uses, strict=True):
            fitting = (spare[at] - running_total(count * use, at)) / use
            count = np.minimum(count, np.maximum(fitting, 0)).astype(np.int64)
        taken[entries] += count
        spare -= np.bincount(places.ravel(), (count * uses).ravel(), len(spare))
        fits = ((uses <= np.maximum(spare[places], 1e-20)).all(axis=0) & (count < wanted)).nonzero()[0]
        if not len(fits):
            break
        entries, wanted, places, uses = entries[fits], (wanted - count)[fits], places[:, fits], uses[:, fits]
    return taken


def hubs_done(sites: Sites, rows: IntArray, count: IntArray, left: np.ndarray) -> IntArray:
    """One year's `count` for each of `rows`, less the sites that hang on a hub which it leaves unfinished.

    `left` is by row, before these conversions.
    """
    links = sites.links
    if not links or not (early := links.blocked(left - np.bincount(rows, count, len(sites))))[rows].any():
        return count
    # A hub that was converted out of turn is done, and holds up nothing below it.
    for hub, spoke in links.levels:
        early[spoke[early[hub] & (left[hub] > 0)]] = True
    return count * ~early[rows]


def in_turn(sites: Sites, plan: Plan, left: np.ndarray) -> Plan:
    """One year's `plan`, less the sites whose hubs it leaves unfinished."""
    return plan.counted(hubs_done(sites, plan.row, plan.count, left))
