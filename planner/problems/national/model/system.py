"""The parameters of a national model, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray
from planner.inputs.schema import Schedule
from planner.problems.national.data.hours import Shapes
from planner.problems.national.data.schema import Fossil, National
from planner.valuation.capacity import Curves, survival
from planner.valuation.finance import capital_recovery_factor, discount_factors, owner_share
from planner.valuation.learning import learning_exponent

HOURS = 8760


class Plan(NamedTuple):
    """The kW built and the money spent on R&D, by technology and year."""

    build: FloatArray
    research: FloatArray

    def towards(self, other: "Plan", share: float) -> "Plan":
        """The plan that lies `share` of the way to `other`."""
        return Plan(*((1 - share) * own + share * theirs for own, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True)
class System:
    """Arrays run by technology and then by year, in kW, kWh, tonnes and the model's currency.

    A figure of a technology that does not change by year is a column. In a hedge, the builds and R&D of the first
    years are `settled`: a plan with only those years.
    """

    spec: National
    shapes: Shapes | None = None
    settled: Plan | None = None

    @cached_property
    def names(self) -> list[str]:
        """The technologies, in the arrays' order."""
        return list(self.spec.technologies)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of technologies and of years."""
        return len(self.names), self.spec.years

    @cached_property
    def calendar(self) -> np.ndarray:
        """The years."""
        return self.spec.start + np.arange(self.spec.years)

    def column(self, key: str, default: float = 0.0) -> FloatArray:
        """One key of every technology."""
        return np.array([[getattr(each, key) or default] for each in self.spec.technologies.values()], dtype=float)

    def table(self, key: str, *, before: float = 0.0) -> FloatArray:
        """One schedule of every technology."""
        return np.array([self.spec.yearly(getattr(t, key), before=before) for t in self.spec.technologies.values()])

    def labelled(self, array: FloatArray | float) -> dict[tuple[str, int], float]:
        """An array by technology's name and calendar year, as Pyomo's variables are indexed."""
        figures = np.broadcast_to(array, self.shape).ravel().tolist()
        return dict(zip(product(self.names, self.calendar.tolist()), figures, strict=True))

    def _by_name(self, schedules: dict[str, Schedule], *, before: float) -> FloatArray:
        return np.array([self.spec.yearly(schedules.get(name), before=before) for name in self.names])

    @cached_property
    def curves(self) -> Curves:
        """The learning curves. A stock that has no effect on cost may be left out of the model, and stands at 1."""
        technologies = self.spec.technologies
        spills = [[each.spills_to.get(other, 0) for other in self.names] for each in technologies.values()]
        return Curves(
            capex=self.column("capex"),
            floor=self.column("floor"),
            experience=self.column("experience", 1),
            doing=np.array([[learning_exponent(each.learning_rate)] for each in technologies.values()]),
            knowledge=self.column("knowledge", 1),
            searching=np.array([[learning_exponent(each.research_rate)] for each in technologies.values()]),
            depreciation=self.column("depreciation"),
            lag=self.column("lag"),
            world_build=self.table("world_build"),
            world_research=self.table("world_research"),
            spillover=np.eye(len(spills)) + spills,
        )

    @cached_property
    def discount(self) -> FloatArray:
        """`d^t`, from the start to the horizon."""
        return discount_factors(rate=self.spec.discount_rate, years=self.spec.years)

    @cached_property
    def demand(self) -> FloatArray:
        """All demand."""
        return self.spec.demand.energy * (1 + self.spec.demand.growth) ** np.arange(self.spec.years)

    @cached_property
    def residual(self) -> FloatArray:
        """The demand left to the modelled technologies and to fossil generation."""
        return self.demand * (1 - self.spec.demand.other_share)

    @cached_property
    def fossil(self) -> Fossil:
        """The model's `[fossil]`, or else one of zeros."""
        return self.spec.fossil or Fossil.model_construct(cost=0.0)

    @cached_property
    def running_price(self) -> FloatArray:
        """The cost of a kWh of each technology's output at each year's end, without carbon price."""
        growth = (1 + self.column("running_cost_growth")) ** np.arange(1, self.spec.years + 1)
        return self.column("running_cost") * growth

    @cached_property
    def fuel_price(self) -> FloatArray:
        """The expected cost of a fossil kWh at each year's end, without carbon price or externality."""
        return self.fossil.cost * (1 + self.fossil.growth) ** np.arange(1, self.spec.years + 1)

    @cached_property
    def carbon_price(self) -> FloatArray:
        """What a tonne of CO2 is charged."""
        return self.spec.yearly(self.spec.policy.carbon_price, before=0)

    @cached_property
    def fossil_price(self) -> FloatArray:
        """All that a fossil kWh costs."""
        return self.fuel_price + self.carbon_price * self.fossil.co2 + self.fossil.externality

    @cached_property
    def full_load_hours(self) -> FloatArray:
        """The most kWh that a kW can give in a year."""
        if self.shapes is None:
            return HOURS * self.column("capacity_factor")
        return HOURS * np.minimum(self.available.mean(axis=1, keepdims=True), self.column("capacity_factor", np.inf))

    @cached_property
    def is_generator(self) -> np.ndarray:
        """Whether each technology generates, storage aside."""
        return np.array([[each.generates and not each.storage] for each in self.spec.technologies.values()])

    @cached_property
    def has_profile(self) -> np.ndarray:
        """Whether each technology has one, as a flat array."""
        return np.array([bool(each.profile) for each in self.spec.technologies.values()])

    @cached_property
    def load(self) -> FloatArray:
        """With hours: the residual demand in each row, as a multiple of its mean."""
        assert self.shapes is not None
        return self.shapes.demand

    @cached_property
    def step(self) -> float:
        """With hours: those for which a row stands."""
        return HOURS / len(self.load)

    @cached_property
    def peak(self) -> FloatArray:
        """With hours: each year's greatest residual load, in kW."""
        return self.residual / HOURS * self.load.max()

    @cached_property
    def available(self) -> FloatArray:
        """With hours: the most that a kW can give, by technology and row."""
        assert self.shapes is not None
        steady = self.column("availability", 1) * self.column("generates") * np.ones_like(self.load)
        return np.array([self.shapes.profiles.get(name, row) for name, row in zip(self.names, steady, strict=True)])

    @cached_property
    def fixed_om(self) -> FloatArray:
        """A year's running cost of each kW."""
        return self.column("fixed_om")

    @cached_property
    def standing(self) -> FloatArray:
        """What is left of the capacity installed at the start."""
        return np.maximum(self.column("installed") - self.table("retired"), 0)

    @cached_property
    def alive(self) -> FloatArray:
        """`[i, t, s]`: 1 if the build of year s produces in year t."""
        return survival(life=self.column("life"), years=self.spec.years)

    def over_life(self, yearly: FloatArray) -> FloatArray:
        """For each year's build, the sum of `yearly` over the years of the horizon in which it produces."""
        return np.einsum("its,it->is", self.alive, np.broadcast_to(yearly, self.shape))

    @cached_property
    def needed(self) -> FloatArray:
        """The kW of each technology that would meet all demand alone, and its targets.

        For what generates nothing, and for a unit-cost target, the measure is the experience so far.
        """
        targets, hours = self.spec.targets, self.full_load_hours
        asked = self._by_name(targets.capacity, before=0).max(axis=1, keepdims=True)
        asked += self.column("is_clean") * self.spec.yearly(targets.clean_capacity, before=0).max()
        learning = self.curves.experience * ((hours == 0) | [[name in targets.unit_cost] for name in self.names])
        return np.max([self.demand.max() / np.where(hours > 0, hours, np.inf), asked, learning], axis=0)

    @cached_property
    def reach(self) -> FloatArray:
        """The kW of each technology that could matter: what is `needed`, unless its own limits allow less."""
        built = self.table("max_build", before=np.inf).sum(axis=1, keepdims=True)
        standing = self.table("potential", before=np.inf).max(axis=1, keepdims=True)
        return np.clip(np.minimum(built, standing), 1e-6 * self.needed, self.needed)

    @cached_property
    def owner_share(self) -> FloatArray:
        """The share of each year's investment that subsidy and cheap loans leave to the owner."""
        policy = self.spec.policy
        subsidies, loans = self._by_name(policy.subsidy, before=0), self._by_name(policy.financing, before=np.nan)
        return np.array(
            [
                owner_share(
                    subsidy=subsidy, loan_rate=loan, rate=self.spec.discount_rate, term=policy.loan_years or t.life
                )
                for subsidy, loan, t in zip(subsidies, loans, self.spec.technologies.values(), strict=True)
            ]
        )

    def lcoe(self, unit_cost: FloatArray, hours: FloatArray | None = None) -> FloatArray:
        """The levelised cost, running cost aside, of a plant bought at `unit_cost` that gives `hours` kWh a kW a year.

        By default it gives all that it can. NaN for storage, and for what gives nothing.
        """
        hours = self.full_load_hours if hours is None else hours
        recovery = capital_recovery_factor(rate=self.spec.discount_rate, life=self.column("life"))
        return (unit_cost * recovery + self.fixed_om) / np.where(self.is_generator & (hours > 0), hours, np.nan)

    def nothing(self) -> Plan:
        """The plan that builds and funds nothing."""
        return Plan(np.zeros(self.shape), np.zeros(self.shape))

    @cached_property
    def is_linear(self) -> bool:
        """Whether no plan can move any unit cost."""
        curves = self.curves
        return not ((curves.doing + curves.searching) * (1 - curves.floor)).any()
