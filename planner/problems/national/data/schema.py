"""The keys of a national model."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, field_validator

from planner.errors import suggest
from planner.inputs import ceilings
from planner.inputs.overrides import join_key
from planner.inputs.schema import (
    Co2Schedule,
    EnergyPrice,
    Growth,
    Incentives,
    MoneySchedule,
    Schedule,
    Section,
    Share,
    ShareSchedule,
    Volatility,
    YearlySpec,
    fraction,
    quantity,
    schedule,
)
from planner.inputs.tables import TableFile
from planner.problems.national.data.technology import CapacitySchedule, Duration, Header, Technology, YearlyEnergy
from planner.valuation.learning import learning_exponent

_LARGEST_RISE = 1e6


class Demand(Section):
    """The electricity to be supplied."""

    energy: YearlyEnergy
    """Demand in the first year."""
    growth: Growth = 0.0
    """Its yearly growth."""
    other_share: Share = 0.0
    """The share of demand met by sources outside the model, such as hydro and nuclear, at no cost or CO2."""
    profile: Header | None = None
    """With `[hours]`: the column that shapes demand, in any unit. It is scaled to the year's energy."""
    unserved_cost: Annotated[float, quantity("money/kWh", positive=True)] | None = None
    """With `[hours]`: the cost of demand that nothing serves. Required where there is no `[fossil]`."""


class Hours(TableFile):
    """A table of one year, in time order. Every year of the plan has its shapes."""

    step: Duration | None = None
    """The length of a row, where no column of times or hour numbers shows it and it is not an hour."""
    save: list[int] = Field(default_factory=list)
    """The years whose dispatch is saved, row by row, as `hours_YEAR.csv`."""

    @field_validator("save", mode="before")
    @classmethod
    def _one_year(cls, years: object) -> object:
        return [years] if isinstance(years, int) else years


class Fossil(Section):
    """The generation that meets whatever demand is left."""

    cost: EnergyPrice
    """Its cost at the start of the first year."""
    growth: Growth = 0.0
    """The yearly growth of its expected cost."""
    volatility: Volatility = 0.0
    """The yearly volatility of its cost. It sets the spread of the plan's cost, and the value of later deployment."""
    co2: Annotated[float, quantity("t/kWh")] = 0.0
    """Its emissions."""
    externality: EnergyPrice = 0.0
    """Its damage other than carbon's, such as air pollution. Counted in the cost; it does not grow."""


class Limits(Section):
    """Yearly limits on all technologies together."""

    research: MoneySchedule = Schedule()
    """The most R&D spending in a year."""
    budget: MoneySchedule = Schedule()
    """The most investment in a year, net of subsidy and of the worth of cheap loans. R&D is outside it."""
    reserve_margin: Annotated[Schedule, schedule(Annotated[float, fraction(-1, 3)])] = Schedule()
    """With `[hours]`: the least share by which capacity, weighted by `capacity_credit`, exceeds the peak load."""


class Targets(Section):
    """What the plan must reach. Each entry holds from its year until the next, or to the horizon."""

    clean_share: ShareSchedule = Schedule()
    """The least generation of the modelled technologies, as a share of all demand. `other_share` does not count.
    With `[hours]`, only what is delivered from technologies with no `co2` does."""
    clean_capacity: CapacitySchedule = Schedule()
    """The least capacity of all generators with no `co2`, storage aside."""
    capacity: dict[str, CapacitySchedule] = Field(default_factory=dict)
    """By technology: the least capacity."""
    co2: Co2Schedule = Schedule()
    """The most emissions in a year."""
    unit_cost: dict[str, Annotated[Schedule, schedule(Annotated[float, quantity("money/kW", positive=True)])]] = Field(
        default_factory=dict
    )
    """By technology: the most that a kW may cost at a year's start, before subsidy."""


