"""Ways to back one technology, each with the cost trajectory that it brings: the choices of the global search."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.problems.national.linearised import Linearised, needed_capacity
from planner.problems.national.system import Plan, System
from planner.valuation.finance import FloatArray


class Strategy(NamedTuple):
    """A build path and an R&D programme for one technology, and the tangent to its net cost there.

    Under the programme, any builds `b` cost about `fixed + marginal @ b`, fossil generation aside. Learning makes the
    cost concave in `b`, so the tangent errs on the dear side. `price` is the yearly spending for each kW.
    """

    technology: int
    build: FloatArray
    research: FloatArray
    fixed: float
    marginal: FloatArray
    price: FloatArray

    def within(self, plan: Plan) -> Plan:
        """`plan` with this technology's part replaced."""
        build, research = plan.build.copy(), plan.research.copy()
        build[self.technology], research[self.technology] = self.build, self.research
        return Plan(build, research)


def strategies(programme: Linearised) -> list[Strategy]:
    """For each technology: leaving it alone, and each build path with little, some and the best R&D for it."""
    system, found = programme.system, {}
    count, years = system.shape
    limit = np.minimum(system.spec.yearly(system.spec.limits.research, before=np.inf), programme.ceiling.research.max())
    least = np.minimum(system.table("min_research"), limit)
    spare = np.maximum(limit - least.sum(axis=0), 0)
    for i in range(count):
        for build in _build_paths(programme, i):
            for share in (0, 0.4, 1):
                room = share * spare if share else np.zeros(years)
                research = _best_programme(system, i, build, least[i], room)
                found[i, build.tobytes(), research.tobytes()] = i, build, research
    return [_tangent(system, *choice) for choice in found.values()]


def boldest(choices: list[Strategy]) -> list[Strategy]:
    """For each technology in turn, the strategy that builds soonest and most, with the most R&D."""
    ranked = sorted(choices, key=lambda each: (each.technology, each.build.cumsum().sum(), each.research.sum()))
    return list({choice.technology: choice for choice in ranked}.values())


def fastest_builds(system: System) -> FloatArray:
    """The most of each technology that its own limits let a year bring, and that could be of use."""
    most = np.minimum(system.table("max_build", before=np.inf), needed_capacity(system))
    for builds, technology in zip(most, system.spec.technologies.values(), strict=True):
        if growth := technology.build_growth:
            for t, _ in enumerate(builds):
                builds[t] = min(builds[t], growth.start + (1 + growth.rate) * (builds[t - 1] if t else growth.previous))
    return most


def _build_paths(programme: Linearised, i: int) -> Iterator[FloatArray]:
    """No building; then, from each of five dates, as fast as the limits allow to a quarter or all of the market."""
    system, years = programme.system, programme.system.spec.years
    growth = list(system.spec.technologies.values())[i].build_growth
    market = np.minimum(system.residual, system.table("max_share", before=1)[i] * system.demand) / system.hours[i]
    market = np.minimum(market, system.table("potential", before=np.inf)[i])
    most = fastest_builds(system)[i]
    firsts = {years * quarter // 4 for quarter in range(4)} | {int(system.curves.lag[i, 0])}
    yield np.zeros(years)
    for first, share in product(sorted(firsts), (0.25, 1)):
        build = np.zeros(years)
        for t in range(first, years):
            lacking = share * (market[t] - system.standing[i, t]) - system.alive[i, t] @ build
            ramp = growth.start + (1 + growth.rate) * (build[t - 1] if t else growth.previous) if growth else np.inf
            build[t] = max(min(lacking, most[t], ramp, _affordable(programme, i, build, t)), 0)
        yield build


def _affordable(programme: Linearised, i: int, build: FloatArray, t: int) -> float:
    """A generous guess at the kW that year t's budget buys after the earlier years of `build`."""
    system = programme.system
    if np.isinf(programme.budget[t]) or not system.owner_share[i, t]:
        return np.inf
    plan = _alone(system, i, build, np.zeros_like(build))
    cost = system.curves.unit_cost(system.curves.stocks(build=plan.build, research=plan.research))[i, t]
    return float(2 * programme.budget[t] / (system.owner_share[i, t] * cost))


def _best_programme(system: System, i: int, build: FloatArray, least: FloatArray, room: FloatArray) -> FloatArray:
    """The cheapest for `build` of some programmes, of several sizes and lengths, that add at most `room` to `least`."""
    curves, years = system.curves, np.arange(len(build))
    if not room.any() or not curves.searching[curves.spillover[i] > 0].any():
        return least
    needed = int(np.argmax(build > 0)) if build.any() else len(build)
    last_moment = max(needed - int(curves.lag[i, 0]), 0)
    windows = {(max(last_moment - early, 0), last_moment + late) for early, late in product((0, 4), (1, 4, 12))}
    spent = system.costing(_alone(system, i, build, least))
    worth = spent.investment.amount[i].sum() + spent.later[i]
    programmes = [least] + [
        least + np.minimum(room, share * worth / (end - first)) * ((years >= first) & (years < end))
        for (first, end), share in product(sorted(windows), (0.01, 0.04, 0.15))
    ]
    return min(programmes, key=lambda research: system.costing(_alone(system, i, build, research)).net_cost)


def _alone(system: System, i: int, build: FloatArray, research: FloatArray) -> Plan:
    plan = system.nothing()
    plan.build[i], plan.research[i] = build, research
    return plan


def _tangent(system: System, i: int, build: FloatArray, research: FloatArray) -> Strategy:
    costing, idle = system.costing(_alone(system, i, build, research)), system.costing(system.nothing())
    slopes = system.slopes(costing)
    marginal = slopes.build[i] + np.cumsum(slopes.experience[i, ::-1])[::-1]
    displaced = (system.discount[1:] * system.fossil_price) @ (idle.fossil - costing.fossil)
    fixed = costing.net_cost - idle.net_cost + displaced - marginal @ build
    investment = costing.investment
    mean = np.divide(investment.amount[i], build, out=investment.by_build[i].copy(), where=build > 0)
    return Strategy(i, build, research, float(fixed), marginal, system.owner_share[i] * mean)
