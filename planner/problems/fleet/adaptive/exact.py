"""The exact value function of a few sites, by dynamic programming over every set of them that could be left.

The Lagrangian one adds up the sites' values one by one, and so misses that two of them cannot share a year.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.policy import State
from planner.problems.fleet.adaptive.value_function import Prospect
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan

_VALUES = 4_000_000  # sets × nodes: twelve sites over 15 years fit, and take under a second
_CHOICES = 1_000  # in one year. Where the limits allow more they bind little, and the Lagrangian values are good
_IMPOSSIBLE = -1e100  # finite, so that a chance of zero times it is zero


@dataclass(frozen=True)
class _Choices:
    """Every way to use a year's room: sites `taken` by (choice, design, row), and `used` by (choice, column)."""

    taken: IntArray
    used: FloatArray

    @classmethod
    def of(cls, fleet: Fleet, year: int, counts: IntArray, room: FloatArray, possible: np.ndarray) -> "_Choices | None":
        taken, used = np.zeros((1, *possible.shape), dtype=np.int64), np.zeros((1, len(room)))
        for design, row in np.argwhere(possible):
            use = fleet.constraints.used(Plan(*np.array([[row], [design], [year], [1]])))[year]
            more = np.arange(counts[row] + 1)
            fits = (used[:, None] + more[:, None] * use <= room).all(axis=2)
            choice, sites = np.nonzero(fits & (taken[:, :, row].sum(axis=1)[:, None] + more <= counts[row]))
            if len(choice) > _CHOICES:
                return None
            taken, used = taken[choice], used[choice] + sites[:, None] * use
            taken[:, design, row] = sites
        return cls(taken, used)

    def gains(self, saving: FloatArray) -> FloatArray:
        """By (choice, node), from `saving` by (design, node, row)."""
        return np.einsum("ckr,knr->cn", self.taken, np.where(np.isfinite(saving), saving, 0))


@dataclass(frozen=True)
class ExactValues:
    """For each year: its `choices`, and the value of `waiting` after them, by the sites left of `rows` and node."""

    relaxation: Relaxation
    rows: IntArray
    choices: list[_Choices]
    waiting: list[FloatArray]

    @classmethod
    def of(cls, fleet: Fleet, relaxation: Relaxation, settled: Plan) -> "ExactValues | None":
        """Given that the `settled` rows are converted as planned.

        None unless the sites left are few, and are all that one year hands on to the next: so no depot, own learning,
        target, or limit that outlasts its year.
        """
        sites, constraints, links = fleet.sites, fleet.constraints, fleet.sites.links
        counts = (sites.count - settled.by_row(len(sites))) * (sites.earliest.min(axis=0) < fleet.years)
        rows = np.flatnonzero(counts)
        few = 0 < len(rows) < 20 and math.prod((counts[rows] + 1).tolist()) * len(relaxation.chances) <= _VALUES
        carried = fleet.learns or len(fleet.depots) or constraints.targets.any() or constraints.limits_last
        if carried or not (few and constraints.limits):
            return None
        room = np.maximum(constraints.room - constraints.used(settled), 0) + constraints.margin / 2
        ready = fleet.ready(np.where(counts > 0, 0, settled.finish(sites, never=fleet.years)))
        choices = []
        for t in range(fleet.years):
            possible = np.isfinite(fleet.saving[t]) & (counts > 0) & (t >= ready)
            if not (found := _Choices.of(fleet, t, counts, room[t], possible)):
                return None
            choices.append(found)

        shape = tuple(counts[rows] + 1)
        left = dict(zip(rows.tolist(), np.indices(shape, sparse=True), strict=True))
        in_order = np.ones(shape, dtype=bool)
        for hub, spoke in zip(links.hub.tolist(), links.spoke.tolist(), strict=True):
            if hub in left and spoke in left:
                in_order &= (left[hub] == 0) | (left[spoke] == counts[spoke])
        waiting, value = [], None
        for t in reversed(range(fleet.years)):
            later = np.zeros(relaxation.widths[t]) if value is None else value @ relaxation.lattice.moves[t].T
            waiting.append(np.where(in_order[..., None], later, _IMPOSSIBLE))
            value, gains = waiting[-1].copy(), choices[t].gains(fleet.candidates.switch.at(t, relaxation.surprises[t]))
            for taken, gain in zip(choices[t].taken.sum(axis=1)[:, rows], gains, strict=True):
                before = value[tuple(slice(n, None) for n in taken)]
                np.maximum(before, waiting[-1][tuple(slice(size) for size in shape - taken)] + gain, out=before)
        return cls(relaxation, rows, choices, waiting[::-1])

    def _best(
        self, year: int, left: IntArray, room: FloatArray, saving: FloatArray, weights: FloatArray
    ) -> Plan | None:
        """`weights` are on the year's nodes. None if a record has put the sites `left` out of order."""
        choices, waiting, near = self.choices[year], self.waiting[year], np.flatnonzero(weights)
        after = left[self.rows] - choices.taken.sum(axis=1)[:, self.rows]
        able = np.flatnonzero((after >= 0).all(axis=1) & (choices.used <= room).all(axis=1))
        later = waiting[tuple(after[able].T)][:, near]
        worth = np.where(later[:, 0] > _IMPOSSIBLE / 2, later @ weights[near], -np.inf)
        worth += choices.gains(saving[:, None])[able, 0]
        if not np.isfinite(worth).any():
            return None
        taken = choices.taken[able[worth.argmax()]]
        design, row = np.nonzero(taken)
        return Plan(row, design, np.full(len(row), year), taken[design, row])

    def decide(self, state: State, prospect: Prospect) -> Plan | None:
        """The best conversions from `state`."""
        room = np.maximum(state.room[prospect.year], 0) + state.fleet.constraints.margin / 2
        return self._best(prospect.year, state.left, room, prospect.saving, prospect.weights)

    def firm(self) -> Plan:
        """The best conversions of the firm years."""
        fleet, plans = self.relaxation.posed, []
        left = np.zeros(len(fleet.sites), dtype=np.int64)
        left[self.rows] = np.subtract(self.waiting[0].shape[:-1], 1)
        for t in range(self.relaxation.firm_years):
            plan = self._best(t, left, np.array(np.inf), fleet.saving[t], np.ones(1))
            assert plan is not None
            plans.append(plan)
            left -= plan.by_row(len(left))
        return Plan.join(plans)
