"""The national programme as a linear one that touches the exact curves at one plan.

The curved variables are replaced by their tangents, in the objective and in the rules that use them. A tangent may be
impossible where its curve is not, so each such curved row has a slack, at a penalty (Fletcher's Sℓ1LP, 1987).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from planner.arrays import FloatArray, IntArray
from planner.problems.national.model.formulation import CURVED
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.requirement import Requirement
from planner.problems.national.model.system import Plan, System
from planner.solver.matrix import Bounds, RepeatedProgramme, Vertex

_PENALTY = 1e5  # for a unit of money past a curved rule: above any real shadow price, and within HiGHS's range
_GRAIN = 1e-3  # of a column's or row's size, is its unit: HiGHS's tolerance of 1e-7 then keeps rules to 1e-10
_SETTINGS = {"simplex_dual_edge_weight_strategy": 1}  # Devex: exact weights take longer to reset than a step's pivots
_HEADROOM = 100  # times what is needed: a ceiling beyond any use, where a tangent rewards building without end


class Step(NamedTuple):
    """The linear programme's plan, with the net cost and each curved row's `excess` that the tangents predict.

    `prices` is what tightening each row of the programme by one unit would add to the net cost.
    """

    costing: Costing
    net_cost: float
    excess: FloatArray
    prices: FloatArray


class Posed(NamedTuple):
    """The tangent of the net cost `at` a plan: `intercept` + `gradient` · x. `cost` and `bounds` are the solver's."""

    at: Costing
    gradient: FloatArray
    intercept: float
    cost: FloatArray
    bounds: Bounds


class Rows(Protocol):
    """Where the rows are kept: in a solver of their own or, in a hedge, in a block of all the scenarios' solver."""

    def set_coefficients(self, rows: IntArray, columns: IntArray, values: FloatArray) -> None:
        """Change single entries of the matrix."""

    def set_sides(self, rows: IntArray, sides: Bounds) -> None:
        """Change the bounds of some rows."""


