"""One scenario's own plan, from the shared decisions on: the ordinary planning of the sites that they leave."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray
from planner.errors import OutOfTimeError
from planner.problems.base import Options
from planner.problems.fleet.model.accounts import plan_value
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.planning import Outcome, outcome_of, rollout_end
from planner.problems.fleet.schedule.depots import schedule_with_depots
from planner.problems.fleet.schedule.own_learning import schedule_with_learning
from planner.problems.fleet.schedule.search import Schedule
from planner.problems.result import listed


def schedule_after(fleet: Fleet, shared: Shared, options: Options, start: FloatArray | None = None) -> Schedule | str:
    """The best fixed schedule that begins with `shared`, or why there is none. `start` guesses its multipliers."""
    priced = _with_experience(fleet, shared.plan)
    if broken := breaches(priced, shared):
        return f"it breaks {listed(broken, 3)}"
    rest, rows = shared.rest(priced)
    if not len(rows):
        found = Schedule(NOTHING, 0.0, 0.0, np.zeros(fleet.constraints.room.shape), fleet.depots.never)
    elif fleet.learns:
        found = schedule_with_learning(rest, options)
    else:
        later = np.isfinite(rest.constraints.room) & (np.arange(fleet.years) >= shared.years)[:, None]
        start = None if start is None else start * later
        found = schedule_with_depots(rest, options, offset=shared.value(fleet), prove=not options.gap, start=start)
    if found.plan is not None:
        plan, openings = Plan.join([shared.plan, found.plan.renumbered(rows)]), shared.then(found.openings)
        if fleet.priced_for(plan).admits(plan, openings):
            value = plan_value(fleet, plan, openings)
            return Schedule(plan, value, value + (found.bound - found.value), found.multipliers, openings)
    if found.bound > -math.inf and not options.seconds_left():
        raise OutOfTimeError("the time limit passed")
    return out_of_reach(fleet, shared.years, proven=found.bound == -math.inf or not len(rows))


def outcome_after(fleet: Fleet, shared: Shared, fixed: Schedule, options: Options) -> Outcome:
    """The plan to follow, given the best `fixed` schedule that begins with `shared`."""
    end, undecided = rollout_end(fleet), (shared.plan.by_row(len(fleet.sites)) < fleet.sites.count).any()
    return replace(outcome_of(fleet, fixed, end if undecided else 0, options, shared), end=end)


def breaches(fleet: Fleet, shared: Shared, tolerance: FloatArray | float = 0.0) -> list[str]:
    """The rules that `shared` breaks whatever follows, each with the first year in which it does."""
    constraints = fleet.constraints
    certain = (np.arange(fleet.years) < shared.years)[:, None] | ~constraints.targets
    broken = constraints.broken(fleet.used(shared.plan, shared.openings) - tolerance) & certain
    found = [
        f"{key} in {fleet.spec.start + t.argmax()}"
        for key, t in zip(constraints.keys, broken.T, strict=True)
        if t.any()
    ]
    barred = shared.plan.where(~np.isfinite(fleet.saving[shared.plan.index]))
    closed = barred.year > fleet.sites.last[barred.row]
    if closed.any():
        found.append("the last_year of a site")
    if not closed.all():  # nothing else that bars a conversion may differ by scenario
        found.append("the availability of a site, whose PV or battery is too small")
    return found


def out_of_reach(fleet: Fleet, years: int, *, proven: bool) -> str:
    """Why no plan follows from the first `years`."""
    constraints = fleet.constraints
    rules = [key for key, is_target in zip(constraints.keys, constraints.targets, strict=True) if is_target]
    rules += ["the sites' commitments"] * bool((fleet.sites.deadline < fleet.years).any())
    verdict = "can then meet" if proven else "was then found that meets"
    return f"no plan from {fleet.spec.start + years} {verdict} {listed(rules) or 'the rules'}"


def _with_experience(fleet: Fleet, plan: Plan) -> Fleet:
    """The fleet for which what `plan` teaches is part of the world's experience."""
    if not fleet.learns:
        return fleet
    priced, ledger = fleet.priced_for(plan), copy(fleet.ledger)
    ledger.world = fleet.ledger.world + fleet.experience_from(plan)
    return replace(priced, candidates=replace(priced.candidates, ledger=ledger))
