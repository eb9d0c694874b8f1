"""A national model's inputs as understood."""

import math

import pandas as pd

from planner.inputs.schema import Schedule
from planner.problems.base import Model
from planner.problems.national.model.requirement import capacity_text
from planner.problems.national.model.system import System
from planner.problems.presentation.inputs import leaves
from planner.problems.result import Result, amount, listed

_UNITS = {
    ("year", 1.0): "start",
    ("years", 1.0): "years life lag loan_years",
    ("GWh a year", 1e6): "energy later_demand",
    ("{currency}/kWh", 1.0): "cost externality running_cost unserved_cost",
    ("kg/kWh", 1e-3): "co2",
    ("t a year", 1.0): "targets.co2",
    ("{currency}/t", 1.0): "carbon_price",
    ("{currency}/kW", 1.0): "capex unit_cost",
    ("{currency}/kW a year", 1.0): "fixed_om",
    ("{currency}", 1.0): "knowledge",
    ("{currency} a year", 1.0): "world_research min_research research budget research_change.previous step",
    ("MW", 1e3): "installed retired experience potential capacity clean_capacity",
    ("MW a year", 1e3): "world_build max_build build_growth.start previous",
    ("", 1.0): "salvage generates profile region label iamc",
    ("h", 1.0): "hours",
}
_SHOWN_IF_GIVEN = {"generates": True, "running_cost": 0, "running_cost_growth": 0, "co2": 0}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}


def describe(model: Model) -> Result:
    """The inputs as understood, defaults included, and each technology's LCOE today."""
    system, currency = System(model.spec, model.data), model.spec.currency
    rows = []
    for key, fields, value in leaves(model.spec.model_copy(update={"hours": None})):
        if fields[0] == "technologies" and fields[-1] in _SHOWN_IF_GIVEN and value == _SHOWN_IF_GIVEN[fields[-1]]:
            continue
        unit, size = _UNIT_OF.get(".".join(fields[-2:])) or _UNIT_OF.get(fields[-1], ("%", 1.0))
        for year, figure in value.entries if isinstance(value, Schedule) else [(None, value)]:
            label = f"{key}, from {year}" if year else key
            rows.append((label, figure if size == 1 else figure / size, unit.replace("{currency}", currency)))
    today = (system.lcoe(system.curves.capex) + system.running_price)[:, 0].tolist()
    lcoes = {name: lcoe for name, lcoe in zip(system.names, today, strict=True) if math.isfinite(lcoe)}
    rows += [(f"LCOE of {name} today", lcoe, f"{currency}/kWh") for name, lcoe in lcoes.items()]
    (count, years), (first, last), demand = system.shape, system.calendar[[0, -1]], system.demand / 1e9
    costs = listed([f"{name} {amount(lcoe)}" for name, lcoe in lcoes.items()])
    costs += f"; fossil costs {amount(model.spec.fossil.cost)}" if model.spec.fossil else ""
    lines = (
        [f"Levelised costs today{', at full output' if system.shapes else ''}, in {currency}/kWh: {costs}."]
        if lcoes
        else []
    )
    if system.shapes:
        rows += [("Rows of the hourly table", len(system.load), "rows"), ("Length of a row", system.step, "h")]
        rows += [(f"Mean of {name}'s profile", each.mean(), "%") for name, each in system.shapes.profiles.items()]
        lines.append(
            f"Each year is dispatched on {len(system.load):,} rows of {system.step:.3g} h, whose peak is "
            f"{system.load.max():.3g} times the mean: {capacity_text(system.peak[0])} in {first}, net of other_share."
        )
    return Result(
        summary={"technologies": count, "years": years},
        headlines=[
            f"{count} {'technology' if count == 1 else 'technologies'} from {first} to {last}, "
            f"while demand goes from {amount(demand[0])} to {amount(demand[-1], 'TWh')} a year.",
            *lines,
        ],
        units={"technologies": "technologies", "years": "years"},
        assumptions=pd.DataFrame(rows, columns=["input", "value", "unit"], dtype=object),
    )
