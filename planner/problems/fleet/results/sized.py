"""PV and batteries in the results: what a size does in a year, and a typical site hour by hour."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.inputs.overrides import join_key
from planner.problems.fleet.data.designs import sizes_of
from planner.problems.fleet.data.equipment import ROLES, SIZE_COLUMNS
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.candidates import Candidates
from planner.problems.fleet.model.costs import OWNER
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.results import tables
from planner.problems.fleet.sizing.offers import with_sizes
from planner.problems.result import Chart, Series, counted

_WEEK = 168
_POINTS = 16  # on each line of cost against size


def size_columns(
    spec: FleetSpec, table: SiteTable, design: IntArray, row: IntArray, year: IntArray
) -> dict[str, FloatArray]:
    """The sizes of some conversions, and what they do in their first `year`, simulated hour by hour.

    `fuel_share` is of the energy without the grid, and `autonomy_hours` are those of mean load in a full battery.
    """
    if not spec.sized_technologies:
        return {}
    from planner.problems.fleet.sizing.supply import Supply

    sizes, figures = sizes_of(table.designs, design, row), np.full((3, len(row)), np.nan)
    for name in spec.sized_technologies:
        supply = Supply(spec, table, name)
        own = np.flatnonzero(np.isin(design, [k for k, one in enumerate(table.designs) if one.technology == name]))
        drivers, at = supply.drivers(row[own]), (year[own], np.arange(len(own)))
        load, hours, energy = (supply.each_year(drivers[driver,])[at] for driver in ("load", "hours", "energy"))
        per_kw = sizes[:, own] / np.where(load > 0, load, np.inf)
        fuel, _, backup = supply.simulated(row[own], per_kw, hours)
        share = fuel * load / np.where(energy > 0, 365 * energy, np.nan)
        figures[:, own] = share, backup, per_kw[1] * supply.battery.delivered
    return dict(zip((*SIZE_COLUMNS, "fuel_share", "backup_hours", "autonomy_hours"), (*sizes, *figures), strict=True))


def _best_alone(candidates: Candidates) -> Plan:
    """For each row, the design with sizes and the year that save most; its first possible year if none saves.

    The design is -1 where there is none.
    """
    sized = np.flatnonzero([kit.design.is_sized for kit in candidates.ledger.designs])
    by_year = np.stack([saving[sized].max(axis=0) for saving in candidates.saving])
    year = np.where(by_year.max(axis=0) > 0, by_year.argmax(axis=0), np.isfinite(by_year).argmax(axis=0))
    rows = np.arange(len(year))
    design = sized[candidates.saving[year, :, rows][:, sized].argmax(axis=1)]
    return Plan(rows, np.where(np.isfinite(by_year[year, rows]), design, -1), year, candidates.sites.count)


def best_size_columns(candidates: Candidates, table: SiteTable) -> dict[str, Any]:
    """Each site's best size alone, whether or not another technology saves more."""
    spec = candidates.ledger.spec
    if not spec.sized_technologies:
        return {}
    best = _best_alone(candidates)
    return {
        "sized_technology": tables.named(best.design, candidates.ledger.technologies),
        "sized_year": tables.calendar(spec, best.year, best.design >= 0),
        "sized_saving": np.where(best.design >= 0, candidates.saving[best.index], np.nan),
        **size_columns(spec, table, best.design, best.row, best.year),
    }


def best_size_sentence(sites: pd.DataFrame, spec: FleetSpec) -> list[str]:
    """What the median of the sites at which PV or a battery pays would take."""
    paying = sites[sites["sized_saving"] > 0].sort_values("sized_saving")
    if paying.empty:
        return [f"No size of {' or '.join(spec.sized_technologies)} pays at any site, at the expected prices."]
    site = paying.iloc[int(np.searchsorted(paying["count"].cumsum(), paying["count"].sum() / 2))]
    rest = (
        f"leave {site['fuel_share']:.0%} of its outage energy to the fuel, for {site['backup_hours']:,.0f} hours a year"
    )
    return [
        f"PV or a battery pays at {counted(paying['count'].sum(), 'site')}. At the median one, {site['site']}, the "
        f"best is {site['pv_kw']:g} kWp and {site['battery_kwh']:g} kWh in {site['sized_year']}"
        + (f", which {rest}." if spec.technologies[site["sized_technology"]].fuel and site["fuel_share"] >= 0 else ".")
    ]


