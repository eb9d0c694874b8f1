"""The Pyomo model, compiled: the cost of any plan and the rules that it breaks are read from this alone."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.problems.national.model.formulation import CURVED, Cut, Entry, formulate
from planner.problems.national.model.horizon import Horizon
from planner.problems.national.model.requirement import Requirement
from planner.problems.national.model.state import Jacobian, State, evaluate, jacobian
from planner.problems.national.model.system import Plan, System
from planner.solver.compiled import Compiled, magnify_small_rows

_TOLERANCE = 1e-9  # by how much, as a share of a rule's size, rounding may carry a plan past it
_HOURLY_TOLERANCE = 1e-7  # the same, where the solver's own tolerance adds up over a year's rows


class Costing(NamedTuple):
    """A plan on the exact curves. `x` is its `state` in the order of the programme's columns."""

    plan: Plan
    state: State
    x: FloatArray
    net_cost: float

    @property
    def cost(self) -> float:
        """The owners' present cost of supply, before the value of later deployment."""
        return self.net_cost + float(self.state.later_value.sum())

    @property
    def supply(self) -> FloatArray:
        """The kWh by year of each technology, then of fossil generation, then unserved."""
        return np.vstack([self.state.generation, self.state.fossil, self.state.unserved])


class Programme:
    """The problem of `system`: to minimise `objective @ x`. `sizes` has a large but likely value of each column."""

    def __init__(self, system: System, cuts: Sequence[Cut] = ()) -> None:
        self.system, self.horizon, self.model = system, Horizon(system), pyo.ConcreteModel(system.spec.name)
        self.ledger, entries = formulate(self.model, system, self.horizon, cuts)
        self.tolerance = _HOURLY_TOLERANCE if system.shapes else _TOLERANCE
        self.compiled = Compiled(self.model)
        self.columns = self.compiled.columns
        self.objective = self.compiled.affine([self.model.net_cost]).matrix.toarray()[0]
        self.sizes = np.empty(self.compiled.width)
        for name, size in _sizes(system).items():
            if name in self.columns:
                self.sizes[self.columns[name]] = size
        typed: dict[tuple[str, int | None], list[Entry]] = {}
        for entry in entries:
            typed.setdefault((entry.bound.key, entry.since), []).append(entry)
        self.rules = [self._rule(same) for same in typed.values()]

    def _rule(self, entries: list[Entry]) -> Requirement:
        """A level near zero is judged against a thousandth of a typical term of the rule's rows."""
        (bound, since, level, _), spec = entries[0], self.system.spec
        years, constraints = zip(*(pair for entry in entries for pair in entry.constraints), strict=True)
        rows = self.compiled.rows_of(constraints)
        terms = self.compiled.body.matrix[rows]
        typical = float(np.median(np.abs(terms.data) * self.sizes[terms.indices])) if terms.nnz else 1.0
        return Requirement(
            key=bound.key,
            since=since,
            level=level,
            is_ceiling=bound.sense == "<=",
            unit=bound.unit,
            currency=spec.currency,
            years=np.array(years) - spec.start,
            rows=rows,
            size=max(level - bound.vacuous, 1e-3 * typical),
            vacuous=np.inf if bound.sense == "<=" else bound.vacuous,
        )

    def costing(self, plan: Plan, supply: FloatArray | None = None) -> Costing:
        """`plan` on the exact curves. With hours, its cost is true only if its `supply` is that of a dispatch."""
        state = evaluate(self.system, self.horizon, plan, supply)
        x = np.concatenate([getattr(state, name) for name in self.columns], axis=None)
        return Costing(plan, state, x, float(self.objective @ x))

    def between(self, one: Costing, other: Costing, share: float) -> Costing:
        """What lies `share` of the way from `one` to `other`."""
        supply = (1 - share) * one.supply + share * other.supply if self.system.shapes else None
        return self.costing(one.plan.towards(other.plan, share), supply)

    def jacobian(self, at: Costing) -> Jacobian:
        """The derivatives of the curved variables."""
        return jacobian(self.system, self.horizon, at.state, self.columns)

    def supply(self, x: FloatArray) -> FloatArray:
        """With hours: a vector's entries for the supply, by (source, year). Zero for a source that the model lacks."""
        names, nothing = ("generation", "fossil", "unserved"), np.zeros(self.system.spec.years)
        return np.vstack([x[self.columns[name]] if name in self.columns else nothing for name in names])

    @cached_property
    def supply_prices(self) -> FloatArray:
        """With hours: all that a kWh of each source costs in each year."""
        return self.supply(self.objective) / self.system.discount[1:]

    @cached_property
    def supply_rows(self) -> dict[int, FloatArray]:
        """With hours: the rows that a dispatch must keep to, with their weights by (source, year).

        They are the rules on the supply, and the cap on the energy of plant with a capacity factor and no profile.
        """
        is_limited = (self.system.column("capacity_factor")[:, 0] > 0) & ~self.system.has_profile
        caps = self.compiled.rows["most_energy"].reshape(self.system.shape)[is_limited]
        rows = np.concatenate([caps, *(rule.rows for rule in self.rules)], axis=None).tolist()
        weights = {row: self.supply(self.compiled.body.matrix[[row]].toarray()[0]) for row in rows}
        if any(each.any(axis=0).sum() > 1 for each in weights.values()):
            raise ValueError("with hours, a constraint may bound the supply of only one year")
        return {row: each for row, each in weights.items() if each.any()}

    def readings(self, costing: Costing) -> FloatArray:
        """The left-hand side of every row."""
        return self.compiled.body.at(costing.x)

    def breaches(self, costing: Costing, *, tolerance: float | None = None) -> list[str]:
        """A sentence for each rule that the plan breaks, naming its worst year."""
        found, readings = [], self.readings(costing)
        for rule in self.rules:
            excess = rule.excess(readings)
            worst = int(np.argmax(excess))
            if not excess[worst] <= (tolerance or self.tolerance):
                reading, year = rule.figure(readings[rule.rows[worst]]), self.system.calendar[rule.years[worst]]
                found.append(f"{rule.text}: the plan has {reading} in {year}")
        return found

    def touching(self, at: Costing) -> pyo.ConcreteModel:
        """A copy of the model with its objective, and with each curved variable set equal to its tangent at `at`."""
        model, slopes = self.model.clone(), self.jacobian(at)
        x = list(model.component_data_objects(pyo.Var))
        tangents = dict(enumerate(at.x.tolist()))
        for of, by, slope in zip(*(part.tolist() for part in slopes), strict=True):
            tangents[of] += slope * (x[by] - at.x[by]) if slope else 0
        for name in CURVED:
            rows = {x[column].index(): x[column] == tangents[column] for column in self.columns[name].ravel().tolist()}
            model.add_component(f"tangent_to_{name}", pyo.Constraint(list(rows), rule=rows))
        model.objective = pyo.Objective(expr=model.net_cost)
        magnify_small_rows(model)
        return model


def _sizes(system: System) -> dict[str, Any]:
    capacity, capex = system.reach, system.curves.capex
    worth = capacity * capex
    research = np.clip(system.curves.knowledge, 1e-3 * worth, worth)
    return {
        **dict.fromkeys(("build", "capacity", "added_experience", "used_later"), capacity),
        **dict.fromkeys(("research", "added_knowledge"), research),
        **dict.fromkeys(("investment", "credit"), worth),
        **dict.fromkeys(("fossil", "unserved"), system.demand),
        "generation": capacity * np.maximum(system.full_load_hours, 1),
        "unit_cost": capex,
        "later_value": worth[:, 0],
    }
