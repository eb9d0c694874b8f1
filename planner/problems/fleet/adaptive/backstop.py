"""The guarantee that targets are met on every price path.

The backstop is a few queues of conversions: the quickest ways to the targets, and a schedule that is known to meet
them. A state is safe if working one of them meets every target from there. The rule only moves to safe states, and
can always do so by taking the next step of the queue that proved the present one safe. Model predictive control calls
this recursive feasibility.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import IntArray
from planner.problems.base import Options
from planner.problems.fleet.adaptive.policy import Policy, State
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.schedule.depots import schedule_with_depots
from planner.problems.fleet.schedule.rounding import greedy_for_targets
from planner.valuation.switching import surprises

_LOW_PRICE = 0.05  # the quantile of the price at which the backstop is likely to be called on
_GAP = 0.05  # it only has to exist, and is seldom followed far


def find_backstop(
    fleet: Fleet, firm: Plan, openings: IntArray, firm_years: int, options: Options
) -> tuple[Plan, IntArray] | None:
    """A schedule that completes the targets after `firm`, late and with the least loss if fuel is cheap; its depots."""
    rest, rows = fleet.opened(openings, rest_undecided=True).after(firm, first_year=firm_years)
    if not len(rows):
        return NOTHING, fleet.depots.never
    lattice, switch = fleet.ledger.lattice, rest.candidates.switch
    low = [int(np.searchsorted(np.cumsum(chance), _LOW_PRICE)) for chance in lattice.chances]
    cheap = np.stack([switch.at(t, ahead[low[t]][None])[:, 0] for t, ahead in enumerate(surprises(lattice))])
    losses = np.minimum(cheap, 0) - rest.candidates.typical_saving * np.linspace(1, 0.1, fleet.years)[:, None, None]
    found = schedule_with_depots(rest.with_savings(losses), replace(options, gap=_GAP), prove=False)
    return None if found.plan is None else (found.plan.renumbered(rows), found.openings)


class Backstop:
    """Works the `free` rows from the `start`, at part prices with no own learning, the highest they can be."""

    def __init__(self, fleet: Fleet, policy: Policy, start: State, free: np.ndarray) -> None:
        from planner.problems.fleet.adaptive.queues import Queue  # compiled, and so slow to import

        self.fleet, self.targets, self.margin = fleet, fleet.constraints.targets, fleet.constraints.margin
        supplied, schedule = fleet.opened(start.openings), policy.backstop
        thrifty, deep = (greedy_for_targets(supplied, deepest=deepest)[0] for deepest in (False, True))
        thrifty, deep = thrifty.where(free[thrifty.row]), deep.where(free[deep.row])
        # The schedule's rows, in its order and with its designs but at the first chance, and then the others.
        early = Plan.join([schedule.where(np.argsort(schedule.year, kind="stable")), deep])
        early = early.where(np.sort(np.unique(early.row, return_index=True)[1]))
        first = supplied.sites.earliest[early.design, early.row].astype(np.intp)
        early = Plan(early.row, early.design, first, fleet.sites.count[early.row])
        undated = [thrifty] if np.array_equal(thrifty.design, deep.design) else [deep, thrifty]
        self.queues = [Queue(fleet, queue, start.room, policy.later) for queue in (*undated, early, schedule)]

    def met(self, state: State, year: int) -> bool:
        """Whether the targets from `year` on need nothing beyond the firm conversions."""
        return bool((state.room[year:] + self.margin >= 0)[:, self.targets].all())

    def safe(self, state: State, year: int, plan: Plan) -> bool:
        """Whether every target can still be met if `plan` completes `year`'s conversions."""
        after = state.copy().convert(plan)
        if (after.room[year] + self.margin < 0)[self.targets].any():
            return False
        return self.met(after, year) or any(queue.succeeds(after, year + 1) for queue in self.queues)

    def safe_step(self, state: State, year: int) -> Plan:
        """Conversions for `year` that keep a safe state safe. From any other state, as many as the limits allow."""
        if self.met(state, year):
            return NOTHING
        steps = [queue.step(state, year) for queue in self.queues]
        return next((step for step in steps if self.safe(state, year, step)), steps[0])
