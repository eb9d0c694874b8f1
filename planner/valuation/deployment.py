"""Keep funding, deploy or abandon, once a year, on a lattice of the fuel price (after Das Gupta, 2018)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray
from planner.valuation.lattice import Lattice
from planner.valuation.prices import PriceProcess

PRICE_RANGE = 1e4  # triggers are sought within this factor of the expected price
# Prices tried at once, and how often. Each zoom narrows the bracket 11 times, so five leave about 1e-4 of the price,
# across which a straight line does. Twelve prices share one induction, which costs little more than for one.
_PROBES, _ZOOMS = 12, 5


class Outcome(NamedTuple):
    """A rule's value today, and its chances of deploying and of abandoning in each year."""

    value: float
    deployed: FloatArray
    abandoned: FloatArray


@dataclass(frozen=True, kw_only=True)
class Deployment:
    """`V = max(W - switching cost, -research + d × E[V next], 0)` at dates `0 .. n - 1`, with `V = 0` after them.

    Deploying at date j is worth `certain[j]`, plus `fuel[j, u]` times the price at each later date u; waiting from j
    to j + 1 costs `research[j]`. All three are discounted to date 0. `shocks` is the price over its expected value.

    `certain` and `research` have shape (n,), in money. `fuel` has shape (n, n), in the amount of fuel that the price is
    quoted for.
    """

    process: PriceProcess
    shocks: Lattice
    fuel: FloatArray
    certain: FloatArray
    research: FloatArray

    @property
    def expected_prices(self) -> FloatArray:
        """The price expected today for each date."""
        return self.process.expected(np.arange(len(self.certain)))

    @property
    def committed(self) -> FloatArray:
        """For each date, the value of funding until then and deploying whatever the price."""
        return self.certain + self.fuel @ self.expected_prices - (np.cumsum(self.research) - self.research)

    def best(self) -> Outcome:
        """The outcome of the best rule. A tie goes to abandoning, then to deploying."""
        choices = {
            date: ((deploy[:, 0] >= wait[:, 0]) & (deploy[:, 0] > 0), wait[:, 0] <= 0)
            for date, deploy, wait in self._induction(0, np.array([self.process.price]))
        }
        return self._follow(lambda date, _: choices[date])

    def under_rule(self, *, deploy_from: FloatArray, abandon_below: FloatArray) -> Outcome:
        """The outcome of deploying at or above one price for each date, and abandoning below another."""
        return self._follow(lambda date, prices: (prices >= deploy_from[date], prices < abandon_below[date]))

    def triggers(self, date: int) -> tuple[float, float]:
        """The price from which to deploy, and that below which to abandon: 0 or infinite if every price is alike.

        Each price tried is the root of a lattice of its own, so the answer is not tied to today's nodes.
        """

        def margins(prices: FloatArray) -> FloatArray:
            *_, (_, deploy, wait) = self._induction(date, prices.ravel())
            both = np.array([deploy[0] - np.maximum(wait[0], 0), np.maximum(deploy[0], wait[0])])
            return np.array([both[0, :_PROBES], both[1, _PROBES:]])

        centre = self.expected_prices[date]
        deploy, abandon = _first_positive(margins, np.full(2, centre / PRICE_RANGE), np.full(2, centre * PRICE_RANGE))
        return float(deploy), float(min(abandon, deploy))

    def _induction(self, root: int, prices: FloatArray) -> Iterator[tuple[int, FloatArray, FloatArray]]:
        """Backward induction, from the last date to `root`: each date, and its values of deploying and of waiting.

        Both are by (node, one of `prices` at `root`), in money of date 0.
        """
        ahead, best = len(self.certain) - root, None
        expected = self._expected(root, prices)
        for step in reversed(range(ahead)):
            date = root + step
            fuel = self.shocks.outlook[step][:, :ahead] * self.fuel[date, root:]
            deploy = self.certain[date] + fuel @ expected
            wait = (np.zeros_like(deploy) if best is None else self.shocks.moves[step] @ best) - self.research[date]
            best = np.maximum(np.maximum(deploy, wait), 0)
            yield date, deploy, wait

    def _expected(self, root: int, prices: FloatArray) -> FloatArray:
        """The price expected at each date from `root` on (rows), given each of `prices` then (columns)."""
        process, ahead = self.process, np.arange(len(self.certain) - root)
        trend = (1 + process.growth) ** root
        pull = (prices / trend / process.price) ** process.memory(ahead)[:, None]
        return trend * process.expected(ahead)[:, None] * pull

    def _follow(self, rule: Callable[[int, FloatArray], tuple[np.ndarray, np.ndarray]]) -> Outcome:
        """Carry forward the chance of still waiting. `rule(date, prices)` marks where to deploy and abandon."""
        dates, expected = len(self.certain), self.expected_prices
        alive, value, deployed, abandoned = np.ones(1), 0.0, np.zeros(dates), np.zeros(dates)
        for date in range(dates):
            deploy, abandon = rule(date, expected[date] * self.shocks.prices[date])
            abandon = ~deploy & (abandon | (date == dates - 1))
            payoff = self.certain[date] + self.shocks.outlook[date] @ (self.fuel[date] * expected)
            deployed[date], abandoned[date] = alive @ deploy, alive @ abandon
            value += (alive * deploy) @ payoff
            alive = alive * ~(deploy | abandon)
            value -= alive.sum() * self.research[date]
            if date < dates - 1:
                alive = alive @ self.shocks.moves[date]
        return Outcome(float(value), deployed, abandoned)


def _first_positive(margins: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray) -> FloatArray:
    """Where each row of `margins`, which rises with the price, turns positive; 0 or infinite beyond the range."""
    rows, found = np.arange(len(low)), np.full(len(low), np.nan)
    for zoom in range(_ZOOMS):
        prices = np.geomspace(low, high, _PROBES, axis=1)
        values = margins(prices)
        if not zoom:
            found[values[:, -1] <= 0], found[values[:, 0] > 0] = np.inf, 0
            if not np.isnan(found).any():
                return found
        above = np.maximum((values > 0).argmax(axis=1), 1)
        low, high = prices[rows, above - 1], prices[rows, above]
    under, over = values[rows, above - 1], values[rows, above]
    share = np.divide(under, under - over, out=np.zeros(len(rows)), where=under < over)
    return np.where(np.isnan(found), low + np.clip(share, 0, 1) * (high - low), found)
