"""The guarantee that targets are met on every price path.

The backstop is a few ways of going on that ignore the price: each works through a queue of conversions, as fast as the
limits allow or on its own dates. A state is safe if one of them meets every target from there. The rule only moves to
safe states, and can always do so by taking the next step of the way that proved the present one safe.
"""

from dataclasses import replace

import numpy as np

from planner.problems.base import Options
from planner.problems.fleet.allot import allot, hubs_done, most_installs
from planner.problems.fleet.fleet import Fleet
from planner.problems.fleet.policy import State
from planner.problems.fleet.pricing import typical_saving
from planner.problems.fleet.schedule import best_schedule
from planner.problems.fleet.sites import NOTHING, Plan, running_total
from planner.valuation.finance import FloatArray
from planner.valuation.switching import surprises

_LOW_PRICE = 0.05  # the quantile of the price at which the backstop is likely to be called on


def find_backstop(fleet: Fleet, firm: Plan, firm_years: int, options: Options) -> Plan | None:
    """A schedule that completes the targets after `firm`: late, and with the least loss if fuel is cheap."""
    rest, rows = fleet.after(firm, first_year=firm_years)
    if not len(rows):
        return NOTHING
    lattice, switch = fleet.costs.lattice, rest.candidates.switch
    low = [int(np.searchsorted(np.cumsum(chance), _LOW_PRICE)) for chance in lattice.chances]
    cheap = np.stack([switch.at(t, ahead[low[t]][None])[:, 0] for t, ahead in enumerate(surprises(lattice))])
    losses = np.minimum(cheap, 0) - typical_saving(rest.candidates) * np.linspace(1, 0.1, fleet.years)[:, None, None]
    found = best_schedule(replace(rest, savings=losses), replace(options, gap=0.05), prove=False)
    return None if found.plan is None else found.plan.renumbered(rows)


def help_to_targets(fleet: Fleet, year: int) -> FloatArray:
    """By (technology, row), how much a conversion in `year` does for the later targets, in typical conversions."""
    rules, candidates = fleet.rules, fleet.candidates
    typical, total = rules.typical_use(candidates), np.zeros(fleet.sites.earliest.shape)
    for goal in rules.goals:
        years = year + np.flatnonzero(np.isfinite(rules.room[year:, goal.column]))
        if not len(years):
            continue
        use = np.outer(goal.table[year][:, years].mean(axis=1), fleet.sites.size[goal.size])
        total -= (use - (candidates.co2[years].mean(axis=0) if goal.avoids else 0)) / typical[goal.column]
    return total


class _Way:
    """A queue of conversions. A row's conversions use up its earliest entries first."""

    def __init__(self, fleet: Fleet, queue: Plan, *, hurry: bool) -> None:
        self.fleet, self.hurry, self.most = fleet, hurry, most_installs(fleet.rules, fleet.candidates)
        self.queue = queue.where(np.lexsort((fleet.sites.links.depth[queue.row], queue.year)))
        self.behind = running_total(self.queue.count[::-1], self.queue.row[::-1])[::-1]
        self.earliest = fleet.sites.earliest[self.queue.technology, self.queue.row]

    def pending(self, state: State) -> np.ndarray:
        """The entries that are not used up."""
        return np.flatnonzero(state.left[self.queue.row] > self.behind)

    def step(self, state: State, year: int, room: FloatArray, entries: np.ndarray) -> Plan:
        """The conversions in `year`, within `room`, among `entries`."""
        fleet, queue = self.fleet, self.queue
        ready = self.earliest[entries] if self.hurry else queue.year[entries]
        entries = entries[(ready <= year) & (state.left[queue.row[entries]] > self.behind[entries])][: self.most[year]]
        rows, technology = queue.row[entries], queue.technology[entries]
        left = np.minimum(state.left[rows] - self.behind[entries], queue.count[entries])
        count = allot(fleet.rules, fleet.sites, room.copy(), rows, fleet.candidates.capex[year, technology, rows], left)
        taken = np.flatnonzero(count)
        plan = Plan(rows[taken], technology[taken], np.full(len(taken), year), count[taken])
        return hubs_done(fleet.sites, plan, state.left)


