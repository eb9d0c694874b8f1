"""The choice of sizes to offer: the best in each year and at each likely fuel price, with the limits priced in.

A multiplier on a budget makes every purchase dearer, so the best kit is smaller than the site alone would buy. The
prices of a kWp, a kWh of battery and a kWh from the fuel or the grid are read off the ledger, so that no cost is stated
again here. They only steer the choice: the plan costs each offer in full.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.base import Options
from planner.problems.fleet.data.designs import Design
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.constraints import TOLERANCE
from planner.problems.fleet.model.costs import OUTLAY, OWNER, Item
from planner.problems.fleet.model.drivers import Driver, Drivers
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.limits import stated
from planner.problems.fleet.sizing.supply import ROWS, Supply
from planner.valuation.hybrid.sizing import UNFIT, Grants, Range, Situations, cheapest, shortlist

_FEW = 2_000  # rows up to which many more situations are searched, in about a second
_DOUBT = 0.05  # a year whose profit is this share below the row's best year weighs 1/e as much
_LEAST_WEIGHT = 0.003  # of any year, since the multipliers are only estimates
_OVERRIDING = 1e3  # times the multipliers, beside which the owner's own costs are nothing
_SHARES = (1, 1 / 2, 1 / 3, 3 / 4, 1 / 4)  # of a budget that buys only a few kits, which one of them may take
_TRIMS = (0.04, 0.02, 0.01)  # shares of a battery, tried in turn
_TABLE_MARGIN = 2e-4  # of the outage energy: what a table may show as unserved by a size that does serve it all


class Outlook(NamedTuple):
    """A situation for every `stride`-th year, of this `weight`.

    The incumbent's fuel is at a `quantile` of its price, or else as expected. The multipliers are `scale` times those
    found. A first installation may take this `share` of the year's budget, or else cost anything.
    """

    weight: float = 1.0
    quantile: float | None = None
    scale: float = 1.0
    stride: int = 1
    share: float = np.inf


@dataclass(frozen=True)
class Charges:
    """What the constraints add to a conversion's cost, in present value.

    Each of `outlay` and `site` is a label of `limits.by`, or None, with the charge by (year, that label's value) for a
    unit of money and for the conversion itself. `co2` is by year, for a tonne. `budgets` are the sums themselves.
    """

    outlay: list[tuple[int | None, FloatArray]] = field(default_factory=list)
    site: list[tuple[int | None, FloatArray]] = field(default_factory=list)
    co2: FloatArray | float = 0.0
    budgets: list[tuple[int | None, FloatArray]] = field(default_factory=list)

    @classmethod
    def of(cls, fleet: Fleet, multipliers: FloatArray, technology: str) -> "Charges":
        """Those of a technology at the `multipliers` of a fixed schedule, by (year, column)."""
        labels = {key: limit.label for limit in stated(fleet.spec) for key in limit.schedules}
        design, charges = fleet.ledger.technologies.index(technology), cls()
        for family, columns in fleet.constraints:
            label, counted = labels.get(family.keys[0]), family.terms[0].table[:, design]
            each = (label, counted @ multipliers[:, columns])
            if family.unit == fleet.spec.currency:
                room = np.where(counted[..., None] > 0, fleet.constraints.room[:, columns], np.inf)
                charges.budgets.append((label, room.min(axis=1)))
            if family.unit == "t":
                charges = replace(charges, co2=charges.co2 + multipliers[:, columns.start])
            elif family.unit in (fleet.spec.currency, "sites") and each[1].any():
                (charges.site if family.unit == "sites" else charges.outlay).append(each)
        return charges

    def __bool__(self) -> bool:
        return bool(self.outlay or self.site or np.any(self.co2))


def _by_row(figures: list[tuple[int | None, FloatArray]], sites: Sites, years: int) -> FloatArray:
    """By (one of the `figures`, year, row)."""
    found = np.zeros((len(figures), years, len(sites)))
    for own, (label, figure) in zip(found, figures, strict=True):
        own[:] = figure[:, :1] if label is None else figure[:, sites.groups[label]]
    return found


def outlooks(supply: Supply, charges: Charges, *, adaptive: bool) -> list[Outlook]:
    """The likeliest first. Those with no multipliers keep the sizes that a site alone would take."""
    few, found = len(supply.pattern) <= _FEW, [Outlook()]
    stride, spec = 1 if few else 3, supply.spec
    volatile = spec.uncertain_fuel is not None and spec.uncertain_fuel.volatility > 0
    quantiles = ((0.3, 0.7, 0.1, 0.9, 0.02, 0.98) if few else (0.15, 0.85)) if volatile else ()
    if charges:
        scales = (1.25, 0.8, 1.7, 0.5, 3.0, 8.0) if few else (1.4, 0.7)
        found += [Outlook(0.3 / (1 + n) ** 0.5, scale=scale, stride=stride) for n, scale in enumerate(scales)]
        found += [Outlook(0.02, scale=0, stride=stride)]
        if spec.targets.co2 or spec.targets.converted_share:  # the sizes that do most for a target, whatever they cost
            found += [Outlook(0.1 / _OVERRIDING, scale=_OVERRIDING, stride=stride)]
    if adaptive:
        found += [Outlook(2 * min(level, 1 - level) * stride, level, stride=stride) for level in quantiles]
    if few and (charges or not adaptive):
        found += [Outlook(0.02 * min(level, 1 - level), level, scale=0) for level in quantiles]
    return found


class _Prices:
    """By (sum, year installed, ..., row): what a conversion costs with no sizes and no energy, and each unit of those.

    The sums are the owner's cost, the part of it that follows the incumbent's fuel, the constraints' charges, and what
    counts against a budget.
    """

    def __init__(self, supply: Supply, ledger: Ledger, charges: Charges, rows: IntArray) -> None:
        spec, sites = supply.spec, supply.table.sites.take(rows)
        kit = next(kit for kit in ledger.designs if kit.technology == supply.name)
        cost, whole = ledger.rates(OWNER, ledger.discount), spec.limits.budget_counts == "full_price"
        rates = ledger.by_line(ledger.ratios()) * [
            cost,
            cost * [[line.linked] for line in ledger.lines],
            ledger.rates({Item.CO2: 1.0}, np.append(0, charges.co2 * np.ones(spec.years))),
            ledger.rates({Item.INSTALLATIONS: 1.0} if whole else OUTLAY, 1.0),
        ]
        tables, outlay = kit.by_driver(rates), _by_row(charges.outlay, sites, spec.years).sum(axis=0)
        sites = replace(sites, row=np.zeros(len(rows), dtype=np.intp))

        def probe(*units: float, granted: float = 0.0) -> Drivers:
            """With these sizes of PV and battery, and kWh a day for each kW from the fuel and from the grid."""
            energy = np.reshape(units[2:], (2, 1, 1))
            drivers = Drivers(spec, sites, supply.name, Design(supply.name, np.reshape(units[:2], (2, 1)), [energy]))
            drivers["granted",] = np.array([[granted]])  # the true share is not linear in the sizes: see `Grants`
            return drivers

        def added(drivers: Drivers, before: Drivers) -> dict[Driver, FloatArray]:
            more = {driver: supply.each_year(drivers[driver] - before[driver]) for driver in tables}
            return {driver: amounts for driver, amounts in more.items() if amounts.any()}

        def sums(amounts: dict[Driver, FloatArray]) -> FloatArray:
            total = np.zeros((len(rates), spec.years, len(rows)))
            for driver, amount in amounts.items():
                total += tables[driver] @ amount
            return total

        def charged(total: FloatArray) -> FloatArray:
            total[2] += outlay * total[3]
            return total

        nothing, sizes = probe(0, 0, 0, 0), np.eye(4)[:2]
        base = sums({driver: supply.each_year(nothing[driver]) for driver in tables})
        self.base = charged(base - ledger.ended(supply.table.sites.take(rows), rates))
        self.base[2] += _by_row(charges.site, sites, spec.years).sum(axis=0)
        self.parts = np.stack([charged(sums(added(probe(*unit), nothing))) for unit in sizes], axis=2)
        kwh = np.where(nothing["load",] > 0, 365 * nothing["load",], np.inf)
        self.energy = [
            [(tables[driver], amounts / kwh) for driver, amounts in added(probe(*unit), nothing).items()]
            for unit in np.eye(4)[2:]
        ]
        self.budget = _by_row(charges.budgets, sites, spec.years).min(axis=0, initial=np.inf)
        self.grants, self.largest = None, supply.most[rows].T * supply.step[:, None]
        self.paid = np.zeros(self.budget.shape)  # by the grants, of a kit that costs more than they come to
        if (most := supply.each_year(nothing.sums())).any():
            units = (*sizes, np.zeros(4))
            price = np.stack([probe(*unit).whole_price() for unit in units], axis=1)
            relief = np.stack([charged(sums(added(probe(*unit, granted=1), probe(*unit)))) for unit in units], axis=2)
            for terms in (price, relief):
                terms[..., :2, :] -= terms[..., 2:, :]
            self.grants = most, price, relief
            self.paid = -most * relief[3].sum(axis=1) / np.maximum(price.sum(axis=1), 1e-100)

    def tight(self, share: float) -> bool:
        """Whether this share of some budget buys a small kit and not the largest."""
        left = share * self.budget + self.paid - self.base[3]
        return bool(((left > 0) & (left < (self.parts[3] * self.largest).sum(axis=1))).any())

    def situations(
        self, supply: Supply, year: IntArray, mix: FloatArray, share: FloatArray
    ) -> tuple[Situations, FloatArray]:
        """Situations that each weigh the sums by `mix[situation]`, and their base cost by (row, situation)."""
        energy = np.zeros((self.base.shape[-1], len(year), supply.spec.years, 2))
        for source, terms in enumerate(self.energy):
            for table, each in terms:
                energy[..., source] += np.einsum("sm,msv->sv", mix, table[:, year]) * each.T[:, None]

        def mixed(terms: FloatArray) -> FloatArray:
            return np.ascontiguousarray(np.einsum("sm,mspr->rsp", mix, terms[:, year]))

        grants = Grants()
        if self.grants is not None:
            most, price, relief = self.grants
            grants = Grants(most[year].T.copy(), price[year].transpose(2, 0, 1).copy(), mixed(relief))
        left = np.ascontiguousarray(supply.left(year).transpose(2, 0, 1))
        at = Situations(year, left, mixed(self.parts), energy, grants)
        if (capped := np.isfinite(share)).any():
            money = np.full((len(year), self.budget.shape[1]), np.inf)
            money[capped] = share[capped, None] * self.budget[year[capped]] * (1 + TOLERANCE)
            rest = (self.base[3] - self.paid)[year] - money
            at = at._replace(overspent=np.hstack([self.parts[3, year], rest[:, None]]).transpose(2, 0, 1).copy())
        return at, np.einsum("sm,msr->rs", mix, self.base[:, year])


def choose(
    supply: Supply, ledger: Ledger, charges: Charges, options: Options, *, adaptive: bool = False, rough: bool = False
) -> FloatArray:
    """The sizes to offer, by (offer, PV or battery, row), the most useful first. An offer not needed has both 0.

    `adaptive` says whether later years follow the price, and `rough` that the sizes will only be looked up. Of
    `ledger`'s designs only the technologies matter. Once half of a time limit has passed, only the likeliest outlook is
    searched.
    """
    spec, sites, usual = supply.spec, supply.table.sites, outlooks(supply, charges, adaptive=adaptive)
    steps = np.zeros((len(sites), supply.offers, 2), dtype=np.int64)
    given = np.isfinite(supply.table.hourly.sizes[0])
    wanted = np.flatnonzero((supply.earliest < spec.years) & supply.most.any(axis=1) & ~given)
    # Where simulation has the last word, every second offer is one that the table only nearly admits, or the largest.
    margins = (0.0, _TABLE_MARGIN) if supply.exact and not rough and supply.technology.fuel is None else (0.0,)
    for rows in (wanted[start : start + ROWS] for start in range(0, len(wanted), ROWS)):
        prices = _Prices(supply, ledger, charges, rows)
        # A multiplier takes no account of a kit that is too dear for the budget, or for its part of it.
        capped = [Outlook(0.3 * share, scale=0, share=share) for share in _SHARES if prices.tight(share)]
        seen = usual[:1] + capped[:1] if is_late(options) else usual + capped
        which, year, mix = _listed(seen, ledger)
        at, base = prices.situations(supply, year, mix, np.array([outlook.share for outlook in seen])[which])
        drivers, latest = supply.drivers(rows), np.minimum(sites.deadline, sites.last)[rows, None]
        demand = supply.lookup.demand(supply.pattern[rows], supply.each_year(drivers["load",]), drivers["hours",])
        for number, margin in enumerate(margins):
            unserved = np.ascontiguousarray((supply.unserved(drivers) + margin * 365 * drivers["energy",]).T)
            problem = (supply.lookup.sheets, demand, Range(supply.step, supply.most[rows], unserved), at)
            best = cheapest(*problem, 2 if len(sites) <= _FEW else 1)
            possible = (best[1] < UNFIT) & (year >= supply.earliest[rows, None]) & (year <= latest)
            weight = _weights(np.where(possible, -base - best[1], -np.inf), best[1], which, seen)
            count = steps[0, number :: len(margins)].shape[0]
            steps[rows, number :: len(margins)] = shortlist(*problem, best, weight, count, int(len(sites) <= _FEW))
    if len(margins) > 1:
        steps[wanted, 1] = np.where(steps[wanted, 1].any(axis=1, keepdims=True), steps[wanted, 1], supply.most[wanted])
        steps[:, 1::2] = _trimmed(supply, steps[:, 1::2])
    for offer in range(1, supply.offers):
        steps[(steps[:, :offer] == steps[:, offer, None]).all(axis=2).any(axis=1), offer] = 0
    sizes = np.round(steps * supply.step, 9).transpose(1, 2, 0).copy()
    sizes[0][:, given] = supply.table.hourly.sizes[:, given]
    sizes *= supply.earliest < spec.years
    return sizes[sizes.any(axis=(1, 2)) | (np.arange(len(sizes)) == 0)]


def _trimmed(supply: Supply, steps: IntArray) -> IntArray:
    """`steps`, by (row, offer, PV or battery), with less battery where that is simulated to serve in the same years.

    A table rounds off the bend at which a battery just serves the whole load, and so asks for a few per cent more.
    """

    def serves(steps: IntArray) -> np.ndarray:
        designs = supply.designs((steps * supply.step).transpose(1, 2, 0))
        return np.array([design.serves for design in designs]).transpose(2, 0, 1)

    years = serves(steps)
    for share in _TRIMS:
        less = steps - np.ceil(steps * [0, share]).astype(np.int64)
        same = (serves(less) >= years).all(axis=2) & years.any(axis=2) & less.any(axis=2)
        steps = np.where(same[..., None], less, steps)
    return steps


def is_late(options: Options) -> bool:
    """Whether the rest of a time limit should be left to the plan."""
    return options.seconds_left() < (options.time_limit or 0) / 2


def _listed(seen: list[Outlook], ledger: Ledger) -> tuple[IntArray, IntArray, FloatArray]:
    """Each situation's outlook, year, and weights on the sums of `_Prices`. Neighbours in the list are alike."""
    years, listed = ledger.spec.years, []
    for number, outlook in enumerate(seen):
        level = np.ones(years + 1)
        if outlook.quantile is not None:
            level = ledger.lattice.quantile(outlook.quantile) / ledger.process.expected(np.arange(years + 1))
        own = range(min(int(outlook.quantile is not None), years - 1), years, outlook.stride)
        listed += [(number, t, (1.0, level[t] - 1, outlook.scale, 0.0)) for t in own[:: -1 if number % 2 else 1]]
    which, year, mix = map(np.array, zip(*listed, strict=True))
    return which, year, mix


def _weights(profit: FloatArray, cost: FloatArray, which: IntArray, seen: list[Outlook]) -> FloatArray:
    """By (row, situation): each outlook's weight, shared among its years by how near their `profit` is to the best."""
    weight = np.zeros(profit.shape)
    for number, outlook in enumerate(seen):
        own, possible = profit[:, which == number], np.isfinite(profit[:, which == number])
        best = own.max(axis=1, keepdims=True, initial=-UNFIT)
        size = np.abs(best) + 0.1 * np.abs(cost[:, which == number]).min(axis=1, keepdims=True) + 1e-9
        share = (np.exp((own - best) / (_DOUBT * size)) + _LEAST_WEIGHT) * possible
        weight[:, which == number] = outlook.weight * share / np.maximum(share.sum(axis=1, keepdims=True), 1e-9)
    return weight
