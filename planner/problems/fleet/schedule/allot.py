"""Share the limits' room among one year's conversions, in a given order."""

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.constraints import Constraints, Load
from planner.problems.fleet.model.plan import Plan, running_total

_PASSES = 12  # each fills what the last left with smaller entries; by then the room left is less than any of them
_AT_ONCE = 20_000  # entries in one pass, or a tenth of a longer list: the room is full long before a large list ends


def allot(constraints: Constraints, room: FloatArray, loads: list[Load], wanted: IntArray) -> IntArray:
    """How many of the `wanted` sites of each entry fit in `room`, by (year, column), when each uses its `loads`.

    Earlier entries come first. One that does not fit is passed over, so that smaller ones can fill what is left.
    """
    if not loads:
        return wanted
    spare, wanted = np.maximum(room + constraints.margin / 2, 1e-20).ravel(), wanted.copy()
    taken, entries, reach = np.zeros_like(wanted), np.arange(len(wanted)), max(_AT_ONCE, len(wanted) // 10 + 1)
    loads = [(at, np.maximum(use, 1e-40)) for at, use in loads]
    for _ in range(_PASSES + 10 * (len(wanted) > reach)):
        count, heads = wanted[:reach], [_some(load, slice(reach)) for load in loads]
        for at, use in heads:
            before = running_total(count * use, None if isinstance(at, int) else at)
            count = np.minimum(count, np.maximum((spare[at] - before) / use, 0)).astype(np.int64)
        taken[entries[:reach]] += count
        wanted[:reach] -= count
        for at, use in heads:
            if isinstance(at, int):
                spare[at] -= count @ use
            else:
                spare -= np.bincount(at, count * use, len(spare))
        fits, spare = wanted > 0, np.maximum(spare, 1e-20)
        for at, use in reversed(loads):  # the whole fleet's limits come last, and are the quickest to check
            fits &= use <= spare[at]
            if not fits.any():
                return taken
        entries, wanted, loads = entries[fits], wanted[fits], [_some(load, fits) for load in loads]
    return taken


def _some(load: Load, entries: slice | np.ndarray) -> Load:
    at, use = load
    return at if isinstance(at, int) else at[entries], use[entries]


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
