"""`planner check` for a fleet: the inputs as understood."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner.inputs.overrides import join_key
from planner.inputs.schema import Schedule
from planner.problems.base import Model
from planner.problems.fleet.data.equipment import Part
from planner.problems.fleet.data.hourly import RECORD, SHAPE, WEATHER
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.limits import stated
from planner.problems.result import Result, counted

Line = tuple[str, object, str]
_SERIES = 20  # outage records, and load shapes, that are listed


def describe(model: Model) -> Result:
    """Each part is priced at the fleet's mean site."""
    spec, table = model.spec, model.data
    load = table.sites.load_kw
    size = np.average([np.ones(len(load)), load, load * table.sites.hours], weights=table.sites.count, axis=1)
    lines = [*_setting(spec, table, size), *_hours(spec, table), *_fuels(spec), *_technologies(spec, size)]
    for key, schedule, unit in _schedules(spec):
        lines += [(f"{key} from {year}" if year else key, figure, unit) for year, figure in schedule.entries]
    shown = [(name, _shown(figure), unit) for name, figure, unit in lines]
    sites = table.sites.count.sum()
    headline = (
        f"{counted(sites, 'site')} on {spec.incumbent}, to be planned with {' or '.join(spec.new_technologies)} from "
        f"{spec.start} to {spec.start + spec.years - 1}."
    )
    return Result(
        {"sites": sites}, headlines=[headline], assumptions=pd.DataFrame(shown, columns=["input", "value", "unit"])
    )


def _shown(figure: object) -> str:
    if not isinstance(figure, float):
        return str(figure)
    return f"{figure:,.6g}" if abs(figure) < 1e5 else f"{figure:,.0f}"


def _setting(spec: FleetSpec, table: SiteTable, size: np.ndarray) -> Iterator[Line]:
    yield "sites", f"{table.sites.count.sum():,} in {counted(len(table.sites), 'row')}", "sites"
    yield "mean load", size[1], "kW"
    yield "mean energy without the grid", size[2], "kWh a day"
    sites = table.sites
    for name, growth in (("load_growth", sites.load_growth), ("outage_growth", sites.outage_growth)):
        if growth.any():
            yield f"mean {name}", 100 * np.average(growth, weights=sites.count), "% a year"
    if closing := sites.count @ (sites.last < spec.years):
        yield "sites that close within the horizon", f"{closing:,}", "sites"
    for name, factor in zip([*spec.new_technologies, spec.incumbent], sites.burn_factor, strict=True):
        if (factor != 1).any():
            own = 100 * (spec.technologies[name].efficiency or 1) / factor
            yield f"{name}: the sites' own efficiencies", f"{own.min():.3g} to {own.max():.3g}", "%"
    if len(table.labels.columns):
        yield "labels", ", ".join(table.labels.columns), ""
    if table.sites.links:
        yield "links between sites (after)", len(table.sites.links.hub), "links"
    if table.depots:
        yield f"opening all {len(table.depots):,} depots", table.depot_costs.sum(), spec.currency
    yield "years", f"{spec.start} to {spec.start + spec.years - 1}", ""
    yield "commit_years", spec.firm_years, "years"
    yield "steps_per_year", spec.steps_per_year, "steps"
    yield "discount_rate", 100 * spec.discount_rate, "% a year"
    yield "availability", 100 * spec.availability, "%"
    if spec.limits.budget:
        whole = spec.limits.budget_counts == "full_price"
        yield "a budget counts", "the whole price" if whole else "the owner's share, after subsidy and cheap loans", ""
    if spec.tax:
        yield "tax.rate", 100 * spec.tax.rate, "%"
        yield "tax.inflation", 100 * spec.tax.inflation, "% a year"
    yield "salvage", "credited" if spec.salvage else "not credited", ""


