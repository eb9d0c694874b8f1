"""The scenarios' linearised programmes as blocks of one, with rows that make them start alike.

It offers what `descend` asks of a `Linearised`, so a hedge is searched by the same trust region method as a run.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from planner.arrays import FloatArray, IntArray
from planner.problems.hedging.risk import Risk
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.system import Plan
from planner.problems.national.search.linearised import Linearised, Posed
from planner.solver.compiled import Compiled
from planner.solver.matrix import Bounds, RepeatedProgramme, Vertex

_MOST_WEIGHT = 0.9999  # on the CVaR: a scenario of no weight at all would be left with any plan


class Tree(NamedTuple):
    """A plan for `each` scenario, all starting alike. Its `net_cost` is the hedged objective."""

    each: Sequence[Costing]
    net_cost: float

    @property
    def plans(self) -> list[Plan]:
        """By scenario."""
        return [costing.plan for costing in self.each]


class JointStep(NamedTuple):
    """As a `Step`, with the scenarios' rows one after another."""

    costing: Tree
    net_cost: float
    excess: FloatArray
    prices: FloatArray


class _Block:
    """One scenario's rows and columns of the joint solver, which start at these positions."""

    def __init__(self, solver: RepeatedProgramme, row: int, column: int) -> None:
        self.solver, self.row, self.column = solver, row, column

    def set_coefficients(self, rows: IntArray, columns: IntArray, values: FloatArray) -> None:
        self.solver.set_coefficients(self.row + rows, self.column + columns, values)

    def set_sides(self, rows: IntArray, sides: Bounds) -> None:
        self.solver.set_sides(self.row + rows, sides)


