"""What deploying in each year would generate, cost and save."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray
from planner.inputs.schema import Schedule
from planner.problems.timing.schema import TimingSpec
from planner.valuation.censored import shock_lattice
from planner.valuation.deployment import Deployment
from planner.valuation.finance import discount_factors
from planner.valuation.lattice import Lattice
from planner.valuation.learning import cost_ratio
from planner.valuation.prices import PriceProcess

MOST_RISE = 1e6  # of the renewable cost, as knowledge decays: nothing is deployed by then, and the sums stay finite


@dataclass(frozen=True)
class Flows:
    """A model as arrays. Matrices have a row for each year of deployment and a column for each year."""

    spec: TimingSpec

    @cached_property
    def dates(self) -> np.ndarray:
        """Years since the start."""
        return np.arange(self.spec.years)

    @cached_property
    def discount(self) -> FloatArray:
        """The discount factor of each year's start."""
        return discount_factors(rate=self.spec.discount_rate, years=self.spec.years - 1)

    @cached_property
    def research(self) -> FloatArray:
        """What waiting through each year costs."""
        return self.spec.yearly(self.spec.renewable.research, before=0)

    @cached_property
    def added_share(self) -> FloatArray:
        """The share of demand that deployment has added."""
        renewable, since = self.spec.renewable, self.dates - self.dates[:, None]
        return np.clip(renewable.share_gain * since, 0, renewable.max_share - renewable.share)

    @cached_property
    def generation(self) -> FloatArray:
        """The added generation, in kWh."""
        return self.added_share * self.spec.demand.energy * (1 + self.spec.demand.growth) ** self.dates

    @cached_property
    def cost(self) -> FloatArray:
        """The renewable cost of a kWh after each number of years of waiting."""
        renewable = self.spec.renewable
        experience, knowledge = renewable.experience or 1.0, [renewable.knowledge or 1.0]
        for t in self.dates[1:]:
            arrived = self.research[t - renewable.lag] if t >= renewable.lag else 0.0
            knowledge.append((1 - renewable.depreciation) * knowledge[-1] + arrived)
        with np.errstate(all="ignore"):
            ratio = cost_ratio(
                experience=1 + renewable.build * self.dates / experience,
                learning_rate=renewable.learning_rate,
                floor=renewable.floor,
                knowledge=np.array(knowledge) / knowledge[0],
                research_rate=renewable.research_rate,
            )
        return renewable.cost * np.fmin(ratio, MOST_RISE)

    @cached_property
    def tariff(self) -> FloatArray:
        """What the feed-in tariff pays above the renewable cost."""
        return np.maximum((self.spec.policy.feed_in_tariff or 0.0) - self.cost, 0)[:, None] * self.generation

    @cached_property
    def process(self) -> PriceProcess:
        """The fuel's price, in the unit in which it was typed."""
        fossil = self.spec.fossil
        long_run = fossil.long_run_price if fossil.reversion else None
        return PriceProcess(
            price=fossil.price.typed_value,
            growth=fossil.growth,
            volatility=fossil.volatility,
            reversion=fossil.reversion,
            long_run_price=long_run.value / self.price_scale if long_run else None,
        )

    @property
    def price_scale(self) -> float:
        """One unit of the price as typed, in money for a kg, a litre or a kWh."""
        return self.spec.fossil.price.value / self.spec.fossil.price.typed_value

    @cached_property
    def shocks(self) -> Lattice:
        """The price over its expected value."""
        return shock_lattice(self.process, years=self.spec.years - 1, steps=self.spec.steps_per_year)

    def without_research(self) -> "Flows":
        """The same model with nothing spent on waiting. Experience still grows, and knowledge still decays."""
        renewable = self.spec.renewable.model_copy(update={"research": Schedule()})
        return Flows(self.spec.model_copy(update={"renewable": renewable}))

    def deployment(self, *, funded: bool = True) -> Deployment:
        """The choice to be made. If not `funded`, waiting is free and leaves the cost as it is today."""
        fossil, present = self.spec.fossil, self.generation * self.discount
        margin = fossil.other_cost + fossil.externality - (self.cost if funded else self.spec.renewable.cost)
        return Deployment(
            process=self.process,
            shocks=self.shocks,
            fuel=present * fossil.fuel_use.value * self.price_scale,
            certain=margin * present.sum(axis=1) - self.spec.renewable.switching_cost * self.discount,
            research=self.research * self.discount * funded,
        )
