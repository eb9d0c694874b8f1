"""Why a Pyomo model has no solution: which rules collide, and how far one of them must give.

A rule is a family of constraints under the name that the user knows, such as `limits.budget`. Both functions leave
the model's constraints and objective as they were; its variables hold whatever was solved last.
"""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from planner.solver.highs import solve

Family = Any
"""A constraint, an indexed constraint, or a list of either."""


@dataclass(frozen=True)
class Relaxation:
    """How far each constraint of a family must give, in its own units and in the family's order.

    The amounts are enough, to the solver's tolerance, so round them up. They are the `least` unless time ran out.
    """

    amounts: list[float]
    least: bool


def rows_of(family: Family) -> list[Any]:
    """The single constraints of `family`, in order."""
    if isinstance(family, list | tuple):
        return [row for member in family for row in rows_of(member)]
    return list(family.values()) if family.is_indexed() else [family]


def colliding(
    model: pyo.ConcreteModel, families: Mapping[str, Family], *, time_limit: float = math.inf, relax: bool = False
) -> list[str]:
    """The names of some `families` that cannot hold together in the infeasible `model`, but can without any one.

    Constraints in no family always hold. Families are dropped in order, so list first those least to be blamed.
    If time runs out, the names still collide but may be more than are needed. `relax` drops integrality, and is
    for a model that is infeasible even so.
    """
    deadline = time.monotonic() + time_limit
    rows = {name: rows_of(family) for name, family in families.items()}
    dropped: set[str] = set()

    def still_infeasible(names: Sequence[str]) -> bool:
        left = deadline - time.monotonic()
        if left <= 0:
            return False
        with _without(model, (row for name in (*dropped, *names) for row in rows[name])):
            return solve(model, time_limit=left / 2, relax=relax).status == "infeasible"

    def drop(names: Sequence[str]) -> None:
        """Halving finds k culprits among n families in about k log n solves."""
        if still_infeasible(names):
            dropped.update(names)
        elif len(names) > 1:
            drop(names[: len(names) // 2])
            drop(names[len(names) // 2 :])

    names = [name for name in rows if rows[name]]
    if names:
        drop(names)
    return [name for name in names if name not in dropped]


def least_relaxation(
    model: pyo.ConcreteModel,
    family: Family,
    *,
    scales: Sequence[float] | None = None,
    shared: bool = False,
    gap: float = 0.0,
    time_limit: float = math.inf,
    relax: bool = False,
) -> Relaxation | None:
    """The least loosening of `family` alone that makes `model` feasible; None if none does or none is found in time.

    Constraint i gives `scales[i] × slack[i]` (the scales default to 1), and the sum of the slacks is minimised.
    With `shared` there is one slack: every year's budget rises by the same sum or, scaled by the budgets, by the same
    share. The model's variables are left at a solution of the loosened model.
    """
    rows = rows_of(family)
    scales = [1.0] * len(rows) if scales is None else list(scales)
    slack_of = [0] * len(rows) if shared else list(range(len(rows)))
    with _without(model, rows), _scratch(model) as block:
        block.slack = pyo.Var(sorted(set(slack_of)), within=pyo.NonNegativeReals)
        block.loosened = pyo.ConstraintList()
        for row, scale, index in zip(rows, scales, slack_of, strict=True):
            if row.has_ub():
                block.loosened.add(row.body - scale * block.slack[index] <= row.ub)
            if row.has_lb():
                block.loosened.add(row.body + scale * block.slack[index] >= row.lb)
        block.least = pyo.Objective(expr=pyo.quicksum(block.slack.values()))
        solution = solve(model, gap=gap, time_limit=time_limit, relax=relax)
        if not solution.found:
            return None
        amounts = [scale * max(block.slack[index].value, 0.0) for scale, index in zip(scales, slack_of, strict=True)]
    return Relaxation(amounts, least=solution.status == "optimal")


@contextmanager
def _without(model: pyo.ConcreteModel, rows: Iterable[Any]) -> Iterator[None]:
    """Set aside `rows` and the objective."""
    aside = [part for part in (*rows, *model.component_data_objects(pyo.Objective)) if part.active]
    for part in aside:
        part.deactivate()
    try:
        yield
    finally:
        for part in aside:
            part.activate()


@contextmanager
def _scratch(model: pyo.ConcreteModel) -> Iterator[Any]:
    block = pyo.Block(concrete=True)
    model.add_component("_loosening", block)
    try:
        yield block
    finally:
        model.del_component(block)
