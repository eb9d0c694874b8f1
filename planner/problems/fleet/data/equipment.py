"""The keys of a fleet's fuels, grid, learning curves, technologies and parts."""

from collections.abc import Callable, Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from planner.inputs.overrides import join_key
from planner.inputs.schema import (
    EnergyPrice,
    Growth,
    Labelled,
    LearningRate,
    Life,
    Rate,
    Section,
    Share,
    Volatility,
    fraction,
    measured,
    quantity,
)
from planner.inputs.units import Measure

ROLES = ("pv", "battery")
SIZE_COLUMNS = ("pv_kw", "battery_kwh")
MOST_STEPS = 1_000_000

FuelPrice = Annotated[Measure, measured("money/L", "money/kg", "money/kWh")]
FuelUse = Annotated[Measure, measured("L/kWh", "kg/kWh")]


class Fuel(Section):
    """A fuel. Only the incumbent's is uncertain; the others are paid at their expected price."""

    price: FuelPrice
    """Today's price. Trigger prices and `planner follow` use its unit."""
    energy: Annotated[Measure, measured("kWh/L", "kWh/kg", positive=True)] | None = None
    """The heating value. Not needed if `price` and `co2` are per unit of energy."""
    density: Annotated[float, quantity("kg/L", positive=True)] | None = None
    """Needed only where one figure is by volume and another by mass."""
    co2: Annotated[Measure, measured("kg/L", "kg/kg", "kg/kWh")] | None = None
    """CO2 from burning it. None if left out."""
    growth: Growth = 0.0
    """Yearly growth of the expected price."""
    volatility: Volatility = 0.0
    """Yearly standard deviation of the log price."""
    process: Literal["geometric", "mean_reverting"] = "geometric"
    """How the price moves."""
    reversion: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Mean-reverting only: the yearly speed at which the log price returns."""
    long_run_price: FuelPrice | None = None
    """Mean-reverting only: the median to which the price returns, before growth."""
    linked: Share = 0.0
    """The share of this fuel's price that moves with the incumbent's."""

    def energy_in(self, amount: str) -> float | None:
        """kWh in one L, kg or kWh of the fuel, if the keys tell."""
        known = {"kWh": 1.0}
        if self.energy:
            known[self.energy.unit.split("/")[1]] = self.energy.value
            if self.density:
                known.setdefault("L", self.energy.value * self.density)
                known.setdefault("kg", self.energy.value / self.density)
        return known.get(amount)

    def per_kwh(self, figure: Measure | None) -> float:
        """A price or emission factor, for each kWh of the fuel."""
        return figure.value / (self.energy_in(figure.unit.split("/")[1]) or float("nan")) if figure else 0.0

    def faults(self) -> Iterator[str]:
        """Figures that cannot be put per kWh, and keys that do not fit the process."""
        for key in ("price", "co2", "long_run_price"):
            figure = getattr(self, key)
            if figure and self.energy_in(amount := figure.unit.split("/")[1]) is None:
                yield f"{key}: {figure.typed_unit} is by {'volume' if amount == 'L' else 'mass'}, but " + (
                    f'energy is in {self.energy.typed_unit}; put both on one basis, or give density ("0.83 kg/L")'
                    if self.energy
                    else f'the fuel has no energy; give it, such as "36 MJ/{amount}"'
                )
        for key in ("reversion", "long_run_price"):
            if self.process == "mean_reverting" and getattr(self, key) is None:
                yield f'{key}: missing; process = "mean_reverting" needs it'
            elif self.process == "geometric" and getattr(self, key) is not None:
                yield f'{key}: has no effect on a geometric price; set process = "mean_reverting" or remove it'
        if self.process == "mean_reverting" and not (self.price.value and (self.long_run_price or self.price).value):
            yield "process: a mean-reverting price and its long_run_price must be above zero"


class Curve(Section):
    """A learning curve that parts can follow."""

    learning_rate: LearningRate
    """The fall in cost with each doubling of experience."""
    growth: Annotated[float, fraction(0, 3)] = 0.0
    """Yearly growth of the world's experience."""
    floor: Share = 0.0
    """The share of today's cost that learning never removes."""
    experience: Annotated[float, quantity("kW", positive=True)] | None = None
    """Today's experience. If it is given, the fleet's own purchases lower the cost too."""


class Depreciation(Section):
    """How a purchase is written off against tax: by `rate` or by `years`."""

    rate: Annotated[float, fraction(0, 1, above=True)] | None = None
    """Declining balance: the share of what is left that is allowed each year."""
    years: Life | None = None
    """Straight line: equal allowances over this many years."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.rate is None) == (self.years is None):
            found = "neither rate nor years" if self.rate is None else "both rate and years"
            raise ValueError(f"found {found}; give one, as in {{ rate = 0.15 }} or {{ years = 10 }}")
        return self


class FuelCurve(Section):
    """An hour burns `no_load` × the site's `generator_kw` + `slope` × its load."""

    no_load: FuelUse
    """Fuel an hour for each kW of rating, as in "0.08 L/kWh"."""
    slope: FuelUse
    """Fuel for each kWh given, as in "0.25 L/kWh"."""


