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
    spare, taken = (room + constraints.margin / 2).ravel(), np.zeros_like(plan.count)
    entries, (places, uses) = np.arange(plan.entries), constraints.loads(plan, plan.year.max(initial=0), ratios)
    for _ in range(_PASSES):
        spare = np.maximum(spare, 1e-20)  # a conversion that uses nothing fits even in a room that is overdrawn
        fits = np.flatnonzero((uses <= spare[places]).all(axis=0) & (taken[entries] < plan.count[entries]))
        if not len(fits):
            break
        entries, places, uses = entries[fits], places.take(fits, axis=1), uses.take(fits, axis=1)
        count = plan.count[entries] - taken[entries]
        for at, use in zip(places, np.maximum(uses, 1e-40), strict=True):
            count = np.clip((spare[at] - running_total(count * use, at)) / use, 0, count).astype(np.int64)
        taken[entries] += count
        spare -= np.bincount(places.ravel(), (count * uses).ravel(), len(spare))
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
