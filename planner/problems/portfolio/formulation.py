"""The Pyomo model: one binary a candidate."""

import math

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from planner.problems.base import Model
from planner.problems.portfolio.candidates import Candidates
from planner.problems.portfolio.rules import Bound, Selection


def formulate(model: Model, bounds: list[Bound]) -> pyo.ConcreteModel:
    """The choice of the most valuable candidates within `bounds` and the model's other rules."""
    candidates, spec = model.data, model.spec
    milp = pyo.ConcreteModel()
    milp.chosen = pyo.Var(range(len(candidates)), within=pyo.Binary)
    maximise_value(milp, candidates)
    keep_limits(milp, bounds)
    choose_within_groups(milp, candidates, exactly_one=spec.choose == "exactly_one")
    need_prerequisites(milp, candidates)
    obey_lists(milp, candidates, include=spec.include, exclude=spec.exclude)
    milp.cuts = pyo.ConstraintList()
    return milp


def scale_of(figures: NDArray[np.float64]) -> float:
    """The power of two by which `figures` are divided, so that the largest lies between 1 and about a million."""
    exponent = math.frexp(float(np.abs(figures).max()))[1]
    return 2.0 ** max(exponent - min(max(exponent, 1), 20), -900)


def _total(milp: pyo.ConcreteModel, figures: NDArray[np.float64]) -> pyo.Expression:
    scaled = (figures / scale_of(figures)).tolist()
    return pyo.quicksum(scaled[c] * milp.chosen[c] for c in np.flatnonzero(figures).tolist() or [0])


def maximise_value(milp: pyo.ConcreteModel, candidates: Candidates) -> None:
    """Maximise the sum of value[c] * chosen[c]."""
    milp.worth = pyo.Objective(expr=_total(milp, candidates.figures("value")), sense=pyo.maximize)


def keep_limits(milp: pyo.ConcreteModel, bounds: list[Bound]) -> None:
    """For each side of a limit: sign * sum of use[c] * chosen[c] <= sign * level."""
    milp.limit = pyo.Constraint(range(len(bounds)))
    for index, bound in enumerate(bounds):
        reach = 2 * float(np.abs(bound.use).sum()) or 1.0  # a level beyond any total need be no further out
        level = min(max(bound.sign * bound.level, -reach), reach)
        milp.limit[index] = _total(milp, bound.sign * bound.use) <= level / scale_of(bound.use)


def choose_within_groups(milp: pyo.ConcreteModel, candidates: Candidates, *, exactly_one: bool) -> None:
    """For each group: the sum of chosen[c] over its members <= 1, and >= 1 too with `exactly_one`."""
    milp.at_most_one, milp.at_least_one = pyo.ConstraintList(), pyo.ConstraintList()
    for members in candidates.groups.values():
        count = pyo.quicksum(milp.chosen[c] for c in members)
        milp.at_most_one.add(count <= 1)
        if exactly_one:
            milp.at_least_one.add(count >= 1)


def need_prerequisites(milp: pyo.ConcreteModel, candidates: Candidates) -> None:
    """For each candidate c and each p that it requires: chosen[c] <= chosen[p]."""
    milp.requires = pyo.ConstraintList()
    for candidate, needed in candidates.requires:
        milp.requires.add(milp.chosen[candidate] - milp.chosen[needed] <= 0)


def obey_lists(milp: pyo.ConcreteModel, candidates: Candidates, *, include: list[str], exclude: list[str]) -> None:
    """chosen[c] >= 1 for each c in `include`, and <= 0 for each in `exclude`."""
    milp.include, milp.exclude = pyo.ConstraintList(), pyo.ConstraintList()
    for name in include:
        milp.include.add(milp.chosen[candidates.position[name]] >= 1)
    for name in exclude:
        milp.exclude.add(milp.chosen[candidates.position[name]] <= 0)


def rule_out(milp: pyo.ConcreteModel, bound: Bound, chosen: Selection) -> None:
    """Cut off `chosen`, which breaks `bound` within the solver's tolerance, and all that must break it as badly.

    A candidate is adverse when it is chosen and uses the limit, or is left out and would ease it. Among the adverse
    ones and all that weigh no less than the heaviest of them, fewer may be adverse than are now.
    """
    use = bound.sign * bound.use
    adverse = np.where(use > 0, chosen, ~chosen) & (use != 0)
    cover = adverse | (np.abs(use) >= np.abs(use[adverse]).max(initial=0))
    terms = (milp.chosen[c] if use[c] > 0 else 1 - milp.chosen[c] for c in np.flatnonzero(cover).tolist())
    milp.cuts.add(pyo.quicksum(terms) <= int(adverse.sum()) - 1)


def selection(milp: pyo.ConcreteModel) -> Selection:
    """The candidates that the last solve chose."""
    return np.array([variable.value > 0.5 for variable in milp.chosen.values()])