class Part(Section):
    """Something bought at installation and again at the end of each life."""

    cost: Annotated[Measure, measured("money", "money/kW", "money/kWh")]
    """Per site, per kW of load or per kWh of daily energy: the unit says which. With a `role`, per kWp or kWh."""
    life: Life
    """Whole years."""
    size: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """Multiplies the cost: 6 for PV rated at six times the mean load."""
    curve: str | None = None
    """The learning curve that its cost follows."""
    depreciation: Depreciation | None = None
    """In place of `tax.depreciation`."""
    role: Literal["pv", "battery"] | None = None
    """Makes it a part whose size the planner chooses for each site, hour by hour."""
    step: Annotated[Measure, measured("kW", "kWh", positive=True)] | None = None
    """With a `role`: its size is a whole number of these."""
    most: Annotated[Measure, measured("kW", "kWh", positive=True)] | None = None
    """With a `role`: its greatest size."""
    fade: Rate = 0.0
    """With a `role`: the share of its capacity that it loses each year, until it is bought again."""
    efficiency: Annotated[float, fraction(0.01, 1)] = 0.9
    """A battery's round trip: energy out over energy in."""
    depth: Annotated[float, fraction(0.01, 1)] = 0.8
    """The share of a battery's size that can be used."""
    c_rate: Annotated[float, Field(ge=1e-3, le=1e9)] = 0.5
    """The most kW into or out of a battery, for each kWh of its size."""

    def faults(self) -> Iterator[str]:
        """Keys that do not fit the part's role, each as "key: cause"."""
        given = self.model_fields_set
        if self.role != "battery":
            for key in sorted(given & {"efficiency", "depth", "c_rate"}):
                yield f'{key}: only a part with role = "battery" has one; remove it'
        if self.role is None:
            for key in sorted(given & {"step", "most", "fade"}):
                yield f'{key}: has no effect without a role; set role = "pv" or "battery", or remove it'
            return
        unit, written = ("kW", "kWp") if self.role == "pv" else ("kWh", "kWh")
        if "size" in given:
            yield "size: the planner chooses the size of a part with a role; remove this key"
        if self.cost.unit != f"money/{unit}":
            yield f"cost: found {self.cost.typed_unit}; a {self.role} part has a cost per {written}"
        for key, figure, example in (("step", self.step, 1), ("most", self.most, 30)):
            if figure is None or figure.unit != unit:
                found = f"found {figure.typed_unit}" if figure else "missing"
                yield f'{key}: {found}; a {self.role} part needs it in {written}, such as "{example} {written}"'
                return
        if self.step and self.most and not 1 - 1e-9 <= self.most.value / self.step.value <= MOST_STEPS:
            yield f"most: must be from one step to {MOST_STEPS:,} steps"


class Technology(Labelled):
    """The incumbent, or something that can replace it."""

    fuel: str | None = None
    """The fuel that it burns, if any."""
    efficiency: Annotated[float, fraction(1e-3, 1)] | None = None
    """Electricity out over fuel in, when new."""
    fuel_curve: FuelCurve | None = None
    """The incumbent only: gives the efficiency of each site that has a `generator_kw`."""
    degradation: Share = 0.0
    """The yearly rise in fuel burnt, counted from the last purchase of the first listed part."""
    fuel_share: Share = 1.0
    """The share of the energy that comes from the fuel: below 1 for a hybrid."""
    fixed_om: Annotated[Measure, measured("money", "money/kW", yearly=True)] | None = None
    """Upkeep a year, per site or per kW of load."""
    variable_om: EnergyPrice = 0.0
    """Upkeep for each kWh served."""
    variable_om_growth: Growth = 0.0
    """Yearly growth of `variable_om`."""
    needs_depot: bool = False
    """Whether it runs at a site only once that site's `depot` is open."""
    parts: dict[str, Part] = Field(default_factory=dict)
    """What is bought, by name."""
    keeps_incumbent: bool = False
    """Whether the incumbent's parts stay beside it, on their own cycle. Their age then drives `degradation`."""

    @model_validator(mode="wrap")
    @classmethod
    def _not_removed(cls, data: object, handler: Callable[[object], Self]) -> Self:
        if data is False:  # elsewhere an empty table, which here would be a technology that costs nothing
            raise ValueError("false cannot remove a technology; set limits.technologies.NAME.installs = 0 instead")
        return handler(data)

    @property
    def sized_parts(self) -> list[Part | None]:
        """Its PV and its battery, each None if it has none."""
        return [next((part for part in self.parts.values() if part.role == role), None) for role in ROLES]

    @property
    def is_sized(self) -> bool:
        """Whether the planner chooses the size of any part."""
        return any(self.sized_parts)

    def wear(self, age: np.ndarray, kept: Self | None = None) -> np.ndarray:
        """`1 + degradation × a`, a years after the first part, or that of the `kept` incumbent, was last bought."""
        return 1 + self.degradation * (age % next((part.life for part in (kept or self).parts.values()), np.inf))

    def sizing_faults(self) -> Iterator[str]:
        """Faults of the parts' roles, each as "key: cause"."""
        for name, part in self.parts.items():
            yield from (f"{join_key('parts', name)}.{fault}" for fault in part.faults())
        for role in ROLES:
            if len(names := [name for name, part in self.parts.items() if part.role == role]) > 1:
                yield f'parts: {" and ".join(names)} each have role = "{role}"; keep one, and add up their costs'
        if self.is_sized and "fuel_share" in self.model_fields_set:
            yield "fuel_share: it is worked out hour by hour where a part has a role; remove this key"


class Grid(Section):
    """Power from the grid, which is paid like a fuel at its expected price."""

    price: EnergyPrice
    """Today's price."""
    growth: Growth = 0.0
    """Yearly growth of the price."""
    co2: Annotated[float, quantity("kg/kWh")] | None = None
    """CO2 for each kWh drawn. None if left out."""
