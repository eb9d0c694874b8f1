"""The national problem in Pyomo, as docs/national-formulation.md sets it out. Units are kW, kWh, tonnes and money.

The model is linear, but for the `CURVED` variables: these stand for the learning curves, which `state` evaluates and
the search replaces by their tangents. It is built on a block, so that several scenarios can stand in one model.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.problems.national.model.constraints import FAMILIES, Bound
from planner.problems.national.model.horizon import Horizon
from planner.problems.national.model.ledger import Item, ledger
from planner.problems.national.model.system import HOURS, System

CURVED = ("investment", "unit_cost", "credit", "later_value")
_CUT_REACH = 2  # years either side of its own in which a cut is kept: more gives fewer rounds, of a slower master


class Entry(NamedTuple):
    """One entry of a bound's schedule, from the year `since` if it has one, and its constraints with their years."""

    bound: Bound
    since: int | None
    level: float
    constraints: list[tuple[int, Any]]


class Cut(NamedTuple):
    """What the hours allow, in any year: prices · supply >= per_demand × residual demand + per_capacity · capacity.

    The supply is each technology's generation, then fossil, then unserved. `year` is the one whose dispatch gave it.
    """

    year: int
    prices: FloatArray
    per_demand: float
    per_capacity: FloatArray


def formulate(
    model: Any, system: System, horizon: Horizon, cuts: Sequence[Cut] = ()
) -> tuple[dict[str, Item], list[Entry]]:
    """State the problem on the block `model`, to minimise its `net_cost`. Returns the ledger and the user's rules."""
    declare_variables(model, system)
    track_capacity(model, system)
    track_experience(model)
    track_knowledge(model, system)
    if system.shapes:
        supply_by_the_hour(model, system)
    else:
        meet_demand(model, system)
    if horizon.option:
        credit_no_surplus(model, system, horizon)
    items = add_up_costs(model, system)
    entries = list(keep_limits_and_targets(model, system))
    if cuts:
        keep_cuts(model, system, cuts)
    return items, entries


def declare_variables(model: Any, system: System) -> None:
    """The sets and variables. `dates` are the years' starts and then the horizon. The decisions come first."""
    calendar = system.calendar.tolist()
    model.technologies = technologies = pyo.Set(initialize=system.names)
    model.years = years = pyo.Set(initialize=calendar)
    model.dates = dates = pyo.Set(initialize=[*calendar, calendar[-1] + 1])
    model.demand = pyo.Param(years, initialize=dict(zip(calendar, system.demand.tolist(), strict=True)))

    model.build = pyo.Var(technologies, years, within=pyo.NonNegativeReals)
    model.research = pyo.Var(technologies, years, within=pyo.NonNegativeReals)
    model.capacity = pyo.Var(technologies, years, within=pyo.NonNegativeReals)
    model.added_experience = pyo.Var(technologies, dates, within=pyo.NonNegativeReals)
    model.added_knowledge = pyo.Var(technologies, dates, within=pyo.NonNegativeReals)

    model.investment = pyo.Var(technologies, years)
    model.unit_cost = pyo.Var(technologies, dates)
    model.credit = pyo.Var(technologies, years)
    model.later_value = pyo.Var(technologies)


def track_capacity(model: Any, system: System) -> None:
    """capacity[k, t] = what stands of the plant installed at the start + the builds of the last `life` years."""
    standing = system.labelled(system.standing)

    def rule(_: Any, k: str, t: int) -> Any:
        alive = range(max(t + 1 - system.spec.technologies[k].life, system.spec.start), t + 1)
        return model.capacity[k, t] - sum(model.build[k, s] for s in alive) == standing[k, t]

    model.track_capacity = pyo.Constraint(model.technologies, model.years, rule=rule)


def track_experience(model: Any) -> None:
    """added_experience[k, t] = added_experience[k, t - 1] + build[k, t - 1], from none at the start."""

    def rule(_: Any, k: str, t: int) -> Any:
        before = model.added_experience[k, t - 1] + model.build[k, t - 1] if t - 1 in model.years else 0
        return model.added_experience[k, t] == before

    model.track_experience = pyo.Constraint(model.technologies, model.dates, rule=rule)


def track_knowledge(model: Any, system: System) -> None:
    """added_knowledge[k, t] = (1 - depreciation) × the year before's + the R&D of year t - lag that counts for k."""
    technologies = system.spec.technologies

    def rule(_: Any, k: str, t: int) -> Any:
        kept = (1 - technologies[k].depreciation) * model.added_knowledge[k, t - 1] if t - 1 in model.years else 0
        if (then := t - technologies[k].lag) not in model.years:
            return model.added_knowledge[k, t] == kept
        spilt = sum(
            each.spills_to[k] * model.research[j, then] for j, each in technologies.items() if k in each.spills_to
        )
        return model.added_knowledge[k, t] == kept + model.research[k, then] + spilt

    model.track_knowledge = pyo.Constraint(model.technologies, model.dates, rule=rule)


def meet_demand(model: Any, system: System) -> None:
    """For each year t: fossil[t] + the sum over k of full-load hours × capacity[k, t] >= the residual demand."""
    hours, spec = system.labelled(system.full_load_hours), system.spec
    model.fossil = pyo.Var(model.years, within=pyo.NonNegativeReals)
    model.generation = pyo.Expression(
        model.technologies, model.years, rule=lambda _, k, t: hours[k, t] * model.capacity[k, t]
    )
    model.clean = pyo.Expression(model.years, rule=lambda _, t: sum(model.generation[:, t]))
    model.co2 = pyo.Expression(model.years, rule=lambda _, t: system.fossil.co2 * model.fossil[t])
    model.meet_demand = pyo.Constraint(
        model.years, rule=lambda _, t: model.fossil[t] + model.clean[t] >= system.residual[t - spec.start]
    )


