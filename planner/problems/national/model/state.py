"""All that follows from a plan on the exact curves, and the derivatives of the parts that are not linear."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.national.model.horizon import Horizon
from planner.problems.national.model.system import Plan, System
from planner.valuation.capacity import Investment, Stocks


class State(NamedTuple):
    """The value of each variable of `formulation`, under its name there; then the curves' own figures."""

    build: FloatArray
    research: FloatArray
    capacity: FloatArray
    added_experience: FloatArray
    added_knowledge: FloatArray
    generation: FloatArray
    fossil: FloatArray
    unserved: FloatArray
    used_later: FloatArray
    investment: FloatArray
    unit_cost: FloatArray
    credit: FloatArray
    later_value: FloatArray
    stocks: Stocks
    integral: Investment


class Jacobian(NamedTuple):
    """Derivatives as a sparse matrix: that of variable `of[n]` in variable `by[n]` is `slope[n]`."""

    of: IntArray
    by: IntArray
    slope: FloatArray


def evaluate(system: System, horizon: Horizon, plan: Plan, supply: FloatArray | None = None) -> State:
    """The state of `plan`, with as much end-of-horizon credit as it allows.

    `supply` is the kWh by year of each technology, then fossil, then unserved. Without it they are the yearly model's:
    all that the plant can give, and fossil generation for the rest.
    """
    curves = system.curves
    added = curves.gains(build=plan.build, research=plan.research)
    stocks = Stocks(curves.unaided.experience + added.experience, curves.unaided.knowledge + added.knowledge)
    integral, unit_cost = curves.investment(plan.build, stocks), curves.unit_cost(stocks)
    capacity = system.standing + (system.alive @ plan.build[:, :, None])[:, :, 0]
    if supply is None:
        generation = system.full_load_hours * capacity
        fossil, unserved = np.maximum(system.residual - generation.sum(axis=0), 0), np.zeros(system.spec.years)
    else:
        generation, (fossil, unserved) = supply[:-2], supply[-2:]
    used_later, credit = plan.build, horizon.credit_share * integral.amount
    if horizon.option:
        worth = np.minimum(horizon.credit_share * _mean_price(plan.build, integral), horizon.avoided)
        used_later = horizon.used_later(plan.build, system.owner_share * worth)
        credit = worth * used_later
    later_value = horizon.later_value(unit_cost[:, -1:])[:, 0]
    linear = (*plan, capacity, *added, generation, fossil, unserved, used_later)
    return State(*linear, integral.amount, unit_cost, credit, later_value, stocks, integral)


def _mean_price(build: FloatArray, integral: Investment) -> FloatArray:
    return np.divide(integral.amount, build, out=integral.by_build.copy(), where=build > 0)


def jacobian(system: System, horizon: Horizon, state: State, columns: Mapping[str, IntArray]) -> Jacobian:
    """The derivatives of the curved variables in the others, whose positions are `columns`.

    With the stocks as variables of their own, each curved variable depends only on its own technology and year.
    `of` and `by` are the same at every state.
    """
    curves, stocks, integral = system.curves, state.stocks, state.integral
    experience, knowledge = columns["added_experience"], columns["added_knowledge"]
    learnable = state.unit_cost - curves.capex * curves.floor
    by_experience = -curves.doing * learnable / stocks.experience
    by_knowledge = -curves.searching * learnable / stocks.knowledge
    later = horizon.later_slope(state.unit_cost[:, -1:])[:, 0]
    credited, by_build = horizon.credit_share, integral.by_build
    parts = []
    if horizon.option:  # credit = used_later × min(credit_share × investment / build, avoided)
        price = _mean_price(state.build, integral)
        used = np.divide(state.used_later, state.build, out=np.zeros_like(price), where=state.build > 0)
        parts = [(columns["credit"], columns["used_later"], np.minimum(credited * price, horizon.avoided))]
        credited, by_build = credited * used * (credited * price < horizon.avoided), by_build - price
    parts += [
        (columns["investment"], columns["build"], integral.by_build),
        (columns["investment"], experience[:, :-1], integral.by_experience),
        (columns["investment"], knowledge[:, :-1], integral.by_knowledge),
        (columns["unit_cost"], experience, by_experience),
        (columns["unit_cost"], knowledge, by_knowledge),
        (columns["credit"], columns["build"], credited * by_build),
        (columns["credit"], experience[:, :-1], credited * integral.by_experience),
        (columns["credit"], knowledge[:, :-1], credited * integral.by_knowledge),
        (columns["later_value"], experience[:, -1], later * by_experience[:, -1]),
        (columns["later_value"], knowledge[:, -1], later * by_knowledge[:, -1]),
    ]
    of, by, slope = (np.concatenate(arrays, axis=None) for arrays in zip(*parts, strict=True))
    return Jacobian(of, by, slope)
