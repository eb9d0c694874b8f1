"""The decision rule for the years after the firm ones. It sees the day's price and what has been done, and no more.

It is the one-step lookahead policy of the Lagrangian value function: it takes the conversions that together gain most
over waiting, within the limits. A depot opens if that raises the year's gain by more than it costs. If a target would
be at risk, more sites are taken. A dozen sites have an exact value function instead.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from planner.arrays import IntArray
from planner.problems.fleet.adaptive.backstop import Backstop
from planner.problems.fleet.adaptive.depots import by_depot, opening_gains
from planner.problems.fleet.adaptive.exact import ExactValues
from planner.problems.fleet.adaptive.offers import Market, fit
from planner.problems.fleet.adaptive.policy import Policy, State, convert_each
from planner.problems.fleet.adaptive.value_function import Prospect, Supply, ValueFunction
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.schedule.allot import in_turn

_URGENCY = (0.01, 0.025, 0.06, 0.15, 0.4, 1.0, 3.0, 30.0)  # further rewards, in typical savings, for a target at risk


class DecisionRule:
    """Decides one year of one history at a time."""

    def __init__(self, fleet: Fleet, policy: Policy, values: ValueFunction | None = None) -> None:
        self.fleet, self.policy, constraints = fleet, policy, fleet.constraints
        self.firm = [policy.firm.where(policy.firm.year == t) for t in range(fleet.years)]
        self.reserved = [constraints.used(firm) * (t >= policy.firm_years) for t, firm in enumerate(self.firm)]
        self.free = policy.later.by_row(len(fleet.sites)) == 0
        self.values = values or ValueFunction(
            Relaxation(fleet.at(policy.experience), policy.firm_years), policy.multipliers, policy.openings
        )
        self.market = Market(fleet, self.values.fleet, policy, self.free)
        self.exact = ExactValues.of(fleet, self.values.relaxation, policy.later)
        openings = np.minimum(policy.openings, policy.backstop_openings)
        room = constraints.room - sum(self.reserved) - fleet.used(NOTHING, openings)
        self._start = State.start(fleet, room, openings)
        self.backstop = Backstop(fleet, policy, self.start(), self.free) if constraints.targets.any() else None
        # The backstop is proved at prices with no own learning, so room that lasts must be used up at those prices too.
        self.at_list_prices = self.backstop is not None and constraints.limits_last

    def start(self) -> State:
        """Nothing converted, and room reserved for what is committed after the firm years, and for the depots due."""
        return self._start.copy()

    def after_firm_years(self) -> State | None:
        """The state in which the rule takes over; None if the firm conversions do not fit, or risk a target."""
        state, last, constraints = self.start(), self.policy.firm_years - 1, self.fleet.constraints
        for t in range(last + 1):
            self.advance(state, t, NOTHING, None, made=self.firm[t])
        fits = (state.room + constraints.margin >= 0)[:, ~constraints.targets].all()
        return state if fits and (self.backstop is None or self.backstop.safe(state, last, NOTHING)) else None

    def advance(
        self, state: State, year: int, due: Plan, prospect: Prospect | None, *, made: Plan = NOTHING
    ) -> tuple[Plan, Plan]:
        """Take `state` through `year`: the firm conversions `due` that fit, then the rule's own at `prospect`, if any.

        `made` are conversions of this year that are a fact.
        """
        fleet, chosen = self.fleet, NOTHING
        if len(fleet.depots) and self.backstop is not None and self.backstop.met(state, year):
            needless = (state.openings == year) & (self.policy.openings > year)
            state.open(np.flatnonzero(needless), self.policy.openings[needless])
        state.room += self.reserved[year]
        if made.entries and len(fleet.depots):
            state.open(np.flatnonzero((fleet.first_needed(made) == year) & (state.openings > year)), year)
        state.convert(made)
        if due.entries:
            state.convert(due := fit(state, due))
        if prospect is not None:
            state.convert(chosen := self._decide(state, prospect))
        if fleet.learns:  # a year's purchases lower only later years' prices
            (per_kw, load), plan = fleet.lessons, Plan.join([made, due, chosen])
            state.experience = state.experience + (plan.count * load[year, plan.row]) @ per_kw[plan.design]
            if self.at_list_prices and year + 1 >= self.policy.firm_years:
                state.ratios = None
            elif plan.entries:
                state.ratios = fleet.ledger.ratios(state.experience)
        return due, chosen

    def advance_each(self, states: list[State], prospect: Prospect) -> tuple[Plan, IntArray]:
        """`advance` for histories that meet one price: all their conversions, and the number of each one's state.

        Where the year's knapsack is the whole decision they are taken together, in a third of the time.
        """
        fleet, due = self.fleet, self.firm[prospect.year]
        tied = fleet.sites.links or len(fleet.depots) or fleet.learns or self.backstop or self.exact or due.entries
        if tied or not self.market.lumpy:
            plans = [Plan.join(self.advance(state, prospect.year, due, prospect)) for state in states]
            return Plan.join(plans), np.repeat(np.arange(len(plans)), [plan.entries for plan in plans])
        plan, owner = self.market.offers(states[0], prospect).knapsacks(states, None)
        convert_each(states, prospect.year, plan, owner)
        return plan, owner

    def _decide(self, state: State, prospect: Prospect) -> Plan:
        """The year's conversions. The depots that it opens are entered in `state`."""
        # Between nodes, where no limit has a price, the sites' own triggers are truer than values interpolated.
        by_triggers = self.values.unpriced and abs(prospect.weights.max() - 1) > 1e-9
        if self.exact is not None and not by_triggers and (best := self.exact.decide(state, prospect)) is not None:
            return best
        supply = None
        if len(self.fleet.depots):
            opening, supply = self._depots_to_open(state, prospect)
            if len(opening):
                opened, with_them = state.copy().open(opening, prospect.year), supply.copy()
                with_them[opening] = Supply.OPEN
                plan = self._conversions(opened, prospect, with_them)
                if self.backstop is None or self.backstop.safe(opened, prospect.year, plan):
                    state.open(opening, prospect.year)
                    return plan
        return self._conversions(state, prospect, supply)

    def _depots_to_open(self, state: State, prospect: Prospect) -> tuple[IntArray, IntArray]:
        """The depots to open now, and each depot's Supply if they are not, with a last entry for sites that need none.

        The most promising are tried first, in batches that double; a batch stays if it raises the year's gain.
        """
        fleet, year, left = self.fleet, prospect.year, state.left * self.free
        lasting = prospect.outlook[:, 0] * (np.arange(fleet.years) > year)
        supply, gains = opening_gains(fleet, prospect.wait * left, prospect.later, lasting, self.policy.openings)
        supply, bonus = np.append(np.where(state.openings <= year, Supply.OPEN, supply), Supply.OPEN), gains[year]
        at_best = by_depot(fleet, self.market.offers(state, prospect).gain[Supply.OPEN].max(axis=0).clip(0) * left)
        hopeful = np.flatnonzero((state.openings > year) & (bonus + at_best > 0))
        promise = (bonus + by_depot(fleet, (prospect.value - prospect.wait[Supply.OPEN]) * left)) / fleet.depots.cost
        hopeful, opening = hopeful[np.argsort(-promise[hopeful], kind="stable")], hopeful[:0]
        most = self._best(state, prospect, supply)[1] if len(hopeful) else 0.0
        for batch in np.split(hopeful, 2 ** np.arange(max(len(hopeful) - 1, 0).bit_length())) if len(hopeful) else ():
            tried, supplies = np.append(opening, batch), supply.copy()
            opened, supplies[tried] = state.copy().open(tried, year), Supply.OPEN
            if ((opened.room >= -fleet.constraints.margin) | (opened.room >= state.room)).all():
                gain = self._best(opened, prospect, supplies)[1] + bonus[tried].sum()
                if gain > most + 1e-9 * self.market.money:
                    opening, most = tried, gain
        return opening, supply

    def _conversions(self, state: State, prospect: Prospect, supply: IntArray | None) -> Plan:
        """The conversions to add to those that `state` already holds for the year.

        If the best ones would put a target at risk, a safe `lead` is found, by a greater reward for the targets or else
        from the backstop. The fewest of its sites that will do are taken, and the rest of the room is filled as usual.
        """
        year, backstop = prospect.year, self.backstop
        wanted, _ = self._best(state, prospect, supply)
        if backstop is None or backstop.safe(state, year, wanted):
            return wanted
        safe = partial(backstop.safe, state, year)

        def urged(level: int) -> Plan:
            return next(self.market.offers(state, prospect, _URGENCY[level]).choices(state, supply))

        def led_by(sites: int) -> Plan:
            first = fit(state, lead.head(sites))
            return Plan.join([first, self._best(state.copy().convert(first), prospect, supply)[0]])

        lead = _least_enough(urged, 0, len(_URGENCY) - 1, safe) or backstop.safe_step(state, year)
        return _least_enough(led_by, 0, max(lead.count.sum() - 1, 0), safe) or lead

    def _best(self, state: State, prospect: Prospect, supply: IntArray | None) -> tuple[Plan, float]:
        """The choice that gains most, and its gain. Conversions at a loss go no further than the targets need."""
        best, most, offers = NOTHING, 0.0, self.market.offers(state, prospect)

        def met(plan: Plan) -> bool:
            return self.backstop is None or self.backstop.met(state.copy().convert(plan), prospect.year)

        for plan in offers.choices(state, supply):
            if self.backstop is not None and not (pays := offers.pays[plan.design, plan.row]).all():
                enough = _least_enough(plan.head, plan.count[pays].sum(), plan.count.sum(), met)
                plan = in_turn(self.fleet.sites, enough or plan, state.left)
            if (gain := float(offers.gains(plan, supply) @ plan.count)) > most:
                best, most = plan, gain
        return best, most


def _least_enough(plan_of: Callable[[int], Plan], low: int, high: int, enough: Callable[[Plan], bool]) -> Plan | None:
    """By bisection, the plan of the least number from `low` to `high` that is `enough`; None if `high`'s is not."""
    plan_of = cache(plan_of)
    if not enough(plan_of(high)):
        return None
    return plan_of(bisect_left(range(high), True, low, key=lambda number: enough(plan_of(number))))
