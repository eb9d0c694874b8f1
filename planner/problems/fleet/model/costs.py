"""Every cost of a fleet, each stated once, as a line of the ledger.

A line's amount in a year is its timing, which depends on when the technology was installed, times a driver, which
depends on the site. Its postings say what one unit of that amount adds to each item of the accounts, and when.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from planner.arrays import FloatArray
from planner.problems.fleet.data.equipment import Depreciation, Fuel
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.model.drivers import SIZED_BY, Driver
from planner.valuation.finance import allowances, discount_factors, owner_share, remaining_share
from planner.valuation.prices import PriceProcess


class Item(IntEnum):
    """The columns of the accounts. Up to END_CREDIT they are the owner's costs, so what is received is negative."""

    INSTALLATIONS = 0
    REPLACEMENTS = 1
    SUBSIDY = 2
    FUEL = 3
    OM = 4
    CARBON = 5
    TAX = 6
    END_CREDIT = 7
    SUBSIDY_BEYOND = 8  # the end credit on what the state paid, which the owner does not get
    TAX_BEYOND = 9  # the end credit on the tax relief, which the owner does not get either
    CO2 = 10  # tonnes


OWNER = dict.fromkeys(list(Item)[: Item.END_CREDIT + 1], 1.0)
SOCIETY = OWNER | {Item.SUBSIDY: 0.0, Item.CARBON: 0.0, Item.TAX: 0.0, Item.SUBSIDY_BEYOND: -1.0, Item.TAX_BEYOND: -1.0}
OUTLAY = {Item.INSTALLATIONS: 1.0, Item.SUBSIDY: 1.0}
"""Sums of items: the owner's cost, society's, and the owner's share of first installations."""

Postings = dict[Item, FloatArray]
"""By item, and then by (year of the amount, date). Date t is the start of year t, and date `years` the horizon."""


@dataclass(frozen=True)
class Line:
    """One thing that a technology is paid for, or that is counted. `kind` says what.

    `timing(installed)` is the amount by year, for each unit of the `driver`. The postings fall with the learning
    `curve` (0 is none), and the share `linked` of them moves with the incumbent's fuel. A line that is `forfeited`
    is lost for all years when the technology is replaced; any other stops then.
    """

    kind: str
    driver: Driver
    timing: Callable[[int], np.ndarray]
    postings: Postings
    curve: int = 0
    linked: float = 0.0
    forfeited: bool = False


def price_process(fuel: Fuel | None) -> PriceProcess:
    """The fuel's price in the unit in which it was typed. Without a fuel, a constant that nothing depends on."""
    if fuel is None:
        return PriceProcess(price=1.0)
    process = PriceProcess(price=fuel.price.typed_value, growth=fuel.growth, volatility=fuel.volatility)
    if fuel.reversion is None:
        return process
    long_run = process.price * fuel.per_kwh(fuel.long_run_price) / fuel.per_kwh(fuel.price)
    return replace(process, reversion=fuel.reversion, long_run_price=long_run)


def lines_of(spec: FleetSpec, name: str) -> Iterator[Line]:
    """All the lines of one technology."""
    year = np.arange(spec.years)
    yield Line("sites installed", ("site",), lambda installed: 1.0 * (year == installed), {})
    yield Line("kW installed", ("load",), lambda installed: 1.0 * (year == installed), {})
    yield Line("sites in service", ("site",), lambda installed: 1.0 * (year >= installed), {})
    for part in spec.technologies[name].parts:
        yield from _part(spec, name, part)
    if spec.technologies[name].keeps_incumbent:
        yield from _kept_parts(spec)
    yield from _upkeep(spec, name)
    yield from _fuel(spec, name)
    yield from _grid(spec)


def depot_line(spec: FleetSpec) -> Line:
    """Its amount is the cost of the depots opened in the year. A depot is a purchase, and earns no end credit."""
    postings = {Item.INSTALLATIONS: _at_start(spec, 1.0), Item.TAX: -_relief(spec, None)[0]}
    return Line("depots", (), lambda _: np.zeros(spec.years), postings)


