"""The shared decisions of a fleet whose own purchases lower its prices, by successive linear problems.

As in a run, the problem is not convex and no bound is proven.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from planner.problems.base import Options
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.hedging.starts import fixed_starts
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.schedule.own_learning import held_to, tangent
from planner.problems.fleet.schedule.search import Schedule
from planner.problems.hedging.risk import Risk

Schedules = Callable[[Shared], Sequence[Schedule] | None]
"""Each scenario's best fixed schedule from a start; None if one of them has none."""

_REACHES = (0.5, 0.2, 0.05, 0.0)  # shares by which a step may move the experience. Each step plans every scenario


def climb(
    branches: Branches, risk: Risk, rivals: Sequence[Shared], schedules: Schedules, options: Options
) -> Shared | None:
    """The best start found from the best of the `rivals`; None if none of them suits every scenario."""

    def objective(shared: Shared) -> float:
        found = schedules(shared)
        return np.inf if found is None else risk.objective(branches.baselines - [each.value for each in found])

    best = min(rivals, key=objective, default=None)
    for reach in _REACHES:
        if best is None or (found := schedules(best)) is None:
            return None
        if not options.seconds_left():
            break
        fleets = [_tangent(fleet, each, reach) for fleet, each in zip(branches.fleets, found, strict=True)]
        errors = [_value(fleet, each) - each.value for fleet, each in zip(fleets, found, strict=True)]
        linear = Branches(fleets, branches.baselines + errors, branches.shared_years)
        if (step := next(fixed_starts(linear, risk, options)).shared) is not None:
            best = min(best, step, key=objective)
    return best


def _value(fleet: Fleet, schedule: Schedule) -> float:
    assert schedule.plan is not None
    return fleet.value(schedule.plan) + fleet.depots.value(schedule.openings)


def _tangent(fleet: Fleet, schedule: Schedule, reach: float) -> Fleet:
    """The linear problem near a schedule. Its prices are those of the least experience allowed, so its budgets hold."""
    assert schedule.plan is not None
    experience = fleet.experience_from(schedule.plan)
    credited, least = tangent(fleet, schedule.plan, schedule.multipliers), (1 - reach) * (1 - 1e-12) * experience
    most = experience + max(reach, _REACHES[-2]) * (fleet.ledger.world + experience)
    return held_to(replace(credited, constraints=fleet.at(least).constraints), least, most)