class Backstop:
    """Works at part prices with no own learning, which are the highest that they can be."""

    def __init__(self, fleet: Fleet, schedule: Plan, later_firm: Plan) -> None:
        self.fleet, self.later_firm = fleet, [later_firm.where(later_firm.year == t) for t in range(fleet.years)]
        rules, candidates = fleet.rules, fleet.candidates
        columns = [goal.column for goal in rules.goals]
        self.room = (rules.room + rules.margin)[:, columns].T
        self.firm_use = rules.used(candidates, later_firm)
        ahead = (later_firm.where(later_firm.year >= t) for t in range(fleet.years + 1))
        self.firm_ahead = [rules.used(candidates, plan)[:, columns].T for plan in ahead]
        free = fleet.sites.count * (later_firm.by_row(len(fleet.sites)) == 0)
        thrifty, deep = self._queue(free, deep=False), self._queue(free, deep=True)
        reserves = self._queue(free - schedule.by_row(len(free)), deep=True)
        queues = [thrifty] if np.array_equal(thrifty.technology, deep.technology) else [deep, thrifty]
        self.ways = [_Way(fleet, queue, hurry=True) for queue in (*queues, Plan.join([schedule, reserves]))]
        self.ways.append(_Way(fleet, schedule, hurry=False))

    def _queue(self, count: np.ndarray, *, deep: bool) -> Plan:
        """Undated conversions, those that do most for the targets for their use of the limits first.

        A site's technology is chosen the same way, or, if `deep`, for the most that it can do.
        """
        fleet, rules = self.fleet, self.fleet.rules
        helps, use = help_to_targets(fleet, 0), np.full(fleet.sites.earliest.shape, 1e-9)
        for cap in rules.caps:
            room = rules.room[:, cap.columns]
            usual = np.where(np.isfinite(room), room, 0).sum(axis=0) / np.maximum(np.isfinite(room).sum(axis=0), 1)
            each = np.where(usual > 0, usual, np.inf)[cap.column_of(fleet.sites, np.arange(len(count))) - cap.column]
            use += (fleet.candidates.capex.mean(axis=0) if cap.money else 1) / each
        merit = np.where(fleet.sites.earliest < fleet.years, helps / use, -np.inf)
        technology = np.lexsort((merit, helps * deep, np.isfinite(merit)), axis=0)[-1]
        best = merit[technology, np.arange(len(count))]
        rows = np.flatnonzero((count > 0) & np.isfinite(best))
        rows = rows[np.argsort(-best[rows], kind="stable")]
        return Plan(rows, technology[rows], np.full(len(rows), fleet.years), count[rows])

    def met(self, state: State, year: int) -> bool:
        """Whether the targets from `year` on need nothing beyond the firm conversions after it."""
        return bool(np.all((state.progress + self.firm_ahead[year + 1] <= self.room)[:, year:]))

    def sites_needed(self, state: State, year: int, plan: Plan) -> int:
        """How many sites of `plan`, in order, meet all the targets; all of them if they do not."""
        needed, short = 0, state.progress + self.firm_ahead[year + 1] - self.room
        for goal, lacking in zip(self.fleet.rules.goals, short, strict=True):
            years = year + np.flatnonzero(lacking[year:] > 0)
            gain = -goal.use(self.fleet.candidates, plan)[:, years]
            gained = np.cumsum(gain * plan.count[:, None], axis=0)
            if not (gained >= lacking[years]).any(axis=0).all():
                return int(plan.count.sum())
            if len(years):
                last = (gained >= lacking[years]).argmax(axis=0), np.arange(len(years))
                spare = np.floor((gained[last] - lacking[years]) / gain[last])
                needed = max(needed, int(np.max(np.cumsum(plan.count)[last[0]] - spare)))
        return needed

    def _succeeds(self, way: _Way, state: State, year: int) -> bool:
        """Whether, once `year`'s conversions are made, `way` meets every later target."""
        fleet, state, entries = self.fleet, state.copy(), way.pending(state)
        for t in range(year + 1, fleet.years):
            if firm := self.later_firm[t]:
                state.convert(fleet, firm.counted(np.minimum(firm.count, state.left[firm.row])))
            state.convert(fleet, way.step(state, t, fleet.rules.room[t] - self.firm_use[t], entries))
            if (state.progress[:, t] > self.room[:, t]).any():
                return False
            if self.met(state, t):
                break
        return True

    def safe(self, state: State, year: int, plan: Plan) -> bool:
        """Whether every target can still be met if `plan` completes `year`'s conversions."""
        after = state.copy().convert(self.fleet, plan)
        if (after.progress[:, year] > self.room[:, year]).any():
            return False
        return self.met(after, year) or any(self._succeeds(way, after, year) for way in self.ways)

    def safe_step(self, state: State, year: int, room: FloatArray) -> Plan:
        """Conversions for `year` that keep a safe state safe. From any other state, as many as the limits allow."""
        if self.met(state, year):
            return NOTHING
        room = np.minimum(room, self.fleet.rules.room[year] - self.firm_use[year])  # as it was when proved safe
        steps = [way.step(state, year, room, way.pending(state)) for way in self.ways]
        return next((step for step in steps if self.safe(state, year, step)), steps[0])
