"""What each conversion gains over waiting, in one year at one price; and the best of them that fit in the limits."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.policy import Policy, State
from planner.problems.fleet.adaptive.value_function import Prospect, Supply
from planner.problems.fleet.model.costs import OWNER
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.schedule.allot import allot, hubs_done, in_turn
from planner.problems.fleet.schedule.rounding import help_to_targets

_EXPERIENCE_STEPS = 50  # histories whose experience differs by under 2% share their offers
_KEPT = 24  # offers of one prospect held at once, since each is as long as the fleet
_COHORT = 20  # sites a row, on average, up to which the knapsack is solved: larger cohorts divide well, and go greedily
_LIMITS = 300  # columns up to which it is solved too: its multipliers cost their square, but it halves the gap
_SINGLES = 2_000  # further single sites that rows may be split into for that


class Market:
    """Makes the offers to the `free` rows of `fleet`. `assumed` is that fleet at the policy's assumed experience."""

    def __init__(self, fleet: Fleet, assumed: Fleet, policy: Policy, free: np.ndarray) -> None:
        self.fleet, self.assumed, self.policy, self.free, constraints = fleet, assumed, policy, free, fleet.constraints
        self.money, limits = assumed.candidates.typical_saving, ~constraints.targets
        self.typical_price = self.money / constraints.typical_use * np.isfinite(constraints.room)
        sites = fleet.sites.count.sum()
        self.lumpy = 0 < limits.sum() <= _LIMITS and sites <= min(_COHORT * len(free), 2 * len(free) + _SINGLES)
        self.singles = sites == len(free)
        self.help = lru_cache(1)(lambda year: help_to_targets(assumed, year))
        self._part_costs, self._loads = lru_cache(1)(self._part_costs_of), lru_cache(1)(self._loads_of)
        self._prospect: Prospect | None = None
        self._offers: dict[tuple, Offers] = {}

    def offers(self, state: State, prospect: Prospect, urgency: float = 0.0) -> "Offers":
        """`urgency` is a further reward, in typical savings, for a typical contribution to the targets."""
        if self._prospect is not prospect or len(self._offers) > _KEPT:
            self._prospect, self._offers = prospect, {}
        steps = np.rint(np.log1p(state.experience) * _EXPERIENCE_STEPS).tolist() if self.fleet.learns else []
        key = (urgency, *steps)
        if key not in self._offers:
            worth = prospect.saving + prospect.carries
            if steps:
                ledger, experience = self.fleet.ledger, np.expm1(np.array(steps) / _EXPERIENCE_STEPS)
                cheaper = (self.assumed.candidates.ratios - ledger.ratios(experience)) * (1 - self.policy.foresight)
                worth += np.tensordot(cheaper[:, ledger.own_curves].T, self._part_costs(prospect.year))
            self._offers[key] = Offers(self, prospect, worth, urgency)
        return self._offers[key]

    def _part_costs_of(self, year: int) -> FloatArray:
        """What a conversion pays for parts at today's prices, by (own learning curve, year bought, design, row)."""
        ledger = self.fleet.ledger
        on_curve = ledger.curve == np.flatnonzero(ledger.own_curves)[:, None]
        rates = ledger.rates(OWNER, ledger.discount) * on_curve[:, None, :, None] * np.eye(self.fleet.years)[:, None]
        return ledger.change(self.fleet.sites, rates, slice(year, year + 1))[:, :, 0]

    def loads(self, year: int, ratios: FloatArray | None) -> tuple[FloatArray, IntArray, IntArray]:
        """For the knapsack: the uses by (row, design, load); their places by (row, load); and those in the room."""
        return self._loads(year) if ratios is None else self._loads_of(year, ratios)

    def _loads_of(self, year: int, ratios: FloatArray | None = None) -> tuple[FloatArray, IntArray, IntArray]:
        shape, constraints = self.fleet.sites.earliest.T.shape, self.fleet.constraints
        row, design = np.indices(shape).reshape(2, -1)
        at, uses = constraints.loads(Plan(row, design, row, row), year, ratios)
        at, uses = at.reshape(-1, *shape)[:, :, 0].T, uses.reshape(-1, *shape).transpose(1, 2, 0)
        flat, place = np.unique(at, return_inverse=True)
        return np.ascontiguousarray(uses), np.ascontiguousarray(place.reshape(at.shape)), flat


