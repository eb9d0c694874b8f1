"""The fixed schedule as a Pyomo model: how many sites take each offered candidate, while the others' decisions stand.

docs/fleet-formulation.md has the same in symbols.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.solver.highs import Solution, solve


@dataclass(frozen=True)
class Formulation:
    """A model with what is needed to read it: money is in `money` units, and each constraint in `units` of its column.

    `sites` and `depots` are the names in its sets, by position.
    """

    model: Any
    fleet: Fleet
    offered: Plan
    money: float
    units: FloatArray
    sites: Sequence[Any]
    depots: Sequence[Any]

    @cached_property
    def convert(self) -> list[Any]:
        """The variable of each offered candidate."""
        return list(self.model.convert.values())

    @cached_property
    def opens(self) -> np.ndarray:
        """The depots' variables, by (depot, year)."""
        return np.fromiter(self.model.opens.values(), dtype=object).reshape(-1, self.fleet.years)

    def solve(self, **settings: Any) -> Solution:
        """By HiGHS, with the `settings` of `solver.highs.solve`."""
        return solve(self.model, **settings)

    def counts(self) -> FloatArray:
        """The solution, for each offered candidate."""
        return np.array([variable.value for variable in self.convert], dtype=float)

    def openings(self) -> IntArray:
        """The year in which the solution opens each depot."""
        opened = np.reshape([variable.value for variable in self.opens.flat], self.opens.shape) > 0.5
        return np.where(opened.any(axis=1), opened.argmax(axis=1), self.fleet.years)

    def multipliers(self, solution: Solution) -> FloatArray:
        """A relaxed solution's duals, by (year, column), in money for each unit."""
        room = self.fleet.constraints.room
        duals = np.zeros(room.shape)
        duals[np.isfinite(room)] = [max(solution.duals.get(row, 0.0), 0.0) for row in self.model.limit.values()]
        return duals * self.money / self.units


def formulate(
    fleet: Fleet, offered: Plan, settled: Plan = NOTHING, *, offset: float = 0.0, names: SiteTable | None = None
) -> Formulation:
    """Choose among `offered`, whose counts are the starting point, given `settled`, which concerns other rows.

    `offset` is added to the saving. Figures are scaled to about 1 for the solver; but given the sites' `names`, the
    model is for a reader, and in the user's own units.
    """
    model, start, constraints = pyo.ConcreteModel(fleet.spec.name), fleet.spec.start, fleet.constraints
    sites: Sequence[Any] = range(len(fleet.sites)) if names is None else names.names.tolist()
    depots: Sequence[Any] = range(len(fleet.depots)) if names is None else names.depots
    designs = [f"{k.technology}_{n}" if k.design.is_sized else k.technology for n, k in enumerate(fleet.ledger.designs)]
    listed = zip(*(column.tolist() for column in offered.index), strict=True)

    model.years = pyo.RangeSet(start, start + fleet.years - 1)
    model.depots = pyo.Set(initialize=depots)
    model.candidates = pyo.Set(dimen=3, initialize=[(sites[row], designs[k], start + t) for t, k, row in listed])
    model.convert = pyo.Var(model.candidates, within=pyo.NonNegativeIntegers)
    model.opens = pyo.Var(model.depots, model.years, within=pyo.Binary, initialize=0)

    scales = (fleet.candidates.typical_saving, constraints.typical_use)
    money, units = scales if names is None else (1.0, np.ones(len(constraints.keys)))
    problem = Formulation(model, fleet, offered, money, units, sites, depots)
    most = fleet.sites.count[offered.row].tolist()
    for variable, count, bound in zip(problem.convert, offered.count.tolist(), most, strict=True):
        variable.set_value(count, skip_validation=True)
        variable.setub(bound)

    maximise_saving(problem, offset + fleet.value(settled))
    convert_once(problem)
    keep_limits(problem, settled)
    convert_hubs_first(problem, settled)
    open_depots_first(problem)
    return problem


def maximise_saving(problem: Formulation, constant: float) -> None:
    """The sum of saving[i, k, t] × convert[i, k, t], less the present cost of the depots opened."""
    fleet, money = problem.fleet, problem.money
    converting = _weighted(problem.convert, fleet.saving[problem.offered.index] / money)
    opening = _weighted(problem.opens.flat, fleet.depots.saving.T.ravel() / money)
    problem.model.saving = pyo.Objective(expr=converting + opening + float(constant / money), sense=pyo.maximize)


def convert_once(problem: Formulation) -> None:
    """For each row i: the sum of convert[i, k, t] <= count[i], and >= count[i] where a commitment requires it."""
    model, sites = problem.model, problem.fleet.sites
    model.once, model.committed = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for row, entries in _grouped(problem.offered.row):
        total = LinearExpression([problem.convert[entry] for entry in entries.tolist()])
        if len(entries) > 1:
            model.once[problem.sites[row]] = (None, total, int(sites.count[row]))
        if sites.deadline[row] < problem.fleet.years:
            model.committed[problem.sites[row]] = (int(sites.count[row]), total, None)


