"""The keys of one technology of a national model."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from pydantic import Field, PlainValidator, ValidationInfo

from planner.inputs import ceilings
from planner.inputs.schema import (
    EnergyPrice,
    Form,
    Growth,
    Labelled,
    LearningRate,
    Life,
    MoneySchedule,
    Rate,
    Schedule,
    Section,
    Share,
    ShareSchedule,
    YearlyMoney,
    fraction,
    quantity,
    schedule,
)
from planner.inputs.units import measure


def _read_hours(typed: object, _: ValidationInfo) -> float:
    bare = isinstance(typed, int | float) and not isinstance(typed, bool)
    hours = measure(f"{typed} h" if bare else typed, "h", currency="money").value
    if not 0 < hours <= 8784:
        raise ValueError(f"found {typed!r}; must be a number of hours above zero, and at most a year")
    return hours


Duration = Annotated[float, Form(PlainValidator(_read_hours), "hours", "h")]
Header = Annotated[str, Field(min_length=1)]
Capacity = Annotated[float, quantity("kW")]
YearlyCapacity = Annotated[float, quantity("kW", yearly=True)]
CapacitySchedule = Annotated[Schedule, schedule(Capacity)]
BuildSchedule = Annotated[Schedule, schedule(YearlyCapacity)]
YearlyEnergy = Annotated[float, quantity("kWh", yearly=True, positive=True)]
_OF_OUTPUT = ("capacity_factor", "profile", "availability", "min_output", "running_cost", "co2", "capacity_credit")
_HOURLY = (*_OF_OUTPUT[1:], "running_cost_growth", "storage")


class Storage(Section):
    """A store. It charges and discharges at up to its capacity, and ends the year at the level at which it began."""

    hours: Duration
    """The energy that it holds, in hours at its capacity."""
    efficiency: Annotated[float, fraction(0.01, 1)]
    """The share of the energy put in that comes out. Each way keeps its square root."""


class ResearchChange(Section):
    """How steady a budget must be: a year's R&D differs from the year before's by at most `step + rate ×` that."""

    previous: YearlyMoney = 0.0
    """The R&D in the year before the first."""
    rate: Annotated[float, fraction(0, 5)] = 0.0
    """The rise or fall allowed, as a share of the year before's."""
    step: YearlyMoney = 0.0
    """The rise or fall allowed on top of that. Without it, R&D that is zero stays zero."""


class BuildGrowth(Section):
    """How fast an industry can grow: a year's build is at most `start + (1 + rate) × the year before's`."""

    start: YearlyCapacity
    """What can be built in a year that follows a year with no building."""
    rate: Annotated[float, fraction(0, 5)]
    """The growth allowed on the year before's build."""
    previous: YearlyCapacity = 0.0
    """What was built in the year before the first."""