class Offers:
    """`gain` is over waiting, by (Supply, design, row); `urged` adds the reward for urgency, and is what is chosen by.

    By (design, row), a conversion `pays`, or gains only for the targets' sake.
    """

    def __init__(self, market: Market, prospect: Prospect, worth: FloatArray, urgency: float) -> None:
        self.market, self.year, self.urgency, self.pays = market, prospect.year, urgency, worth > 0
        fleet, later = market.assumed, np.arange(market.fleet.years) > prospect.year
        # Room that this year leaves is lost, so only the targets and later years' room are charged against the gain.
        lasting = prospect.outlook * (fleet.constraints.targets[:, None] | later)[:, None]
        self.prices = prospect.outlook - lasting
        self.gain = fleet.constraints.charge(worth[:, None].copy(), self.year, lasting)[:, 0] - prospect.wait[:, None]
        self.gain[..., ~market.free] = -np.inf
        if len(fleet.depots):
            self.gain[Supply.LATER :, fleet.depots.needed[:, None] | (fleet.sites.depot < 0)] = -np.inf
        self.urged = self.gain + urgency * market.money * market.help(self.year) if urgency else self.gain

    def gains(self, plan: Plan, supply: IntArray | None) -> FloatArray:
        """The gain of one site of each entry, given each depot's `supply`."""
        own = 0 if supply is None else supply[self.market.fleet.sites.depot[plan.row]]
        return self.gain.take((own * self.gain.shape[1] + plan.design) * self.gain.shape[2] + plan.row)

    def choices(self, state: State, supply: IntArray | None) -> Iterator[Plan]:
        """Sets of conversions that fit. The knapsack knows nothing of hubs, so with links a greedy set is tried too."""
        market = self.market
        if market.lumpy:
            yield in_turn(market.fleet.sites, self.knapsacks([state], supply)[0], state.left)
        if not market.lumpy or market.fleet.sites.links:
            yield self._greedy(state, supply)

    @cached_property
    def _by_row(self) -> tuple[FloatArray, np.ndarray]:
        """The urged gains by (Supply, row, design), and whether any design gains."""
        return np.ascontiguousarray(self.urged.swapaxes(1, 2)), self.urged.max(axis=1) > 0

    def knapsacks(self, states: list[State], supply: IntArray | None) -> tuple[Plan, IntArray]:
        """The best conversions that fit, hubs aside, for `states` with one price of parts; and each one's state."""
        from planner.problems.fleet.adaptive.knapsack import best_subset

        market, sites, (gains, gaining) = self.market, self.market.fleet.sites, self._by_row
        own = 0 if supply is None else (supply[sites.depot], np.arange(len(sites)))
        uses, places, flat = market.loads(self.year, states[0].ratios)
        rooms = np.array([state.room for state in states]) + market.fleet.constraints.margin / 2
        rooms = rooms.reshape(len(states), -1).take(flat, axis=1).clip(0, 1e100)
        gains, guess, found = gains[own], self.prices[:, 0].T.take(flat), []
        for left, room in zip(np.array([state.left for state in states]) * gaining[own], rooms, strict=True):
            rows = (left > 0).nonzero()[0] if market.singles else np.repeat(np.arange(len(sites)), left)
            found.append(best_subset(gains, uses, places, room, guess, rows) if len(rows) else (rows, rows))
        rows, design = (np.concatenate(column) for column in zip(*found, strict=True))
        owner = np.repeat(np.arange(len(states)), [len(chosen) for chosen, _ in found])
        if market.fleet.constraints.targets.any():
            order = np.lexsort((-gains[rows, design], ~self.pays[design, rows], owner))
            rows, design = rows[order], design[order]
        return Plan(rows, design, np.full(len(rows), self.year), np.ones(len(rows), np.int64)), owner

    @cached_property
    def _ranking(self) -> tuple[IntArray, IntArray, IntArray]:
        """The (Supply, design, row) of each site's best conversion, the greatest gain for its priced use first."""
        market, fleet = self.market, self.market.assumed
        # A limit whose multiplier is zero may still bind on this path, and its use then breaks the tie.
        rates = (self.prices + 1e-6 * market.typical_price.T[:, None]) * ~fleet.constraints.targets[:, None, None]
        use = -fleet.constraints.charge(np.zeros_like(self.gain[0][:, None]), self.year, rates)[:, 0]
        supply, row = np.nonzero((self.urged > 0).any(axis=1))
        design = np.where(self.urged > 0, self.urged - use, -np.inf).argmax(axis=1)[supply, row]
        order = np.argsort(np.maximum(use[design, row], 1e-30) / self.urged[supply, design, row], kind="stable")
        if fleet.constraints.targets.any() and not self.urgency:
            order = order[np.argsort(~self.pays[design, row][order], kind="stable")]
        return supply[order], design[order], row[order]

    def _greedy(self, state: State, supply: IntArray | None) -> Plan:
        (supplies, designs, rows), sites = self._ranking, self.market.fleet.sites
        entries = np.flatnonzero(state.left[rows])
        if supply is not None:
            entries = entries[supplies[entries] == supply[sites.depot[rows[entries]]]]
        if sites.links:  # a site follows its hubs, and drops out if one of them is neither done nor listed
            place = np.where(state.left > 0, len(rows), -1)
            place[rows[entries]] = entries
            place = sites.links.push_down(place)[rows[entries]]
            entries = entries[np.lexsort((sites.links.depth[rows[entries]], place))][: np.sum(place < len(rows))]
        rows = rows[entries]
        wanted = Plan(rows, designs[entries], np.full(len(rows), self.year), state.left[rows].astype(np.int64))
        return fit(state, wanted)


def fit(state: State, plan: Plan) -> Plan:
    """As much of one year's `plan`, in its order, as the room and the hubs allow."""
    count = allot(state.fleet.constraints, state.room, plan, state.ratios)
    return plan.counted(hubs_done(state.fleet.sites, plan.row, count, state.left))
