"""The best selection, with a bound on any other's value, and the limits' shadow prices."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.errors import InputError, OutOfTimeError
from planner.problems.base import DEFAULT_GAP, Model, Options
from planner.problems.explain import explain
from planner.problems.portfolio.formulation import RESOLUTION, formulate, offer, scale_of, selection, solve_exactly
from planner.problems.portfolio.impossible import inquiry
from planner.problems.portfolio.rules import Bound, Selection, bounds_of, breaches, value_of
from planner.problems.result import listed, relative_gap
from planner.solver.highs import Solution, solve

SMALL = 2_000  # candidates up to which the solver's own search is quick; on longer, dense rows it stalls
MARGINS = (2, 8, 32)  # in the largest use of each limit. Each leaves a larger core: a better plan, found more slowly
CORE_NODES = 2_000  # the core's good plans come early, and its proof is of no use to the whole list
NOISE = 1e-6  # money: a value below this is a spreadsheet's rounding, and no decision rests on it
CLOSING_WORK = 2_000_000  # nodes × candidates: a count and not a time, so that every machine gives the same plan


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
    """The plan, and the shadow price of each of `bounds_of(model)`, in money for one unit of the limit.

    The linear relaxation gives the prices. A long list then tries its core problem, and branch and cut on the whole
    list follows only if that misses the gap.
    """
    for values in model.data.values:
        _require_resolvable(model, values)
    bounds, small = bounds_of(model), len(model.data) <= SMALL
    milp = formulate(model, bounds)
    options.progress(f"Choosing among {len(model.data):,} candidates")
    relaxed = solve(milp, relax=True, time_limit=options.seconds_left() / 2)
    choice = None if small or relaxed.status != "optimal" else _core_problem(model, milp, bounds, relaxed, options)
    if choice is None or (choice.gap > options.gap and options.seconds_left() > 0):
        choice = _better(choice, _whole(model, milp, bounds, options, start=choice))
    if choice.gap > 0 and small and options.gap <= DEFAULT_GAP and options.seconds_left() > 0:
        # Two plans within the gap can hold quite different candidates, so search on for a while for the very best.
        options.progress(f"Within {choice.gap:.3%} of the best; closing the gap")
        solution = solve_exactly(milp, bounds, options, gap=0, nodes=CLOSING_WORK // len(model.data), warm=True)
        choice = _better(choice, _choice(model, selection(milp), solution)) if solution.found else choice
    return choice, _shadow_prices(model, milp, bounds, relaxed)


def _require_resolvable(model: Model, values: FloatArray) -> None:
    """Refuse a value, alone or with a prerequisite's, that is too small beside the largest for the solver to see."""
    parts = [*([c] for c in range(len(values))), *map(list, model.data.requires)]
    sizes = np.abs([*values, *(values[c] + values[p] for c, p in model.data.requires)])
    giant = int(np.abs(values).argmax())
    if len(lost := np.flatnonzero((sizes > NOISE) & (sizes < RESOLUTION * sizes[giant]))):
        raise InputError(
            f"{model.spec.candidates.file}, column value: {model.data.names([giant])[0]!r} has {values[giant]:g}, "
            f"beside which the solver cannot see the {sizes[lost[0]]:g} of {listed(model.data.names(parts[lost[0]]))}. "
            "To force a candidate in or out, give it an ordinary value and list it in include or exclude; write 0 for "
            "a value too small to matter"
        )


def _whole(
    model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], options: Options, start: Choice | None
) -> Choice:
    """Search among all the candidates. Out of time, the plan is `start`, or else nothing if the rules allow that."""
    fallback = start.chosen if start else np.zeros(len(model.data), dtype=bool)
    offer(milp, fallback)
    solution = solve_exactly(milp, bounds, options, gap=options.gap, warm=start is not None)
    if solution.found or not breaches(model, fallback):
        return _choice(model, selection(milp) if solution.found else fallback, solution)
    if solution.status == "infeasible":
        raise explain(inquiry(model), options, proven=True)
    raise OutOfTimeError(f"no plan was found in {options.time_limit:g} s; allow more with --time-limit")


def _core_problem(
    model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], relaxed: Solution, options: Options
) -> Choice | None:
    """A plan for a long list, on whose dense rows the solver's own search stalls. `milp` holds the `relaxed` solution.

    A candidate is settled if the relaxation takes all of it, or none, even with the limits a little tighter and a
    little looser. The solver chooses among the rest, the knapsack's core, and the bound is the relaxation's.
    """
    shares, best = [_shares(milp)], None
    for margin in MARGINS:
        for shift in (-margin, margin):
            levels = [replace(b, level=b.level + shift * b.sign * float(np.abs(b.use).max())) for b in bounds]
            if options.seconds_left() > 0:
                shifted = formulate(model, levels)
                if solve(shifted, relax=True, time_limit=options.seconds_left() / 4).found:
                    shares.append(_shares(shifted))
        taken, left = np.min(shares, axis=0) > 1 - 1e-7, np.max(shares, axis=0) < 1e-7
        offer(milp, taken)
        for candidate in model.data.names(taken | left):
            milp.chosen[candidate].fix()
        solution = solve_exactly(milp, bounds, options, gap=options.gap / 4, nodes=CORE_NODES)
        milp.chosen.unfix()
        if solution.found:
            best = _better(best, _choice(model, selection(milp), replace(solution, bound=relaxed.objective)))
        if (best and best.gap <= options.gap) or options.seconds_left() == 0:
            break
    return best


def _shares(milp: pyo.ConcreteModel) -> list[float]:
    return [variable.value for variable in milp.chosen.values()]


def _better(one: Choice | None, other: Choice) -> Choice:
    """The better selection, with the tighter bound."""
    if one is None:
        return other
    best = max(one, other, key=lambda choice: choice.value)
    return replace(best, bound=max(best.value, min(one.bound, other.bound)))


def _choice(model: Model, chosen: Selection, solution: Solution) -> Choice:
    """The solver's bound is set against the plan's own value: its objective may count slivers of other candidates."""
    values, value = model.data.figures("value"), value_of(model, chosen)
    money = scale_of(model.data.values)
    if solution.found and solution.bound - value / money <= 1e-6:
        return Choice(chosen, value, value)
    proven = solution.bound * money if math.isfinite(solution.bound) else math.inf
    return Choice(chosen, value, max(value, min(proven, math.fsum(values[values > 0]))))


def _shadow_prices(model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], relaxed: Solution) -> list[float]:
    """The value gained by easing each bound by one unit, if candidates could be taken in part."""
    if relaxed.status != "optimal":
        return [math.nan] * len(bounds)
    worth = scale_of(model.data.values)
    return [abs(relaxed.duals.get(milp.limit[bound.key], 0.0)) * worth / scale_of(bound.use) for bound in bounds]
