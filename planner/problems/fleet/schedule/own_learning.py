"""The fixed schedule of a fleet whose own purchases lower its prices.

The problem is not convex, and buying nothing is often a local optimum. From several starts, successive linear
programmes on cohorts climb to a path of experience. The fleet is then planned at that path's prices, and made to buy at
least that much, so the plan keeps its budget on the exact curves. No bound is proven.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.problems.base import Options
from planner.problems.fleet.model.accounts import amounts_of, plan_value, plan_values
from planner.problems.fleet.model.cohorts import in_cohorts
from planner.problems.fleet.model.constraints import Constraint
from planner.problems.fleet.model.costs import OWNER
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.schedule.depots import schedule_with_depots
from planner.problems.fleet.schedule.search import Schedule
from planner.solver.startup import import_pyomo
from planner.valuation.usage import Usage

_COHORTS = 40  # each step solves their whole linear programme, and only its path of experience is kept
_STEPS = 16  # by then the trust region has shrunk to 1% of the experience
_POLISH_ROUNDS = 12  # each makes one move, and values all of them on the exact curves
_POLISHED = 400  # candidates up to which that is affordable
_BATCH = 200  # moves that are valued at once, which bounds the memory


def schedule_with_learning(fleet: Fleet, options: Options) -> Schedule:
    """The best schedule found. Its bound is infinite."""
    if fleet.at(full_experience(fleet)).candidates.capex.min() < -1e-9 * fleet.candidates.capex.max():
        raise InputError(
            "policy: subsidy_per_site and subsidy_per_kw would come to more than an installation costs, once the "
            "fleet's own purchases have lowered its price; give a smaller sum, or a share in policy.subsidy"
        )
    best = _valued(fleet, schedule_with_depots(fleet, options, prove=False))
    options.progress("Searching for purchases that buy the price down")
    cohorts = in_cohorts(fleet, _COHORTS)
    climbs = sorted(filter(None, (_climb(cohorts, start, options) for start in _starts(cohorts))), key=lambda c: -c[0])
    paths: list[FloatArray] = []
    for _, experience in climbs:
        if not any(np.allclose(experience, other, rtol=0.02) for other in paths):
            paths.append(experience)
    small = np.isfinite(fleet.saving).sum() <= _POLISHED
    found = [best, *(_realise(fleet, experience, options) for experience in paths[: None if small else 2])]
    if all(schedule.plan is None for schedule in found):
        found.append(_realise(fleet, _fastest(fleet, options), options))
    found.sort(key=lambda schedule: -schedule.value)
    found = [_polish(fleet, schedule, options) for schedule in found[:2]] if small else found
    return max(found, key=lambda schedule: schedule.value)


def _fastest(fleet: Fleet, options: Options) -> FloatArray:
    """The experience from buying as much as the limits allow, for targets that only lower prices can meet."""
    (per_kw, load), experience = fleet.lessons, np.zeros(fleet.ledger.world.shape)
    limited = replace(fleet, constraints=fleet.constraints.only(~fleet.constraints.targets))
    early = (np.arange(fleet.years, 0, -1.0)[:, None] ** 2 * load)[:, None] * per_kw.sum(axis=1)[:, None]
    for _ in range(min(fleet.years, 8)):
        held = held_to(limited.at(experience).with_savings(early), experience * (1 - 1e-12))
        if (plan := schedule_with_depots(held, replace(options, gap=0.01), prove=False).plan) is None:
            break
        experience = fleet.experience_from(plan)
    return experience


def full_experience(fleet: Fleet) -> FloatArray:
    """By (year, curve), the experience from converting every site in the first year."""
    per_kw, load = fleet.lessons
    total = load[0] @ (fleet.sites.count * (fleet.sites.earliest.min(axis=0) < fleet.years))
    return np.outer(np.arange(fleet.years) > 0, total * per_kw.max(axis=0))


def _valued(fleet: Fleet, schedule: Schedule) -> Schedule:
    """`schedule` with its value on the exact curves."""
    schedule = replace(schedule, bound=math.inf, multipliers=schedule.multipliers[:, : len(fleet.constraints.keys)])
    if schedule.plan is None:
        return schedule
    return replace(schedule, value=plan_value(fleet, schedule.plan, schedule.openings))


def held_to(fleet: Fleet, least: FloatArray, most: FloatArray | None = None) -> Fleet:
    """The fleet, with its experience held from `least` to `most`, by (year, curve)."""
    (per_kw, load), constraints = fleet.lessons, fleet.constraints
    later = np.triu(np.ones((fleet.years, fleet.years)), 1)[:, None, :]
    for curve in np.flatnonzero(fleet.ledger.own_curves):
        table, floor = later * per_kw[:, curve, None], np.where(least[:, curve] > 1e-9, least[:, curve], -np.inf)
        for name, sign, level in (("least", -1, floor), *([] if most is None else [("most", 1, most[:, curve])])):
            held = Constraint([f"{name} experience {curve}"], "", [Usage(sign * table, load[:, None, None])])
            constraints = constraints.also(held, sign * level)
    return replace(fleet, constraints=constraints)


def _starts(fleet: Fleet) -> Iterator[Fleet]:
    """Linear problems whose solutions differ widely: no learning, and all of it, on each curve and after each delay."""
    yield fleet
    full, curves = full_experience(fleet), np.flatnonzero(fleet.ledger.own_curves)
    backed = [curves, *(curves[:4, None] if len(curves) > 1 else [])]
    for chosen, delay in product(backed, sorted({0, fleet.years // 4, fleet.years // 2})):
        cheap = fleet.at(full[-1] * np.isin(np.arange(full.shape[1]), chosen))
        early = np.arange(fleet.years)[:, None, None] < delay
        yield cheap.with_savings(np.where(early, np.minimum(fleet.saving, -1), cheap.saving))


def _relaxed(fleet: Fleet, options: Options) -> tuple[Plan, FloatArray] | None:
    """The linear programme's plan, in fractions of sites, and its multipliers."""
    import_pyomo()
    from planner.problems.fleet.model.formulation import formulate

    if not options.seconds_left():
        return None
    problem = formulate(fleet, fleet.every_candidate())
    solution = problem.solve(relax=True, time_limit=options.seconds_left())
    if solution.status != "optimal":
        return None
    return problem.offered.counted(problem.counts()), problem.multipliers(solution)