class Linearised:
    """The columns are the programme's but the curved ones, and then a slack for each row in `curved`."""

    def __init__(self, programme: Programme) -> None:
        self.programme, self.system = programme, programme.system
        compiled, columns, system = programme.compiled, programme.columns, programme.system
        self.units = _GRAIN * programme.sizes
        self.money = float(np.median(self.units[columns["investment"]])) / 100  # makes costs of the order of 100
        self._ceiling = ceiling(system)
        self._max_build = system.table("max_build", before=np.inf)
        self._stocks = np.array([columns["added_experience"][:, 1:], columns["added_knowledge"][:, 1:]])
        self._decisions = np.array([columns["build"], columns["research"]])
        self._settled = self._decisions[..., : system.settled.build.shape[1] if system.settled else 0]
        is_curved = np.zeros(compiled.width, dtype=bool)
        is_curved[np.concatenate([columns[name] for name in CURVED], axis=None)] = True
        self._linear, matrix = np.flatnonzero(~is_curved), compiled.body.matrix

        self._row_units = abs(matrix @ sparse.diags_array(self.units)).max(axis=1).toarray()
        self._row_units[self._row_units == 0] = 1
        worth = np.ones(len(self._row_units))
        for rule in programme.rules:
            self._row_units[rule.rows] = _GRAIN * rule.size
            worth[rule.rows] = 1 if rule.unit == "money a year" else _PENALTY * self.money / rule.size
        self.curved = np.flatnonzero(abs(matrix) @ is_curved)
        self.penalty = _PENALTY * worth[self.curved]
        self._signs = np.where(np.isfinite(compiled.high), 1, -1)[self.curved]
        self.levels = np.where(np.isfinite(compiled.high), compiled.high, compiled.low)[self.curved]
        self._curved_rows = matrix[self.curved]

        slacks = sparse.eye_array(len(worth), format="csc")[:, self.curved] * -self._signs
        self._scale = np.concatenate([self.units[self._linear], self.money / worth[self.curved]])
        wide = sparse.hstack([matrix[:, self._linear], slacks])
        self.matrix = sparse.diags_array(1 / self._row_units) @ wide @ sparse.diags_array(self._scale)
        self.sides = (np.array([compiled.low, compiled.high]) - compiled.body.offset) / self._row_units
        self._solver = RepeatedProgramme(self.matrix, (self.sides[0], self.sides[1]), **_SETTINGS)
        self._held: FloatArray | float = np.nan  # the tangents' entries that the solver has
        self.rows: Rows = self._solver

    def tighten(self, rules: Sequence[Requirement], margin: float) -> None:
        """From now on keep within the linear `rules` by `margin`, a share of their sizes."""
        for rule in rules:
            low, high = self.sides[:, rule.rows]
            self.rows.set_sides(rule.rows, (low + margin / _GRAIN, high - margin / _GRAIN))

    def stocks(self, costing: Costing) -> FloatArray:
        """The experience and the knowledge that a plan adds, by (stock, technology, date from 1 to the horizon)."""
        return costing.x[self._stocks]

    @property
    def stock_units(self) -> FloatArray:
        """What 1 stands for in the columns of `stocks`."""
        return self.units[self._stocks]

    def excess(self, costing: Costing) -> FloatArray:
        """How far a plan is past each curved row, on the exact curves."""
        return np.maximum(self._signs * (self.programme.readings(costing)[self.curved] - self.levels), 0)

    def first_radius(self, at: Costing) -> FloatArray:
        """The trust region in which a descent starts: half the knowledge, wherever that lowers a cost."""
        radius = np.array([np.full(self.system.shape, np.inf), at.state.stocks.knowledge[:, 1:] / 2])
        radius[1, self.system.curves.searching[:, 0] == 0] = np.inf
        return radius

    def stake(self, at: Costing) -> float:
        """The money that the plan moves, of which tolerances are shares: much of the cost may be beyond its reach."""
        system, state = self.system, at.state
        spent = (state.investment + state.research).sum(axis=0) @ system.discount[:-1]
        upkeep = system.fixed_om[:, 0] @ (state.capacity - system.standing) @ system.discount[1:]
        return float(spent - system.discount[-1] * state.credit.sum() + upkeep + 100 * self.money)

    def between(self, one: Costing, other: Costing, share: float) -> Costing:
        """What lies `share` of the way from `one` to `other`."""
        return self.programme.between(one, other, share)

    def decisions(self, years: int) -> tuple[IntArray, FloatArray]:
        """The solver's columns for the builds and R&D of the first `years`, and what 1 stands for in each."""
        columns = self._decisions[..., :years].ravel()
        return np.searchsorted(self._linear, columns), self.units[columns]

    @cached_property
    def least_research(self) -> FloatArray | None:
        """The R&D of the plan that meets the linear rules with the least; None if they are proven impossible."""
        step = self._solve(self.pose_least_research())
        return None if step is None else step.costing.plan.research

    def step(self, at: Costing, *, radius: FloatArray | None = None, tilt: FloatArray | float = 1.0) -> Step | None:
        """The best plan under the tangents at `at`, as `pose` has it; None if there is none within the linear rules."""
        if radius is not None:
            return self._solve(self.pose(at, radius=radius, tilt=tilt))
        least = self.least_research
        return None if least is None else self._solve(self.pose(at, tilt=tilt, least_research=least))

    def pose_least_research(self) -> Posed:
        """The programme of `least_research`, in which the curved rules are free to be broken."""
        nothing, cost = self.programme.costing(self.system.nothing()), np.zeros(len(self.units))
        cost[self.programme.columns["research"]] = 1
        self._touch(nothing, self.programme.jacobian(nothing).slope)
        return self._scaled(nothing, cost, 0 * self.penalty, (np.zeros_like(cost), np.full_like(cost, np.inf)))

    def pose(
        self,
        at: Costing,
        *,
        radius: FloatArray | None = None,
        tilt: FloatArray | float = 1.0,
        least_research: FloatArray | None = None,
    ) -> Posed:
        """Make the rows touch the curves at `at`, and give the costs and the bounds that go with them.

        With a `radius`, the `stocks` stay that near to those of `at`. Without one, `at` may be any plan: builds are
        free, and R&D rises above that of `at` only to the `least_research`, since its tangent is too hopeful.
        `tilt` multiplies the cost of each build, to shake a search out of a hollow.
        """
        columns, objective = self.programme.columns, self.programme.objective
        slopes = self.programme.jacobian(at)
        gradient = objective + np.bincount(slopes.by, objective[slopes.of] * slopes.slope, len(objective))
        for name in columns.keys() & {"build", "used_later"}:
            gradient[columns[name]] *= tilt
        self._touch(at, slopes.slope)

        low, high = np.zeros_like(gradient), np.full_like(gradient, np.inf)
        high[self._decisions] = self._ceiling
        if radius is not None:
            stocks = self.stocks(at)
            low[self._stocks], high[self._stocks] = np.maximum(stocks - radius, 0), stocks + radius
        elif least_research is not None and not self.system.is_linear:
            high[columns["research"]] = np.maximum(at.plan.research, least_research * (1 + 1e-12))
        return self._scaled(at, gradient, self.penalty, (low, high))

    def _scaled(self, at: Costing, gradient: FloatArray, penalty: FloatArray, bounds: Bounds) -> Posed:
        """Where nothing learns the tangents are exact, and get no slack: "no solution" is then a proof."""
        linear = self._linear
        bounds[0][self._settled] = bounds[1][self._settled] = self.system.settled or 0
        cost = np.concatenate([gradient[linear], penalty]) * self._scale / self.money
        low = np.concatenate([bounds[0][linear], np.zeros_like(penalty)])
        high = np.concatenate([bounds[1][linear], np.full_like(penalty, 0 if self.system.is_linear else np.inf)])
        intercept = at.net_cost - float(gradient[linear] @ at.x[linear])
        return Posed(at, gradient, intercept, cost, (low / self._scale, high / self._scale))

    def _solve(self, posed: Posed) -> Step | None:
        vertex = self._solver.solve(posed.cost, posed.bounds)
        return None if vertex is None else self.read(posed, vertex)

    def read(self, posed: Posed, vertex: Vertex) -> Step:
        """The step that a solution of `posed` stands for."""
        linear, columns, at = self._linear, self.programme.columns, posed.at
        values, x = np.where(vertex.values > 1e-11, vertex.values, 0) * self._scale, at.x.copy()
        x[linear] = values[: len(linear)]
        x[self._settled] = self.system.settled or 0
        plan = Plan(np.minimum(x[columns["build"]], self._max_build), x[columns["research"]])
        prices = np.abs(vertex.duals) * self.money / self._row_units
        there = self.programme.costing(plan, self.programme.supply(x) if self.system.shapes else None)
        return Step(there, at.net_cost + float(posed.gradient @ (x - at.x)), values[len(linear) :], prices)

    @cached_property
    def _chain_rule(self) -> tuple[np.ndarray, np.ndarray, FloatArray, sparse.csr_array]:
        """The curved rows' entries that move: row, column, the constant part, and the weights of the slopes."""
        nothing = self.programme.costing(self.system.nothing())
        slopes = self.programme.jacobian(nothing)
        terms = self._curved_rows[:, slopes.of].tocoo()
        (rows, columns), entry = np.unique([terms.row, slopes.by[terms.col]], axis=1, return_inverse=True)
        weights = sparse.csr_array((terms.data, (entry, terms.col)), shape=(len(rows), len(slopes.of)))
        return rows, columns, self._curved_rows[rows, columns], weights

    def _touch(self, at: Costing, slopes: FloatArray) -> None:
        """Make each curved row its tangent at `at`."""
        if not self.curved.size:
            return
        rows, columns, constant, weights = self._chain_rule
        moving, units = weights @ slopes, self._row_units[self.curved]
        scaled = (constant + moving) * self.units[columns] / units[rows]
        new, self._held = scaled != self._held, scaled
        self.rows.set_coefficients(self.curved[rows[new]], np.searchsorted(self._linear, columns[new]), scaled[new])
        curves = at.x.copy()
        curves[self._linear] = 0
        intercepts = self._curved_rows @ curves - np.bincount(rows, moving * at.x[columns], len(units))
        sides = (self.levels - self.programme.compiled.body.offset[self.curved] - intercepts) / units
        upper = self._signs > 0
        self.rows.set_sides(self.curved, (np.where(upper, -np.inf, sides), np.where(upper, sides, np.inf)))


def ceiling(system: System) -> Plan:
    """The most building and R&D in a year. Where nothing learns every cost is positive, and none is needed."""
    if system.is_linear:
        return Plan(np.full(system.shape, np.inf), np.full(system.shape, np.inf))
    stake = float(np.max(system.needed * system.curves.capex) + system.fossil_price @ system.demand)
    kept = [each.research_change.previous for each in system.spec.technologies.values() if each.research_change]
    research = np.maximum(_HEADROOM * max([stake, *kept]), system.table("min_research"))
    return Plan(np.broadcast_to(_HEADROOM * system.needed, system.shape), research)
