"""The mixed-integer programme that picks one strategy for each technology, and the builds to go with it.

Its costs are tangents to the exact curves, so its plan is a start for the descent and its objective is no bound.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from planner.problems.national.linearised import Linearised
from planner.problems.national.rules import clean_generation
from planner.problems.national.strategies import Strategy, fastest_builds
from planner.problems.national.system import Plan
from planner.solver.highs import solve
from planner.valuation.finance import FloatArray

_NODES = 100  # a limit on work, unlike one on time, gives the same plan on every machine
_OVERSPENDING = 5
_OPTIONS = {
    "mip_max_nodes": _NODES,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def choose(programme: Linearised, choices: Sequence[Strategy], *, gap: float, time_limit: float) -> Plan | None:
    """The plan of the best strategies found, if any is."""
    model = formulate(programme, choices)
    if not solve(model, gap=gap, time_limit=time_limit, options=_OPTIONS).found:
        return None
    scaled = np.array([variable.value for variable in model.plan.values()]).reshape(2, *programme.system.shape)
    return Plan(*np.maximum(scaled, 0) * np.array(programme.units))


def formulate(programme: Linearised, choices: Sequence[Strategy]) -> pyo.ConcreteModel:
    """`plan` is the flattened plan, and `build[c, t]` its part under strategy c, both in the programme's units."""
    count, years = programme.system.shape
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(len(choices)), within=pyo.Binary)
    model.build = pyo.Var(range(len(choices)), range(years), within=pyo.NonNegativeReals)
    model.plan = pyo.Var(range(2 * count * years), within=pyo.NonNegativeReals)
    model.fossil = pyo.Var(range(years), within=pyo.NonNegativeReals)
    model.overspending = pyo.Var(range(years), within=pyo.NonNegativeReals)
    pick_one_strategy(model, programme, choices)
    build_only_as_chosen(model, programme, choices)
    meet_demand(model, programme)
    keep_linear_rules(model, programme)
    limit_spending(model, programme, choices)
    minimise_cost(model, programme, choices)
    return model


def pick_one_strategy(model: pyo.ConcreteModel, programme: Linearised, choices: Sequence[Strategy]) -> None:
    """For each technology: its strategies' `chosen` sum to 1, and their builds and R&D sum to the plan's."""
    count, years = programme.system.shape
    model.one_strategy = pyo.ConstraintList()
    for i in range(count):
        own = [c for c, choice in enumerate(choices) if choice.technology == i]
        model.one_strategy.add(sum(model.chosen[c] for c in own) == 1)
        for t in range(years):
            model.one_strategy.add(model.plan[i * years + t] == sum(model.build[c, t] for c in own))
            research = sum(choices[c].research[t] / programme.units.research[i, t] * model.chosen[c] for c in own)
            model.one_strategy.add(model.plan[(count + i) * years + t] == research)


def build_only_as_chosen(model: pyo.ConcreteModel, programme: Linearised, choices: Sequence[Strategy]) -> None:
    """For each strategy c and year t: build[c, t] <= the fastest build × chosen[c]."""
    most = fastest_builds(programme.system) / programme.units.build
    model.as_chosen = pyo.Constraint(
        model.build.index_set(),
        rule=lambda _, c, t: model.build[c, t] <= most[choices[c].technology, t] * model.chosen[c],
    )


def meet_demand(model: pyo.ConcreteModel, programme: Linearised) -> None:
    """For each year, as shares of demand: fossil[t] + clean[t] >= residual[t]."""
    system = programme.system
    matrix, offset = clean_generation(system)
    model.demand = pyo.ConstraintList()
    for t, row in enumerate(matrix.toarray() / system.demand[:, None]):
        model.demand.add(
            model.fossil[t] + _reading(model, programme, row) >= (system.residual - offset)[t] / system.demand[t]
        )


def keep_linear_rules(model: pyo.ConcreteModel, programme: Linearised) -> None:
    """For each year of each limit and target but the budget: the gauge's reading is on the right side of the level."""
    model.rules = pyo.ConstraintList()
    for rule in programme.rules:
        if not rule.is_budget:
            sign = (1 if rule.gauge.is_ceiling else -1) / rule.size
            for row, offset in zip(rule.gauge.matrix[rule.years].toarray(), rule.gauge.offset[rule.years], strict=True):
                if row.any():
                    model.rules.add(_reading(model, programme, sign * row) <= sign * (rule.level - offset))


def limit_spending(model: pyo.ConcreteModel, programme: Linearised, choices: Sequence[Strategy]) -> None:
    """For each year t: sum over c of price[c, t] × build[c, t] <= budget[t] + overspending[t]; prices are rough."""
    model.budget = pyo.ConstraintList()
    unit = programme.units.build[:, 0] / programme.money
    for t in np.flatnonzero(np.isfinite(programme.budget)).tolist():
        spending = sum(
            choice.price[t] * unit[choice.technology] * model.build[c, t] for c, choice in enumerate(choices)
        )
        model.budget.add(spending <= programme.budget[t] / programme.money + model.overspending[t])


def minimise_cost(model: pyo.ConcreteModel, programme: Linearised, choices: Sequence[Strategy]) -> None:
    """The chosen tangents, the fossil bill and a penalty on overspending."""
    system, unit = programme.system, programme.units.build[:, 0]
    fixed = sum(choice.fixed * model.chosen[c] for c, choice in enumerate(choices))
    building = sum(
        choices[c].marginal[t] * unit[choices[c].technology] * build for (c, t), build in model.build.items()
    )
    bills = system.discount[1:] * system.fossil_price * system.demand
    fossil = sum(bills[t] * share for t, share in model.fossil.items())
    penalty = _OVERSPENDING * sum(model.overspending.values())
    model.cost = pyo.Objective(expr=(fixed + building + fossil) / programme.money + penalty)


def _reading(model: pyo.ConcreteModel, programme: Linearised, row: FloatArray) -> Any:
    scaled = row * np.ravel(programme.units)
    return sum(scaled[column] * model.plan[column] for column in np.flatnonzero(scaled).tolist())
