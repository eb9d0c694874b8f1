"""How each site runs, from the forms in which operators know it: hours, growth, closure, efficiency and fuel prices."""

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.columns import Cells
from planner.problems.fleet.data.equipment import Fuel, Technology

_PLAUSIBLE = (0.03, 0.5)  # a generator's efficiency; outside it, a month's litres may have been given as a year's


def outage_hours(cells: Cells, recorded: FloatArray) -> FloatArray:
    """The hours a day without the grid: those `recorded`, where a site has a record, or else as the list has them."""
    without, with_grid = (cells.numbers(name, np.nan) for name in ("hours_per_day", "grid_hours_per_day"))
    missing = np.isnan(without) & np.isnan(with_grid) & np.isnan(recorded)
    if cells.has("grid_hours_per_day") and not cells.table.faults:
        cells.fault(missing, "grid_hours_per_day", "missing; give it or hours_per_day")
        cells.fault(
            np.abs(without + with_grid - 24) > 0.02, "grid_hours_per_day", "it and hours_per_day must add up to 24"
        )
    elif not cells.table.faults:
        cells.fault(missing, "hours_per_day", "missing; give it, or an outage_record")
    return np.where(np.isnan(recorded), np.where(np.isnan(without), 24 - with_grid, without), recorded)


def growth(cells: Cells, hours: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The yearly growth of the load and of the outages. The model's own leaves a site with no grid as it is."""
    spec, load, outage = cells.spec, cells.numbers("load_growth", np.nan), cells.numbers("outage_growth", np.nan)
    outage = np.where(np.isnan(outage), spec.outage_growth * (hours < 24), outage)
    return np.nan_to_num(load, nan=spec.load_growth), outage


def last_years(cells: Cells) -> IntArray:
    """The last year in which each site needs backup, or the horizon if it outlasts that."""
    spec, last = cells.spec, cells.numbers("last_year", np.nan)
    cells.fault(last < spec.start, "last_year", f"before the start, {spec.start}; remove the site from the list")
    late = cells.numbers("committed_year", np.nan) > last
    cells.fault(late, "committed_year", "after the site's last_year; change one of the two")
    return np.fmin(last - spec.start, spec.years).astype(np.int16)


def burn_factors(
    cells: Cells, technologies: list[str], hours: FloatArray, age: IntArray, kept: np.ndarray
) -> FloatArray:
    """By (technology, row): the fuel that a site burns, over what it would at the model's efficiency.

    The incumbent's efficiency may come from the fuel burnt, where it is `kept` alone today, or else from the rating.
    """
    spec, factors = cells.spec, np.ones((len(technologies), cells.rows))
    for factor, name in zip(factors, technologies, strict=True):
        technology, own = spec.technologies[name], cells.numbers(f"{name}_efficiency", np.nan)
        if technology.fuel is None:
            cells.fault(~np.isnan(own), f"{name}_efficiency", f"{name} burns no fuel; empty the cell")
            continue
        if name == spec.incumbent:
            fuel, used = spec.fuels[technology.fuel], f"{name}_efficiency"
            metered = _from_fuel_burnt(cells, technology, fuel, hours, age)
            cells.warn(~np.isnan(metered) & ~kept, "fuel_burnt", "not used, since this site is converted already")
            metered = np.where(kept, metered, np.nan)
            for column, found in (("fuel_burnt", metered), ("generator_kw", _from_rating(cells, technology, fuel))):
                given, wanted = ~np.isnan(found), np.isnan(own)
                cells.warn(given & ~wanted, column, f"not used, since {used} gives this site's efficiency")
                _check(cells, column, np.where(given & wanted, found, np.nan))
                own, used = np.where(given & wanted, found, own), f"{used} or {column}"
        factor[:] = np.divide(technology.efficiency or 1, own, out=np.ones(cells.rows), where=own > 0)
    for factor, name in zip(factors, technologies, strict=True):
        if spec.technologies[name].keeps_incumbent:  # it is the same generator
            factor[:] = np.where(np.isnan(cells.numbers(f"{name}_efficiency", np.nan)), factors[-1], factor)
    return factors


def _check(cells: Cells, column: str, efficiency: FloatArray) -> None:
    impossible = (efficiency > 1) | (efficiency < 1e-3)
    odd = ~impossible & ((efficiency < _PLAUSIBLE[0]) | (efficiency > _PLAUSIBLE[1]))
    for rows, say in ((impossible, cells.fault), (odd, cells.warn)):
        if rows.any():
            say(
                rows,
                column,
                f"with the site's load and hours this implies an efficiency of {efficiency[rows][0]:.3g}, which is "
                f"{'impossible' if rows is impossible else 'unusual'}; check the three, and the column's unit",
            )


def _from_fuel_burnt(cells: Cells, technology: Technology, fuel: Fuel, hours: FloatArray, age: IntArray) -> FloatArray:
    """The efficiency when new with which the first year, at today's age, burns just that much."""
    burnt = cells.numbers("fuel_burnt", np.nan) * _kwh_in_unit(cells, "fuel_burnt", fuel, "L/month")
    served = cells.numbers("load_kw", 0) * hours * 365 * cells.spec.availability * technology.fuel_share
    with np.errstate(divide="ignore", invalid="ignore"):
        return served * technology.wear(age) / burnt


def _from_rating(cells: Cells, technology: Technology, fuel: Fuel) -> FloatArray:
    """The efficiency at today's load, where an hour burns `no_load × rating + slope × load`."""
    load, rating, curve = cells.numbers("load_kw", 0), cells.numbers("generator_kw", np.nan), technology.fuel_curve
    if curve is None:
        return np.full(cells.rows, np.nan)
    cells.warn(load > rating, "generator_kw", "below the site's mean load")
    no_load, slope = (one.value * (fuel.energy_in(one.unit.split("/")[0]) or 1) for one in (curve.no_load, curve.slope))
    return np.where(load > 0, load, np.nan) / (no_load * rating + slope * load)


def _kwh_in_unit(cells: Cells, column: str, fuel: Fuel, example: str) -> float:
    """kWh in the L, kg or kWh by which a column measures the fuel."""
    if not cells.has(column):
        return np.nan
    unit, place = cells.table.units.get(column), f"{cells.spec.sites.file}: column {column}"
    if unit is None:
        cells.faults.append(f'{place}: no unit; add it to the header, or set sites.units.{column} = "{example}"')
        return np.nan
    amount = next(part for part in unit.split("/") if part not in ("money", "year"))
    if (energy := fuel.energy_in(amount)) is None:
        cells.faults.append(f"{place}: it is by {amount}, so its fuel needs an energy by {amount}, or a density")
    return energy or np.nan


def price_factors(cells: Cells, name: str | None) -> FloatArray:
    """By row, a site's price of the fuel over the model's: its own delivered price, or else its factors."""
    factor = cells.numbers("fuel_factor", 1)
    if name is None:
        return factor
    fuel, column = cells.spec.fuels[name], f"{name}_price"
    factor = factor if name == "fuel" else factor * cells.numbers(f"{name}_factor", 1)
    price = fuel.price
    own = cells.numbers(column, np.nan) / _kwh_in_unit(cells, column, fuel, price.typed_unit)
    if not price.value:
        cells.fault(~np.isnan(own), column, f"fuels.{name}.price is 0; give it a price from which this one can differ")
        return factor
    own /= fuel.per_kwh(price)
    cells.warn(
        ~np.isnan(own) & (factor != 1),
        column,
        "a delivered price is final, so the site's factors are not applied to it",
    )
    cells.warn(
        (own > 3) | (own < 1 / 3), column, f"over three times, or under a third of, fuels.{name}.price; check its unit"
    )
    return np.where(np.isnan(own), factor, own)
