"""A national model's inputs as understood."""

import math

import pandas as pd

from planner.problems.base import Model
from planner.problems.national.model.requirement import capacity_text
from planner.problems.national.model.system import System
from planner.problems.presentation.inputs import leaves
from planner.problems.result import Result, amount, listed

_SHOWN_AS = {"kW": ("MW", 1e3), "kW/yr": ("MW/yr", 1e3), "kWh/yr": ("GWh/yr", 1e6), "t/kWh": ("kg/kWh", 1e-3)}
_SHOWN_IF_GIVEN = {"generates": True, "running_cost": 0, "running_cost_growth": 0, "co2": 0}


def describe(model: Model) -> Result:
    """The inputs as understood, defaults included, and each technology's LCOE today."""
    system, currency = System(model.spec, model.data), model.spec.currency
    rows = []
    for key, year, figure, held_in in leaves(model.spec.model_copy(update={"hours": None})):
        if key.startswith("technologies.") and figure == _SHOWN_IF_GIVEN.get(key.rpartition(".")[2]):
            continue
        unit, size = _SHOWN_AS.get(held_in, (held_in, 1))
        label, unit = f"{key}, from {year}" if year else key, unit.replace("money", currency).replace("/yr", " a year")
        rows.append((label, figure if size == 1 else figure / size, unit))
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