def supply_by_the_hour(model: Any, system: System) -> None:
    """With hours, a year's supply is a variable: its generation[k, t], fossil[t] and unserved[t].

    These are what a dispatch adds up to, as far as the cuts can tell. Any dispatch also has, for each year t:
    min_output × 8760 × capacity[k, t] <= generation[k, t] <= full-load hours × capacity[k, t], and
    the generators' output + fossil[t] + unserved[t] >= the residual demand + the stores' losses.
    """
    spec, hours = system.spec, system.labelled(system.full_load_hours)
    technologies, residual = spec.technologies, dict(zip(model.years, system.residual.tolist(), strict=True))
    model.generation = made = pyo.Var(model.technologies, model.years, within=pyo.NonNegativeReals)
    for name, given in (("fossil", spec.fossil), ("unserved", spec.demand.unserved_cost)):
        part = pyo.Var(model.years, within=pyo.NonNegativeReals) if given else pyo.Param(model.years, initialize=0)
        model.add_component(name, part)
    net = {k: 1 - 1 / each.storage.efficiency if each.storage else 1 for k, each in technologies.items()}

    def clean(_: Any, t: int) -> Any:
        dirty = sum(made[k, t] for k in technologies if technologies[k].co2)
        return residual[t] - dirty - model.fossil[t] - model.unserved[t]

    def co2(_: Any, t: int) -> Any:
        return system.fossil.co2 * model.fossil[t] + sum(each.co2 * made[k, t] for k, each in technologies.items())

    def least(_: Any, k: str, t: int) -> Any:
        share = technologies[k].min_output
        return made[k, t] >= share * HOURS * model.capacity[k, t] if share else pyo.Constraint.Skip

    def enough(_: Any, t: int) -> Any:
        return sum(net[k] * made[k, t] for k in technologies) + model.fossil[t] + model.unserved[t] >= residual[t]

    model.clean, model.co2 = pyo.Expression(model.years, rule=clean), pyo.Expression(model.years, rule=co2)
    model.most_energy = pyo.Constraint(
        made.index_set(), rule=lambda _, k, t: made[k, t] - hours[k, t] * model.capacity[k, t] <= 0
    )
    model.least_energy = pyo.Constraint(made.index_set(), rule=least)
    model.meet_demand = pyo.Constraint(model.years, rule=enough)


def keep_cuts(model: Any, system: System, cuts: Sequence[Cut]) -> None:
    """Each `Cut`, in its own year and those near it."""
    model.cuts = pyo.Constraint(pyo.Any)
    for t, year in enumerate(model.years):
        parts = [*model.generation[:, year], model.fossil[year], model.unserved[year], *model.capacity[:, year]]
        for number, cut in enumerate(cuts):
            if abs(cut.year - t) <= _CUT_REACH:
                weights = np.append(cut.prices, -cut.per_capacity).tolist()
                reading = pyo.quicksum(weight * part for weight, part in zip(weights, parts, strict=True))
                model.cuts[number, year] = (cut.per_demand * system.residual[t], reading, None)


def credit_no_surplus(model: Any, system: System, horizon: Horizon) -> None:
    """used_later[k, t] <= build[k, t], and together they make no more than the last year's demand leaves room for."""
    saturation = system.labelled(horizon.saturation)
    model.used_later = used = pyo.Var(model.technologies, model.years, within=pyo.NonNegativeReals)
    model.use_what_is_built = pyo.Constraint(used.index_set(), rule=lambda _, k, t: used[k, t] <= model.build[k, t])
    model.credit_no_surplus = pyo.Constraint(expr=sum(saturation[at] * used[at] for at in used) <= horizon.room)


def add_up_costs(model: Any, system: System) -> dict[str, Item]:
    """net_cost = the ledger's `cash`, discounted, less the sum over k of later_value[k]."""
    items, start = ledger(model, system), system.spec.start
    model.cash = pyo.Expression(list(items), model.years, rule=lambda _, name, t: items[name].amounts[t - start])
    cost = sum(items[name].discount[t - start] * cash for (name, t), cash in model.cash.items())
    model.net_cost = pyo.Expression(expr=cost - sum(model.later_value.values()))
    return items


def keep_limits_and_targets(model: Any, system: System) -> Iterator[Entry]:
    """A constraint named after each of the `FAMILIES`, indexed by the user's key and the year."""
    for family in FAMILIES:
        rows = pyo.Constraint(pyo.Any)
        model.add_component(family.__name__, rows)
        for bound in family(model, system):
            ends = [since for since, _ in bound.schedule.entries[1:]] + [None]
            for (since, level), end in zip(bound.schedule.entries, ends, strict=False):
                years = [t for t in model.years if (since or 0) <= t < (end or math.inf) and math.isfinite(level)]
                for t in years:
                    reading = bound.readings[t - system.spec.start]
                    if not pyo.is_potentially_variable(reading):  # Pyomo refuses a constraint on a plain number
                        reading += 0 * model.build[system.names[0], t]
                    rows[bound.key, t] = (None, reading, level) if bound.sense == "<=" else (level, reading, None)
                if years:
                    yield Entry(bound, since, level, [(t, rows[bound.key, t]) for t in years])
