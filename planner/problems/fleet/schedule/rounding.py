"""From the smoothed relaxation to whole sites, and to the core problem that is worth a solver's time."""

from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.schedule.allot import allot, hubs_done

_GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread more evenly than random draws


def choice_probabilities(relaxation: Relaxation, multipliers: FloatArray, temperature: float) -> np.ndarray:
    """The share of each row that the smoothed fixed schedule converts, by (year, design, row)."""
    found, outlook = np.empty(relaxation.fleet.saving.shape, dtype=np.float32), relaxation.outlook(multipliers)
    for block in relaxation.blocks:
        stages = list(relaxation.backward(block, outlook, temperature))[::-1]
        for t, converted in enumerate(relaxation.forward(block, stages)):
            found[t][:, block.rows] = converted[:, 0] / block.fleet.sites.count
    return found


def rounded(fleet: Fleet, share: np.ndarray) -> Plan:
    """Whole sites, by systematic sampling of `share`, so that the constraints are nearly kept even among ties."""
    sites, parts = fleet.sites, []
    # Linked sites share one draw, which keeps a hub ahead of its spokes.
    draw = 1e-4 + (1 - 2e-4) * ((sites.links.network + 1) * _GOLDEN % 1)
    total, taken = np.zeros(len(sites)), np.zeros(len(sites), dtype=np.int64)
    for t, k in np.ndindex(share.shape[:2]):
        total += share[t, k]
        reached = (np.where(total > 1 - 1e-6, 1, total) * sites.count + draw).astype(np.int64)
        rows = np.flatnonzero(reached > taken)
        parts.append(Plan(rows, np.full(len(rows), k), np.full(len(rows), t), reached[rows] - taken[rows]))
        taken = reached
    return after_hubs(fleet, Plan.join(parts))


def after_hubs(fleet: Fleet, plan: Plan) -> Plan:
    """`plan` with each conversion put off until its hubs are done, as `trimmed` does where there is no limit."""
    unlimited = replace(fleet, constraints=fleet.constraints.only(np.array(False)))
    return trimmed(unlimited, plan) if fleet.sites.links else plan


def trimmed(fleet: Fleet, plan: Plan, merit: FloatArray | None = None) -> Plan:
    """`plan` within the limits. The conversions of least saving, or `merit` by row, are put off while they pay."""
    sites, constraints, parts = fleet.sites, fleet.constraints, []
    left, late, room = sites.count.copy(), NOTHING, constraints.room.copy()
    for t in range(fleet.years):
        late = late.moved_to(t)
        needed = np.isin(late.row, sites.links.hub) | constraints.targets.any()
        late = late.where(fleet.saving[late.index] > np.where(needed, -np.inf, 0))
        due = Plan.join([late, plan.where(plan.year == t)])
        worth = fleet.saving[due.index] if merit is None else merit[due.row]
        worth = np.where(sites.deadline[due.row] < fleet.years, np.inf, worth)
        due = due.where(np.lexsort((-worth, sites.links.depth[due.row])))
        count = hubs_done(sites, due.row, allot(constraints, room, due), left)
        made, late = due.counted(count), due.counted(due.count - count)
        np.subtract.at(left, made.row, made.count)
        room -= constraints.used(made)
        parts.append(made)
    return Plan.join(parts).tidy()


def help_to_targets(fleet: Fleet, year: int) -> FloatArray:
    """By (design, row), how much a conversion in `year` does for the later targets, in typical conversions."""
    constraints = fleet.constraints
    asked = np.isfinite(constraints.room) & constraints.targets & (np.arange(fleet.years) >= year)[:, None]
    weights = asked / np.maximum(asked.sum(axis=0), 1) / constraints.typical_use
    return constraints.charge(np.zeros((len(fleet.saving[0]), 1, len(fleet.sites))), year, weights.T[:, None])[:, 0]


def greedy_for_targets(fleet: Fleet, *, deepest: bool = False) -> tuple[Plan, FloatArray]:
    """Every site at its first chance, those that do most for the targets for their use of the limits first.

    A site's design is chosen the same way or, if `deepest`, for the most that it can do. Returns that merit by row too.
    """
    constraints, earliest, rows = fleet.constraints, fleet.sites.earliest, np.arange(len(fleet.sites))
    usable = np.isfinite(constraints.room) & ~constraints.targets
    share_of_room = usable / np.maximum(np.sum(constraints.room, axis=0, where=usable), 1e-9)
    use = np.zeros((len(earliest), 1, len(rows)))
    for year in range(fleet.years):
        constraints.charge(use, year, share_of_room.T[:, None])
    helps = help_to_targets(fleet, 0)
    merit = np.where(earliest < fleet.years, helps / (1e-12 - use[:, 0]), -np.inf)
    design = np.lexsort((merit, helps * deepest, np.isfinite(merit)), axis=0)[-1]
    best, everything = merit[design, rows], Plan(rows, design, earliest[design, rows].astype(int), fleet.sites.count)
    return everything.where(np.argsort(-best, kind="stable")[: np.isfinite(best).sum()]), best


def greedy_plan(fleet: Fleet) -> Plan:
    """A last resort for tight targets: fill the limits in that order, until the targets are all met."""
    plan, committed = trimmed(fleet, *greedy_for_targets(fleet)), fleet.sites.deadline < fleet.years
    shorter = (plan.where((plan.year <= t) | committed[plan.row]) for t in range(fleet.years))
    return next(filter(fleet.admits, shorter), plan)


def core_problem(fleet: Fleet, plan: Plan, share: np.ndarray, size: int) -> np.ndarray:
    """About `size` candidates, by (year, design, row), that come nearest to replacing what `plan` does.

    The idea is the core of a knapsack (Balas and Zemel, 1980). Each year and design gets its part of the candidates,
    and so does keeping, which is the only other choice where there is one year and one design. A row's present
    candidates are included.
    """
    sites, each = fleet.sites, size // (share.shape[0] * share.shape[1] + 1) + 1
    used = np.zeros(share.shape, dtype=bool)
    used[plan.index] = True
    close, opened = np.zeros(share.shape, dtype=bool), np.zeros(len(sites), dtype=bool)

    def likeliest(chances: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(chances > 0)
        return rows if len(rows) <= each else rows[np.argpartition(-chances[rows], each)[:each]]

    for t, k in np.ndindex(share.shape[:2]):
        whole = used[t, k] & (sites.count == 1)
        close[t, k, likeliest(np.where(whole, 0, share[t, k]))] = True
    kept = np.maximum(1 - share.sum(axis=(0, 1), dtype=float), 1e-9) * (sites.deadline == fleet.years)
    opened[likeliest(kept * used.any(axis=(0, 1)))] = True
    return close | used & (opened | close.any(axis=(0, 1)))
