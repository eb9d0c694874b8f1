"""Each year's dispatch at least cost for given capacities, solved again and again from an earlier basis.

The prices, and the rules on a year's supply, are read from the national programme: they are stated only there.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from planner.arrays import FloatArray
from planner.problems.national.dispatch.formulation import formulate_dispatch, ranges
from planner.problems.national.model.formulation import Cut
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.system import HOURS
from planner.solver.compiled import Compiled
from planner.solver.matrix import Bounds, RepeatedProgramme, SolverError

_TIE_BREAK = 1e-7  # of the top price, is the least but a profile's: so no store cycles a surplus for nothing
GREATEST_PENALTY = 1e6  # times the dearest price: beyond it, rounding swamps the real costs
_FAINT = 1e-8  # of a cut's dearest price: the master's solver might drop a term that small
_ROUNDING = 1e-6  # of a year's demand: a miss that small may be within the tolerance of a rule
_TOP = 100.0  # the top price in the solver's units, which puts the tie-break well above its tolerance
# The top price is the dearest, but at most this many times a kWh's share of the dearest plant. A price that only says
# "never", as the cost of unserved energy often does, would otherwise lift the tie-break above the real ones.
_TOP_OVER_CAPITAL = 1000.0
# On india-hours, Devex pricing without scaling was up to five times as fast as HiGHS's defaults.
_SETTINGS = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}


class Year(NamedTuple):
    """A year's dispatch. `power` is kW by (source, row), the sources being those of `Programme.supply`.

    `charge` (kW) and `level` (kWh, at the row's end) are by (technology, row). `price` is the cost of one more kWh.
    """

    power: FloatArray
    charge: FloatArray
    level: FloatArray
    price: FloatArray
    cut: Cut


class Weighing(NamedTuple):
    """A weighted sum of a year's supply, by source, that has a ceiling. A rule may be missed; hydro's water may not."""

    weights: tuple[float, ...]
    may_be_missed: bool


class Dispatcher:
    """The dispatch of `programme`, and of any variant with the same hours and plant and no further kind of rule.

    The solver has one more row for each `Weighing` of the programme's, such as by CO2. Missing a rule costs
    `penalty` times the dearest price, so that all capacities have a dispatch and give a cut.
    """

    def __init__(self, programme: Programme, averaging: int = 1) -> None:
        """With `averaging`, so many rows are dispatched as one. That only makes a year easier, so cuts still hold."""
        assert programme.system.shapes is not None
        self.system = system = replace(programme.system, shapes=programme.system.shapes.averaged(averaging))
        self.penalty = 100.0
        model = pyo.ConcreteModel()
        formulate_dispatch(model, system)
        compiled = Compiled(model)
        self._balance = compiled.rows["balance"]
        self._columns = {
            (name, k): columns
            for name, members in (("output", model.plant), ("charge", model.stores), ("level", model.stores))
            for k, columns in zip(members, compiled.columns[name], strict=True)
        }
        self._ranges = [(system.names.index(each.technology), self._columns[each[:2]], each) for each in ranges(system)]
        self._unserved = compiled.columns.get("unserved")
        sources = [
            *(self._columns.get(("output", k)) for k in system.names),
            compiled.columns.get("fossil"),
            self._unserved,
        ]
        self._sources = {source: columns for source, columns in enumerate(sources) if columns is not None}

        limits = (limit for t in range(system.spec.years) for limit in _yearly_limits(programme, t))
        self._weighings = list(dict.fromkeys(weighing for weighing, _, _ in limits))
        self._weights = np.reshape([each.weights for each in self._weighings], (len(self._weighings), len(sources)))
        self._width, count = compiled.width, len(self._weights)
        self._yearly = len(compiled.low) + np.arange(count)
        totals = sparse.csr_array(np.reshape([self._spread(row) for row in self._weights], (count, compiled.width)))
        matrix = sparse.block_array([[compiled.body.matrix, None], [totals, -sparse.eye_array(count)]])
        sides, free = compiled.low - compiled.body.offset, np.full(count, np.inf)
        self._solver = RepeatedProgramme(matrix, (np.append(sides, -free), np.append(sides, free)), **_SETTINGS)
        self._bases: dict[int, tuple[FloatArray, Any]] = {}

    def _spread(self, by_source: FloatArray) -> FloatArray:
        """A figure of each source, on all its columns."""
        figures = np.zeros(self._width)
        for source, columns in self._sources.items():
            figures[columns] = by_source[source]
        return figures

    def operate(
        self, programme: Programme, at: Costing, years: Iterable[int], check: Callable[[], None] = lambda: None
    ) -> tuple[Costing, list[Year]]:
        """The plan of `at` with the supply that its dispatch gives in `years`, and those years' hours.

        `check` is called at least every second or so, and may raise to end the work.
        """
        supply, dispatched = at.supply.copy(), []
        unsupplied = programme.readings(programme.costing(at.plan, 0 * supply))
        for t in years:
            check()
            dispatched.append(self._dispatch(programme, t, at.state.capacity[:, t], unsupplied, check))
            supply[:, t] = dispatched[-1].power.sum(axis=1) * self.system.step
        return programme.costing(at.plan, supply), dispatched

    def _dispatch(
        self, programme: Programme, t: int, capacity: FloatArray, unsupplied: FloatArray, check: Callable[[], None]
    ) -> Year:
        system, count = self.system, len(self._weights)
        row_energy = system.residual[t] / len(system.load)
        mean_load = row_energy / system.step
        prices = programme.supply_prices[:, t]
        capital = float(np.max(system.curves.capex / system.column("life"))) / HOURS
        money = min(prices.max() or np.inf, _TOP_OVER_CAPITAL * capital) / _TOP
        prices = np.maximum(prices / money, _TIE_BREAK * _TOP * np.append(~system.has_profile, [True, True]))

        allowed, penalty = np.full(count, np.inf), np.full(count, self.penalty * max(prices.max(), _TOP))
        for weighing, row, scale in _yearly_limits(programme, t):
            own = self._weighings.index(weighing)
            level = programme.compiled.high[row] if scale > 0 else programme.compiled.low[row]
            allowed[own] = min(allowed[own], (level - unsupplied[row]) / scale / row_energy)
        low, high = np.zeros(self._width + count), np.full(self._width + count, np.inf)
        high[self._width :] = [np.inf if each.may_be_missed else 0 for each in self._weighings]
        for i, columns, each in self._ranges:
            low[columns], high[columns] = each.low * capacity[i] / mean_load, each.high * capacity[i] / mean_load
        if self._unserved is not None:
            high[self._unserved] = system.load

        self._start_near(capacity / mean_load)
        self._solver.set_sides(self._yearly, (np.full(count, -np.inf), allowed))
        cost = np.append(self._spread(prices), penalty)
        vertex = self._solver.solve(cost, (low, high), check=check)
        if vertex is None:
            raise SolverError(f"the solver failed: it found no dispatch for {system.calendar[t]}")
        self._bases[t] = capacity / mean_load, self._solver.basis

        x, hourly = np.clip(vertex.values, low, high) * mean_load, vertex.duals[self._balance]
        x[x < 1e-10 * mean_load] = 0
        prices = prices - vertex.duals[self._yearly] @ self._weights
        power = np.array([x[self._sources[s]] if s in self._sources else 0 * hourly for s in range(len(prices))])
        _share_curtailment(power, system.available * capacity[:, None], system.has_profile, prices, self._weights)
        charge, level = (
            np.array([x[self._columns[name, k]] if (name, k) in self._columns else 0 * hourly for k in system.names])
            for name in ("charge", "level")
        )
        cut = self._cut(t, prices, hourly, self._solver.reduced_costs)
        misses = vertex.values[self._width :]
        if 0 < misses.max(initial=0) <= _ROUNDING * len(hourly):  # the rule is met, so its penalty is no real price
            self._solver.set_sides(self._yearly, (np.full(count, -np.inf), allowed + misses + _ROUNDING))
            hourly = (self._solver.solve(cost, (low, high), check=check) or vertex).duals[self._balance]
        elif misses.any() and self.penalty >= GREATEST_PENALTY:
            cut = self._feasibility_cut(t, (low, high), check) or cut
        return Year(power, charge, level * system.step, np.maximum(hourly * money, 0), cut)

    def _feasibility_cut(self, t: int, bounds: Bounds, check: Callable[[], None]) -> Cut | None:
        """The cut of a dispatch that pays only for its misses, if it has any.

        A cut with real prices can always be met by building without end, so it never proves a rule impossible.
        """
        cost = np.append(np.zeros(self._width), np.full(len(self._weights), _TOP))
        vertex = self._solver.solve(cost, bounds, check=check)
        if vertex is None or not vertex.values[self._width :].max() > _ROUNDING * len(self._balance):
            return None
        prices = -vertex.duals[self._yearly] @ self._weights
        return self._cut(t, prices, vertex.duals[self._balance], self._solver.reduced_costs)

    def _start_near(self, capacity: FloatArray) -> None:
        """From the basis of whichever year last had the capacities nearest to these, for its load."""
        if self._bases:
            self._solver.basis = min(self._bases.values(), key=lambda kept: np.abs(kept[0] - capacity).sum())[1]

    def _cut(self, t: int, prices: FloatArray, hourly: FloatArray, reduced: FloatArray) -> Cut:
        """The dual's objective, which is linear in the load and the capacities and bounds the cost at `prices`.

        The duals stay feasible whatever those are, so the cut holds in every year.
        """
        system = self.system
        per_capacity = np.zeros(len(system.names))
        for i, columns, each in self._ranges:
            per_capacity[i] += reduced[columns] @ np.where(reduced[columns] > 0, each.low, each.high) * system.step
        if self._unserved is not None:
            hourly = hourly + np.minimum(reduced[self._unserved], 0)
        faint = np.where(prices[:-2] < _FAINT * prices.max(), prices[:-2], 0)
        per_capacity -= faint * system.full_load_hours[:, 0]  # as if it gave all that it can, which keeps the cut true
        return Cut(t, prices - np.append(faint, [0, 0]), float(np.mean(hourly * system.load)), per_capacity)


def _yearly_limits(programme: Programme, t: int) -> Iterator[tuple[Weighing, int, float]]:
    """For each row of the programme that bounds year t's supply: its weighing, the row, and the scale between them."""
    compiled = programme.compiled
    for row, weights in programme.supply_rows.items():
        if scale := float(np.abs(weights[:, t]).max()) * (1 if np.isfinite(compiled.high[row]) else -1):
            yield (
                Weighing(tuple((weights[:, t] / scale).round(12).tolist()), row not in compiled.rows["most_energy"]),
                row,
                scale,
            )


def _share_curtailment(
    power: FloatArray, available: FloatArray, has_profile: np.ndarray, prices: FloatArray, weights: FloatArray
) -> None:
    """Profiles that no price or rule tells apart are curtailed in proportion, not as the solver happens to."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for i in np.flatnonzero(has_profile).tolist():
        groups.setdefault((prices[i], *weights[:, i]), []).append(i)
    for group in groups.values():
        total = available[group].sum(axis=0)
        power[group] = available[group] * np.divide(power[group].sum(axis=0), total, out=0 * total, where=total > 0)
