"""A national plan's tables."""

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.national.model.requirement import Requirement
from planner.problems.national.model.system import System
from planner.problems.national.planning import Outcome
from planner.problems.national.results import hourly

_SPECK = 1e-6  # of the capacity that could matter


def by_year_and_technology(system: System, columns: dict[str, FloatArray]) -> pd.DataFrame:
    """Arrays by technology and year, as a table with a row for each pair."""
    count, years = system.shape
    index = {"year": np.repeat(system.calendar, count), "technology": system.names * years}
    return pd.DataFrame(index | {name: np.asarray(array)[:, :years].T.ravel() for name, array in columns.items()})


def lcoe(outcome: Outcome) -> FloatArray:
    """That of a plant bought at each year's start. With hours, it runs as that year's plant of its kind does."""
    system, state = outcome.system, outcome.best.state
    hours = state.generation / np.where(state.capacity > 0, state.capacity, np.nan) if outcome.hours else None
    return system.lcoe(state.unit_cost[:, :-1], hours) + system.running_price


def plan_table(outcome: Outcome) -> pd.DataFrame:
    """What to build and fund, and what follows. Stocks and unit costs are those at the year's start."""
    system, best = outcome.system, outcome.best.state
    columns = {
        "build_mw": best.build / 1e3,
        "research": best.research,
        "investment": best.investment,
        "capacity_mw": best.capacity / 1e3,
        "generation_gwh": best.generation / 1e6,
        "unit_cost": best.unit_cost,
        "lcoe": lcoe(outcome),
        "experience_mw": np.where(system.column("experience") > 0, best.stocks.experience / 1e3, np.nan),
        "knowledge": np.where(system.column("knowledge") > 0, best.stocks.knowledge, np.nan),
    }
    return by_year_and_technology(system, columns | (hourly.plan_columns(outcome) if outcome.hours else {}))


def notable_builds(outcome: Outcome) -> FloatArray:
    """The kW built, less the specks that the solver's tolerance leaves in a plan by the hour."""
    system, build = outcome.system, outcome.best.plan.build
    asked = [[name in system.spec.targets.capacity] for name in system.names]
    return np.where((build > _SPECK * system.reach) | asked, build, 0) if outcome.hours else build


def schedule_table(outcome: Outcome) -> pd.DataFrame:
    """The plan at a glance: a row a year, and a column for each technology that is built and each that is funded."""
    names, build, research = outcome.system.names, notable_builds(outcome), outcome.best.plan.research
    columns = {f"build_{name}_mw": row / 1e3 for name, row in zip(names, build, strict=True) if row.any()}
    columns |= {f"fund_{name}": row for name, row in zip(names, research, strict=True) if row.any()}
    return pd.DataFrame({"year": outcome.system.calendar, **columns})


def years_table(outcome: Outcome) -> pd.DataFrame:
    """Each year's totals. Money is as paid in that year, not discounted."""
    system, best, spec = outcome.system, outcome.best, outcome.system.spec
    clean, cash = best.clean, best.cash
    surplus = np.where(clean > system.residual * (1 + 1e-9), clean - system.residual, 0)
    table = pd.DataFrame(
        {
            "year": system.calendar,
            "build_mw": best.plan.build.sum(axis=0) / 1e3,
            "capacity_mw": best.state.capacity.sum(axis=0) / 1e3,
            "demand_gwh": system.demand / 1e6,
            "clean_gwh": clean / 1e6,
            "fossil_gwh": best.state.fossil / 1e6,
            "surplus_gwh": (hourly.surplus(outcome) if outcome.hours else surplus) / 1e6,
            "clean_share": clean / system.demand,
            "clean_share_target": spec.yearly(spec.targets.clean_share, before=np.nan),
            "co2": best.co2,
            "co2_target": spec.yearly(spec.targets.co2, before=np.nan),
            "baseline_co2": outcome.baseline.co2 if outcome.baseline else np.nan,
            "investment": cash["investment"],
            "spending": cash["investment"] + cash["subsidy and cheap loans"],
            "budget": spec.yearly(spec.limits.budget, before=np.nan),
            "research": cash["R&D"],
            "research_limit": spec.yearly(spec.limits.research, before=np.nan),
            "fixed_om": cash["fixed O&M"],
            "fossil_cost": cash["fossil generation"],
            "carbon_cost": cash["carbon price"],
            "externality_cost": cash["externality"],
        }
    )
    if outcome.hours or spec.targets.clean_capacity:
        table["clean_capacity_mw"] = system.column("is_clean")[:, 0] @ best.state.capacity / 1e3
        table["clean_capacity_target_mw"] = spec.yearly(spec.targets.clean_capacity, before=np.nan) / 1e3
    return table.assign(**hourly.year_columns(outcome)) if outcome.hours else table