def _climb(fleet: Fleet, start: Fleet, options: Options) -> tuple[float, FloatArray] | None:
    """Successive linear programmes in a shrinking trust region: the value reached, and the experience."""
    if (solved := _relaxed(start, options)) is None:
        return None
    for step in range(_STEPS):
        experience = fleet.experience_from(solved[0])
        reach = 0.75**step * (fleet.ledger.world + experience) / 2
        solved = _relaxed(held_to(tangent(fleet, *solved), experience - reach, experience + reach), options) or solved
        if np.allclose(fleet.experience_from(solved[0]), experience, rtol=1e-6):
            break
    return plan_value(fleet, solved[0], fleet.depots.never), fleet.experience_from(solved[0])


def tangent(fleet: Fleet, plan: Plan, multipliers: FloatArray) -> Fleet:
    """The fleet at the prices that `plan` brings, with each conversion credited for what it saves later purchases.

    That counts the budget which it frees too, at the `multipliers`.
    """
    ledger, (per_kw, load), experience = fleet.ledger, fleet.lessons, fleet.experience_from(plan)
    paid = (fleet.baseline + amounts_of(fleet, plan, fleet.depots.never)[0]) * ledger.rates(OWNER, ledger.discount)
    at_todays_prices = paid.T @ (ledger.curve[:, None] == np.arange(per_kw.shape[1]))
    for family, columns in fleet.constraints:
        for term in (term for term in family.terms if term.curve):
            rates = multipliers[:, columns].T[family.group_of(plan.row)]
            priced = np.bincount(plan.year, np.sum(term.each(*plan.index) * rates, axis=1) * plan.count, fleet.years)
            at_todays_prices[:, term.curve] += priced / fleet.constraints.ratios[:, term.curve]
    nudge = 1e-6 * (ledger.world + experience)
    saved = at_todays_prices * (ledger.ratios(experience) - ledger.ratios(experience + nudge)) / nudge
    here, later = fleet.at(experience), np.cumsum(saved[::-1], axis=0)[::-1] - saved
    return here.with_savings(here.saving + (later @ per_kw.T)[..., None] * load[:, None])


def _realise(fleet: Fleet, experience: FloatArray, options: Options) -> Schedule:
    """A plan in whole sites that buys at least `experience`, or as much of it as whole sites allow."""
    for share in (1, 0.999, 0.97, 0.85, 0.5):
        floor = experience * share
        found = schedule_with_depots(held_to(fleet.at(floor), floor * (1 - 1e-12)), options, prove=False)
        if found.plan is not None:
            break
    return _valued(fleet, found)


def _polish(fleet: Fleet, schedule: Schedule, options: Options) -> Schedule:
    """Move a row's sites, or one of them, to another candidate for as long as the exact value rises."""
    opened, openings = fleet.opened(schedule.openings), schedule.openings
    for _ in range(_POLISH_ROUNDS):
        if schedule.plan is None or not options.seconds_left():
            break
        plans = list(_moves(opened, schedule.plan))
        batches = (plans[at : at + _BATCH] for at in range(0, len(plans), _BATCH))
        values = [value for batch in batches for value in plan_values(fleet, batch, openings).tolist()]
        moves = sorted(zip(values, plans, strict=True), key=lambda move: -move[0])
        better = (move for move in moves if move[0] > schedule.value + 1e-6 * abs(schedule.value))
        if (move := next((move for move in better if opened.priced_for(move[1]).admits(move[1])), None)) is None:
            break
        schedule = replace(schedule, value=move[0], plan=move[1].tidy())
    return schedule


def _moves(fleet: Fleet, plan: Plan) -> Iterator[Plan]:
    """The sites that move are those of one entry of `plan`, or those that it leaves of one row."""
    offered, left = fleet.every_candidate(), fleet.sites.count - plan.by_row(len(fleet.sites))
    rows, available = np.append(plan.row, np.arange(len(left))), np.append(plan.count, left)
    for source in np.flatnonzero(available):
        for moved in sorted({1, int(available[source])}):
            rest = plan.counted(plan.count - moved * (np.arange(plan.entries) == source))
            yield rest
            for target in np.flatnonzero(offered.row == rows[source]):
                yield Plan.join([rest, replace(offered.where(np.array([target])), count=np.array([moved]))])
