"""The shared decisions where every scenario goes on by a fixed schedule, with a bound on the objective.

A small hedge is one mixed-integer programme. In a larger one the joint relaxation settles the clear sites, and the
close calls of all the scenarios go to HiGHS together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.hedging.firm import all_constraints
from planner.problems.fleet.hedging.formulation import JointFormulation, formulate_jointly
from planner.problems.fleet.hedging.relaxation import JointRelaxation, Prices
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.schedule import rounding
from planner.problems.fleet.schedule.search import COLDEST, LARGEST, NODES, STRICT
from planner.problems.hedging.risk import Risk
from planner.solver.highs import solve

WHOLE = 1_000  # candidates, over all scenarios, up to which HiGHS branches on every one in about a second
_CLOSE_ROWS = 40  # besides those with fractions, whose shared decisions stay open when whole sites are chosen


@dataclass(frozen=True)
class Start:
    """The `shared` decisions, or None if none were found. A `bound` of infinity proves that there are none.

    They are `sure` if a whole schedule that follows from them has been found in every scenario. `multipliers` are
    a guess at those of each one's fixed schedule, and `prices` at those of its adaptive plan.
    """

    shared: Shared | None = None
    bound: float = -math.inf
    sure: bool = False
    multipliers: Sequence[FloatArray] = ()
    prices: Prices | None = None


def solve_whole(branches: Branches, risk: Risk, options: Options) -> Start:
    """Every candidate of every scenario, in whole sites. The search has no end but the gap only if that is zero."""
    if branches.candidates > LARGEST or not options.seconds_left():
        return Start()
    options.progress("Choosing whole sites for all the scenarios")
    everything = [np.isfinite(fleet.saving) for fleet in branches.fleets]
    problem = formulate_jointly(branches, risk, [NOTHING] * len(branches), everything)
    for limits in ({"mip_max_nodes": 10 * NODES}, {})[not options.gap :]:
        found = solve(problem.model, gap=options.gap / 2, time_limit=options.seconds_left(), options=STRICT | limits)
        if found.status != "stopped" or not options.seconds_left():
            break
    if found.status == "infeasible":
        return Start(bound=math.inf)
    bound = problem.objective(found.bound) if math.isfinite(found.bound) else -math.inf
    return Start(problem.shared() if found.found else None, bound, found.found)


def solve_core(joint: JointRelaxation, prices: Prices, risk: Risk, options: Options, *, margin: float = 0.0) -> Start:
    """Round the relaxation's solution, and solve an ever wider core in fractions for as long as that pays.

    The later limits keep a `margin` of that many typical uses, as whole sites will not fill them as fractions do.
    """
    branches, bound = joint.branches, joint.bound(prices)
    worst = [fleet.least_value for fleet in branches.fleets]
    if bound > (dearest := prices.weights @ (branches.baselines - worst)) + 1e-6 * (abs(dearest) + joint.money):
        return Start(bound=math.inf)
    branches = branches.map(lambda fleet: _with_margin(fleet, branches.shared_years, margin))
    plans, each = _rounded(branches, joint.shares(prices, COLDEST)), branches.candidates / len(branches)
    size, last, best = int(max(600, 2 * each**0.5)), math.inf, Start(bound=bound)
    while size * len(branches) <= LARGEST and options.seconds_left():
        options.progress("Solving the close calls of all the scenarios")
        shares, whole = joint.shares(prices, max(5 * COLDEST, min(0.2, size / each))), each <= 2 * size
        wheres = [
            np.isfinite(fleet.saving) if whole else rounding.core_problem(fleet, plan, share, size)
            for fleet, plan, share in zip(branches.fleets, plans, shares, strict=True)
        ]
        problem, size = formulate_jointly(branches, risk, plans, wheres), 4 * size
        solution = solve(problem.model, relax=True, time_limit=options.seconds_left())
        if solution.status == "optimal":
            reached = problem.objective(solution.objective)
            bound = max(bound, reached) if whole and not margin else bound
            enough = max(options.gap / 2, 1e-7) * abs(problem.level - reached)
            if whole or min(reached - bound, last - reached) <= enough or size * len(branches) > LARGEST:
                best = Start(_in_whole_sites(problem, shares[0], options), bound)
                if best.shared is not None:
                    break
            last = reached
        if whole and solution.status == "infeasible" and not margin:
            return Start(bound=math.inf)
        if whole:
            break
    if best.shared is None and not options.seconds_left():
        return Start(Shared.of(branches.first, branches.shared_years, plans[0], branches.first.depots.never), bound)
    return best


def _with_margin(fleet: Fleet, shared_years: int, margin: float) -> Fleet:
    constraints = fleet.constraints
    lumpy = np.array([unit != "sites" for unit in constraints.units], dtype=bool)
    kept = np.outer(
        np.arange(fleet.years) >= shared_years, margin * constraints.typical_use * (lumpy & ~constraints.targets)
    )
    return replace(fleet, constraints=constraints.less(np.minimum(kept, constraints.room.clip(0))))


def _rounded(branches: Branches, shares: list[np.ndarray]) -> list[Plan]:
    """Plans within the limits. They start alike, since each row draws the same number in every scenario."""
    years = branches.shared_years
    plans = [rounding.rounded(fleet, share) for fleet, share in zip(branches.fleets, shares, strict=True)]
    strictest = replace(branches.first, constraints=all_constraints(branches.fleets, years))
    early = rounding.trimmed(strictest, plans[0].where(plans[0].year < years))
    early = early.where(early.year < years)
    later = (
        rounding.trimmed(f, Plan.join([early, p.where(p.year >= years)]))
        for f, p in zip(branches.fleets, plans, strict=True)
    )
    return [Plan.join([early, plan.where(plan.year >= years)]) for plan in later]


def _in_whole_sites(problem: JointFormulation, share: np.ndarray, options: Options) -> Shared | None:
    """From the model's solution in fractions. Only the doubtful rows may change at first, and then all."""
    options.progress("Choosing whole sites for the shared years")
    block, years = problem.blocks[0], problem.branches.shared_years
    early, counts = np.flatnonzero(block.offered.year < years), block.counts()
    rows, chance = block.offered.row[early], share[block.offered.index][early]
    closest = rows[np.argsort(-np.minimum(chance, 1 - chance), kind="stable")[:_CLOSE_ROWS]]
    doubtful = np.isin(rows, closest) | np.isin(rows, rows[np.abs(counts - np.rint(counts))[early] > 1e-7])
    network = block.fleet.sites.links.network
    held = early[~np.isin(network[rows], network[rows[doubtful]])].tolist()
    problem.relax_later_years()
    for entry in held:
        block.convert[entry].fix(round(counts[entry]))
    for _ in range(2):
        limits = STRICT | {"mip_max_nodes": NODES}
        if solve(problem.model, gap=options.gap / 2, time_limit=options.seconds_left(), options=limits).found:
            return problem.shared()
        block.model.convert.unfix()
    return None