def _at_start(spec: FleetSpec, amounts: FloatArray | float) -> FloatArray:
    return np.eye(spec.years, spec.years + 1) * np.reshape(amounts, (-1, 1))


def _running(spec: FleetSpec, item: Item, amounts: FloatArray | float) -> Postings:
    """A running cost falls at the year's end, and is set against tax then."""
    paid = np.eye(spec.years, spec.years + 1, 1) * np.reshape(amounts, (-1, 1))
    return {item: paid} if spec.tax is None or item == Item.CO2 else {item: paid, Item.TAX: -spec.tax.rate * paid}


def _relief(spec: FleetSpec, own: Depreciation | None) -> tuple[FloatArray, float]:
    """The tax relief on a purchase of 1, by (year bought, date), and its present value when bought.

    The last date has the value then of all the relief that comes later.
    """
    years, way = spec.years, own or (spec.tax.depreciation if spec.tax else None)
    if spec.tax is None or way is None:
        return np.zeros((years, years + 1)), 0.0
    due, worth = allowances(
        rate=spec.discount_rate, inflation=spec.tax.inflation, dates=years + 1, declining=way.rate, years=way.years
    )
    after = np.maximum(np.arange(years + 1) - np.arange(years)[:, None], 0)
    relief, discount = due[after], discount_factors(rate=spec.discount_rate, years=years)
    relief[:, -1] += (worth - np.sum(relief * discount[after], axis=1)) / discount[after[:, -1]]
    return spec.tax.rate * relief, spec.tax.rate * worth


def _part(spec: FleetSpec, name: str, label: str) -> Iterator[Line]:
    """A part is bought at installation and after each life, and the one in service at the horizon is credited.

    The owner bears a share of the first installation, and the state the rest. The owner's share earns tax relief. A
    part that stands today is sunk; it is credited at today's price, but only as what a conversion forfeits.
    """
    part, year, incentives = spec.technologies[name].parts[label], np.arange(spec.years), spec.policy
    price, curve = part.cost.value * part.size, [None, *spec.curves].index(part.curve)
    relief, relief_share = _relief(spec, part.depreciation)
    loan_rate, term = spec.yearly(incentives.financing.get(name), before=np.nan), incentives.loan_years or part.life
    borrowed = owner_share(subsidy=0.0, loan_rate=loan_rate, rate=spec.discount_rate, term=term)

    def first(installed: int) -> np.ndarray:
        return (year == installed) & (name != spec.incumbent)

    def again(installed: int) -> np.ndarray:
        return (year > installed) & ((year - installed) % part.life == 0)

    def sunk(installed: int) -> np.ndarray:
        return (year == 0) & (installed < 0 or name == spec.incumbent)

    def purchase(
        when: Callable[[int], np.ndarray], driver: Driver, gross: float, owner: FloatArray | float, curve: int
    ) -> Iterator[Line]:
        """Each unit of the driver costs `gross`, of which the `owner` bears this much, by year."""

        def left(installed: int) -> np.ndarray:
            last = range(installed, spec.years, part.life)[-1]
            in_service = (year == max(last, 0)) & ((last > installed and last >= 0) == (when is again))
            share = remaining_share(rate=spec.discount_rate, left=last + part.life - spec.years, life=part.life)
            return share * (when(installed) & in_service)

        own, item = np.reshape(owner, (-1, 1)), Item.REPLACEMENTS if when is again else Item.INSTALLATIONS
        if when is not sunk:
            paid = {item: _at_start(spec, gross), Item.SUBSIDY: _at_start(spec, owner - gross), Item.TAX: -own * relief}
            yield Line("purchase", driver, lambda installed: 1.0 * when(installed), paid, curve)
        if spec.salvage:
            horizon = np.outer(year >= 0, np.arange(spec.years + 1) == spec.years)
            credits = {
                Item.END_CREDIT: own * (relief_share - 1),
                Item.SUBSIDY_BEYOND: gross - own,
                Item.TAX_BEYOND: own * relief_share,
            }
            postings = {item: credit * horizon for item, credit in credits.items()}
            kind = "sunk credit" if when is sunk else "credit"
            yield Line(kind, ("outlasting", *driver), left, postings, curve, forfeited=True)

    subsidy = spec.yearly(incentives.subsidy.get(name), before=0)
    yield from purchase(first, ("part", label), price, price * (1 - subsidy) * borrowed, curve)
    yield from purchase(again, ("part", label), price, price, curve)
    yield from purchase(sunk, ("sunk_part", label), price, price, curve)
    if incentives.subsidy_per_site.get(name) or incentives.subsidy_per_kw.get(name):
        yield from purchase(first, ("grant", label), 0.0, -borrowed, 0)