def size_warnings(fleet: Fleet, table: SiteTable, plan: Plan | None) -> Iterator[str]:
    """Of a technology that no size lets in, and of conversions, or else sites alone, that `most` holds back."""
    spec = fleet.spec
    if not spec.sized_technologies:
        return
    if plan is None:
        plan = _best_alone(fleet.candidates)
        plan = plan.where((plan.design >= 0) & (fleet.saving[plan.index] > 0))
    sizes = sizes_of(table.designs, plan.design, plan.row)
    for name in spec.sized_technologies:
        technology, own = spec.technologies[name], np.array([one.technology == name for one in table.designs])
        allowed = table.hourly.earliest[spec.new_technologies.index(name)] < spec.years
        if technology.fuel is None and (
            lost := fleet.sites.count @ (allowed & (fleet.sites.earliest[own].min(axis=0) >= spec.years))
        ):
            yield (
                f"{spec.label_of(name)} is not offered at {counted(lost, 'site')}: it has no fuel, and no size "
                f"serves the {100 * spec.availability:.4g}% of their outage energy that the model asks for"
            )
        for label, part in technology.parts.items():
            if part.role and part.most and part.step and part.most.value >= 2 * part.step.value:
                greatest = sizes[ROLES.index(part.role)] > part.most.value - part.step.value + 1e-9
                if held := plan.count @ (own[plan.design] & greatest):
                    key = join_key("technologies", name, "parts", label, "most")
                    yield (
                        f"at {counted(held, 'site')}, {spec.label_of(name)} has the largest {label} allowed; a larger "
                        f"size may pay, so raise {key} if there is room"
                    )


def typical_site_charts(fleet: Fleet, table: SiteTable, plan: Plan | None) -> list[Chart]:
    """Of the plan's conversions with sizes, or else of the sites' best alone, the one of median outage energy."""
    if not fleet.spec.sized_technologies:
        return []
    alone = _best_alone(fleet.candidates)
    for some in (plan or alone, alone):
        sizes = sizes_of(table.designs, some.design, some.row)
        energy = (fleet.sites.load_kw * fleet.sites.hours)[some.row]
        own = np.flatnonzero(np.isfinite(sizes[0]) & (energy > 0))
        if len(own := own[sizes[0, own] > 0] if (sizes[0, own] > 0).any() else own):
            own = own[np.argsort(energy[own], kind="stable")]
            at = own[np.searchsorted(some.count[own].cumsum(), some.count[own].sum() / 2)]
            name, site = table.designs[some.design[at]].technology, _unsized(table, some.row[at])
            found = (fleet.spec, site, name, sizes[:, at], int(some.year[at]))
            return [*_weeks(*found), _cost_against_size(*found)]
    return []


def _unsized(table: SiteTable, row: int) -> SiteTable:
    """The table of one row, without its offers."""
    site, plain = table.take(np.array([row])), [k for k, one in enumerate(table.designs) if not one.is_sized]
    sites = replace(site.sites, earliest=site.sites.earliest[plain])
    return replace(site, sites=sites, designs=[table.designs[k] for k in plain], fitted={})


