"""Ways to back one technology, which are the starts of the global search.

They are guesses, and may break any rule: a descent takes from them only the unit costs that they would bring.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.model.programme import Programme
from planner.problems.national.model.system import Plan, System


class Strategy(NamedTuple):
    """The kW built and the R&D spent in each year on one technology."""

    technology: int
    build: FloatArray
    research: FloatArray

    def within(self, plan: Plan) -> Plan:
        """`plan` with this technology's part replaced."""
        build, research = plan.build.copy(), plan.research.copy()
        build[self.technology], research[self.technology] = self.build, self.research
        return Plan(build, research)


def strategies(programme: Programme) -> list[Strategy]:
    """For each technology: leaving it alone, and each build path with little, some and the best R&D for it."""
    system, found = programme.system, {}
    limit = system.spec.yearly(system.spec.limits.research, before=np.inf)
    least = np.minimum(system.table("min_research"), limit)
    spare = np.maximum(limit - least.sum(axis=0), 0)
    for i in range(len(system.names)):
        for build, room in product(_build_paths(system, i), (np.zeros_like(spare), 0.4 * spare, spare)):
            choice = _best_funded(programme, Strategy(i, build, least[i]), room)
            found[i, build.tobytes(), choice.research.tobytes()] = choice
    return list(found.values())


def boldest(choices: list[Strategy]) -> list[Strategy]:
    """For each technology in turn, the strategy that builds soonest and most, with the most R&D."""
    ranked = sorted(choices, key=lambda each: (each.technology, each.build.cumsum().sum(), each.research.sum()))
    return list({choice.technology: choice for choice in ranked}.values())


def _build_paths(system: System, i: int) -> Iterator[FloatArray]:
    """No building; then, from each of five dates, as fast as the limits allow to a quarter or all of the market."""
    years, growth = system.spec.years, system.spec.technologies[system.names[i]].build_growth
    energy = np.minimum(system.residual, system.table("max_share", before=1)[i] * system.demand)
    market = energy / system.full_load_hours[i] if system.full_load_hours[i] else system.needed[i]
    market = np.minimum(market, system.table("potential", before=np.inf)[i])
    most = system.table("max_build", before=np.inf)[i]
    firsts = {years * quarter // 4 for quarter in range(4)} | {int(system.curves.lag[i, 0])}
    yield np.zeros(years)
    for first, share in product(sorted(firsts), (0.25, 1)):
        build = np.zeros(years)
        for t in range(first, years):
            lacking = share * (market[t] - system.standing[i, t]) - system.alive[i, t] @ build
            ramp = growth.start + (1 + growth.rate) * (build[t - 1] if t else growth.previous) if growth else np.inf
            build[t] = max(min(lacking, most[t], ramp, _affordable(system, i, build, t)), 0)
        yield build


def _affordable(system: System, i: int, build: FloatArray, t: int) -> float:
    """A generous guess at the kW that year t's budget buys after the earlier years of `build`."""
    budget = system.spec.yearly(system.spec.limits.budget, before=np.inf)[t]
    if np.isinf(budget) or not system.owner_share[i, t]:
        return np.inf
    plan = Strategy(i, build, np.zeros_like(build)).within(system.nothing())
    cost = system.curves.unit_cost(system.curves.stocks(build=plan.build, research=plan.research))[i, t]
    return float(2 * budget / (system.owner_share[i, t] * cost))


def _best_funded(programme: Programme, plain: Strategy, room: FloatArray) -> Strategy:
    """`plain`, or the cheapest way to add at most `room` to its R&D, of several sizes and lengths.

    The sizes are shares of what the technology will cost, spent around the last year in time for its first build.
    """
    (i, build, least), curves, nothing = plain, programme.system.curves, programme.system.nothing()
    if not room.any() or not curves.searching[curves.spillover[i] > 0].any():
        return plain
    years, needed = np.arange(len(build)), int(np.argmax(build > 0)) if build.any() else len(build)
    last_moment = max(needed - int(curves.lag[i, 0]), 0)
    windows = {(max(last_moment - early, 0), last_moment + late) for early, late in product((0, 4), (1, 4, 12))}
    state = programme.costing(plain.within(nothing)).state
    worth = state.investment[i].sum() + state.later_value[i]
    funded = [
        Strategy(i, build, least + np.minimum(room, share * worth / (end - first)) * ((years >= first) & (years < end)))
        for (first, end), share in product(sorted(windows), (0.01, 0.04, 0.15))
    ]
    return min([plain, *funded], key=lambda choice: programme.costing(choice.within(nothing)).net_cost)
