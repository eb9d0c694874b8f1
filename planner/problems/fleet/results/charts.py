"""A fleet's charts."""

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.fleet.model.costs import SOCIETY, Item
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan, running_total
from planner.problems.fleet.results.triggers import trigger_quantile
from planner.problems.result import Chart, Series, by_year

_BLOCKS = 60  # of the abatement curve: narrower ones cannot be seen
_SAMPLE = 20_000  # rows from which a chart of a larger fleet is drawn


def _range(years: pd.DataFrame, name: str) -> list[Series]:
    if f"{name}_p10" not in years:
        return []
    return [Series("8 in 10 price paths", years["year"], years[f"{name}_p90"], "band", low=years[f"{name}_p10"])]


def _limit(years: pd.DataFrame, column: str, label: str) -> list[Series]:
    return [Series(label, years["year"], years[column], "limit")] if column in years else []


def yearly_charts(fleet: Fleet, years: pd.DataFrame) -> list[Chart]:
    """Rollout, spending and emissions."""
    x, spec = years["year"], fleet.spec
    caption = "Means over the price paths; the later years follow the price." if "co2_p10" in years else ""
    rollout = [Series(name, x, years[f"conversions_to_{name}"], "bars") for name in spec.new_technologies]
    rollout += _limit(years, "installs_limit", "limit")
    whole = spec.limits.budget_counts == "full_price" and "installations" in years
    counted = years["installations" if whole else "spending"]
    spending = [Series("first installations", x, counted, "bars"), *_limit(years, "budget", "budget")]
    if "spending_p10" in years and not whole:  # bars would hide the band
        spending[:1] = [*_range(years, "spending"), Series("first installations", x, years["spending"])]
    emissions = [
        *_range(years, "co2"),
        Series("this plan", x, years["co2"]),
        Series("never replacing", x, years["baseline_co2"]),
        *_limit(years, "co2_target", "target"),
    ]
    title = "Spending against the budget" if "budget" in years else "Spending each year"
    return [
        by_year("rollout", "Sites converted each year", "Conversions", "sites", rollout, caption),
        by_year("spending", title, "Spending", spec.currency, spending, caption),
        by_year("emissions", "Emissions", "CO2 a year", "t", emissions, caption),
    ]


def cash_chart(cash: pd.DataFrame, currency: str) -> list[Chart]:
    """The running total of the table `cash_flow`."""
    band = [] if np.allclose(cash["cumulative_p10"], cash["cumulative_p90"]) else _range(cash, "cumulative")
    series = [*band, Series("expected", cash["year"], cash["cumulative"])]
    caption = (
        "Against never replacing, at the start of each year and not discounted. The last point has the end credit."
    )
    return [by_year("cash", "Cumulative cash", "Cash", currency, series, caption)]


def trigger_chart(fleet: Fleet, triggers: FloatArray, *, priced: bool) -> list[Chart]:
    """Typical sites' `triggers`, by (year, site), over the fan of the price."""
    spec, fuel = fleet.spec, fleet.spec.uncertain_fuel
    if fuel is None:
        return []
    x, lattice, name = spec.start + np.arange(fleet.years), fleet.ledger.lattice, spec.fuel_label
    high = lattice.quantile(0.9)[:-1]
    series = [
        Series("8 in 10 price paths", x, high, "band", low=lattice.quantile(0.1)[:-1]),
        Series("expected price", x, fleet.ledger.process.expected(np.arange(fleet.years))),
    ]
    shown: list[FloatArray] = []
    for label, level in (("median site", 0.5), ("readiest tenth of sites", 0.1), ("nine in ten sites", 0.9)):
        line = trigger_quantile(triggers, level)
        line = np.where(line > 4 * high.max(), np.nan, line) if shown else line
        if np.isfinite(line).any() and not any(np.allclose(line, other, equal_nan=True) for other in shown):
            series.append(Series(f"trigger: {label}", x, line))
        shown.append(line)
    if len(series) == 2:  # no site has a trigger
        return []
    caption = "Above its trigger, converting a site that year beats waiting" + (
        " and earns its share of the limits. A gap means that better sites use up the limits at every likely price."
        if priced
        else ", if no limit stands in the way."
    )
    return [by_year("triggers", f"Trigger prices of {name}", "Price", fuel.price.typed_unit, series, caption)]


def cost_chart(fleet: Fleet, ratios: FloatArray) -> list[Chart]:
    """What each technology costs to install, as a mean over the sites, when parts cost `ratios` of today's prices."""
    spec, ledger = fleet.spec, fleet.ledger
    sites = fleet.sites.take(slice(None, None, len(fleet.sites) // _SAMPLE + 1))
    prices = ledger.change(sites, ledger.rates({Item.INSTALLATIONS: 1.0}, 1.0) * ledger.by_line(ratios))
    series, x = [], spec.start + np.arange(fleet.years)
    for name in spec.new_technologies:
        k = ledger.technologies.index(name)  # a site's first offer is its most useful
        design = ledger.designs[k].design
        if (count := sites.count * (design.sizes[:, sites.row].any(axis=0) if design.is_sized else 1)).any():
            series.append(Series(name, x, np.average(prices[:, k], weights=count, axis=-1)))
    caption = "The mean over the sites, before subsidy."
    caption += " PV and batteries are at one likely size for each site." * bool(spec.sized_technologies)
    return [by_year("cost-curve", "Cost of an installation", "Cost", spec.currency, series, caption)]


def abatement_chart(fleet: Fleet, plan: Plan | None) -> list[Chart]:
    """The fixed schedule's conversions, from the cheapest tonne of CO2 saved to the dearest."""
    if plan is None or not plan.entries:
        return []
    ledger, some = fleet.ledger, plan.where(slice(None, None, plan.entries // _SAMPLE + 1))
    sums = (SOCIETY, ledger.discount), ({Item.CO2: -1.0}, ledger.discount), ({Item.CO2: -1.0}, 1.0)
    ratios = ledger.ratios(fleet.experience_from(plan))
    rates = np.stack([ledger.rates(*each) for each in sums]) * ledger.by_line(ratios)
    changes = ledger.change(fleet.sites.take(some.row), rates)[:, some.year, some.design, np.arange(some.entries)]
    cost, discounted, tonnes = changes * some.count * plan.count.sum() / some.count.sum()
    order = np.flatnonzero((tonnes > 1e-9) & (discounted > 1e-9))
    order = order[np.argsort(cost[order] / discounted[order], kind="stable")]
    share_before = running_total(tonnes[order]) / tonnes[order].sum()
    _, block = np.unique((share_before * _BLOCKS).astype(int), return_inverse=True)
    width, money, weight = (np.bincount(block, figure[order]) for figure in (tonnes, cost, discounted))
    series = [Series("conversions", running_total(width), money / weight, "blocks", width=width)]
    caption = (
        "The fixed schedule's conversions: society's cost for each tonne, with tonnes discounted like money. Below "
        "zero is a saving."
    )
    unit = f"{fleet.spec.currency}/t"
    return [
        Chart("abatement", "Marginal abatement cost", "CO2 saved", "Cost", unit, series, x_unit="t", caption=caption)
    ]
