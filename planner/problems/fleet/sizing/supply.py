"""What a technology's PV and battery leave to the fuel and the grid, at each site and in each year."""

from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.designs import FUEL, Design
from planner.problems.fleet.data.hourly import WEATHER
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.cohorts import numbered
from planner.problems.fleet.model.drivers import Drivers
from planner.valuation.hybrid.hourly import HOURS, Battery, Pattern, simulate
from planner.valuation.hybrid.tables import Table

ROWS = 8_192  # worked on at once, so that their arrays stay in the processor's cache
_SIMULATED = 600_000  # design-years up to which every one is simulated, in about four seconds; beyond, tables are used
_ROUNDING = 1e-9  # the share of the outage energy by which a design with no fuel may fall short
# The offers that a site gets. Few sites need many, to pack a budget; a large fleet packs it with its many sites, and
# its time and memory grow with the offers. benchmarks/solar.py measures what so few cost.
_MOST_OFFERS, _USUAL_OFFERS, _FEWEST_OFFERS = 48, 6, 2
_CELLS = 200_000_000  # offers × rows × years × years of installation, where parts fade: 8 bytes each in the solver


class Supply:
    """One technology with parts to size, at the sites of `table`."""

    def __init__(self, spec: FleetSpec, table: SiteTable, name: str) -> None:
        self.spec, self.table, self.name, self.technology = spec, table, name, spec.technologies[name]
        self.parts = pv, battery = self.technology.sized_parts
        self.battery = Battery(battery.efficiency, battery.depth, battery.c_rate) if battery else Battery()
        self.step = np.array([part.step.value if part and part.step else 1.0 for part in self.parts])
        self.fades = any(part.fade for part in self.parts if part)
        self.earliest = table.hourly.earliest[spec.new_technologies.index(name)]
        choice = table.hourly.choice.copy()
        if pv is None:
            choice[WEATHER] = -1
        self.pattern = numbered(*choice)
        self.patterns = [self._pattern(*choice[:, row]) for row in np.unique(self.pattern, return_index=True)[1]]
        self.lookup = Table(self.patterns, self.battery)

    def _pattern(self, weather: int, start: int, record: int, shape: int) -> Pattern:
        series = self.table.hourly.series
        return Pattern(
            np.zeros(HOURS) if weather < 0 else list(series.weather.values())[weather].output,
            np.ones(HOURS) if shape < 0 else list(series.shapes.values())[shape],
            int(start),
            None if record < 0 else list(series.records.values())[record],
        )

    def of(self, sample: SiteTable) -> "Supply":
        """The same for a sample of the rows. The two share their tables."""
        supply = Supply(self.spec, sample, self.name)
        supply.patterns, supply.lookup = self.patterns, self.lookup
        supply.pattern = self.pattern[self.table.names.get_indexer(sample.names)]
        return supply

    @cached_property
    def most(self) -> IntArray:
        """The most steps, by (row, PV or battery)."""
        most = np.tile([part.most.value if part and part.most else 0.0 for part in self.parts], (len(self.pattern), 1))
        most[:, 0] = np.minimum(most[:, 0], self.table.hourly.max_pv_kw)
        return np.floor(most / self.step + 1e-9).astype(np.int64)

    @property
    def offers(self) -> int:
        """How many sizes each site gets."""
        sites, years = self.table.sites, self.spec.years
        wanted = np.clip(160 / np.sqrt(sites.count.sum()), _USUAL_OFFERS, _MOST_OFFERS)
        room = _CELLS / (len(sites) * years * (years if self.fades else 2) * len(self.spec.sized_technologies))
        return int(max(min(wanted, room), _FEWEST_OFFERS))

    @property
    def exact(self) -> bool:
        """Whether every design is simulated, and none is looked up."""
        years = self.spec.years
        return self.offers * len(self.pattern) * years * ((years + 1) / 2 if self.fades else 1) <= _SIMULATED

    def drivers(self, rows: slice | IntArray) -> Drivers:
        """The load and the outages of some rows."""
        return Drivers(self.spec, self.table.sites.take(rows), self.spec.incumbent)

    def left(self, installed: np.ndarray | int) -> FloatArray:
        """The share of a size that has not faded, by (PV or battery, year, each of the years `installed`)."""
        age = np.maximum(np.arange(self.spec.years)[:, None] - installed, 0)
        return np.stack([(1 - part.fade) ** (age % part.life) if part else np.ones(age.shape) for part in self.parts])

    def unserved(self, drivers: Drivers) -> FloatArray:
        """By (year, row), the most kWh that a size may leave: any, if there is a fuel."""
        most = (1 - self.spec.availability + _ROUNDING) * 365 * drivers["energy",]
        return self.each_year(np.full(most.shape, np.inf) if self.technology.fuel else most)

    def each_year(self, driver: FloatArray) -> FloatArray:
        """A driver by (year, row), although it may be the same in all years."""
        return np.broadcast_to(driver, (self.spec.years, driver.shape[1]))

    def simulated(self, rows: IntArray, sizes: FloatArray, hours: FloatArray) -> FloatArray:
        """A `Year` for one kW, by (its figure, ..., one of `rows`), with `sizes` a kW by (PV or battery, ..., row)."""
        pv, size, hours = np.broadcast_arrays(*sizes, hours)
        figures, pattern = np.zeros((3, *pv.shape)), self.pattern[rows]
        for number in np.unique(pattern):
            own = (..., pattern == number)
            figures[own] = simulate(self.patterns[number], self.battery, pv=pv[own], size=size[own], hours=hours[own])
        return figures

    def designs(self, sizes: FloatArray, installed: IntArray | None = None, *, rough: bool = False) -> list[Design]:
        """The designs of `sizes`, by (design, PV or battery, row); or those that stand since the years `installed`.

        `rough` ones are looked up, however few they are.
        """
        interpolated = rough or not self.exact
        years, rows, yearly = (
            self.spec.years,
            len(self.pattern),
            self._look_up if interpolated else self._simulate,
        )
        vintages = range(years if self.fades and installed is None else 1)
        kind = np.float32 if interpolated else np.float64  # whose rounding is far below a table's error
        energy = [np.zeros((len(sizes), 2, years - first, rows), dtype=kind) for first in vintages]
        serves = np.ones((len(sizes), years, rows), dtype=bool)
        wanted = np.flatnonzero(sizes.any(axis=(0, 1)))
        for piece in (wanted[start : start + ROWS] for start in range(0, len(wanted), ROWS)):
            drivers = self.drivers(piece)
            load, hours, unserved = self.each_year(drivers["load",]), drivers["hours",], self.unserved(drivers)
            for first in vintages:
                left = self.left(first if installed is None else installed[piece])[:, first:]
                per_kw = left / np.where(load[first:] > 0, load[first:], np.inf)
                found = yearly(piece, sizes[..., piece], per_kw, hours[first:] if len(hours) > 1 else hours)
                energy[first][..., piece] = found / 365
                enough = found[:, FUEL] * load[first:] <= unserved[first:]
                serves[:, first:, piece] = np.logical_and.accumulate(enough[:, ::-1], axis=1)[:, ::-1]
        checked = self.technology.fuel is None and installed is None
        return [
            Design(self.name, own, [vintage[k] for vintage in energy], serves[k] if checked else None, interpolated)
            for k, own in enumerate(sizes)
        ]

    def _simulate(self, rows: IntArray, sizes: FloatArray, per_kw: FloatArray, hours: FloatArray) -> FloatArray:
        """kWh a kW by (design, FUEL or GRID, year, row). `per_kw[PV or battery, year, row]` scales the `sizes`."""
        return self.simulated(rows, sizes.swapaxes(0, 1)[:, :, None] * per_kw[:, None], hours)[:2].swapaxes(0, 1)

    def _look_up(self, rows: IntArray, sizes: FloatArray, per_kw: FloatArray, hours: FloatArray) -> FloatArray:
        """The same from the tables."""
        demand = self.lookup.demand(self.pattern[rows], np.ones(per_kw.shape[1:]), hours)
        return np.stack([self.lookup.energy(demand, own[:, None] * per_kw) for own in sizes])
