"""When to open each depot, together with the fixed schedule."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.base import Options
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING
from planner.problems.fleet.schedule.search import SMALL, Schedule, Search, best_schedule, fixed_multipliers

_ROUNDS = 5  # of multipliers and openings in turn: each costs a minimisation of the dual


def schedule_with_depots(
    fleet: Fleet, options: Options, *, offset: float = 0.0, prove: bool = True, start: FloatArray | None = None
) -> Schedule:
    """As `best_schedule`, with the depots' years. A small fleet is one model; a large one starts from priced years."""
    if not len(fleet.depots) or fleet.stranded().any():
        return best_schedule(fleet, options, offset=offset, prove=prove, start=start)
    search = Search(fleet, options, offset)
    search.keep(NOTHING)
    openings = _priced_openings(search, start)
    if search.candidates > SMALL:
        found = best_schedule(
            fleet.opened(openings), options, offset=offset + fleet.depots.value(openings), prove=False
        )
        if found.plan is not None:
            search.keep(found.plan, openings)
            search.keep(found.plan, np.where(fleet.first_needed(found.plan) < fleet.years, openings, fleet.years))
            search.best = replace(search.best, multipliers=found.multipliers)
    if not search.over:
        search.solve_reduced(prove=prove)
    return search.best


def _priced_openings(search: Search, start: FloatArray | None) -> IntArray:
    """Minimise the dual and choose the openings in turn. Each round also gives a bound."""
    fleet, options = search.fleet, search.options
    multipliers = fixed_multipliers(search.relaxation, start, options)
    best, worth, openings = fleet.depots.never, -math.inf, fleet.depots.never
    for number in range(_ROUNDS):
        values, bound = _opening_values(search, multipliers)
        if bound < search.best.bound:
            search.best = replace(search.best, bound=bound, multipliers=multipliers)
        # Ever fewer depots may change, or all of them would chase the same cheap year.
        openings = _choose(fleet, values, openings, free=np.arange(len(values)) % (number + 1) == 0)
        opened = fleet.opened(openings)
        if opened.stranded().any() or not options.seconds_left():
            continue
        relaxation = Relaxation(opened, fleet.years)
        multipliers = fixed_multipliers(relaxation, None, options)
        if (reached := relaxation.bound(multipliers) + fleet.depots.value(openings)) > worth:
            best, worth = openings, reached
    return best


def _opening_values(search: Search, multipliers: FloatArray) -> tuple[FloatArray, float]:
    """Each depot's priced value with its sites, by (depot, year opened or never), and the bound that follows."""
    sites, depots = search.fleet.sites, search.fleet.depots
    profits, keeping = search.reduced_profits(multipliers)
    without = np.maximum(profits[:, ~depots.needed].max(axis=(0, 1), initial=-np.inf), keeping)
    supplied = np.maximum.accumulate(profits[:, depots.needed].max(axis=1)[::-1])[::-1]
    by_opening = np.vstack([np.maximum(supplied, without), without]) * sites.count
    values = np.stack([np.bincount(sites.depot + 1, row, len(depots) + 1) for row in by_opening], dtype=float).T
    charge = np.tensordot(search.fleet.constraints.depot_use, multipliers)
    values[1:, :-1] += depots.saving.T - np.outer(depots.cost, charge)
    priced_room = search.offset + np.sum(multipliers * search.relaxation.room)
    return values[1:], float(values[0, 0] + values[1:].max(axis=1).sum() + priced_room)


def _choose(fleet: Fleet, values: FloatArray, before: IntArray, *, free: np.ndarray) -> IntArray:
    """The best year for each `free` depot, most valuable first. Several take at most half of a budget."""
    constraints, openings = fleet.constraints, np.where(free, fleet.years, before)
    spent = fleet.used(NOTHING, openings)
    for depot in np.argsort(values[:, -1] - values.max(axis=1), kind="stable"):
        if free[depot]:
            use = fleet.depots.cost[depot] * constraints.depot_use
            over = (use > 0) & (spent + use > constraints.room / np.where(spent > 0, 2, 1))
            too_dear = np.append(over.any(axis=(1, 2)), False)
            year = openings[depot] = np.argmax(np.where(too_dear, -np.inf, values[depot]))
            spent += use[year] if year < fleet.years else 0
    return openings