def _kept_parts(spec: FleetSpec) -> Iterator[Line]:
    """The incumbent's parts go on as if nothing had been replaced: these lines give back what replacing it ends."""
    year = np.arange(spec.years)
    for label in spec.technologies[spec.incumbent].parts:
        for line in _part(spec, spec.incumbent, label):

            def timing(installed: int, whole: bool = line.forfeited) -> np.ndarray:
                return 1.0 * ((year >= installed) | whole)

            yield replace(line, driver=("kept", line.timing, *line.driver), timing=timing)


def _upkeep(spec: FleetSpec, name: str) -> Iterator[Line]:
    """`fixed_om + variable_om × energy served × (1 + variable_om_growth)^(t + 1)`, paid at the end of year t."""
    technology, year, paid = spec.technologies[name], np.arange(spec.years), _running(spec, Item.OM, 1.0)
    if fixed := technology.fixed_om:
        yield Line("upkeep", (SIZED_BY[fixed.unit],), lambda installed: fixed.value * (year >= installed), paid)
    each = technology.variable_om * 365 * spec.availability * (1 + technology.variable_om_growth) ** (year + 1)
    if technology.fuel or not technology.is_sized:  # else the backup energy goes unserved
        yield Line("upkeep", ("backup",), lambda installed: each * (year >= installed), paid)


def _fuel(spec: FleetSpec, name: str) -> Iterator[Line]:
    """`energy served × fuel_share / efficiency × (1 + degradation × age)` kWh, paid at the price of the year's end.

    The age is that of the first listed part: the incumbent's, if it is kept.
    """
    technology, year = spec.technologies[name], np.arange(spec.years)
    if technology.fuel is None or technology.efficiency is None:
        return
    fuel, new = spec.fuels[technology.fuel], 365 * spec.availability * technology.fuel_share / technology.efficiency

    def burnt(installed: int) -> FloatArray:
        worn = 1.0 if technology.keeps_incumbent else technology.wear(np.maximum(year - installed, 0))
        return new * (year >= installed) * worn

    price = fuel.per_kwh(fuel.price) * price_process(fuel).expected(year + 1) / (fuel.price.typed_value or 1)
    yield Line("fuel burnt", ("burn",), burnt, _emitted(spec, fuel.per_kwh(fuel.co2)))
    linked = 1.0 if fuel is spec.uncertain_fuel else fuel.linked
    yield Line("fuel bill", ("bill",), burnt, _running(spec, Item.FUEL, price), linked=linked)


def _grid(spec: FleetSpec) -> Iterator[Line]:
    """What is drawn from the grid is paid like a fuel, at the expected price of the year's end."""
    if (grid := spec.grid) is None:
        return
    year = np.arange(spec.years)
    paid = _running(spec, Item.FUEL, grid.price * (1 + grid.growth) ** (year + 1))
    for kind, postings in (("grid power", _emitted(spec, grid.co2 or 0.0)), ("grid bill", paid)):
        yield Line(kind, ("grid",), lambda installed: 365.0 * (year >= installed), postings)


def _emitted(spec: FleetSpec, kg: float) -> Postings:
    """CO2 is counted in tonnes, and pays the carbon price."""
    carbon_price = spec.yearly(spec.policy.carbon_price, before=0)
    return _running(spec, Item.CO2, kg / 1000) | _running(spec, Item.CARBON, kg / 1000 * carbon_price)
