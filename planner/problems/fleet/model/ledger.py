"""The ledger: the lines of `costs.py` as arrays. Savings, budgets, accounts and cash flows are all sums of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.designs import Design
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.costs import Item, Line, depot_line, lines_of, price_process
from planner.problems.fleet.model.drivers import Driver, Drivers
from planner.problems.fleet.model.plan import Plan
from planner.valuation.finance import discount_factors
from planner.valuation.lattice import Lattice, price_lattice
from planner.valuation.learning import cost_ratio
from planner.valuation.usage import Usage

_ROWS = 16_384  # worked on at once, so that their drivers stay in the processor's cache


@dataclass(frozen=True)
class Kit:
    """A design that can be installed, or what stands at some sites today.

    `timing[t, line, year]` is, for each unit of the `drivers` of the technology's `lines`, the amount that installing
    the design in year t brings, or that replacing the standing kit in year t ends.
    """

    design: Design
    lines: slice
    drivers: list[Driver]
    timing: FloatArray

    @property
    def technology(self) -> str:
        """Its name."""
        return self.design.technology

    @property
    def vintages(self) -> list[slice]:
        """The years of installation that have the same drivers: all of them, unless its parts fade."""
        years = len(self.timing)
        return [slice(t, t + 1) for t in range(years)] if len(self.design.energy) > 1 else [slice(0, years)]

    def by_driver(self, rates: FloatArray) -> dict[Driver, FloatArray]:
        """At `rates` by (..., line, year), what one unit of each driver that matters comes to, by (..., t, year)."""
        sums: dict[Driver, FloatArray] = {}
        for driver, timing, rate in zip(
            self.drivers, self.timing.swapaxes(0, 1), np.moveaxis(rates[..., self.lines, :], -2, 0), strict=True
        ):
            if (term := timing * rate[..., None, :]).any():
                sums[driver] = sums.get(driver, 0.0) + term
        return sums


class Ledger:
    """The lines of all technologies, for the designs of a table of sites and the kits that stand there today.

    Amounts and rates are by (..., line, year). A rate is what one unit of a line's amount adds to some sum of items.
    """

    def __init__(self, spec: FleetSpec, table: SiteTable) -> None:
        self.spec, self.process = spec, price_process(spec.uncertain_fuel)
        self.discount = discount_factors(rate=spec.discount_rate, years=spec.years)
        self.lines: list[Line] = []
        self._spans: dict[str, slice] = {}
        for name in (*spec.new_technologies, spec.incumbent):
            lines = list(lines_of(spec, name))
            self._spans[name] = slice(len(self.lines), len(self.lines) + len(lines))
            self.lines += lines
        self.lines.append(depot_line(spec))
        self.designs = [self._kit(design, None) for design in table.designs]
        self.technologies = [design.technology for design in table.designs]
        if unsized := set(spec.new_technologies) - set(self.technologies):
            raise ValueError(f"no sizes are offered for {', '.join(sorted(unsized))}: see fleet.sizing.offers")
        self.standing = [self._kit(table.fitted.get(name, Design(name)), year) for name, year in table.kits]
        # Kit that stands today was never charged, so keeping it is not credited; replacing it still forfeits that.
        self._charged = np.array([[line.kind != "sunk credit"] for line in self.lines])
        self.curve = np.array([line.curve for line in self.lines])
        # What one unit more on the incumbent's fuel, at a year's end, adds to a line's postings, as a share of them.
        closing = self.process.expected(np.arange(1, spec.years + 1))
        self.exposure = np.outer([line.linked for line in self.lines], 1 / closing)

    def _kit(self, design: Design, installed: int | None) -> Kit:
        span = self._spans[design.technology]
        lines, year = self.lines[span], np.arange(self.spec.years)
        if installed is None:
            timing = np.array([[line.timing(t) for line in lines] for t in year.tolist()])
        else:
            ends = (year >= year[:, None, None]) | np.array([line.forfeited for line in lines])[:, None]
            timing = ends * np.array([line.timing(installed) for line in lines])
        return Kit(design, span, [line.driver for line in lines], timing)

    @cached_property
    def lattice(self) -> Lattice:
        """The price of the incumbent's fuel, at the start of each year and at the horizon."""
        return price_lattice(self.process, periods=self.spec.years, steps=self.spec.steps_per_year)

    def where(self, kind: str, technologies: Sequence[str] | None = None) -> IntArray:
        """The positions of the lines of one kind, of all technologies or of those named, in their order."""
        spans = self._spans.values() if technologies is None else [self._spans[name] for name in technologies]
        found = [at for span in spans for at in range(span.start, span.stop) if self.lines[at].kind == kind]
        return np.array(found, dtype=np.intp)

    # Learning

    @cached_property
    def experience_per_kw(self) -> FloatArray:
        """By (new technology, curve): the multiple of today's experience that installing one kW adds."""
        spec = self.spec
        gained = np.zeros((len(spec.new_technologies), len(spec.curves) + 1))
        for k, name in enumerate(spec.new_technologies):
            followed = {part.curve for part in spec.technologies[name].parts.values()}
            for number, (key, curve) in enumerate(spec.curves.items(), 1):
                if curve.experience and curve.learning_rate and key in followed:
                    gained[k, number] = 1 / curve.experience
        return gained

    @property
    def own_curves(self) -> np.ndarray:
        """The curves that the fleet's own purchases move."""
        return self.experience_per_kw.sum(axis=0) > 0

    @cached_property
    def world(self) -> FloatArray:
        """The world's experience over today's, by (year, curve)."""
        growth = np.array([0, *(curve.growth for curve in self.spec.curves.values())])
        return (1.0 + growth) ** np.arange(self.spec.years)[:, None]

    def ratios(self, experience: FloatArray | float = 0.0) -> FloatArray:
        """Part costs over today's, by (..., year, curve), with the fleet's own `experience`."""
        total = self.world + experience
        ratios = np.ones_like(total)
        for number, curve in enumerate(self.spec.curves.values(), 1):
            ratios[..., number] = cost_ratio(
                experience=total[..., number], learning_rate=curve.learning_rate, floor=curve.floor
            )
        return ratios

    def by_line(self, ratios: FloatArray) -> FloatArray:
        """`ratios` by (..., line, year)."""
        return ratios[..., self.curve].swapaxes(-1, -2)

    # From amounts to items

    @cached_property
    def _postings(self) -> list[tuple[Item, IntArray, FloatArray]]:
        """Each item, with the lines that are posted to it and their matrices, by (those lines, year, date)."""
        posted = ((item, np.flatnonzero([item in line.postings for line in self.lines])) for item in Item)
        return [(item, own, np.array([self.lines[n].postings[item] for n in own])) for item, own in posted if len(own)]

    def post(self, amounts: FloatArray) -> FloatArray:
        """`amounts` by (path, line, year), as the accounts by (path, item, date)."""
        accounts = np.zeros((len(amounts), len(Item), self.spec.years + 1))
        for item, lines, matrices in self._postings:
            accounts[:, item] = np.tensordot(amounts[:, lines], matrices)
        return accounts

    def rates(self, items: Mapping[Item, float], dates: FloatArray | float) -> FloatArray:
        """The rates of a weighted sum of `items`, at today's part prices. `dates` are weights, such as `discount`."""
        rates = np.zeros((len(self.lines), self.spec.years))
        for item, lines, matrices in self._postings:
            rates[lines] += items.get(item, 0.0) * (matrices * dates).sum(axis=2)
        return rates

    # From sites to amounts

    def _pieces(
        self, kit: Kit, sites: Sites, rows: IntArray | None = None, installed: int = 0
    ) -> Iterator[tuple[Any, Drivers]]:
        """`rows`, or all of them, in pieces, each with its drivers under `kit`."""
        for start in range(0, len(sites if rows is None else rows), _ROWS):
            piece = slice(start, start + _ROWS) if rows is None else rows[start : start + _ROWS]
            yield piece, Drivers(self.spec, sites.take(piece), kit.technology, kit.design, installed)

    def _sum(
        self, kit: Kit, sites: Sites, rows: IntArray | None, rates: FloatArray, years: slice, out: FloatArray
    ) -> None:
        """Put what `kit`'s timing of those `years` comes to at `rates` into `out`, by (..., year, row)."""
        whole, (first, end, _) = kit.by_driver(rates), years.indices(self.spec.years)
        for vintage in kit.vintages if whole else ():
            low, high = max(vintage.start, first), min(vintage.stop, end)
            sums = {driver: table[..., low:high, :] for driver, table in whole.items()}
            for piece, drivers in self._pieces(kit, sites, rows, vintage.start) if low < high else ():
                tables = [t if len(drivers[d]) > 1 else t.sum(axis=-1, keepdims=True) for d, t in sums.items()]
                total = np.concatenate(tables, axis=-1) @ np.vstack([drivers[d] for d in sums])
                out[..., low - first : high - first, piece] = total

    def change(self, sites: Sites, rates: FloatArray, years: slice = slice(None)) -> FloatArray:
        """What converting one site adds to the sums with these `rates`, by (..., year, design, row)."""
        shape = (*rates.shape[:-2], len(range(self.spec.years)[years]))
        added = np.zeros((*shape, len(self.designs), len(sites)))
        for k, kit in enumerate(self.designs):
            self._sum(kit, sites, None, rates, years, added[..., k, :])
        added -= self.ended(sites, rates, years)[..., None, :]
        return added

    def ended(self, sites: Sites, rates: FloatArray, years: slice = slice(None)) -> FloatArray:
        """What replacing one site's kit takes off the sums with these `rates`, by (..., year, row)."""
        ended = np.zeros((*rates.shape[:-2], len(range(self.spec.years)[years]), len(sites)))
        for number, kit in enumerate(self.standing):
            self._sum(kit, sites, np.flatnonzero(sites.kit == number), rates, years, ended)
        return ended

    def kept(self, sites: Sites, rates: FloatArray) -> FloatArray:
        """What keeping one site's kit to the horizon comes to at these `rates`, by (..., row)."""
        return self.ended(sites, rates * self._charged, slice(1))[..., 0, :]

    def yearly(self, sites: Sites, rates: FloatArray) -> tuple[FloatArray, list[Usage]]:
        """A running figure such as CO2, with these `rates`: that of today's kit by (year, row), and the designs'."""
        years, today = self.spec.years, np.zeros((self.spec.years, len(sites)))
        for number, kit in enumerate(self.standing):
            sums = kit.by_driver(rates)
            for piece, drivers in self._pieces(kit, sites, np.flatnonzero(sites.kit == number)):
                today[:, piece] = sum(table[0][:, None] * drivers[driver] for driver, table in sums.items())
        tables, terms = [kit.by_driver(rates) for kit in self.designs], []
        for driver in dict.fromkeys(driver for sums in tables for driver in sums):
            table = np.stack([sums.get(driver, np.zeros((years, years))) for sums in tables], axis=1)
            terms.append(Usage(table, self._weights(sites, driver, [driver in sums for sums in tables])))
        return today, terms

    def _weights(self, sites: Sites, driver: Driver, wanted: list[bool]) -> FloatArray:
        """A driver of the `wanted` designs, by (year of installation or 1, design, year or 1, row)."""
        kits = {k: kit for k, kit in enumerate(self.designs) if wanted[k]}
        weights = np.zeros((max(len(kit.vintages) for kit in kits.values()), len(wanted), 1, len(sites)))
        for k, kit in kits.items():
            for vintage in kit.vintages:
                for piece, drivers in self._pieces(kit, sites, None, vintage.start):
                    if len(drivers[driver]) > weights.shape[2]:
                        weights = weights.repeat(self.spec.years, axis=2)
                    weights[vintage, k, :, piece] = drivers[driver]
        return weights

    def amounts(self, sites: Sites, plan: Plan, path: IntArray | int = 0, paths: int = 1) -> FloatArray:
        """What the conversions of `plan`, each entry on its `path`, add to the amounts, by (path, line, year)."""
        path = np.broadcast_to(path, plan.row.shape)
        amounts = 0 - self._ending(sites, plan, path, paths)
        for k in np.flatnonzero(np.bincount(plan.design)):
            kit, chosen = self.designs[k], plan.design == k
            for vintage in kit.vintages:
                own = chosen & (plan.year == vintage.start) if len(kit.vintages) > 1 else chosen
                self._add(amounts, [kit], sites, plan.where(own), path[own], 0)
        return amounts

    def baseline(self, sites: Sites) -> FloatArray:
        """The amounts of never replacing, by (line, year)."""
        zeros = np.zeros(len(sites), dtype=np.intp)
        everything = Plan(np.arange(len(sites)), zeros, zeros, sites.count)
        return self._ending(sites, everything, zeros, 1)[0] * self._charged

    def _ending(self, sites: Sites, plan: Plan, path: IntArray, paths: int) -> FloatArray:
        """The amounts that the standing kits of `plan`'s sites would have come to, from the year of each entry."""
        amounts = np.zeros((paths, len(self.lines), self.spec.years))
        technologies = np.array([kit.technology for kit in self.standing])
        for name in dict.fromkeys(technologies.tolist()):
            like = technologies == name
            own, place = slice(None) if like.all() else like[sites.kit[plan.row]], np.cumsum(like) - 1
            kits = [kit for kit in self.standing if kit.technology == name]
            self._add(amounts, kits, sites, plan.where(own), path[own], place[sites.kit[plan.row[own]]])
        return amounts

    def _add(
        self, amounts: FloatArray, kits: list[Kit], sites: Sites, plan: Plan, path: IntArray, kit: IntArray | int
    ) -> None:
        """Add up the drivers of `plan`'s sites by (path, year, `kit` among `kits`), and then apply each timing once."""
        if not plan.entries:
            return
        first, touched = plan.year.min(), np.bincount(plan.row, minlength=len(sites)) > 0
        timing = np.stack([one.timing[first : plan.year.max() + 1] for one in kits], axis=1)
        timing = timing.reshape(-1, *timing.shape[2:])
        cell = path * len(timing) + (plan.year - first) * len(kits) + kit
        rows, column, shape = np.flatnonzero(touched), np.cumsum(touched)[plan.row] - 1, (len(amounts), len(timing))
        if len(rows) == 1:  # importing scipy.sparse would be a sixth of a single site's run
            members: Any = np.bincount(cell, plan.count, np.prod(shape))[:, None]
        else:
            members = scipy.sparse.coo_array((1.0 * plan.count, (cell, column)), shape=(np.prod(shape), len(rows)))
        drivers_of = {line: kits[0].drivers[line] for line in np.flatnonzero(timing.any(axis=(0, 2)))}
        members, sums = members.tocsc() if len(rows) > _ROWS else members, dict.fromkeys(drivers_of.values(), 0.0)
        for number, (_, drivers) in enumerate(self._pieces(kits[0], sites, rows, first)):
            part = members[:, number * _ROWS : (number + 1) * _ROWS] if len(rows) > _ROWS else members
            each = part @ np.vstack([drivers[driver] for driver in sums]).T
            cuts = np.cumsum([len(drivers[driver]) for driver in sums])[:-1]
            for driver, more in zip(sums, np.split(each, cuts, axis=1), strict=True):
                sums[driver] = sums[driver] + more
        for line, driver in drivers_of.items():
            summed = np.reshape(sums[driver], (*shape, -1))
            amounts[:, kits[0].lines.start + line] += np.einsum("pcv,cv->pv", summed, timing[:, line])