def _hours(spec: FleetSpec, table: SiteTable) -> Iterator[Line]:
    """A weather file's yield and peak hour show a slip of unit or time zone."""
    series, choice, count = table.hourly.series, table.hourly.choice, table.sites.count
    for number, (name, weather) in enumerate(series.weather.items()):
        key = join_key("weather", name)
        place = "" if weather.latitude is None else f" at {weather.latitude:.2f}, {weather.longitude:.2f}"
        yield f"{key} ({weather.form}{place})", f"{count @ (choice[WEATHER] == number):,}", "sites"
        yield f"{key}: yield", round(weather.yearly_yield, 1), "kWh/kWp a year"
        yield f"{key}: peak hour", f"{weather.peak_hour:02d}:00 to {weather.peak_hour + 1:02d}:00", "local time"
    for number, (name, record) in enumerate(list(series.records.items())[:_SERIES]):
        sites = counted(count @ (choice[RECORD] == number), "site")
        yield f"outage record {name} ({sites})", 24 * record.mean(), "hours a day without the grid"
    for number, (name, shape) in enumerate(list(series.shapes.items())[:_SERIES]):
        yield f"load shape {name} ({counted(count @ (choice[SHAPE] == number), 'site')})", shape.max(), "peak over mean"
    if spec.sized_technologies:
        yield "outage_start, where a site has no other", f"{spec.outage_start:02d}:00", "local time"
    if spec.grid:
        yield "grid.price", spec.grid.price, f"{spec.currency}/kWh"
        yield "grid.growth", 100 * spec.grid.growth, "% a year"
        yield "grid.co2", spec.grid.co2 or 0.0, "kg/kWh"


def _sized_part(spec: FleetSpec, name: str, label: str, part: Part) -> Iterator[Line]:
    assert part.step and part.most
    unit, curve = "kWp" if part.role == "pv" else "kWh", f", curve {part.curve}" if part.curve else ""
    sizes = f"steps of {part.step.value:g} up to {part.most.value:g} {unit}, {part.life} years{curve}"
    yield f"{name}: {label} ({sizes})", part.cost.value, f"{spec.currency}/{unit}"
    yield f"{name}: {label}: fade", 100 * part.fade, "% a year"
    if part.role == "battery":
        yield f"{name}: {label}: round-trip efficiency", 100 * part.efficiency, "%"
        yield f"{name}: {label}: depth", 100 * part.depth, "%"
        yield f"{name}: {label}: c_rate", part.c_rate, "kW/kWh"


def _fuels(spec: FleetSpec) -> Iterator[Line]:
    for name, fuel in spec.fuels.items():
        key = join_key("fuels", name)
        yield f"{key}.price", fuel.price.typed_value, fuel.price.typed_unit
        if fuel.energy:
            yield f"{key}.energy", fuel.energy.value, fuel.energy.unit
        yield f"{key}.price, by energy", fuel.per_kwh(fuel.price), f"{spec.currency}/kWh of fuel"
        yield f"{key}.co2", fuel.per_kwh(fuel.co2), "kg/kWh of fuel"
        yield f"{key}.growth", 100 * fuel.growth, "% a year"
        if fuel is spec.uncertain_fuel or fuel.reversion:
            yield f"{key}.volatility", 100 * fuel.volatility, "% a year"
        if fuel.linked:
            yield f"{key}.linked", 100 * fuel.linked, "% of the price"
        if fuel.long_run_price:
            yield f"{key}.reversion", fuel.reversion, "a year"
            yield f"{key}.long_run_price", fuel.long_run_price.typed_value, fuel.long_run_price.typed_unit
    for name, curve in spec.curves.items():
        key = join_key("curves", name)
        yield f"{key}.learning_rate", 100 * curve.learning_rate, "% a doubling"
        yield f"{key}.growth", 100 * curve.growth, "% a year"
        if curve.floor:
            yield f"{key}.floor", 100 * curve.floor, "% of today's cost"
        if curve.experience:
            yield f"{key}.experience", curve.experience, "kW"


