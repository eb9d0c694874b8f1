"""The national problem as a linear programme that touches the exact curves at one plan.

Its columns are the builds, the R&D, the experience and the knowledge that the plan adds (each by technology and
year), and then each year's fossil generation and overspending. All are scaled to be of the order of a thousand.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planner.problems.national.rules import Rule, clean_generation, reach
from planner.problems.national.system import Costing, Plan, System
from planner.solver.matrix import RepeatedProgramme
from planner.valuation.finance import FloatArray

OVERSPENDING = 1e5
"""What a unit of money beyond the budget costs the search."""
_HEADROOM = 100
_GRAIN = 1e-3


class Step(NamedTuple):
    """The linear programme's plan, its net cost and overspending as predicted, and each rule's yearly prices.

    `prices` is what tightening a row by one unit of its gauge would cost, in the order of the rules and their years.
    `budget_prices` has the budget's alone, for every year.
    """

    plan: Plan
    net_cost: float
    overspending: FloatArray
    prices: FloatArray
    budget_prices: FloatArray


class Linearised:
    """The programme of `system` under `rules`."""

    def __init__(self, system: System, rules: Sequence[Rule]) -> None:
        self.system, self.rules = system, rules
        count, years = system.shape
        self.budget = np.full(years, np.inf)
        for rule in rules:
            if rule.is_budget:
                self.budget[rule.years] = rule.level
        self._capped = np.flatnonzero(np.isfinite(self.budget))
        self.ceiling, self._max_build = _ceiling(system), system.table("max_build", before=np.inf)
        self.units = _units(system)
        self.money = float(np.median(self.units.build * system.curves.capex)) / 100
        self._scale = np.concatenate(
            [
                np.ravel([*self.units, *self.units]),
                np.full(years, _GRAIN * system.demand.max()),
                np.full(years, self.money),
            ]
        )
        blocks = [self._stock_rows(), self._fossil_rows(), *map(self._rule_rows, rules)]
        matrix = sparse.vstack([block[0] for block in blocks]) @ sparse.diags_array(self._scale)
        low, high, self._row_unit = (np.concatenate([block[part] for block in blocks]) for part in (1, 2, 3))
        self._first_rule = (2 * count + 1) * years
        of_budget = [rule.is_budget for rule in rules for _ in rule.years]
        self._budget_rows = self._first_rule + np.flatnonzero(of_budget)
        scaled = sparse.diags_array(1 / self._row_unit) @ matrix
        self._programme = RepeatedProgramme(scaled, (low / self._row_unit, high / self._row_unit))

    def _wide(self, block: Any, first: int = 0) -> Any:
        block = sparse.coo_array(block)
        return sparse.coo_array((block.data, (block.row, block.col + first)), shape=(block.shape[0], len(self._scale)))

    def _stock_rows(self) -> tuple[Any, ...]:
        """X[t + 1] = X[t] + build[t], and K[t + 1] = (1 - depreciation) × K[t] + counted research[t + 1 - lag]."""
        (count, years), curves = self.system.shape, self.system.curves
        earlier, every = sparse.eye_array(years, k=-1), sparse.eye_array(count * years)
        lagged = [np.eye(years, k=1 - int(lag)) for lag in curves.lag[:, 0]]
        counted = sparse.block_diag([*map(sparse.coo_array, lagged)]) @ sparse.kron(
            curves.spillover.T, sparse.eye_array(years)
        )
        experience = every - sparse.kron(sparse.eye_array(count), earlier)
        knowledge = every - sparse.kron(sparse.diags_array(1 - curves.depreciation[:, 0]), earlier)
        block = sparse.block_array([[-every, None, experience, None], [None, -counted, None, knowledge]])
        zero = np.zeros(2 * count * years)
        return self._wide(block), zero, zero, np.ravel(self.units)

    def _fossil_rows(self) -> tuple[Any, ...]:
        """fossil[t] + clean[t] >= residual[t]."""
        count, years = self.system.shape
        matrix, offset = clean_generation(self.system)
        block = self._wide(matrix) + self._wide(sparse.eye_array(years), 4 * count * years)
        return block, self.system.residual - offset, np.full(years, np.inf), _GRAIN * self.system.demand

    def _rule_rows(self, rule: Rule) -> tuple[Any, ...]:
        """The budget's rows get their coefficients, all but that of overspending, at each step."""
        (count, years), free = self.system.shape, np.full(len(rule.years), np.inf)
        unit, side = np.full(len(rule.years), _GRAIN * rule.size), rule.level - rule.gauge.offset[rule.years]
        if rule.is_budget:
            return self._wide(-np.eye(years)[rule.years], (4 * count + 1) * years), -free, side, unit
        block = self._wide(rule.gauge.matrix[rule.years])
        return (block, -free, side, unit) if rule.gauge.is_ceiling else (block, side, free, unit)

    def state(self, plan: Plan) -> FloatArray:
        """The experience and the knowledge that `plan` adds, by dates 1 to the horizon."""
        return np.array(self.system.curves.gains(build=plan.build, research=plan.research))[:, :, 1:]

    def overspending(self, costing: Costing) -> FloatArray:
        """Each year's spending beyond the budget, on the exact curves."""
        return np.maximum(self.system.spending(costing) - self.budget, 0)

    def step(self, at: Costing, *, radius: FloatArray | None = None, tilt: FloatArray | float = 1.0) -> Step | None:
        """The best plan under the slopes at `at`; None if the linear rules cannot be met.

        With a `radius`, the state stays that near to that of `at`, which must meet the linear rules. Without one,
        `at` may be any plan: builds are free, and R&D rises above that of `at` only where a rule demands it.
        `tilt` multiplies the cost of each build, to shake a search out of a hollow.
        """
        system, state = self.system, self.state(at.plan)
        slopes, years = system.slopes(at), system.spec.years
        funding = np.broadcast_to(system.discount[:-1], system.shape)
        tail = [system.discount[1:] * system.fossil_price, np.full(years, OVERSPENDING)]
        cost = np.concatenate([np.ravel([tilt * slopes.build, funding, slopes.experience, slopes.knowledge]), *tail])
        here = np.concatenate([np.ravel(at.plan), state.ravel(), at.fossil, np.zeros(years)])
        self._touch_budget(at, here)
        low, high = self._bounds(at.plan, state, radius)
        vertex = self._programme.solve(cost * self._scale / self.money, (low / self._scale, high / self._scale))
        if vertex is None:
            return None
        there = np.where(vertex.values > 1e-11, vertex.values, 0) * self._scale
        prices, budget_prices = np.abs(vertex.duals) * self.money / self._row_unit, np.zeros(years)
        budget_prices[self._capped] = prices[self._budget_rows]
        build, research = there[: state.size].reshape(state.shape)
        return Step(
            Plan(np.minimum(build, self._max_build), research),
            at.net_cost + float(cost[:-years] @ (there - here)[:-years]),
            there[-years:],
            prices[self._first_rule :],
            budget_prices,
        )

    def _bounds(self, plan: Plan, state: FloatArray, radius: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        low, high = np.zeros(len(self._scale)), np.full(len(self._scale), np.inf)
        most = self.ceiling
        if radius is None:
            least = self.system.table("min_research")
            most = Plan(most.build, np.minimum(np.maximum(plan.research, least), most.research))
        else:
            stocks = slice(state.size, 2 * state.size)
            low[stocks], high[stocks] = np.maximum(state - radius, 0).ravel(), (state + radius).ravel()
        high[: state.size] = np.ravel(most)
        return low, high

    def _touch_budget(self, at: Costing, here: FloatArray) -> None:
        """For each year t: spending[t] + its slopes × the change in the plan - overspending[t] <= budget[t]."""
        if not self._capped.size:
            return
        (count, years), capped, rows = self.system.shape, self._capped, self._budget_rows
        slopes = (self.system.owner_share * np.array(at.investment[1:]))[:, :, capped]
        own = years * np.arange(count)[:, None] + capped
        columns = np.array([own, 2 * count * years + own - 1, 3 * count * years + own - 1])
        slopes[1:, :, capped == 0] = 0  # no plan moves the first year's stocks
        sides = self.budget[capped] - self.system.spending(at)[capped] + (slopes * here[columns]).sum(axis=(0, 1))
        scaled = slopes * self._scale[columns] / self._row_unit[rows]
        where = np.broadcast_to(rows, columns.shape)
        self._programme.set_coefficients(where.ravel().tolist(), columns.ravel().tolist(), scaled.ravel().tolist())
        for row, side in zip(rows.tolist(), (sides / self._row_unit[rows]).tolist(), strict=True):
            self._programme.set_ceiling(row, side)


def needed_capacity(system: System) -> FloatArray:
    """The kW of each technology that would meet all demand, and its own target, alone."""
    targets = system.spec.targets.capacity
    asked = [system.spec.yearly(targets.get(name), before=0).max() for name in system.names]
    return np.maximum(system.demand.max() / system.hours, np.array(asked)[:, None])


def _ceiling(system: System) -> Plan:
    """Bounds far beyond use, which keep the programme bounded where building or research is free of limits."""
    needed = needed_capacity(system)
    stake = np.max(needed * system.curves.capex) + system.fossil_price @ system.demand
    research = np.maximum(_HEADROOM * stake, system.table("min_research"))
    return Plan(np.broadcast_to(_HEADROOM * needed, system.shape), research)


def _units(system: System) -> Plan:
    """What 1 stands for in the columns of builds and experience, and of R&D and knowledge."""
    build = _GRAIN * reach(system)[:, None]
    worth = build * system.curves.capex
    research = np.clip(_GRAIN * system.curves.knowledge, 1e-3 * worth, worth)
    return Plan(np.broadcast_to(build, system.shape), np.broadcast_to(research, system.shape))