class Joint:
    """The columns are each scenario's, and then those of the risk: each one's cost, and what its CVaR needs."""

    def __init__(self, programmes: Sequence[Programme], risk: Risk, shared_years: int) -> None:
        self.each, self.shared_years = [Linearised(programme) for programme in programmes], shared_years
        self.risk, self.money = replace(risk, weight=min(risk.weight, _MOST_WEIGHT)), self.each[0].money
        self.is_linear = all(own.system.is_linear for own in self.each)
        shapes = np.cumsum([(0, 0), *(own.matrix.shape for own in self.each)], axis=0)
        self.rows, self._columns = shapes.T
        self.curved = np.concatenate([row + own.curved for row, own in zip(self.rows, self.each, strict=False)])
        self.penalty = np.concatenate([own.penalty for own in self.each])
        self.levels = np.concatenate([own.levels for own in self.each])
        self.stock_units = np.array([own.stock_units for own in self.each])

        risks, self._objective, self._least = _risk_programme(self.risk)
        count, alike = len(self.each), self._start_alike()
        defined = -sparse.eye_array(count, risks.width)  # each cost is its tangent, whose entries `_solve` sets
        blocks = sparse.block_diag([own.matrix for own in self.each])
        matrix = sparse.block_array([[blocks, None], [None, defined], [alike, None], [None, risks.body.matrix]])
        zeros, own_sides = np.zeros((2, count + alike.shape[0])), np.array([risks.low, risks.high]) - risks.body.offset
        low, high = np.hstack([*(own.sides for own in self.each), zeros, own_sides])
        self._solver, self._tangents = RepeatedProgramme(matrix, (low, high)), np.zeros(self._columns[-1])
        for own, row, column in zip(self.each, self.rows, self._columns, strict=False):
            own.rows = _Block(self._solver, row, column)

    def _start_alike(self) -> sparse.csr_array:
        """For each scenario s and shared year t: build[s, k, t] = build[0, k, t], and the same for research."""
        (first, unit), *others = (own.decisions(self.shared_years) for own in self.each)
        rows, width = np.arange(len(first)), self._columns[-1]
        links = [
            sparse.csr_array((units / unit, (rows, start + columns)), shape=(len(rows), width))
            - sparse.csr_array((np.ones(len(rows)), (rows, first)), shape=(len(rows), width))
            for (columns, units), start in zip(others, self._columns[1:], strict=False)
        ]
        return sparse.vstack(links, format="csr")

    def tree(self, each: Sequence[Costing]) -> Tree:
        """The scenarios' plans, with their objective."""
        return Tree(each, self.risk.objective(np.array([costing.net_cost for costing in each])))

    def breaks_a_rule(self, at: Tree) -> bool:
        """In any scenario."""
        return any(own.programme.breaches(costing) for own, costing in zip(self.each, at.each, strict=True))

    def stocks(self, at: Tree) -> FloatArray:
        """With an axis for the scenario first, as have `stock_units` and `first_radius`."""
        return np.array([own.stocks(costing) for own, costing in zip(self.each, at.each, strict=True)])

    def first_radius(self, at: Tree) -> FloatArray:
        """Each scenario's own."""
        return np.array([own.first_radius(costing) for own, costing in zip(self.each, at.each, strict=True)])

    def excess(self, at: Tree) -> FloatArray:
        """Over every scenario's curved rows."""
        return np.concatenate([own.excess(costing) for own, costing in zip(self.each, at.each, strict=True)])

    def stake(self, at: Tree) -> float:
        """The mean of the scenarios'."""
        return self.risk.expected(
            np.array([own.stake(costing) for own, costing in zip(self.each, at.each, strict=True)])
        )

    def between(self, one: Tree, other: Tree, share: float) -> Tree:
        """What lies `share` of the way from `one` to `other`."""
        return self.tree([own.between(a, b, share) for own, a, b in zip(self.each, one.each, other.each, strict=True)])

    @cached_property
    def least_research(self) -> list[FloatArray] | None:
        """By scenario, as for a `Linearised`; None if it is proven that no start suits all their linear rules."""
        step = self._solve([own.pose_least_research() for own in self.each], plain=True)
        return None if step is None else [plan.research for plan in step.costing.plans]

    def enter(self, guesses: Sequence[Plan], tilt: FloatArray | float = 1.0) -> Tree | None:
        """The best start within the linear rules at the unit costs of the `guesses`, which need not start alike."""
        if self.least_research is None:
            return None
        posed = [
            own.pose(own.programme.costing(guess), tilt=tilt, least_research=least)
            for own, guess, least in zip(self.each, guesses, self.least_research, strict=True)
        ]
        step = self._solve(posed)
        return None if step is None else step.costing

    def step(self, at: Tree, *, radius: FloatArray) -> JointStep | None:
        """The best plans under the tangents at `at`, within the trust region."""
        each = zip(self.each, at.each, radius, strict=True)
        return self._solve([own.pose(costing, radius=its) for own, costing, its in each])

    def _solve(self, posed: Sequence[Posed], *, plain: bool = False) -> JointStep | None:
        """A `plain` objective is the sum of the scenarios' own. A slack's penalty is never weighted."""
        costs = [its.cost * own.money / self.money for own, its in zip(self.each, posed, strict=True)]
        objective = 0 * self._objective if plain else self._objective
        if not plain:
            self._set_tangents(posed, costs)
        low, high = (np.concatenate([its.bounds[side] for its in posed]) for side in range(2))
        bounds = np.append(low, self._least), np.append(high, np.full(len(objective), np.inf))
        if (vertex := self._solver.solve(np.concatenate([*costs, objective]), bounds)) is None:
            return None
        values, duals = np.split(vertex.values, self._columns[1:]), np.split(vertex.duals, self.rows[1:])
        steps = [
            own.read(its, Vertex(x, y * self.money / own.money))
            for own, its, x, y in zip(self.each, posed, values, duals, strict=False)
        ]
        return JointStep(
            self.tree([step.costing for step in steps]),
            self.risk.objective(np.array([step.net_cost for step in steps])),
            np.concatenate([step.excess for step in steps]),
            np.concatenate([step.prices for step in steps]),
        )

    def _set_tangents(self, posed: Sequence[Posed], costs: list[FloatArray]) -> None:
        """Move each scenario's cost from its columns to the risk's or, with no weight on CVaR, weight it in place."""
        level = self.risk.expected(np.array([its.intercept for its in posed]))
        for s, (own, its, cost) in enumerate(zip(self.each, posed, costs, strict=True)):
            slopes = cost[: len(cost) - len(own.curved)]
            if not self.risk.weight:
                slopes *= self.risk.chances[s]
                continue
            row, held = np.array([self.rows[-1] + s]), self._tangents[self._columns[s] :][: len(slopes)]
            moved, side = np.flatnonzero(slopes != held), np.array([(level - its.intercept) / self.money])
            self._solver.set_coefficients(row.repeat(len(moved)), self._columns[s] + moved, slopes[moved])
            self._solver.set_sides(row, (side, side))
            held[:], slopes[:] = slopes, 0


def _risk_programme(risk: Risk) -> tuple[Compiled, FloatArray, FloatArray]:
    """The rows of the hedged objective on a column for each scenario's cost; its coefficients; the columns' least."""
    model = pyo.ConcreteModel()
    model.cost = pyo.Var(range(len(risk.chances)))
    objective, compiled = risk.formulate(model, list(model.cost.values())), Compiled(model)
    least = [-np.inf if each.lb is None else each.lb for each in model.component_data_objects(pyo.Var)]
    return compiled, compiled.affine([objective]).matrix.toarray()[0], np.array(least)
