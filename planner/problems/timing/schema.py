"""The keys of a timing model."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from planner.inputs import ceilings
from planner.inputs.schema import (
    EnergyPrice,
    Growth,
    LearningRate,
    Life,
    Money,
    MoneySchedule,
    Rate,
    Schedule,
    Section,
    Share,
    Volatility,
    YearlySpec,
    fraction,
    measured,
    quantity,
)
from planner.inputs.units import Measure

_FUEL_USE = {"money/kg": "kg/kWh", "money/L": "L/kWh", "money/kWh": "kWh/kWh"}
FuelPrice = Annotated[Measure, measured(*_FUEL_USE, positive=True)]
_LEAST_PRICE = 1e-12  # in money for a kg, a litre or a kWh: less is a slip of unit


class Fossil(Section):
    """The generation that is displaced, and the uncertain price of its fuel."""

    price: FuelPrice
    """Today's fuel price, by mass, volume or energy. Trigger prices are given in the same unit."""
    fuel_use: Annotated[Measure, measured(*_FUEL_USE.values(), positive=True)]
    """The fuel burnt for each unit of electricity. If `price` is that of the electricity itself, "1 kWh/kWh"."""
    growth: Growth = 0.0
    """The yearly growth of the expected price or, with `reversion`, of the long-run price."""
    volatility: Volatility = 0.0
    """The yearly volatility of the price."""
    reversion: Annotated[float, Field(ge=0, le=50)] = 0.0
    """The yearly speed at which the log price returns to `long_run_price`. At 0 the price is geometric Brownian."""
    long_run_price: FuelPrice | None = None
    """The median to which the price reverts."""
    other_cost: EnergyPrice = 0.0
    """What a displaced unit of electricity saves besides fuel."""
    externality: EnergyPrice = 0.0
    """The damage done by a unit of fossil electricity, which counts as a saving."""
    co2: Annotated[float, quantity("t/kWh")] | None = None
    """The emissions of a unit of fossil electricity. Reported, not priced: put their cost in `externality`."""


class Demand(Section):
    """All demand for electricity."""

    energy: Annotated[float, quantity("kWh", yearly=True, positive=True)]
    """Demand in the first year."""
    growth: Growth = 0.0
    """Its yearly growth."""


class Renewable(Section):
    """The generation that can be deployed, and how waiting makes it cheaper."""

    cost: EnergyPrice
    """Today's levelised cost. Deploying freezes the cost then reached."""
    share_gain: Annotated[float, fraction(0, 1, above=True)]
    """The share of demand that is added in each year after deployment."""
    share: Share = 0.0
    """The share of demand that renewables have in the last year without deployment."""
    max_share: Share = 1.0
    """The share at which the gain stops, `share` included."""
    switching_cost: Money = 0.0
    """Paid once, on deployment."""
    research: MoneySchedule = Schedule()
    """What each year of waiting costs. It adds to `knowledge`."""
    research_rate: LearningRate = 0.0
    """The fall in cost with each doubling of knowledge."""
    knowledge: Annotated[float, quantity("money", positive=True)] | None = None
    """Today's stock of past research. Needed with `research_rate`."""
    lag: Life = 1
    """The years before research adds to knowledge."""
    depreciation: Rate = 0.0
    """The share of knowledge that is lost each year."""
    learning_rate: LearningRate = 0.0
    """The fall in cost with each doubling of experience."""
    experience: Annotated[float, quantity("MW", positive=True)] | None = None
    """The capacity built so far. Needed with `learning_rate`."""
    build: Annotated[float, quantity("MW", yearly=True)] = 0.0
    """The capacity that adds to `experience` in each year of waiting."""
    floor: Share = 0.0
    """The share of `cost` that no learning removes."""


class Tariff(Section):
    """What the state pays."""

    feed_in_tariff: EnergyPrice | None = None
    """Paid for the added generation. Its excess over the renewable cost is a transfer, reported beside the value."""


class TimingSpec(YearlySpec):
    """When to stop funding research and deploy, or give up. Decisions and flows fall at each year's start."""

    steps_per_year: Annotated[int, Field(ge=1, le=ceilings.STEPS_PER_YEAR)] = 24
    """The price lattice's steps between two decisions."""
    fossil: Fossil
    """The generation that is displaced."""
    demand: Demand
    """All demand for electricity."""
    renewable: Renewable
    """The generation that can be deployed."""
    policy: Tariff = Tariff()
    """What the state pays."""

    def faults(self) -> list[str]:
        """Keys that need or contradict each other, and lattices that are too large."""
        return [*self._price_faults(), *self._renewable_faults(), *self._lattice_faults()]

    def _price_faults(self) -> Iterator[str]:
        fossil = self.fossil
        price, use, long_run = fossil.price, fossil.fuel_use, fossil.long_run_price
        if use.unit != _FUEL_USE[price.unit]:
            yield (
                f"fossil.fuel_use: found {use.typed_unit}, which does not go with a price in {price.typed_unit}; "
                f"write a quantity that converts to {_FUEL_USE[price.unit]}"
            )
        if long_run and long_run.unit != price.unit:
            yield f"fossil.long_run_price: found {long_run.typed_unit}; write it in {price.typed_unit}"
        if fossil.reversion and not long_run:
            yield "fossil.long_run_price: missing; it is required with fossil.reversion"
        if (1 + fossil.growth) ** self.years < _LEAST_PRICE:
            yield f"fossil.growth: found {fossil.growth:g}, which takes the price to nothing; write a slower fall"
        for key, one in (("price", price), ("long_run_price", long_run)):
            if one and one.value < _LEAST_PRICE:
                yield f"fossil.{key}: found {one.typed_value:g} {one.typed_unit}, too near zero; check the unit"

    def _renewable_faults(self) -> Iterator[str]:
        renewable = self.renewable
        for rate, stock in (("learning_rate", "experience"), ("research_rate", "knowledge")):
            if getattr(renewable, rate) and getattr(renewable, stock) is None:
                yield f"renewable.{stock}: missing; it is required with renewable.{rate}"
        if renewable.max_share <= renewable.share:
            yield (
                f"renewable.max_share: found {renewable.max_share:g}, which leaves nothing to deploy; it must be above "
                f"renewable.share, {renewable.share:g}"
            )

    def _lattice_faults(self) -> Iterator[str]:
        fossil, steps = self.fossil, self.steps_per_year
        if self.years < 2:
            yield "years: found 1; deployment adds generation from the next year, so give 2 or more"
        if fossil.reversion > steps:
            yield (
                f"steps_per_year: found {steps}, too few for a price that reverts within one step; it must be at "
                f"least fossil.reversion, {fossil.reversion:g}"
            )
        yield from ceilings.lattice_faults("fossil", self.years, steps, 0.0 if fossil.reversion else fossil.volatility)
