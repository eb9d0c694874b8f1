"""The national kind: each technology's build and R&D, year by year."""

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.problems.base import Assessment, Model, Options, Problem
from planner.problems.national import outcome, tables
from planner.problems.national.charts import charts
from planner.problems.national.headlines import cautions, headlines
from planner.problems.national.inputs import describe, read
from planner.problems.national.outlook import value
from planner.problems.national.rules import all_rules, breaches
from planner.problems.national.schema import National
from planner.problems.national.system import Plan, System
from planner.problems.result import Result


def run(model: Model, options: Options) -> Result:
    """The plan of least net cost."""
    found = outcome.plan(System(model.spec), options)
    summary = tables.summary(found, seed=options.seed)
    frames = {
        "schedule": tables.schedule_table(found),
        "plan": tables.plan_table(found),
        "years": tables.years_table(found),
        "costs": tables.costs_table(found),
        "limits": tables.limits_table(found),
        "shadow_prices": tables.shadow_prices_table(found),
        "abatement": tables.abatement_table(found),
    }
    return Result(
        summary=summary,
        tables=frames,
        headlines=headlines(found, summary),
        charts=list(charts(found.system, frames)),
        units=tables.units(found.system),
        warnings=list(cautions(found)),
        shown=["schedule"] if np.any(found.best.plan) else [],
    )


def assess(model: Model, plan: pd.DataFrame) -> Assessment:
    """The builds and R&D of `plan` under this model. Their cost is what a run minimises: `cost - later_value`."""
    system = System(model.spec)
    costing = system.costing(_as_arrays(system, plan))
    return Assessment(costing.net_cost, breaches(system, all_rules(system), costing, tolerance=1e-7))


def _as_arrays(system: System, table: pd.DataFrame) -> Plan:
    plan, years = system.nothing(), system.calendar.tolist()
    for year, name, build, research in table[["year", "technology", "build_mw", "research"]].itertuples(index=False):
        if not (0 <= build < np.inf and 0 <= research < np.inf):
            raise InputError(f"the plan's build_mw and research for {name} in {year} must be numbers, zero or more")
        if not build and not research:
            continue
        if name not in system.names or year not in years:
            raise InputError(f"the plan builds or funds {name} in {year}, which this model does not cover")
        place = system.names.index(name), years.index(year)
        plan.build[place] += 1e3 * build
        plan.research[place] += research
    return plan


PROBLEM = Problem(
    schema=National, describe=describe, value=value, run=run, assess=assess, read=read, rollout="capacity_mw"
)
