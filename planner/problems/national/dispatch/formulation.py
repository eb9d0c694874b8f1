"""One year's dispatch in Pyomo, as docs/national-formulation.md sets it out.

Energy is counted as power for one row. With power as a multiple of the year's mean load, the one model serves every
year, and capacities enter it only as the bounds that `ranges` gives.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.problems.national.model.system import HOURS, System


class Range(NamedTuple):
    """In each row h: low[h] × capacity <= variable[technology, h] <= high[h] × capacity."""

    variable: str
    technology: str
    low: FloatArray
    high: FloatArray


def formulate_dispatch(model: Any, system: System, mean_load: float = 1.0) -> None:
    """State a year's dispatch, but for its `ranges` and its costs, on the block `model`."""
    technologies, load = system.spec.technologies, (mean_load * system.load).tolist()
    model.rows = rows = pyo.Set(initialize=range(len(load)))
    model.plant = plant = pyo.Set(initialize=[k for k in technologies if technologies[k].generates])
    model.stores = stores = pyo.Set(initialize=[k for k in technologies if technologies[k].storage])
    model.output = pyo.Var(plant, rows, within=pyo.NonNegativeReals)
    model.charge = pyo.Var(stores, rows, within=pyo.NonNegativeReals)
    model.level = pyo.Var(stores, rows, within=pyo.NonNegativeReals)
    if system.spec.fossil:
        model.fossil = pyo.Var(rows, within=pyo.NonNegativeReals)
    if system.spec.demand.unserved_cost is not None:
        model.unserved = pyo.Var(rows, bounds=lambda _, h: (0, load[h]))
    if system.column("min_output").any():
        model.spill = pyo.Var(rows, within=pyo.NonNegativeReals)
    balance_each_hour(model, load)
    track_storage(model, system)


def balance_each_hour(model: Any, load: list[float]) -> None:
    """For each row h: the sum of output[k, h] + fossil[h] + unserved[h] = load[h] + the sum of charge[k, h] + spill[h].

    Only plant with a least output can force a spill; other surpluses are curtailed.
    """
    signs = {"fossil": 1, "unserved": 1, "spill": -1}
    others = [(sign, model.component(name)) for name, sign in signs.items() if hasattr(model, name)]

    def rule(_: Any, h: int) -> Any:
        net = sum(model.output[k, h] for k in model.plant) - sum(model.charge[k, h] for k in model.stores)
        return net + sum(sign * variable[h] for sign, variable in others) == load[h]

    model.balance = pyo.Constraint(model.rows, rule=rule)


def track_storage(model: Any, system: System) -> None:
    """level[k, h] = level[k, h - 1] + √efficiency × charge[k, h] - output[k, h] / √efficiency, around the year."""
    one_way = {k: math.sqrt(each.storage.efficiency) for k, each in system.spec.technologies.items() if each.storage}
    count = len(model.rows)

    def rule(_: Any, k: str, h: int) -> Any:
        gain = one_way[k] * model.charge[k, h] - model.output[k, h] / one_way[k]
        return model.level[k, h] - model.level[k, (h - 1) % count] - gain == 0

    model.track_storage = pyo.Constraint(model.stores, model.rows, rule=rule)


def ranges(system: System) -> list[Range]:
    """Output runs from `min_output` to what is available. A store charges up to its capacity, and holds `hours`."""
    found, ones = [], np.ones(len(system.load))
    for (k, technology), available in zip(system.spec.technologies.items(), system.available, strict=True):
        if technology.generates:
            found.append(Range("output", k, (technology.min_output or 0) * ones, available))
        if technology.storage:
            found.append(Range("charge", k, 0 * ones, ones))
            found.append(Range("level", k, 0 * ones, technology.storage.hours / system.step * ones))
    return found


def attach_hours(model: Any, system: System) -> None:
    """Give the national `model` each year's dispatch, in kW, as a block, which makes it the whole problem."""
    model.dispatch = pyo.Block(model.years)
    for year, energy in zip(model.years, system.residual.tolist(), strict=True):
        block = model.dispatch[year]
        formulate_dispatch(block, system, energy / HOURS)
        block.at_most, block.at_least, block.add_up = (pyo.Constraint(pyo.Any) for _ in range(3))
        for name, k, low, high in ranges(system):
            capacity = model.capacity[k, year]
            for h, variable in enumerate(block.component(name)[k, :]):
                block.at_most[name, k, h] = variable <= high[h] * capacity
                if low[h]:
                    block.at_least[name, k, h] = variable >= low[h] * capacity
        for k in block.plant:
            block.add_up["generation", k] = model.generation[k, year] == system.step * sum(block.output[k, :])
        for name in ("fossil", "unserved"):
            if hasattr(block, name):
                block.add_up[name] = model.component(name)[year] == system.step * sum(block.component(name)[:])
