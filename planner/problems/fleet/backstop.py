"""The guarantee that targets are met on every price path.

The backstop is a queue of conversions and two ways to work through it that ignore the price: as fast as the limits
allow, or on its own dates. A state is safe if one of them meets every target from there. The rule only moves to safe
states, and can always do so by taking the next step of the way that proved the present one safe.
"""

from dataclasses import replace

import numpy as np

from planner.problems.base import Options
from planner.problems.fleet.allot import allot, hubs_done, most_installs
from planner.problems.fleet.fleet import Fleet
from planner.problems.fleet.policy import State
from planner.problems.fleet.pricing import typical_saving
from planner.problems.fleet.schedule import best_schedule
from planner.problems.fleet.sites import Plan, running_total
from planner.valuation.switching import surprises

_LOW_PRICE = 0.05  # the quantile of the price at which the backstop is likely to be called on


def find_backstop(fleet: Fleet, firm: Plan, firm_years: int, options: Options) -> Plan | None:
    """A schedule that completes the targets after `firm`: late, and with the least loss if fuel is cheap."""
    rest, rows = fleet.after(firm, first_year=firm_years)
    if not len(rows):
        return Plan.join()
    lattice, switch = fleet.costs.lattice, rest.candidates.switch
    low = [int(np.searchsorted(np.cumsum(chance), _LOW_PRICE)) for chance in lattice.chances]
    cheap = np.stack([switch.at(t, ahead[low[t]][None])[:, 0] for t, ahead in enumerate(surprises(lattice))])
    losses = np.minimum(cheap, 0) - typical_saving(rest.candidates) * np.linspace(1, 0.1, fleet.years)[:, None, None]
    found = best_schedule(replace(rest, savings=losses), replace(options, gap=0.05), prove=False)
    return None if found.plan is None else found.plan.renumbered(rows)


class Backstop:
    """Works at part prices with no own learning, which are the highest that they can be."""

    def __init__(self, fleet: Fleet, schedule: Plan, later_firm: Plan) -> None:
        self.fleet, self.later_firm = fleet, [later_firm.where(later_firm.year == t) for t in range(fleet.years)]
        sites, rules, candidates = fleet.sites, fleet.rules, fleet.candidates
        columns = [goal.column for goal in rules.goals]
        self.room = (rules.room + rules.margin)[:, columns].T
        self.firm_use = rules.used(candidates, later_firm)
        self.firm_ahead = [
            rules.used(candidates, later_firm.where(later_firm.year >= t))[:, columns].T for t in range(fleet.years + 1)
        ]
        queue = Plan.join([schedule, self._reserves(schedule, later_firm)])
        self.queue = queue.where(np.lexsort((sites.links.depth[queue.row], queue.year)))
        # A row's conversions use up its earliest entries first, so `behind` of its sites outlast each entry.
        self.behind = running_total(self.queue.count[::-1], self.queue.row[::-1])[::-1]
        self.most = most_installs(rules, candidates)

    def _reserves(self, schedule: Plan, later_firm: Plan) -> Plan:
        """The sites that the schedule does not need, each with its cheapest technology and no date."""
        sites, years = self.fleet.sites, self.fleet.years
        spare = (sites.count - schedule.by_row(len(sites))) * (later_firm.by_row(len(sites)) == 0)
        capex = np.where(sites.earliest < years, self.fleet.candidates.capex[-1], np.inf)
        rows = np.flatnonzero((spare > 0) & np.isfinite(capex.min(axis=0)))
        rows = rows[np.argsort(capex.min(axis=0)[rows], kind="stable")]
        return Plan(rows, capex.argmin(axis=0)[rows], np.full(len(rows), years), spare[rows])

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

    def step(self, state: State, year: int, room: np.ndarray, *, hurry: bool) -> Plan:
        """The queue's conversions in `year`, within `room`."""
        fleet, queue = self.fleet, self.queue
        end = len(queue) if hurry else int(np.searchsorted(queue.year, year, side="right"))
        left = np.minimum(state.left[queue.row[:end]] - self.behind[:end], queue.count[:end])
        entries = np.flatnonzero(left > 0)
        entries = entries[fleet.sites.earliest[queue.technology[entries], queue.row[entries]] <= year][
            : self.most[year]
        ]
        rows, technology = queue.row[entries], queue.technology[entries]
        capex = fleet.candidates.capex[year, technology, rows]
        count = allot(fleet.rules, fleet.sites, room.copy(), rows, capex, left[entries])
        plan = Plan(rows, technology, np.full(len(rows), year), count).counted(count)
        return hubs_done(fleet.sites, plan, state.left)

    def succeeds(self, state: State, year: int, *, hurry: bool) -> bool:
        """Whether, once `year`'s conversions are made, working the queue in the later years meets every target."""
        fleet, state = self.fleet, state.copy()
        for t in range(year, fleet.years):
            if t > year:
                state.convert(fleet, self.later_firm[t])
                state.convert(fleet, self.step(state, t, fleet.rules.room[t] - self.firm_use[t], hurry=hurry))
            if np.any(state.progress[:, t] > self.room[:, t]):
                return False
            if self.met(state, t):
                break
        return True

    def safe(self, state: State, year: int, plan: Plan) -> bool:
        """Whether every target can still be met if `plan` completes `year`'s conversions."""
        after = state.copy().convert(self.fleet, plan)
        return self.succeeds(after, year, hurry=True) or self.succeeds(after, year, hurry=False)

    def safe_step(self, state: State, year: int, room: np.ndarray) -> Plan:
        """Conversions for `year` that keep a safe state safe. From any other state, as many as the limits allow."""
        if self.met(state, year):
            return Plan.join()
        steps = [self.step(state, year, room, hurry=hurry) for hurry in (True, False)]
        return next((step for step in steps if self.safe(state, year, step)), steps[0])
