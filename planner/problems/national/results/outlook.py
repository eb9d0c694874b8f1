"""`planner value` for a national model: where each technology's cost goes if it is left alone, and if it is backed."""

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.base import Model, Options
from planner.problems.national.model.programme import Programme
from planner.problems.national.model.system import System
from planner.problems.national.results.charts import each_technology, fossil_line
from planner.problems.national.results.summary import units
from planner.problems.national.results.tables import by_year_and_technology
from planner.problems.national.search.strategies import boldest, strategies
from planner.problems.presentation.words import opening
from planner.problems.result import Result, amount, by_year
from planner.valuation.finance import annuity

_CAPTIONS = {
    "unaided": "Only the world's building and research move the costs.",
    "backed": "Each technology in turn is built as fast as its limits allow, with the R&D that suits that.",
}


def value(model: Model, options: Options) -> Result:
    """Each technology's levelised cost, year of parity with fossil generation and later value, with no plan made."""
    system, currency = System(model.spec, model.data), model.spec.currency
    programme = Programme(system)
    backing = boldest(strategies(programme))
    plans = [choice.within(system.nothing()) for choice in backing]
    backed = np.array([programme.costing(plan).state.unit_cost[i] for i, plan in enumerate(plans)])
    costs = {"unaided": system.curves.unit_cost(system.curves.unaided), "backed": backed}
    columns = {f"unit_cost_{case}": cost for case, cost in costs.items()}
    columns |= {f"lcoe_{case}": system.lcoe(cost[:, :-1]) + system.running_price for case, cost in costs.items()}
    columns["build_mw_backed"] = np.array([choice.build for choice in backing]) / 1e3
    columns["research_backed"] = np.array([choice.research for choice in backing])
    columns["fossil_price"] = np.broadcast_to(system.fossil_price if system.spec.fossil else np.nan, system.shape)
    tables = {"technologies": _technologies(programme, costs), "trajectories": by_year_and_technology(system, columns)}
    known = units(system) | {
        "parity_year": "year",
        "final_lcoe": f"{currency}/kWh",
        "final_unit_cost": f"{currency}/kW",
    }
    names = [name for table in tables.values() for name in table.select_dtypes("number")]
    idle = programme.costing(system.nothing())
    summary = {"baseline_cost": idle.cost, "baseline_co2": system.fossil.co2 * idle.state.fossil.sum()}
    closing = f"Building nothing has a present cost of {amount(idle.cost, currency)}. Targets are not applied here."
    if system.shapes:
        closing = "Nothing is dispatched here: a kWh's cost is that of plant which gives all that it can."
    return Result(
        summary=dict.fromkeys(summary) if system.shapes else summary,
        tables=tables,
        headlines=[
            *(
                _sentence(system, row)
                for _, row in tables["technologies"].sort_values("lcoe", kind="stable").head(8).iterrows()
            ),
            closing,
        ],
        charts=[
            by_year(
                f"cost-curve-{case}",
                f"Cost of a kWh, {case}",
                "Levelised cost",
                f"{currency}/kWh",
                [*each_technology(tables["trajectories"], f"lcoe_{case}", "line"), *fossil_line(system)],
                caption,
            )
            for case, caption in _CAPTIONS.items()
        ],
        units=known | {name: known[name.removesuffix("_unaided").removesuffix("_backed")] for name in names},
        shown=["technologies"],
    )


def _technologies(programme: Programme, costs: dict[str, FloatArray]) -> pd.DataFrame:
    system, running = programme.system, programme.system.running_price
    fossil, capex, rate, life = system.fossil, system.curves.capex, system.spec.discount_rate, system.column("life")
    lcoe, saved = system.lcoe(capex) + running[:, :1], fossil.co2 - system.column("co2")
    saved[saved <= 0] = np.nan

    def levelised(price: FloatArray | float, growth: FloatArray | float) -> FloatArray:
        return price * annuity(rate=(1 + rate) / (1 + growth) - 1, years=life) / annuity(rate=rate, years=life)

    own = system.lcoe(capex) + levelised(system.column("running_cost"), system.column("running_cost_growth"))
    columns = {"unit_cost": capex, "lcoe": lcoe}
    columns["cost_per_tonne"] = (lcoe - system.fuel_price[0] - fossil.externality) / saved
    columns["levelised_cost_per_tonne"] = (own - levelised(fossil.cost, fossil.growth) - fossil.externality) / saved
    table = pd.DataFrame({"technology": system.names} | {name: column[:, 0] for name, column in columns.items()})
    for case, cost in costs.items():
        cheaper = system.lcoe(cost[:, :-1]) + running <= system.fossil_price
        table[f"final_lcoe_{case}"] = system.lcoe(cost)[:, -1] + running[:, -1]
        parity = pd.Series(system.calendar[cheaper.argmax(axis=1)], dtype="Int64")
        table[f"parity_year_{case}"] = parity.where(cheaper.any(axis=1))
        table[f"later_value_{case}"] = programme.horizon.later_value(cost[:, -1:])[:, 0]
        if not system.is_generator.all():
            table[f"final_unit_cost_{case}"] = cost[:, -1]
    return table


def _sentence(system: System, row: pd.Series) -> str:
    cost, unit = ("unit_cost", "kW") if pd.isna(row["lcoe"]) else ("lcoe", "kWh")
    unit = f"{system.spec.currency}/{unit}"

    def outlook(case: str) -> str:
        year, ending = row[f"parity_year_{case}"], f"ends at {amount(row[f'final_{cost}_{case}'], unit)}"
        parity = "stays dearer than fossil generation" if pd.isna(year) else f"matches the fossil cost in {year}"
        return f"it {parity} and {ending}" if cost == "lcoe" and system.spec.fossil else f"it {ending}"

    return (
        f"{opening(system.spec.label_of(row['technology']))} costs {amount(row[cost], unit)} today. "
        f"Unaided, {outlook('unaided')}; backed in full, {outlook('backed')}."
    )