def keep_limits(problem: Formulation, settled: Plan) -> None:
    """For each limit or target j and year u: the sum of use[j, u, i, k, t] × convert[i, k, t] <= room[j, u].

    The depots' use is added on the left, and that of the settled sites is taken off the room.
    """
    model, fleet, constraints = problem.model, problem.fleet, problem.fleet.constraints
    room = constraints.room + constraints.margin / 4 - constraints.used(settled)
    entry, position, amount = constraints.matrix(problem.offered)
    terms, model.limit = dict(_grouped(position)), pyo.Constraint(pyo.Any)
    for year, column in np.argwhere(np.isfinite(room)).tolist():
        own, unit = terms.get(year * len(constraints.keys) + column, entry[:0]), problem.units[column]
        use = _weighted([problem.convert[e] for e in entry[own].tolist()], amount[own] / unit)
        depots, most = np.outer(fleet.depots.cost, constraints.depot_use[:, year, column]), room[year, column]
        if depots.any():
            use = use + _weighted(problem.opens[depots != 0], depots[depots != 0] / unit)
        elif not (amount[own] % 1).any():  # whole uses cannot fill a fraction, and the relaxation should know
            most = np.floor(most)
        model.limit[constraints.keys[column], fleet.spec.start + year] = (None, use, float(most / unit))


def convert_hubs_first(problem: Formulation, settled: Plan) -> None:
    """For each link from hub h to spoke i, and year t: the sum of convert[i, k, ..t] <= count[i] × done[h, t].

    And count[h] × done[h, t] <= the sum of convert[h, k, ..t]. A hub of one site needs no such variable.
    """
    model, fleet, offered, sites = problem.model, problem.fleet, problem.offered, problem.fleet.sites
    model.done = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
    model.hub_done, model.after = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    if not sites.links:
        return
    entries, finish = dict(_grouped(offered.row)), settled.finish(sites, never=fleet.years)
    begin = np.full(len(sites), fleet.years)
    np.minimum.at(begin, settled.row, settled.year)

    @cache
    def done(hub: int, year: int) -> Any:
        if hub not in entries:
            return int(finish[hub] <= year)
        converted, name = _converted_by(problem, entries[hub], year), (problem.sites[hub], fleet.spec.start + year)
        if sites.count[hub] == 1:
            return converted
        model.done[name].set_value(int(pyo.value(converted) >= sites.count[hub]))
        model.hub_done[name] = int(sites.count[hub]) * model.done[name] <= converted
        return model.done[name]

    touched = np.isin(sites.links.hub, offered.row) | np.isin(sites.links.spoke, offered.row)
    for hub, spoke in zip(sites.links.hub[touched].tolist(), sites.links.spoke[touched].tolist(), strict=True):
        years = [int(begin[spoke])] if begin[spoke] < fleet.years else []
        if spoke in entries:
            years = np.unique(offered.year[entries[spoke]]).tolist()
        for year in years:
            share = _converted_by(problem, entries[spoke], year) if spoke in entries else int(sites.count[spoke])
            name = (problem.sites[spoke], problem.sites[hub], fleet.spec.start + year)
            model.after[name] = (None, share - int(sites.count[spoke]) * done(hub, year), 0)


def open_depots_first(problem: Formulation) -> None:
    """For each depot d: the sum of opens[d, t] <= 1. For each of its rows i and year t, over the k that need it:

    the sum of convert[i, k, ..t] <= count[i] × the sum of opens[d, ..t].
    """
    model, fleet, offered = problem.model, problem.fleet, problem.offered
    model.open_once = pyo.Constraint(model.depots, rule=lambda _, depot: pyo.quicksum(model.opens[depot, :]) <= 1)
    model.supplied = pyo.Constraint(pyo.Any)
    waits = fleet.depots.needed[offered.design] & (fleet.sites.depot[offered.row] >= 0) & (len(fleet.depots) > 0)
    needing = np.flatnonzero(waits)
    for row, own in _grouped(offered.row[needing]):
        for year in np.unique(offered.year[needing[own]]).tolist():
            stands = pyo.quicksum(problem.opens[fleet.sites.depot[row], : year + 1])
            name = (problem.sites[row], fleet.spec.start + year)
            model.supplied[name] = _converted_by(problem, needing[own], year) <= int(fleet.sites.count[row]) * stands


def _weighted(variables: Any, weights: FloatArray) -> Any:
    """The sum of `weights` times `variables`, built directly: Pyomo's operators take several times as long."""
    return LinearExpression([MonomialTermExpression(term) for term in zip(weights.tolist(), variables, strict=True)])


def _converted_by(problem: Formulation, entries: IntArray, year: int) -> Any:
    return pyo.quicksum(problem.convert[e] for e in entries[problem.offered.year[entries] <= year].tolist())


def _grouped(keys: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each distinct key, with its positions."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
