"""The shared decisions as firm years: a fixed schedule of them alone, in which waiting has its priced value.

It serves where what follows is no fixed schedule, or has too many sites or depots for one programme.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import IntArray
from planner.problems.base import Options
from planner.problems.fleet.adaptive.search import firm_problem
from planner.problems.fleet.adaptive.value_function import ValueFunction
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.hedging.relaxation import JointRelaxation, Prices
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.constraints import Constraint, Constraints
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.schedule.depots import schedule_with_depots


def firm_start(
    branches: Branches, joint: JointRelaxation, prices: Prices, worth: float, options: Options
) -> Shared | None:
    """The best start at these `prices` that keeps every scenario's early rules. The gap is a share of `worth`."""
    options.progress("Choosing the firm conversions")
    first, years = branches.first, branches.shared_years
    savings, depots = np.zeros(first.saving.shape), np.zeros(first.depots.saving.shape)
    for fleet, own, weight, multipliers in zip(
        branches.fleets, joint.each, prices.weights, prices.multipliers, strict=True
    ):
        relaxation = own if own.posed is fleet else Relaxation(fleet, own.firm_years)
        side = firm_problem(fleet, ValueFunction(relaxation, multipliers, _depots_due(fleet, years)), years)
        savings += weight * side.saving
        depots += weight * side.depots.saving
    # A commitment for a later year may be met then, and the dearest scenario's depot must fit each one's budget.
    deadline = np.where(first.sites.deadline < years, first.sites.deadline, first.years)
    side = Fleet(
        replace(first.candidates.with_savings(savings), sites=replace(first.sites, deadline=deadline)),
        all_constraints(branches.fleets, years),
        replace(first.depots, saving=depots, cost=np.max([fleet.depots.cost for fleet in branches.fleets], axis=0)),
    )
    found = schedule_with_depots(side, replace(options, gap=options.gap / 2), offset=abs(worth), prove=False)
    return None if found.plan is None else Shared.of(first, years, found.plan, found.openings)


def _depots_due(fleet: Fleet, shared_years: int) -> IntArray:
    """The years by which commitments after the shared years need their depots."""
    sites, due = fleet.sites, fleet.depots.never
    needs = ~(sites.earliest < fleet.years)[~fleet.depots.needed].any(axis=0)
    rows = np.flatnonzero(needs & (sites.deadline >= shared_years) & (sites.depot >= 0))
    np.minimum.at(due, sites.depot[rows], sites.deadline[rows])
    return due


def all_constraints(fleets: Sequence[Fleet], years: int) -> Constraints:
    """Every scenario's. A later limit still holds for what lasts from the shared years; a later target is only priced.

    Where several scenarios count the same use, it is stated once, with the least of their rooms.
    """
    families: list[Constraint] = []
    rooms = []
    for s, fleet in enumerate(fleets):
        asked = fleet.constraints.only((np.arange(fleet.years) < years)[:, None] | ~fleet.constraints.targets)
        for family, columns in asked:
            same = next((at for at, other in enumerate(families) if _same_use(family, other, years)), None)
            if same is None:
                families.append(replace(family, keys=[f"{key} in scenario {s}" for key in family.keys]))
                rooms.append(asked.room[:, columns])
            else:
                rooms[same] = np.minimum(rooms[same], asked.room[:, columns])
    constraints = Constraints([], np.zeros((fleets[0].years, 0)), fleets[0].constraints.ratios)
    for family, room in zip(families, rooms, strict=True):
        constraints = constraints.also(family, room)
    return constraints


def _same_use(one: Constraint, other: Constraint, years: int) -> bool:
    def arrays(family: Constraint) -> list[np.ndarray]:
        terms = ((term.table[:years], term.weight[:years], term.group) for term in family.terms)
        return [np.asarray(each) for each in (len(family.keys), family.depots, *(a for term in terms for a in term))]

    return len(one.terms) == len(other.terms) and all(map(np.array_equal, arrays(one), arrays(other)))