def _technologies(spec: FleetSpec, size: np.ndarray) -> Iterator[Line]:
    money = spec.currency
    for name, technology in spec.technologies.items():
        if technology.efficiency:
            yield f"{name}: efficiency on {technology.fuel}", 100 * technology.efficiency, "%"
            yield f"{name}: degradation", 100 * technology.degradation, "% a year"
        if technology.fuel_share < 1:
            yield f"{name}: fuel_share", 100 * technology.fuel_share, "%"
        if technology.fixed_om:
            yield (
                f"{name}: fixed_om",
                technology.fixed_om.value,
                f"{technology.fixed_om.unit.replace('money', money)} a year",
            )
        yield f"{name}: variable_om", technology.variable_om, f"{money}/kWh"
        if technology.variable_om_growth:
            yield f"{name}: variable_om_growth", 100 * technology.variable_om_growth, "% a year"
        if technology.keeps_incumbent:
            yield f"{name}: keeps", spec.incumbent, ""
        for label, part in technology.parts.items():
            if part.role:
                yield from _sized_part(spec, name, label, part)
                continue
            basis = part.cost.unit.partition("/")[2]
            bought = part.size * size[["", "kW", "kWh"].index(basis)]
            detail = f"{bought:,.3g} {basis or '×'} at {part.cost.value:,.6g} {part.cost.unit.replace('money', money)}"
            curve = f", curve {part.curve}" if part.curve else ""
            if way := spec.tax and (part.depreciation or spec.tax.depreciation):
                curve += (
                    f", written off at {way.rate:.0%} a year" if way.rate else f", written off over {way.years} years"
                )
            yield (
                f"{name}: {label} ({detail}, {part.life} years{curve})",
                bought * part.cost.value,
                f"{money} at the mean site",
            )


def _schedules(spec: FleetSpec) -> Iterator[tuple[str, Schedule, str]]:
    """Every schedule of the model, with its key and unit."""
    yield "policy.carbon_price", spec.policy.carbon_price, f"{spec.currency}/t"
    sums = {"subsidy_per_site": spec.currency, "subsidy_per_kw": f"{spec.currency}/kW"}
    for key, unit in {"subsidy": "fraction", **sums, "financing": "fraction"}.items():
        yield from ((join_key("policy", key, name), own, unit) for name, own in getattr(spec.policy, key).items())
    for limit in stated(spec):
        unit = "fraction" if limit.share else limit.unit + limit.period
        yield from ((key, schedule, unit) for key, schedule in limit.schedules.items())


def idle_inputs(spec: FleetSpec) -> Iterator[str]:
    """Warnings of inputs that cannot have the effect that the user expects."""
    end = spec.start + spec.years
    for name, span in spec.limits.spans.items():
        if (span.first_year or spec.start) >= end:
            yield f"{join_key('limits', 'spans', name)}: it lies after the last year, {end - 1}, so it has no effect"
    if spec.tax is None and any(part.depreciation for one in spec.technologies.values() for part in one.parts.values()):
        yield "a part's depreciation has no effect, since the model has no [tax]"
    if spec.weather and not any(one.sized_parts[0] for one in spec.technologies.values()):
        yield 'weather has no effect, since no part has role = "pv"'
    if spec.grid and spec.grid.co2 is None and spec.sized_technologies:
        yield "grid has no co2, so its emissions count as zero"
    for name in spec.sized_technologies:
        if spec.technologies[name].fuel is None and spec.technologies[name].variable_om:
            yield f"{join_key('technologies', name, 'variable_om')}: has no effect, since it burns no fuel"
    burnt = {technology.fuel for technology in spec.technologies.values()}
    for name, fuel in spec.fuels.items():
        if name in burnt and fuel.co2 is None:
            yield f"{join_key('fuels', name)} has no co2, so its emissions count as zero"
        if name in burnt and fuel.volatility and fuel is not spec.uncertain_fuel:
            yield (
                f"{join_key('fuels', name, 'volatility')}: only the incumbent's fuel is uncertain, so this one is paid "
                "at its expected price"
            )
