"""The Pyomo model: a multidimensional knapsack with groups and prerequisites, as docs/portfolio.md states it."""

import math
from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.problems.base import Model, Options
from planner.problems.portfolio.candidates import Candidates
from planner.problems.portfolio.rules import Bound, Selection
from planner.solver.highs import Solution, solve

Scale = Callable[[FloatArray], float]
RESOLUTION = 1e-11  # of the largest figure: scaled, about ten times the solver's tolerance, below which it is blind
CUT_ROUNDS = 200  # one cut nearly always does; this many mean that the solver cannot tell the plans apart


def scale_of(figures: FloatArray) -> float:
    """The power of two by which `figures` are divided, so that the largest lies between 1 and about a million.

    A power of two changes no digit. Above a million, rounding nears the solver's absolute tolerance of about 1e-7.
    """
    exponent = math.frexp(float(np.abs(figures).max()))[1]
    return 2.0 ** max(exponent - min(max(exponent, 1), 20), -900)


def formulate(model: Model, bounds: list[Bound], *, for_solver: bool = True) -> pyo.ConcreteModel:
    """The choice of the most valuable candidates within `bounds` and the model's other rules.

    Unless it is `for_solver`, the figures are the user's own, unscaled.
    """
    candidates, spec = model.data, model.spec
    scale, resolution = (scale_of, RESOLUTION) if for_solver else (lambda figures: 1.0, 0.0)
    milp = pyo.ConcreteModel(name="portfolio")
    milp.candidates = pyo.Set(initialize=list(candidates.position))
    milp.groups = pyo.Set(initialize=list(candidates.groups))
    milp.limits = pyo.Set(initialize=[bound.key for bound in bounds])
    milp.chosen = pyo.Var(milp.candidates, within=pyo.Binary)
    maximise_value(milp, candidates, scale(candidates.values))
    keep_limits(milp, bounds, scale, resolution)
    choose_within_groups(milp, candidates, exactly_one=spec.choose == "exactly_one")
    need_prerequisites(milp, candidates)
    obey_lists(milp, include=spec.include, exclude=spec.exclude)
    milp.cuts = pyo.ConstraintList()
    return milp


def total(milp: pyo.ConcreteModel, figures: FloatArray, scale: Scale = scale_of) -> pyo.Expression:
    """The sum over candidates c of figures[c] * chosen[c], divided by the figures' scale."""
    scaled, chosen = (figures / scale(figures)).tolist(), list(milp.chosen.values())
    return pyo.quicksum(scaled[c] * chosen[c] for c in np.flatnonzero(figures).tolist() or [0])


def maximise_value(milp: pyo.ConcreteModel, candidates: Candidates, money: float) -> None:
    """Maximise the sum over candidates c of value[c] * chosen[c]; in a hedge, the scenarios' sums weighed for risk."""
    worths = [total(milp, values, lambda _: money) for values in candidates.values]
    worth = -candidates.scenarios.risk.formulate(milp, [-w for w in worths]) if candidates.scenarios else worths[0]
    milp.worth = pyo.Objective(expr=worth, sense=pyo.maximize)


def keep_limits(milp: pyo.ConcreteModel, bounds: list[Bound], scale: Scale, resolution: float) -> None:
    """For each side of a limit: sign * the sum over candidates c of use[c] * chosen[c] <= sign * level.

    Figures that the solver cannot resolve are taken at their most favourable, so that no plan is wrongly excluded.
    `solve_exactly` cuts off those that this wrongly admits.
    """
    milp.limit = pyo.Constraint(milp.limits)
    for bound in bounds:
        use = bound.sign * bound.use
        faint = np.abs(use) < resolution * np.abs(use).max()
        reach = 2 * float(np.abs(use).sum()) or 1.0  # a level beyond any total need be no further out
        level = min(max(bound.sign * bound.level - use[faint & (use < 0)].sum(), -reach), reach)
        milp.limit[bound.key] = total(milp, use * ~faint, scale) <= level / scale(use)