class Technology(Labelled):
    """A technology that can be built and researched."""

    iamc: Annotated[str, Field(pattern=r"^[^|]+(\|[^|]+)*$")] | None = None
    """Its source in the variables of iamc.csv, such as "Solar|PV". By default its name tells, or else it is "Other"."""
    capex: Annotated[float, quantity("money/kW", positive=True)]
    """Today's unit cost."""
    life: Life
    """The years for which a build produces, its own year included."""
    capacity_factor: Annotated[float, fraction(0, 1, above=True)] | None = None
    """Yearly output as a share of 8,760 hours at full power; a yearly model needs it. With `[hours]` it is the mean
    to which the `profile` is rescaled or, with no profile, a cap on the year's energy."""
    fixed_om: Annotated[float, quantity("money/kW", yearly=True)] = 0.0
    """The yearly running cost of all capacity, `installed` included."""
    installed: Capacity = 0.0
    """Capacity at the start. It lasts unless `retired` says otherwise."""
    retired: CapacitySchedule = Schedule()
    """How much of `installed` has closed, in all, by the start of each year."""
    floor: Share = 0.0
    """The share of `capex` that neither building nor research can remove."""
    learning_rate: LearningRate = 0.0
    """The fall in the cost above the floor at each doubling of experience."""
    experience: Annotated[float, quantity("kW", positive=True)] | None = None
    """All the capacity built so far that counts towards learning. Required with a `learning_rate`."""
    world_build: BuildSchedule = Schedule()
    """What others add to experience each year."""
    research_rate: LearningRate = 0.0
    """The fall in the cost above the floor at each doubling of knowledge."""
    knowledge: Annotated[float, quantity("money", positive=True)] | None = None
    """The stock of past R&D spending, after depreciation. Required with a `research_rate`."""
    lag: Annotated[int, Field(ge=1, le=ceilings.YEARS)] = 1
    """The years before R&D adds to this technology's knowledge."""
    depreciation: Rate = 0.0
    """The share of knowledge lost each year."""
    world_research: MoneySchedule = Schedule()
    """Others' yearly R&D. It adds to knowledge after the same lag, and costs the plan nothing."""
    spills_to: dict[str, Share] = Field(default_factory=dict)
    """By other technology: the share of the plan's R&D on this one that also counts for that one, after that one's
    lag. What spills over does not spill again."""
    later_demand: YearlyEnergy | None = None
    """The demand added each year after the horizon that this technology could serve. With it, the cost level reached
    at the horizon has an option value. Give each technology its own part of the market: the values add up."""
    max_build: BuildSchedule = Schedule()
    """The most that can be built in a year."""
    build_growth: BuildGrowth | None = None
    """A limit on how fast the yearly build grows."""
    potential: CapacitySchedule = Schedule()
    """The most capacity that can stand at once, `installed` included."""
    max_share: ShareSchedule = Schedule()
    """The largest share of all demand that this technology's generation may reach."""
    min_research: MoneySchedule = Schedule()
    """The least R&D spending in a year."""
    research_change: ResearchChange | None = None
    """A limit on how fast the yearly R&D rises and falls."""
    generates: bool = True
    """False for what is no power station, such as an electrolyser: it is built and researched only for its targets."""
    profile: Header | None = None
    """With `[hours]`: the column that has the most output in each hour, as a share of capacity."""
    availability: Annotated[float, fraction(0, 1, above=True)] | None = None
    """With `[hours]` and no profile: the most output in any hour, as a share of capacity. By default 1."""
    min_output: Share | None = None
    """With `[hours]` and no profile: the least output in any hour, as a share of capacity. A surplus is spilled."""
    storage: Storage | None = None
    """With `[hours]`: makes this a store, whose capacity and `capex` are those of its power."""
    running_cost: EnergyPrice = 0.0
    """With `[hours]`: the cost of each kWh of output, at the start of the first year."""
    running_cost_growth: Growth = 0.0
    """Its yearly growth."""
    co2: Annotated[float, quantity("t/kWh")] = 0.0
    """With `[hours]`: its emissions, which pay the carbon price. A technology with any is not clean."""
    capacity_credit: Share | None = None
    """The share of capacity that counts towards `limits.reserve_margin`. By default `availability`, 1 for a store,
    and none with a profile."""

    @property
    def is_clean(self) -> bool:
        """Whether this is a generator with no CO2."""
        return self.generates and not self.co2 and not self.storage

    @property
    def firm_share(self) -> float:
        """`capacity_credit`, or its default."""
        if self.capacity_credit is not None:
            return self.capacity_credit
        return 0.0 if self.profile or not self.generates else self.availability or 1.0

    def faults(self, *, hourly: bool) -> Iterator[str]:
        """Faults that lie between its keys, each as "key: cause"."""
        yield from self._retired_faults()
        if not self.generates:
            keys: tuple[str, ...] = (*_OF_OUTPUT, "storage", "max_share", "later_demand")
            yield from self._refuse(keys, "has no meaning with generates = false")
        elif not hourly:
            yield from self._refuse(_HOURLY, "needs an [hours] table, as a year's balance has no dispatch")
            if self.capacity_factor is None:
                yield "capacity_factor: missing; give the yearly output, or generates = false for what has none"
        elif self.storage:
            keys = ("capacity_factor", "profile", "availability", "min_output", "later_demand")
            yield from self._refuse(keys, "has no meaning for storage")
        else:
            if self.profile:
                yield from self._refuse(("availability", "min_output"), "is for plant with no profile")
            elif (self.min_output or 0) > (most := min(self.availability or 1, self.capacity_factor or 1)):
                yield f"min_output: found {self.min_output:g}; must be at most what the plant can give, {most:g}"
            if self.co2:
                yield from self._refuse(("later_demand",), "is for a technology with no co2")

    def _refuse(self, keys: tuple[str, ...], cause: str) -> Iterator[str]:
        return (f"{key}: {cause}; remove this key" for key in keys if getattr(self, key))

    def _retired_faults(self) -> Iterator[str]:
        closed = [capacity for _, capacity in self.retired.entries]
        if closed and max(closed) > self.installed * (1 + 1e-12):
            yield f"retired: found {max(closed) / 1e3:g} MW; must be at most installed, {self.installed / 1e3:g} MW"
        elif any(later < earlier for earlier, later in pairwise(closed)):
            yield "retired: the figures fall from one entry to the next; give the total closed by each year"
