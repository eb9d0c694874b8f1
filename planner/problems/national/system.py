"""A national model as arrays, and the exact cost of any plan under it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from planner.inputs.schema import Schedule
from planner.problems.national.schema import National
from planner.valuation.capacity import Curves, Investment, Stocks, survival
from planner.valuation.finance import (
    FloatArray,
    capital_recovery_factor,
    discount_factors,
    owner_share,
    remaining_share,
)
from planner.valuation.learning import learning_exponent
from planner.valuation.perpetual import PerpetualOption

HOURS = 8760


class Plan(NamedTuple):
    """The kW built and the money spent on R&D, by technology and year."""

    build: FloatArray
    research: FloatArray


class Costing(NamedTuple):
    """A plan on the exact curves. `later` is each technology's later value; `fossil` is kWh by year."""

    plan: Plan
    stocks: Stocks
    investment: Investment
    capacity: FloatArray
    fossil: FloatArray
    later: FloatArray
    cost: float

    @property
    def net_cost(self) -> float:
        """What the plan minimises: `cost - later_value`."""
        return self.cost - float(self.later.sum())


class Slopes(NamedTuple):
    """The net cost's derivatives, fossil generation held fixed. Those of the stocks are for dates 1 to the horizon."""

    build: FloatArray
    experience: FloatArray
    knowledge: FloatArray