class National(YearlySpec):
    """Each technology's build and R&D, year by year, to meet the targets at least discounted cost."""

    kind: Literal["national"]
    """The kind of model."""
    region: Annotated[str, Field(min_length=1)] | None = None
    """The region of iamc.csv, such as "India". By default, the model's name."""
    salvage: bool = True
    """Whether each investment is credited, at the horizon, for the life that it has left."""
    demand: Demand
    """The electricity to be supplied."""
    hours: Hours | None = None
    """The hourly shapes. Without them, energy is balanced by the year."""
    fossil: Fossil | None = None
    """The generation that meets whatever demand is left, without limit. Required where there is no `[hours]`."""
    technologies: dict[str, Technology] = Field(max_length=ceilings.TECHNOLOGIES)
    """The technologies, by name."""
    limits: Limits = Limits()
    """Yearly limits on all technologies together."""
    targets: Targets = Targets()
    """What the plan must reach."""
    policy: Incentives = Incentives()
    """What the state charges and pays."""

    @property
    def emits(self) -> bool:
        """Whether anything has CO2."""
        return bool(self.fossil and self.fossil.co2) or any(each.co2 for each in self.technologies.values())

    def faults(self) -> list[str]:
        """Faults that lie between keys."""
        names = list(self.technologies)
        if size := list(self._size_faults()):
            return size
        faults = self.policy.faults(names) + [
            f"{join_key('targets', key, name)}: no technology is called {name!r}; {suggest(name, names)}"
            for key in ("capacity", "unit_cost")
            for name in getattr(self.targets, key)
            if name not in names
        ]
        for name, technology in self.technologies.items():
            causes = [*self._curve_faults(name, technology), *self._later_faults(technology)]
            causes += technology.faults(hourly=self.hours is not None)
            faults += [f"{join_key('technologies', name)}.{cause}" for cause in causes]
        return [*faults, *self._supply_faults()]

    def _supply_faults(self) -> Iterator[str]:
        demand, last = self.demand, self.start + self.years - 1
        if self.hours is None:
            if self.fossil is None:
                yield "fossil: missing; this key is required, unless the model has an [hours] table"
            hourly = {
                "demand.profile": demand.profile,
                "demand.unserved_cost": demand.unserved_cost,
                "limits.reserve_margin": self.limits.reserve_margin,
            }
            yield from (f"{key}: needs an [hours] table; add one, or remove this key" for key in hourly if hourly[key])
            return
        if self.fossil is None and demand.unserved_cost is None:
            yield "demand.unserved_cost: missing; with no [fossil], give the cost of a kWh not served, with its unit"
        if demand.other_share == 1:
            yield "demand.other_share: found 1, which leaves nothing to dispatch; must be below 1"
        for year in self.hours.save:
            if not self.start <= year <= last:
                yield f"hours.save: found {year}; must be a year of the plan, from {self.start} to {last}"

    def _size_faults(self) -> Iterator[str]:
        count = len(self.technologies)
        if not count:
            yield "technologies: none is defined; add a table such as [technologies.solar]"
        if count * self.years > ceilings.TECHNOLOGY_YEARS:
            yield (
                f"technologies: found {count} over {self.years} years; "
                f"the most accepted is {ceilings.TECHNOLOGY_YEARS:,} technologies × years"
            )
        growths = {"demand.growth": self.demand.growth, "fossil.growth": self.fossil.growth if self.fossil else 0}
        for name, technology in self.technologies.items():
            growths[join_key("technologies", name, "running_cost_growth")] = technology.running_cost_growth
        for key, growth in growths.items():
            if abs(math.log1p(growth)) * self.years > math.log(_LARGEST_RISE):
                yield (
                    f"{key}: found {growth:g}, which over {self.years} years changes the figure more than a "
                    "millionfold; write a yearly fraction, such as 0.03"
                )

    def _curve_faults(self, name: str, technology: Technology) -> Iterator[str]:
        if technology.learning_rate and technology.experience is None:
            yield 'experience: missing; a learning_rate needs the capacity built so far, such as "20 GW"'
        if technology.research_rate and technology.knowledge is None:
            yield "knowledge: missing; a research_rate needs the stock of past R&D spending, such as 150e9"
        forgetting = -math.log1p(-technology.depreciation) * self.years
        if forgetting * learning_exponent(technology.research_rate) > math.log(_LARGEST_RISE) or forgetting > 200:
            yield (
                f"depreciation: found {technology.depreciation:g}, which over {self.years} years leaves too little "
                "knowledge to put a cost on; write a yearly fraction, such as 0.03"
            )
        others = [other for other in self.technologies if other != name]
        for other in technology.spills_to:
            if other not in others:
                yield f"{join_key('spills_to', other)}: not one of the other technologies; {suggest(other, others)}"

    def _later_faults(self, technology: Technology) -> Iterator[str]:
        if technology.later_demand is None:
            return
        if self.fossil is None:
            yield "later_demand: is valued against the fossil cost; add a [fossil] table, or remove this key"
        elif self.discount_rate < max(self.fossil.growth, 0) + 1e-6:
            yield (
                f"later_demand: a market that lasts for ever has no finite value unless discount_rate "
                f"({self.discount_rate:g}) is above both zero and fossil.growth ({self.fossil.growth:g}); "
                "change those rates, or remove this key"
            )
        elif not self.fossil.cost:
            yield "later_demand: needs a fossil.cost above zero; give one, or remove this key"
