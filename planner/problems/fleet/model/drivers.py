"""Cost drivers: the figures of a site to which its costs are proportional."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import FloatArray
from planner.problems.fleet.data.designs import FUEL, GRID, Design
from planner.problems.fleet.data.equipment import ROLES
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.sites import Sites, shaped
from planner.valuation.learning import cost_ratio

Driver = tuple[Any, ...]
"""The name of a method of `Drivers`, and its arguments."""

SIZED_BY = {"money": "site", "money/kW": "load", "money/kWh": "energy"}
"""The driver of a cost, by the cost's unit."""


class Drivers(dict[Driver, FloatArray]):
    """The drivers of `sites` that run `technology`, each worked out when it is first looked up.

    Each is by (year, row), and has a single year where it does not change. A technology with parts to size needs its
    `design` and, if they fade, the year in which it is `installed`.
    """

    def __init__(
        self, spec: FleetSpec, sites: Sites, technology: str, design: Design | None = None, installed: int = 0
    ) -> None:
        self.spec, self.sites, self.technology = spec, sites, spec.technologies[technology]
        self.name, self.design, self.installed = technology, design or Design(technology), installed
        self.position = [*spec.new_technologies, spec.incumbent].index(technology)

    def __missing__(self, driver: Driver) -> FloatArray:
        name, *arguments = driver
        return self.setdefault(driver, getattr(self, name)(*arguments))

    @property
    def year(self) -> np.ndarray:
        """The years, as a column."""
        return np.arange(self.spec.years)[:, None]

    def _grown(self, growth: FloatArray) -> FloatArray | float:
        return np.exp(self.year * np.log1p(growth)) if growth.any() else 1.0

    def site(self) -> FloatArray:
        """1 for as long as the site needs backup."""
        closes = (self.sites.last < self.spec.years - 1).any()
        return np.greater_equal(self.sites.last, self.year if closes else [[0]]).astype(float)

    def load(self) -> FloatArray:
        """The mean load in kW."""
        return self["site",] * self.sites.load_kw * self._grown(self.sites.load_growth)

    def hours(self) -> FloatArray:
        """Hours a day without the grid."""
        return np.minimum(24, self.sites.hours[None] * self._grown(self.sites.outage_growth))

    def energy(self) -> FloatArray:
        """kWh a day without the grid."""
        return self["load",] * shaped(self["hours",], self.sites.outage_load)

    def backup(self) -> FloatArray:
        """What PV and a battery leave of that energy to the fuel: all of it, where there are none to size."""
        if not self.technology.is_sized:
            return self["energy",]
        return self["load",] * self.design.daily(FUEL, self.installed, self.sites.row)

    def grid(self) -> FloatArray:
        """kWh a day from the grid."""
        if not self.technology.is_sized:
            return 24 * self["load",] - self["energy",]
        return self["load",] * self.design.daily(GRID, self.installed, self.sites.row)

    def burn(self) -> FloatArray:
        """The backup energy, weighted by the model's efficiency over the site's own.

        Where the incumbent is kept, its wear is in this too, since its age is the site's and not the technology's.
        """
        burn = self["backup",] * self.sites.burn_factor[self.position]
        if not self.technology.keeps_incumbent:
            return burn
        ages, incumbent = np.arange(self.sites.age.max() + 1), self.spec.technologies[self.spec.incumbent]
        return burn * self.technology.wear(self.year + ages, incumbent)[:, self.sites.age]

    def kept(self, timing: Callable[[int], np.ndarray], *driver: Any) -> FloatArray:
        """The amounts of one of the incumbent's lines, with its `timing` and `driver`, at each site's own age."""
        ages, position = np.unique(self.sites.age, return_inverse=True)
        return np.stack([timing(-age) for age in ages.tolist()], axis=1)[:, position] * self._incumbent[driver]

    @cached_property
    def _incumbent(self) -> "Drivers":
        return Drivers(self.spec, self.sites, self.spec.incumbent)

    def bill(self) -> FloatArray:
        """That again, weighted by the site's own price of the technology's fuel."""
        return self["burn",] * self.sites.fuel_factor[self.position]

    def peak(self, driver: str, life: int) -> FloatArray:
        """The greatest of a driver over `life` years from each year on, by windows that double."""
        peak, covered = self[driver,].copy(), 1
        while covered < min(life, len(peak)):
            step = min(covered, life - covered)
            peak[:-step], covered = np.maximum(peak[:-step], peak[step:]), covered + step
        return peak

    def need(self, name: str) -> FloatArray:
        """The greatest need for a part, in the unit of its cost, over the years that one bought in the year serves."""
        part = self.technology.parts[name]
        need = (
            ("site",)
            if part.cost.unit == "money"
            else ("peak", SIZED_BY[part.cost.unit], min(part.life, self.spec.years))
        )
        return self[need]

    def part(self, name: str) -> FloatArray:
        """The size of a part bought in the year, times the site's factor: the design's, or else its need.

        In a hedge, a part with no role is sized for the need of every scenario.
        """
        if role := self.technology.parts[name].role:
            size = self.design.sizes[ROLES.index(role), self.sites.row]
            return self["site",] * size * self.sites.part_factor[self.position]
        size = self["need", name]
        if self.sites.shared_sizes is not None:
            shared = self.sites.shared_sizes[self.spec.all_parts.index((self.name, name))]
            size = np.maximum(size, np.pad(shared, ((0, self.spec.years - len(shared)), (0, 0))) * self["site",])
        return size * self.sites.part_factor[self.position]

    def sunk_part(self, name: str) -> FloatArray:
        """The same for one that stands today, which is sized for the first year."""
        if self.technology.parts[name].role:
            return self["part", name][:1]
        return self[SIZED_BY[self.technology.parts[name].cost.unit],][:1] * self.sites.part_factor[self.position]

    def outlasting(self, *driver: Any) -> FloatArray:
        """A driver at the sites that outlast the horizon, and 0 at the others."""
        outlasts = self.sites.last >= self.spec.years
        return self[driver] if outlasts.all() else self[driver] * outlasts

    def price(self, name: str) -> FloatArray:
        """What a part of a first installation costs in the year, after `policy.subsidy` and with no own learning."""
        spec, part = self.spec, self.technology.parts[name]
        ratio = (1 - spec.yearly(spec.policy.subsidy.get(self.name), before=0))[:, None]
        if curve := spec.curves.get(part.curve or ""):
            world = (1.0 + curve.growth) ** self.year
            ratio = ratio * cost_ratio(experience=world, learning_rate=curve.learning_rate, floor=curve.floor)
        return part.cost.value * part.size * ratio * self["part", name]

    def whole_price(self) -> FloatArray:
        """The same for all the parts."""
        return np.asarray(sum(self["price", name] for name in self.technology.parts))

    def sums(self) -> FloatArray:
        """The most that the subsidies for each site and kW pay."""
        spec = self.spec
        per_site, per_kw = (
            spec.yearly(table.get(self.name), before=0)[:, None]
            for table in (spec.policy.subsidy_per_site, spec.policy.subsidy_per_kw)
        )
        return per_site + per_kw * self["load",]

    def granted(self) -> FloatArray:
        """The share of the whole price that they do pay."""
        return np.minimum(self.sums() / np.maximum(self.whole_price(), 1e-100), 1)

    def grant(self, name: str) -> FloatArray:
        """The part of those subsidies that falls on one part, in money."""
        return self["granted",] * self["price", name]
