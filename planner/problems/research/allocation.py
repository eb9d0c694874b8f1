"""Choose each technology's funding: share the budget on estimated curves, value that choice exactly, and repeat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.errors import Change, InfeasibleError, OutOfTimeError
from planner.inputs.overrides import join_key
from planner.problems.base import Options
from planner.problems.research import formulation
from planner.problems.research.curves import Curve
from planner.problems.result import amount, relative_gap
from planner.solver.highs import solve

ROUNDING = 1e-9  # of a sum of funding
_ROUNDS = 6  # each values one more level of every technology, and the estimate is exact at a level once valued
_LEAST_GAP = 1e-6  # the valuation's own noise


@dataclass(frozen=True)
class Allocation:
    """The funding of each technology, its `gap` to the best on the estimated curves (NaN if unknown), and `status`."""

    levels: list[float]
    gap: float
    status: str


def allocate(curves: Sequence[Curve], budget: float | None, options: Options) -> Allocation:
    """The best funding of each technology, in money a year, within `budget`. Every level returned has been solved.

    A value on the grid is dear, so the curves are surrogates: the MILP picks a point on each, those points are valued
    exactly, and that corrects the curves for the next round.
    """
    best = [curve.rows[0] for curve in curves]
    _require_least_funding(curves, budget)
    if not all(map(Curve.solved_in_time, curves, best)):
        raise OutOfTimeError("the time limit passed before every technology was valued once; raise --time-limit")
    gap, wanted = math.nan, max(options.gap, _LEAST_GAP)
    surveyed = all(curve.survey() for curve in curves)
    for _ in range(_ROUNDS if surveyed else 0):
        options.progress("Sharing the budget")
        levels, bound = _share(curves, budget, options, joined=True)
        if not all(map(Curve.solved_in_time, curves, levels)):
            break
        best = max(best, levels, key=lambda choice: _total(curves, choice))
        gap = relative_gap(value=_total(curves, best), bound=bound)
        if gap <= wanted / 10:
            break
    if math.isnan(gap):
        best = _share(curves, budget, options, joined=False)[0]
    return Allocation(best, gap, "optimal" if gap <= wanted else "feasible")


def shadow_price(curves: Sequence[Curve], levels: Sequence[float], budget: float | None) -> float:
    """What one more unit of yearly budget adds to the value: the steepest curve's slope, if the budget is all spent."""
    if budget is None or sum(levels) < budget * (1 - 1e-6):
        return 0.0
    slopes = [0.0]
    for curve, level in zip(curves, levels, strict=True):
        if (step := 1e-4 * (curve.rows[-1] - level)) > 1e-10 * level:
            slopes.append(float(np.diff(curve.estimate(np.array([level, level + step])))[0]) / step)
    return max(slopes)


def _total(curves: Sequence[Curve], levels: Sequence[float]) -> float:
    return sum(curve.value(level) for curve, level in zip(curves, levels, strict=True))


def _share(
    curves: Sequence[Curve], budget: float | None, options: Options, *, joined: bool
) -> tuple[list[float], float]:
    """The best levels, anywhere on the estimated curves if `joined` or else among those solved, and their bound.

    The levels are by technology, in money a year, and the bound is in money. It is a multiple-choice knapsack.
    """
    least = [curve.rows[0] for curve in curves]
    spare = sum(curve.rows[-1] for curve in curves) if budget is None else budget - sum(least)
    if spare <= ROUNDING * sum(least):
        return least, _total(curves, least)
    pieces, points = [], []
    for curve in curves:
        most = min(curve.rows[0] + spare, curve.rows[-1])
        levels = np.union1d(curve.knots(), most) if joined else np.array(sorted(curve.solved))
        levels = levels[levels <= most]
        points.append((levels, curve.estimate(levels)))
        pieces += formulation.pieces_of(curve.name, levels - levels[0], points[-1][1], joined=joined)
    model = formulation.build(pieces, spare)
    solution = solve(model, gap=options.gap / 100, time_limit=max(options.seconds_left(), 1))
    if not solution.found:
        return least, math.nan
    extras = formulation.chosen_levels(model, pieces)
    chosen = [_snap(curve, curve.rows[0] + extra) for curve, extra in zip(curves, extras, strict=True)]
    for number, (levels, values) in enumerate(points):  # the solver cannot see a technology that another dwarfs
        others = math.fsum(chosen[:number] + chosen[number + 1 :])
        best = np.where(levels <= (math.inf if budget is None else budget - others), values, -np.inf)
        if best.max() > np.interp(chosen[number], levels, values) * (1 + 1e-9):
            chosen[number] = float(levels[best.argmax()])
    if budget is not None:
        _trim(curves, chosen, budget)
    expected = sum(curve.estimate(np.array([level]))[0] for curve, level in zip(curves, chosen, strict=True))
    return chosen, expected * (max(solution.bound / solution.objective, 1) if solution.objective > 0 else 1)


def _snap(curve: Curve, level: float) -> float:
    """`level` without rounding noise: a solved level if one is that close."""
    level = min(max(float(f"{level:.13g}"), curve.rows[0]), curve.rows[-1])
    return next((known for known in curve.solved if math.isclose(known, level, rel_tol=1e-12)), level)


def _trim(curves: Sequence[Curve], levels: list[float], budget: float) -> None:
    """Take back what the solver's tolerance spent past the budget, first from levels that lie between rows."""
    for number in sorted(range(len(curves)), key=lambda n: levels[n] in curves[n].rows):
        if (excess := sum(levels) - budget) > 0:
            levels[number] = max(levels[number] - max(excess, math.ulp(budget)), curves[number].rows[0])


def _require_least_funding(curves: Sequence[Curve], budget: float | None) -> None:
    least = sum(curve.rows[0] for curve in curves)
    if budget is None or least <= budget * (1 + ROUNDING):
        return
    currency = curves[0].spec.currency
    needs = ", ".join(
        f"{join_key('technologies', curve.name)}.response starts at {amount(curve.rows[0], currency)}"
        for curve in curves
        if curve.rows[0]
    )
    raise InfeasibleError(
        f"limits.research of {amount(budget, currency)} a year is below the least funding that the response tables "
        f"cover: {needs}. A row with research = 0 lets a technology go unfunded.",
        [Change(f"raise limits.research to {least:,.12g} {currency} a year", {"limits.research": least})],
    )
