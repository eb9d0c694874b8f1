"""The charts of a timing model."""

from collections.abc import Iterator

import pandas as pd

from planner.problems.result import Chart, Series, by_year
from planner.problems.timing.schema import TimingSpec

_SHOWN = 4  # times the price's upper band, beyond which a trigger would flatten the chart


def charts(spec: TimingSpec, plan: pd.DataFrame, years: pd.DataFrame, value: float) -> Iterator[Chart]:
    """The triggers, the chances that follow, and what each year of deployment would bring."""
    year, money = plan["year"], spec.currency
    if triggers := list(_triggers(plan, years)):
        band = Series("8 in 10 price paths", year, years["price_p90"], "band", low=years["price_p10"])
        prices = [band, Series("Expected price", year, years["expected_price"]), *triggers]
        caption = "A trigger of zero means deploying at any price. Triggers far above the band are not drawn."
        unit = spec.fossil.price.typed_unit
        yield by_year("triggers", "Trigger prices over the fuel price", "Fuel price", unit, prices, caption)
    ends = [Series(end, year, plan[f"{end.lower()}_chance"], "bars") for end in ("Deploy", "Abandon")]
    yield by_year("chances", "When the programme ends", "Chance", "%", ends)
    committed = Series("Commit today to deploy in that year", year, plan["committed_value"], "bars")
    following = Series("Follow the triggers", year, [value] * len(year))
    yield by_year("values", "Value by year of deployment", "Present value", money, [committed, following])
    share = [Series("Share reached", year, plan["share_reached"], "bars")]
    title = f"Renewables' share in {year.iloc[-1]}, by year of deployment"
    yield by_year("share", title, "Share of demand", "%", share)
    cost = [Series("Renewable cost", year, plan["renewable_cost"])]
    yield by_year("cost", "Renewable cost, by year of deployment", "Levelised cost", f"{money}/kWh", cost)
    tariff = [Series("Fiscal cost", year, plan["fiscal_cost"], "bars")]
    yield by_year("tariff", "Cost of the tariff, by year of deployment", "Present value", money, tariff)


def _triggers(plan: pd.DataFrame, years: pd.DataFrame) -> Iterator[Series]:
    top = _SHOWN * years[["price_p90", "expected_price"]].to_numpy().max()
    deploy, abandon = (plan[column].where(plan[column] <= top) for column in ("trigger_price", "abandon_price"))
    if deploy.notna().any():
        yield Series("Deploy from", plan["year"], deploy)
    if ((abandon > 0) & (abandon < deploy.fillna(top))).any():
        yield Series("Abandon below", plan["year"], abandon)
