"""Two-factor learning curves for several technologies at once, and what a year's building costs on them.

Arrays run by technology and then by year; a figure that does not change by year is a column. Capacity is in kW.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from planner.arrays import FloatArray


class Stocks(NamedTuple):
    """Experience and knowledge at the start of each year, and in one more column at the horizon."""

    experience: FloatArray
    knowledge: FloatArray


class Investment(NamedTuple):
    """Each year's investment, and its derivatives in that year's build, experience and knowledge."""

    amount: FloatArray
    by_build: FloatArray
    by_experience: FloatArray
    by_knowledge: FloatArray


@dataclass(frozen=True, kw_only=True)
class Curves:
    """Unit cost is `capex × (floor + (1 - floor) × (x / experience)^-doing × (K / knowledge)^-searching)`.

    `spillover[i, j]` is the share of technology i's research that counts for j, and 1 where i is j. `capex` is money
    a kW, `experience` and `world_build` are kW, `knowledge` and `world_research` are money, and `lag` is years.
    """

    capex: FloatArray
    floor: FloatArray
    experience: FloatArray
    doing: FloatArray
    knowledge: FloatArray
    searching: FloatArray
    depreciation: FloatArray
    lag: FloatArray
    world_build: FloatArray
    world_research: FloatArray
    spillover: FloatArray

    @cached_property
    def unaided(self) -> Stocks:
        """The stocks that the world alone brings about."""
        dates = np.arange(self.world_build.shape[1] + 1)
        kept = self.knowledge * (1 - self.depreciation) ** dates
        return Stocks(self.experience + _before(self.world_build), kept + self._learnt(self.world_research))

    @cached_property
    def _memory(self) -> FloatArray:
        """`[i, t, s]`: what is left at date t of one unit of year s's research."""
        years = self.world_build.shape[1]
        age = np.arange(years + 1)[:, None] - np.arange(years) - self.lag[:, :, None]
        return np.where(age >= 0, (1 - self.depreciation[:, :, None]) ** np.maximum(age, 0), 0.0)

    def _learnt(self, research: FloatArray) -> FloatArray:
        return (self._memory @ research[:, :, None])[:, :, 0]

    def gains(self, *, build: FloatArray, research: FloatArray) -> Stocks:
        """What a plan adds to the `unaided` stocks."""
        return Stocks(_before(build), self._learnt(self.spillover.T @ research))

    def stocks(self, *, build: FloatArray, research: FloatArray) -> Stocks:
        """The stocks under a plan."""
        gains = self.gains(build=build, research=research)
        return Stocks(self.unaided.experience + gains.experience, self.unaided.knowledge + gains.knowledge)

    def learnable(self, stocks: Stocks) -> FloatArray:
        """The part of the unit cost that lies above the floor."""
        doing = (stocks.experience / self.experience) ** -self.doing
        return self.capex * (1 - self.floor) * doing * (stocks.knowledge / self.knowledge) ** -self.searching

    def unit_cost(self, stocks: Stocks) -> FloatArray:
        """The cost of the next kW."""
        return self.capex * self.floor + self.learnable(stocks)

    def investment(self, build: FloatArray, stocks: Stocks) -> Investment:
        """The integral of the unit cost over each year's build, in closed form for any learning rate.

        `build` is (technology, year), in kW, and `stocks` have one more column. `amount` is in money, with the shape of
        `build`. `exprel` keeps the integral exact where the exponent `doing` is 1, at a learning rate of 50%.
        """
        experience, knowledge = stocks.experience[:, :-1], stocks.knowledge[:, :-1]
        first = self.learnable(Stocks(experience, knowledge))
        stretch = np.log1p(build / experience)
        above_floor = first * experience * stretch * exprel((1 - self.doing) * stretch)
        last, floor = first * np.exp(-self.doing * stretch), self.capex * self.floor
        by_knowledge = -self.searching * above_floor / knowledge
        return Investment(floor * build + above_floor, floor + last, last - first, by_knowledge)


def _before(flows: FloatArray) -> FloatArray:
    """The sum of all earlier years' flows, at each year's start and at the horizon."""
    totals = np.zeros((len(flows), flows.shape[1] + 1))
    np.cumsum(flows, axis=1, out=totals[:, 1:])
    return totals


def survival(*, life: FloatArray, years: int) -> FloatArray:
    """`[i, t, s]`: 1 if technology i's build of year s produces in year t."""
    age = np.arange(years)[:, None] - np.arange(years)
    return ((age >= 0) & (age < life[:, :, None])).astype(float)
