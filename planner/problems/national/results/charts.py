"""The charts of a national plan."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from planner.problems.national.model.system import System
from planner.problems.result import Chart, Series, by_year


def charts(system: System, tables: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    """From the plan's `tables`."""
    plan, years, currency = tables["plan"], tables["years"], system.spec.currency

    def yearly(column: str, label: str, style: Any = "line") -> Series:
        return Series(label, years["year"].to_numpy(), years[column].to_numpy(), style)

    yield by_year("build", "Build by year", "Build", "MW", each_technology(plan, "build_mw", "bars"))
    spending = [yearly("spending", "Investment, net of subsidy", "bars"), yearly("budget", "Budget", "limit")]
    title = "Investment against the budget" if years["budget"].notna().any() else "Investment by year"
    yield by_year("spending", title, "Investment", currency, spending)
    research = [*each_technology(plan, "research", "bars"), yearly("research_limit", "Limit", "limit")]
    yield by_year("research", "R&D by year", "R&D spending", currency, research)
    lcoes = [*each_technology(plan, "lcoe", "line"), *fossil_line(system)]
    caption = "The levelised cost of a plant bought at each year's start, before subsidy."
    caption += " It runs as that year's plant of its kind is dispatched." if system.shapes else ""
    yield by_year("cost-curve", "Cost of a kWh", "Levelised cost", f"{currency}/kWh", lcoes, caption)
    unit_costs = each_technology(plan, "unit_cost", "line")
    for name, target in system.spec.targets.unit_cost.items():
        label = f"Target for {system.spec.label_of(name)}"
        unit_costs.append(Series(label, system.calendar, system.spec.yearly(target, before=np.nan), "limit"))
    yield by_year("unit-cost", "Unit cost of capacity", "Unit cost", f"{currency}/kW", unit_costs)
    shares = [yearly("clean_share", "The plan"), yearly("clean_share_target", "Target", "limit")]
    title = "Clean share against the target" if years["clean_share_target"].notna().any() else "Clean share"
    yield by_year("clean-share", title, "Share of demand", "%", shares)
    baseline = yearly("baseline_co2", "No targets or policy" if system.shapes else "Building nothing")
    emissions = [yearly("co2", "The plan"), baseline, yearly("co2_target", "Target", "limit")]
    title = "Emissions against the target" if years["co2_target"].notna().any() else "Emissions"
    yield by_year("emissions", title, "CO2", "t", emissions)
    if "abatement" in tables:
        yield _abatement(system, tables["abatement"])


def each_technology(table: pd.DataFrame, column: str, style: Any) -> list[Series]:
    """One series for each technology."""
    groups = table.groupby("technology", sort=False)
    return [Series(str(name), rows["year"].to_numpy(), rows[column].to_numpy(), style) for name, rows in groups]


def fossil_line(system: System) -> list[Series]:
    """What the technologies compete with, if the model has it."""
    return [Series("Fossil, all costs", system.calendar, system.fossil_price, "limit")] if system.spec.fossil else []


def _abatement(system: System, table: pd.DataFrame) -> Chart:
    table = table.sort_values("levelised_cost_per_tonne", kind="stable")
    cost, width = table["levelised_cost_per_tonne"].to_numpy(), table["co2_saved"].to_numpy()
    left, rows = width.cumsum() - width, {name: table["technology"].eq(name).to_numpy() for name in system.names}
    series = [Series(name, left[own], cost[own], "blocks", width=width[own]) for name, own in rows.items()]
    caption = (
        "One block for each year's build: its present cost to society, less the fossil cost avoided, for each "
        "discounted tonne. R&D is left out."
    )
    title, unit = "Marginal abatement cost", f"{system.spec.currency}/t"
    return Chart("abatement", title, "CO2 saved within the horizon", "Cost of a tonne", unit, series, "t", caption)