def choose_within_groups(milp: pyo.ConcreteModel, candidates: Candidates, *, exactly_one: bool) -> None:
    """For each group: the sum of chosen[c] over its members <= 1, and >= 1 too with `exactly_one`."""
    chosen = list(milp.chosen.values())
    milp.at_most_one, milp.at_least_one = pyo.Constraint(milp.groups), pyo.Constraint(milp.groups)
    for group, members in candidates.groups.items():
        count = pyo.quicksum(chosen[c] for c in members)
        milp.at_most_one[group] = count <= 1
        if exactly_one:
            milp.at_least_one[group] = count >= 1


def need_prerequisites(milp: pyo.ConcreteModel, candidates: Candidates) -> None:
    """For each candidate c and each p that it requires: chosen[c] <= chosen[p]."""
    names = list(milp.candidates)
    pairs = dict.fromkeys((names[c], names[p]) for c, p in candidates.requires)
    milp.prerequisites = pyo.Set(initialize=list(pairs), dimen=2)
    milp.requires = pyo.Constraint(milp.prerequisites, rule=lambda _, c, p: milp.chosen[c] - milp.chosen[p] <= 0)


def obey_lists(milp: pyo.ConcreteModel, *, include: list[str], exclude: list[str]) -> None:
    """chosen[c] >= 1 for each c in `include`, and <= 0 for each in `exclude`."""
    milp.include = pyo.Constraint(sorted(set(include)), rule=lambda _, c: milp.chosen[c] >= 1)
    milp.exclude = pyo.Constraint(sorted(set(exclude)), rule=lambda _, c: milp.chosen[c] <= 0)


def rule_out(milp: pyo.ConcreteModel, bound: Bound, chosen: Selection) -> None:
    """Cut off `chosen`, which breaks `bound` within the solver's tolerance, by an extended cover inequality.

    A candidate is adverse when it is chosen and uses the limit, or is left out and would ease it. Among the adverse
    ones and all that weigh no less than the heaviest of them, fewer may be adverse than are now.
    """
    use, variables = bound.sign * bound.use, list(milp.chosen.values())
    adverse = np.where(use > 0, chosen, ~chosen) & (use != 0)
    cover = adverse | (np.abs(use) >= np.abs(use[adverse]).max(initial=0))
    terms = (variables[c] if use[c] > 0 else 1 - variables[c] for c in np.flatnonzero(cover).tolist())
    milp.cuts.add(pyo.quicksum(terms) <= int(adverse.sum()) - 1)


def solve_exactly(
    milp: pyo.ConcreteModel, bounds: list[Bound], options: Options, *, gap: float, nodes: int = 0, warm: bool = False
) -> Solution:
    """Solve until the selection keeps every limit to the last digit. A `warm` search starts from the last selection."""
    settings = {"mip_max_nodes": nodes} if nodes else {}
    for _ in range(CUT_ROUNDS):
        solution = solve(milp, gap=gap, time_limit=options.seconds_left(), warm_start=warm, options=settings)
        broken = [bound for bound in bounds if solution.found and bound.broken_by(selection(milp))]
        if not broken:
            return solution
        if options.seconds_left() == 0:
            return Solution("stopped", bound=solution.bound)
        for bound in broken:
            rule_out(milp, bound, selection(milp))
    raise InputError(
        f"{broken[0].key}: the solver cannot tell the plans that keep this limit from those that pass it; round its "
        "column's figures, and replace any that dwarf the rest"
    )


def selection(milp: pyo.ConcreteModel) -> Selection:
    """The candidates that the last solve chose."""
    return np.array([variable.value > 0.5 for variable in milp.chosen.values()])


def offer(milp: pyo.ConcreteModel, chosen: Selection) -> None:
    """Make `chosen` the start of a warm search."""
    for variable, taken in zip(milp.chosen.values(), chosen.tolist(), strict=True):
        variable.set_value(int(taken))
