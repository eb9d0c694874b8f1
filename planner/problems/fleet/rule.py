"""The rule for the years after the firm ones. It sees the price of the day and what has been converted, and no more.

Sites are ranked by what converting now gains over waiting, for each priced unit of the limits that it uses, and are
taken while that gain is positive and the limits last. If that would put a target at risk, more are taken.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.problems.fleet.allot import allot, hubs_done, most_installs
from planner.problems.fleet.backstop import Backstop
from planner.problems.fleet.fleet import Fleet
from planner.problems.fleet.policy import Policy, State
from planner.problems.fleet.pricing import typical_saving
from planner.problems.fleet.prospects import Prospect, Prospects
from planner.problems.fleet.relaxation import Relaxation
from planner.problems.fleet.sites import Plan
from planner.valuation.finance import FloatArray
from planner.valuation.lattice import IntArray

_HALVINGS = 7


@dataclass(frozen=True)
class Ranking:
    """Rows from the best down, each with its technology and gain over waiting.

    The first `paying` of them gain and save money; the rest, up to `gaining`, gain only for the targets' sake.
    """

    rows: IntArray
    technology: IntArray
    gain: FloatArray
    paying: int
    gaining: int


class Rule:
    """Decides one year of one history at a time. `fleet` has its depots opened."""

    def __init__(self, fleet: Fleet, policy: Policy, prospects: Prospects | None = None) -> None:
        self.fleet, self.policy = fleet, policy
        self.firm = [policy.firm.where(policy.firm.year == t) for t in range(fleet.years)]
        later = policy.firm.where(policy.firm.year >= policy.firm_years)
        self.free = later.by_row(len(fleet.sites)) == 0
        self.most = most_installs(fleet.rules, fleet.candidates)
        self.backstop = Backstop(fleet, policy.backstop, later) if fleet.rules.goals else None
        assumed = replace(fleet, experience=policy.experience) if fleet.learns else fleet
        self.prospects = prospects or Prospects(Relaxation(assumed, policy.firm_years), policy.prices)
        self._ranked: tuple[Prospect | None, dict[tuple, Ranking]] = (None, {})
        # Where a limit's price is zero it may still bind on this path, and its use then breaks the tie.
        usual = 1e-6 * typical_saving(fleet.candidates) / fleet.rules.typical_use(fleet.candidates)
        self._least = [
            max((usual[c.column] for c in fleet.rules.caps if c.money == m), default=0) for m in (True, False)
        ]

    def capex(self, state: State, year: int, rows: IntArray, technology: IntArray) -> FloatArray:
        """The cost of first installations after the history's own learning."""
        if not self.fleet.learns:
            return self.fleet.candidates.capex[year, technology, rows]
        costs = self.fleet.costs
        table = costs.ratios(state.experience)[year] @ costs.new(costs.flows.first)[year, :, year]
        return np.einsum("rs,sr->r", table[technology], self.fleet.sites.features(rows, technology)[:3])

    def fit(self, state: State, year: int, room: FloatArray, plan: Plan) -> Plan:
        """As much of `plan` as `room` and the hubs allow. `room` is reduced by it."""
        fleet, capex = self.fleet, self.capex(state, year, plan.row, plan.technology)
        if not fleet.sites.links:
            return plan.counted(allot(fleet.rules, fleet.sites, room, plan.row, capex, plan.count))
        plan = hubs_done(
            fleet.sites,
            plan.counted(allot(fleet.rules, fleet.sites, room.copy(), plan.row, capex, plan.count)),
            state.left,
        )
        allot(fleet.rules, fleet.sites, room, plan.row, self.capex(state, year, plan.row, plan.technology), plan.count)
        return plan

    def advance(
        self,
        state: State,
        year: int,
        due: Plan,
        prospect: Prospect | None,
        *,
        made: Plan | None = None,
        room: FloatArray | None = None,
    ) -> tuple[Plan, Plan]:
        """Take `state` through `year`: the firm conversions `due` that fit, then the rule's own at `prospect`, if any.

        `made` are conversions of this year that are a fact, and `room` is what they leave.
        """
        fleet = self.fleet
        room = fleet.rules.room[year].copy() if room is None else room
        if made:
            state.convert(fleet, made)
        if due:
            state.convert(fleet, due := self.fit(state, year, room, due))
        chosen = Plan.join() if prospect is None else self.decide(state, room, prospect)
        state.convert(fleet, chosen)
        for plan in (made, due, chosen) if fleet.learns else ():  # a year's purchases lower only later years' prices
            state.learn(fleet, plan or Plan.join())
        return due, chosen

    def decide(self, state: State, room: FloatArray, prospect: Prospect) -> Plan:
        """The conversions to add, within `room`, to those that `state` already holds for the year."""
        year, backstop = prospect.year, self.backstop
        wanted = self._best(state, room, prospect)
        if backstop is None or backstop.safe(state, year, wanted):
            return wanted

        def safe(plan: Plan) -> bool:
            return backstop.safe(state, year, plan)

        every = self._take(state, room.copy(), prospect, self._ranking(state, prospect, 1, 1), end=None)
        if (plan := _least_safe(every.head, int(wanted.count.sum()), int(every.count.sum()), safe)) is not None:
            return plan
        forced = backstop.safe_step(state, year, room)

        def forced_first(sites: int) -> Plan:
            spare = room.copy()
            first = self.fit(state, year, spare, forced.head(sites))
            return Plan.join([first, self._best(state.copy().convert(self.fleet, first), spare, prospect)])

        plan = _least_safe(forced_first, 0, int(forced.count.sum()), safe)
        return forced if plan is None else plan

    def _best(self, state: State, room: FloatArray, prospect: Prospect) -> Plan:
        """The greatest gain among a few greedy choices: which limit is the scarce one differs from path to path."""
        best, most, year = Plan.join(), 0.0, prospect.year
        for weights in self._weights():
            ranking, spare = self._ranking(state, prospect, *weights), room.copy()
            plan = self._take(state, spare, prospect, ranking, end=ranking.gaining)
            if self.backstop is not None and ranking.gaining > ranking.paying:
                paying = plan.count[np.isin(plan.row, ranking.rows[: ranking.paying])].sum()
                plan = plan.head(max(int(paying), self.backstop.sites_needed(state, year, plan)))
            if (gain := float(ranking.gain[plan.row] @ plan.count)) > most:
                best, most = plan, gain
        return best

    def _weights(self) -> Iterator[tuple[int, int]]:
        yield 1, 1
        if self._least[0]:
            yield 0, 1
        if all(self._least):
            yield 1, 0

    def _take(self, state: State, room: FloatArray, prospect: Prospect, ranking: Ranking, *, end: int | None) -> Plan:
        rows, links, year = ranking.rows[:end], self.fleet.sites.links, prospect.year
        entries = np.flatnonzero(state.left[rows])
        if links:  # a site follows its hubs, and drops out if one of them is neither done nor listed
            place = np.where(state.left > 0, len(rows), -1)
            place[rows[entries]] = entries
            place = links.push_down(place)[rows[entries]]
            entries = entries[np.lexsort((links.depth[rows[entries]], place))][: np.sum(place < len(rows))]
        entries = entries[: self.most[year]]
        count = state.left[rows[entries]].astype(np.int64)
        return self.fit(
            state, year, room, Plan(rows[entries], ranking.technology[entries], np.full(len(count), year), count)
        )

    def _ranking(self, state: State, prospect: Prospect, on_money: int, on_installs: int) -> Ranking:
        if self._ranked[0] is not prospect or len(self._ranked[1]) > 12:
            self._ranked = (prospect, {})
        # Histories whose experience differs by under 2% share a ranking.
        steps = np.rint(np.log1p(state.experience) * 50) if self.fleet.learns else np.zeros(0)
        key = (on_money, on_installs, *steps.tolist())
        if key not in self._ranked[1]:
            saving = prospect.saving + (self._learnt(prospect.year, np.expm1(steps / 50)) if self.fleet.learns else 0)
            self._ranked[1][key] = self._rank(prospect, saving + prospect.carries, on_money, on_installs)
        return self._ranked[1][key]

    def _learnt(self, year: int, experience: FloatArray) -> FloatArray:
        """What the true experience adds to the savings at the assumed one, by (technology, row)."""
        costs, sites = self.fleet.costs, self.fleet.sites
        cheaper = (costs.ratios(self.policy.experience) - costs.ratios(experience)) * (1 - self.policy.foresight)
        return np.einsum("ktcs,tc->ks", costs.new(costs.parts)[year], cheaper) @ sites.size * sites.part_factor[:-1]

    def _rank(self, prospect: Prospect, worth: FloatArray, on_money: int, on_installs: int) -> Ranking:
        capex, every = self.prospects.fleet.candidates.capex[prospect.year], np.arange(len(self.free))
        gains = worth + prospect.reward - prospect.wait
        use = on_money * (prospect.money + self._least[0]) * capex + on_installs * (prospect.install + self._least[1])
        gaining = gains.max(axis=0) > 0
        technology = np.where(gaining & (gains <= 0), -np.inf, gains - use).argmax(axis=0)
        gain, use = gains[technology, every], use[technology, every]
        rows = np.flatnonzero(self.free & (np.isfinite(gain) if self.backstop else gaining))
        merit = np.where(gaining, gain / np.maximum(use, 1e-30), gain)[rows]
        rows = rows[np.argsort(-merit, kind="stable")]
        paying = gaining[rows] & (worth[technology[rows], rows] > 0)
        rows = np.concatenate([rows[paying], rows[~paying]])
        return Ranking(rows, technology[rows], gain, int(paying.sum()), int(gaining[rows].sum()))


def _least_safe(plan_of: Callable[[int], Plan], low: int, high: int, safe: Callable[[Plan], bool]) -> Plan | None:
    """`plan_of` about the least number above `low` that is safe, or None if `high` is not."""
    if not safe(best := plan_of(high)):
        return None
    for _ in range(_HALVINGS):
        if high - low <= 1:
            break
        middle = (low + high) // 2
        if safe(plan := plan_of(middle)):
            best, high = plan, middle
        else:
            low = middle
    return best