@dataclass(frozen=True)
class System:
    """Arrays run by technology and then by year, in kW, kWh, tonnes and the model's currency."""

    spec: National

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

    def _policy(self, schedules: dict[str, Schedule], *, before: float) -> FloatArray:
        return np.array([self.spec.yearly(schedules.get(name), before=before) for name in self.names])

    @cached_property
    def curves(self) -> Curves:
        """The learning curves. A stock that has no effect on cost may be left out of the model, and stands at 1."""
        technologies = self.spec.technologies
        spills = nx.DiGraph()
        spills.add_weighted_edges_from(
            (name, other, share)
            for name in technologies
            for other, share in {**technologies[name].spills_to, name: 1}.items()
        )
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
            spillover=nx.to_numpy_array(spills, nodelist=self.names),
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
    def fuel_price(self) -> FloatArray:
        """The expected cost of a fossil kWh at each year's end, without carbon price or externality."""
        return self.spec.fossil.cost * (1 + self.spec.fossil.growth) ** np.arange(1, self.spec.years + 1)

    @cached_property
    def carbon_charge(self) -> FloatArray:
        """The carbon price on a fossil kWh."""
        return self.spec.yearly(self.spec.policy.carbon_price, before=0) * self.spec.fossil.co2

    @cached_property
    def fossil_price(self) -> FloatArray:
        """All that a fossil kWh costs."""
        return self.fuel_price + self.carbon_charge + self.spec.fossil.externality

    @cached_property
    def hours(self) -> FloatArray:
        """A year's kWh from each kW."""
        return HOURS * self.column("capacity_factor")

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
        """For each year's build, the sum of `yearly` over the years in which it produces."""
        return np.einsum("its,it->is", self.alive, np.broadcast_to(yearly, self.shape))

    @cached_property
    def running_cost(self) -> FloatArray:
        """The present O&M, up to the horizon, of a kW built in each year."""
        return self.over_life(self.fixed_om * self.discount[1:])

    @cached_property
    def owner_share(self) -> FloatArray:
        """The share of each year's investment that subsidy and cheap loans leave to the owner."""
        policy = self.spec.policy
        subsidies, loans = self._policy(policy.subsidy, before=0), self._policy(policy.financing, before=np.nan)
        return np.array(
            [
                owner_share(
                    subsidy=subsidy, loan_rate=loan, rate=self.spec.discount_rate, term=policy.loan_years or t.life
                )
                for subsidy, loan, t in zip(subsidies, loans, self.spec.technologies.values(), strict=True)
            ]
        )

    @cached_property
    def credit(self) -> FloatArray:
        """The present value of the end-of-horizon credit, for each unit paid."""
        life = self.column("life")
        left = life - np.arange(self.spec.years, 0, -1)
        return (
            self.spec.salvage * self.discount[-1] * remaining_share(rate=self.spec.discount_rate, left=left, life=life)
        )

    @cached_property
    def weight(self) -> FloatArray:
        """What a unit of investment costs the owner today, after subsidy and the end-of-horizon credit."""
        return self.owner_share * (self.discount[:-1] - self.credit)

    @cached_property
    def _recovery(self) -> FloatArray:
        return capital_recovery_factor(rate=self.spec.discount_rate, life=self.column("life"))

    def lcoe(self, unit_cost: FloatArray) -> FloatArray:
        """The levelised cost of a kWh from a plant bought at `unit_cost`."""
        return (unit_cost * self._recovery + self.fixed_om) / self.hours

    @cached_property
    def option(self) -> PerpetualOption | None:
        """The option to deploy after the horizon, if any technology has one."""
        if not self._later_market.any():
            return None
        fossil = self.spec.fossil
        rate, drift = math.log1p(self.spec.discount_rate), math.log1p(fossil.growth)
        return PerpetualOption(rate=rate, fossil_drift=drift, volatility=fossil.volatility)

    @cached_property
    def _later_market(self) -> FloatArray:
        return self.discount[-1] * self.column("later_demand")

    def later_value(self, unit_cost: FloatArray) -> FloatArray:
        """Today's value of having reached `unit_cost` at the horizon."""
        if self.option is None:
            return np.zeros_like(unit_cost)
        price = self.fossil_price[-1]
        return self._later_market * price * self.option.value(self.lcoe(unit_cost) / price)

    def _later_slope(self, unit_cost: FloatArray) -> FloatArray:
        if self.option is None:
            return np.zeros_like(unit_cost)
        slope = self.option.slope(self.lcoe(unit_cost) / self.fossil_price[-1])
        return self._later_market * slope * self._recovery / self.hours

    def nothing(self) -> Plan:
        """The plan that builds and funds nothing."""
        return Plan(np.zeros(self.shape), np.zeros(self.shape))

    def costing(self, plan: Plan) -> Costing:
        """`plan` on the exact curves."""
        stocks = self.curves.stocks(build=plan.build, research=plan.research)
        investment = self.curves.investment(plan.build, stocks)
        capacity = self.standing + (self.alive @ plan.build[:, :, None])[:, :, 0]
        fossil = np.maximum(self.residual - self.hours[:, 0] @ capacity, 0)
        running = self.fixed_om[:, 0] @ capacity + self.fossil_price * fossil
        cost = np.vdot(self.weight, investment.amount) + plan.research.sum(axis=0) @ self.discount[:-1]
        later = (
            self.later_value(self.curves.unit_cost(_at_horizon(stocks)))
            if self.option
            else np.zeros((len(capacity), 1))
        )
        return Costing(
            plan, stocks, investment, capacity, fossil, later[:, 0], float(cost + running @ self.discount[1:])
        )

    def slopes(self, costing: Costing) -> Slopes:
        """The derivatives at a plan, with the stocks taken as variables of their own."""
        curves, investment, last = self.curves, costing.investment, _at_horizon(costing.stocks)
        later = self._later_slope(curves.unit_cost(last)) * curves.learnable(last)
        return Slopes(
            self.weight * investment.by_build + self.running_cost,
            np.hstack([(self.weight * investment.by_experience)[:, 1:], later * curves.doing / last.experience]),
            np.hstack([(self.weight * investment.by_knowledge)[:, 1:], later * curves.searching / last.knowledge]),
        )

    def spending(self, costing: Costing) -> FloatArray:
        """Each year's investment, as `limits.budget` counts it."""
        return (self.owner_share * costing.investment.amount).sum(axis=0)

    @cached_property
    def is_linear(self) -> bool:
        """Whether no plan can move any unit cost."""
        curves = self.curves
        return not ((curves.doing + curves.searching) * (1 - curves.floor)).any()


def _at_horizon(stocks: Stocks) -> Stocks:
    return Stocks(stocks.experience[:, -1:], stocks.knowledge[:, -1:])
