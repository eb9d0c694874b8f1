"""The Lagrangian dual: the multipliers at which the bound is least."""

from collections.abc import Callable, Sequence

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet

_DEAREST = 1e5  # typical savings for a typical use: where the multiplier of a constraint that cannot be kept stops
_RARE = 1e-4  # nodes and groups with a smaller share than this are scaled as if they had it, to keep steps finite


def minimise_dual(
    relaxation: Relaxation, start: FloatArray, cooling: Sequence[tuple[float, int]], options: Options, gain: float = 0.0
) -> FloatArray:
    """Multipliers, by (node, column), that make the Lagrangian bound small, in money for each unit of a constraint.

    The bound is convex but not smooth, so each maximum becomes a log-sum-exp (Nesterov, 2005), for L-BFGS-B. Each step
    of `cooling` is a temperature, in typical savings, and the most evaluations at it. It ends sooner once an iteration
    lowers the bound by less than the share `gain`. Any multipliers that are not negative give a valid bound: stopping
    early costs tightness, never truth.
    """
    units = step_units(relaxation)
    return minimise_smoothed(relaxation.smoothed, relaxation.fleet, units, start, cooling, options, gain)


def step_units(relaxation: Relaxation) -> FloatArray:
    """By (node, column), a step in each multiplier that bends the bound alike; 0 where nothing is asked."""
    fleet = relaxation.fleet
    if not relaxation.asked.any():
        return relaxation.zero()
    money, sites = fleet.candidates.typical_saving, fleet.sites.count.sum()
    # The bound's curvature in a multiplier grows with the chance of its node and the share of the sites that it prices.
    groups = ((family.group_of(slice(None)) + 0 * fleet.sites.row, len(family.keys)) for family, _ in fleet.constraints)
    reach = np.concatenate([np.bincount(group, fleet.sites.count, columns) for group, columns in groups])
    curvature = np.outer(np.maximum(relaxation.chances, _RARE), np.maximum(reach / sites, _RARE))
    return relaxation.asked * money / fleet.constraints.typical_use / np.sqrt(curvature)


def minimise_smoothed(
    smoothed: Callable[[FloatArray, float], tuple[float, FloatArray]],
    fleet: Fleet,
    units: FloatArray,
    start: FloatArray,
    cooling: Sequence[tuple[float, int]],
    options: Options,
    gain: float = 0.0,
) -> FloatArray:
    """As `minimise_dual`, for any `smoothed` bound on the sites of `fleet`, with its `step_units`."""
    from scipy.optimize import minimize

    if not (asked := units > 0).any():
        return start
    money, sites = fleet.candidates.typical_saving, fleet.sites.count.sum()
    unit, multipliers = units[asked], start.copy()

    def stop_when_late(_: FloatArray) -> None:
        if not options.seconds_left():
            raise StopIteration

    def bound(scaled: FloatArray, temperature: float) -> tuple[float, FloatArray]:
        """L-BFGS starts with a step of length one, which should move a typical profit by about the temperature."""
        multipliers[asked] = scaled * unit * temperature
        total, gradient = smoothed(multipliers, temperature * money)
        return total / (money * sites * temperature), gradient[asked] * unit / (money * sites)

    for temperature, evaluations in cooling:
        if not options.seconds_left():
            break
        found = minimize(
            bound,
            multipliers[asked] / (unit * temperature),
            args=(temperature,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, _DEAREST / temperature)] * len(unit),
            callback=stop_when_late,
            options={"maxfun": evaluations, "maxcor": 30, "ftol": max(gain, 1e-12), "gtol": 2e-5},
        )
        multipliers[asked] = np.maximum(found.x, 0) * unit * temperature
    return multipliers