def _weeks(spec: FleetSpec, site: SiteTable, name: str, sizes: FloatArray, year: int) -> list[Chart]:
    """The weeks of the first year with the least and the most from the fuel, and then from the grid."""
    from planner.problems.fleet.sizing.supply import Supply
    from planner.valuation.hybrid.hourly import trace

    supply = Supply(spec, site, name)
    load, outage = (
        float(supply.each_year(supply.drivers(slice(None))[driver,])[year, 0]) for driver in ("load", "hours")
    )
    hours = trace(supply.patterns[0], supply.battery, pv=sizes[0] / load, size=sizes[1] / load, hours=outage)
    weekly = (hours.fuel + 1e-3 * (hours.grid + hours.battery))[: 52 * _WEEK].reshape(52, _WEEK).sum(axis=1)
    sources = {
        "from PV": hours.pv,
        "from the battery": hours.battery,
        "from the grid": hours.grid,
        f"from {supply.technology.fuel}" if supply.technology.fuel else "unserved": hours.fuel,
    }
    charts = []
    for which, week in (("best", int(weekly.argmin())), ("worst", int(weekly.argmax()))):
        span, day = slice(week * _WEEK, (week + 1) * _WEEK), (np.arange(_WEEK) + 0.5) / 24
        series = [Series(label, day, load * kw[span], "bars") for label, kw in sources.items() if kw.max() > 1e-9]
        if sizes[0]:
            series.append(Series("all that PV gives", day, sizes[0] * supply.patterns[0].sun[span]))
        start = f"{pd.Timestamp('2001-01-01') + pd.Timedelta(weeks=week):%d %B}".lstrip("0")
        caption = (
            f"What serves the load at {site.names[0]}, a typical site, with {sizes[0]:g} kWp and {sizes[1]:g} kWh in "
            f"{spec.start + year}: the week from {start}, in which PV and the battery leave "
            f"{load * hours.fuel[span].sum():,.0f} kWh {'to the fuel' if supply.technology.fuel else 'unserved'}."
        )
        charts.append(
            Chart(f"{which}-week", f"A typical site's {which} week", "Day", "Power", "kW", series, caption=caption)
        )
    return charts


def _cost_against_size(spec: FleetSpec, site: SiteTable, name: str, sizes: FloatArray, year: int) -> Chart:
    """Along the PV's size for a few batteries, or along the battery's where there can be no PV."""
    from planner.problems.fleet.sizing.supply import Supply

    supply = Supply(spec, site, name)
    along, steps = int(supply.most[0, 0] == 0), np.rint(sizes / supply.step)
    reach = np.minimum(supply.most[0], np.maximum(2 * steps, supply.most[0] // 4 + 1))
    x = np.union1d(np.rint(np.linspace(0, reach[along], _POINTS)) * supply.step[along], sizes[along])
    beside = (
        np.unique(np.rint([steps[1] / 2, steps[1], max(min(reach[1], 1.5 * steps[1] + 0.5), steps[1])]))
        * supply.step[1]
    )
    others = [0.0] if along else np.union1d(beside[np.abs(beside - sizes[1]) > 1e-9], sizes[1]).tolist()
    tried = np.array([[(0, size) if along else (size, other) for size in x] for other in others]).reshape(-1, 2, 1)
    offers = {other: np.zeros((1, 2, 1)) for other in spec.sized_technologies if other != name}
    site = with_sizes(spec, site, offers | {name: tried})
    ledger = Ledger(spec, site)
    rates = ledger.rates(OWNER, ledger.discount) * ledger.by_line(ledger.ratios())
    kept = float(ledger.kept(site.sites, rates)[0])
    cost = kept + ledger.change(site.sites, rates)[year, -len(tried) :, 0]
    fits = [one.sizes.any() and (one.serves is None or one.serves[year, 0]) for one in site.designs[-len(tried) :]]
    cost = np.where(np.array(fits), cost, np.nan).reshape(len(others), -1)
    series = [
        Series(name if along else f"with {other:g} kWh", x, line) for other, line in zip(others, cost, strict=True)
    ]
    chosen = cost[0 if along else others.index(sizes[1]), np.searchsorted(x, sizes[along])]
    series += [
        Series(f"keeping {spec.incumbent}", x, np.full(len(x), kept)),
        Series("chosen", [sizes[along]], [chosen], "points"),
    ]
    caption = (
        f"The present cost of {site.names[0]} over the horizon, with {spec.label_of(name)} from {spec.start + year}, "
        "at the expected prices. Under a budget the chosen size may be smaller than the cheapest."
    )
    label, unit = ("Battery", "kWh") if along else ("PV", "kWp")
    return Chart(
        "cost-by-size", "A typical site's cost against size", label, "Cost", spec.currency, series, unit, caption
    )
