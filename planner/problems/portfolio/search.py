"""The best selection, with a bound on any other's value, and the limits' shadow prices."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from planner.errors import OutOfTimeError, PlannerError
from planner.problems.base import DEFAULT_GAP, Model, Options
from planner.problems.portfolio.formulation import formulate, rule_out, scale_of, selection
from planner.problems.portfolio.impossible import explain
from planner.problems.portfolio.rules import Bound, Selection, bounds_of, breaches, value_of
from planner.problems.result import relative_gap
from planner.solver.highs import Solution, solve

CLOSING_CANDIDATES = 2_000
CLOSING_WORK = 2_000_000  # nodes × candidates: a count and not a time, so that every machine gives the same plan
CUT_ROUNDS = 200


@dataclass(frozen=True)
class Choice:
    """A selection that keeps every rule, its value, and the most that any could be worth."""

    chosen: Selection
    value: float
    bound: float

    @property
    def gap(self) -> float:
        """The share of the bound that the selection may fall short by."""
        return relative_gap(value=self.value, bound=self.bound)


def choose(model: Model, options: Options) -> tuple[Choice, list[float]]:
    """The plan, and the shadow price of each of `bounds_of(model)`."""
    bounds = bounds_of(model)
    milp = formulate(model, bounds)
    prices = _shadow_prices(model, milp, bounds, options)
    options.progress(f"Choosing among {len(model.data):,} candidates")
    solution = _solve_exactly(milp, bounds, options, gap=options.gap)
    if solution.status == "infeasible":
        raise explain(model, options)
    chosen = selection(milp) if solution.found else np.zeros(len(model.data), dtype=bool)
    if not solution.found and breaches(model, chosen):
        raise OutOfTimeError(f"no plan was found in {options.time_limit:g} s; allow more with --time-limit")
    choice = _choice(model, chosen, solution)
    small = len(model.data) <= CLOSING_CANDIDATES
    if choice.gap > 0 and small and options.gap <= DEFAULT_GAP and options.seconds_left() > 0:
        choice = _close_gap(model, milp, bounds, choice, options)
    return choice, prices


def _choice(model: Model, chosen: Selection, solution: Solution) -> Choice:
    values, value = model.data.figures("value"), value_of(model, chosen)
    if solution.found and solution.bound - solution.objective <= 1e-9:
        return Choice(chosen, value, value)
    proven = solution.bound * scale_of(values) if math.isfinite(solution.bound) else math.inf
    return Choice(chosen, value, max(value, min(proven, value_of(model, values > 0))))


def _close_gap(model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], choice: Choice, options: Options) -> Choice:
    """Search on for the very best, for a while: two plans within the gap can hold quite different candidates."""
    options.progress(f"Within {choice.gap:.3%} of the best; closing the gap")
    solution = _solve_exactly(milp, bounds, options, gap=0, nodes=CLOSING_WORK // len(model.data))
    if not solution.found:
        return choice
    closer = _choice(model, selection(milp), solution)
    best = max(choice, closer, key=lambda found: found.value)
    return replace(best, bound=max(best.value, min(choice.bound, closer.bound)))


def _solve_exactly(
    milp: pyo.ConcreteModel, bounds: list[Bound], options: Options, *, gap: float, nodes: int | None = None
) -> Solution:
    """Solve until the selection keeps every limit to the last digit. With `nodes`, go on from the last selection."""
    settings = {} if nodes is None else {"mip_max_nodes": nodes}
    for _ in range(CUT_ROUNDS):
        solution = solve(milp, gap=gap, time_limit=options.seconds_left(), warm_start=bool(nodes), options=settings)
        broken = [bound for bound in bounds if solution.found and bound.broken_by(selection(milp))]
        if not broken:
            return solution
        if options.seconds_left() == 0:
            return Solution("stopped", bound=solution.bound)
        for bound in broken:
            rule_out(milp, bound, selection(milp))
    raise PlannerError(f"{broken[0].key}: too many plans pass this limit by a hair; round its column's figures")


def _shadow_prices(model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], options: Options) -> list[float]:
    """The value gained by easing each bound by one unit, if candidates could be taken in part."""
    relaxed = solve(milp, relax=True, time_limit=options.seconds_left() / 2)
    if relaxed.status != "optimal":
        return [math.nan] * len(bounds)
    worth = scale_of(model.data.figures("value"))
    return [abs(relaxed.duals.get(milp.limit[i], 0.0)) * worth / scale_of(bound.use) for i, bound in enumerate(bounds)]