def costs_table(outcome: Outcome) -> pd.DataFrame:
    """The present cost by item, beside that of the baseline. The items add up to `cost` and `baseline_cost`."""
    other = "baseline" if outcome.hours else "building_nothing"
    table = pd.DataFrame(
        {"plan": outcome.best.present, other: outcome.baseline.present if outcome.baseline else np.nan}
    )
    table.loc["end-of-horizon credit"] += table.loc["subsidy beyond the horizon"]  # the owners' part of it
    table = table.drop("subsidy beyond the horizon")
    return table.assign(difference=table["plan"] - table[other]).reset_index(names="item")


def binds(outcome: Outcome, rule: Requirement) -> np.ndarray:
    """Whether the plan is at the rule's level, in each of its years.

    With hours the plan is only within the gap of the optimum, so a rule also binds where it has a price there.
    """
    priced = outcome.prices[rule.rows] * rule.size > 1e-9 * outcome.best.cost
    return (rule.excess(outcome.best.readings) > -1e-6) | (priced & bool(outcome.hours))


def yearly_prices(outcome: Outcome, rule: Requirement) -> FloatArray:
    """The rule's shadow prices, for each unit in which it is reported."""
    return np.where(binds(outcome, rule), outcome.prices[rule.rows], 0) * rule.shown_unit[1]


def limits_table(outcome: Outcome) -> pd.DataFrame:
    """For each entry of each limit and target: what tightening it by one unit, in all its years, would cost."""
    rows = []
    for rule in outcome.programme.rules:
        (unit, size), years = rule.shown_unit, outcome.system.calendar[rule.years]
        price = yearly_prices(outcome, rule).sum()
        rows.append(
            (rule.key, years[0], years[-1], rule.level / size, unit, len(set(years[binds(outcome, rule)])), price)
        )
    return pd.DataFrame(
        rows, columns=["limit", "from_year", "to_year", "level", "unit", "binding_years", "marginal_cost"]
    )


def shadow_prices_table(outcome: Outcome) -> pd.DataFrame:
    """The same, year by year."""
    rows = []
    for rule in outcome.programme.rules:
        (unit, size), years = rule.shown_unit, outcome.system.calendar[rule.years]
        readings = zip(years, outcome.best.readings[rule.rows], yearly_prices(outcome, rule), strict=True)
        rows += [(rule.key, year, rule.level / size, used / size, unit, price) for year, used, price in readings]
    return pd.DataFrame(rows, columns=["limit", "year", "level", "used", "unit", "shadow_price"])


def abatement_table(outcome: Outcome) -> pd.DataFrame:
    """Each build's CO2 saved within the horizon and its cost to society for each tonne, cheapest first.

    The fossil generation displaced in a year is shared among the builds by their output. R&D is charged to none.
    """
    system, best, fossil = outcome.system, outcome.best.state, outcome.system.fossil
    assert outcome.baseline is not None
    added, ends = system.full_load_hours[:, 0] @ (best.capacity - system.standing), system.discount[1:]
    useful = np.divide(outcome.baseline.state.fossil - best.fossil, added, out=np.zeros_like(added), where=added > 0)
    output = best.build * system.full_load_hours
    cost = system.discount[:-1] * best.investment - ends[-1] * best.credit
    cost += best.build * system.over_life(system.fixed_om * ends)
    cost -= output * system.over_life(useful * (system.fuel_price + fossil.externality) * ends)
    saved, discounted = (fossil.co2 * output * system.over_life(useful * weight) for weight in (1, ends))
    cost[saved <= 0] = np.nan
    columns = {"build_mw": best.build / 1e3, "co2_saved": saved, "cost_per_tonne": cost / saved}
    columns["levelised_cost_per_tonne"] = cost / discounted
    table = by_year_and_technology(system, columns).dropna()
    return table.sort_values("cost_per_tonne", kind="stable", ignore_index=True)
