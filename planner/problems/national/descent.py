"""Local search on the exact curves, by successive linear programmes within a trust region.

The region bounds each year's experience and knowledge, in which the cost is all but separable. Each of these has its
own radius, which grows while it keeps moving one way and shrinks when it turns back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.problems.national.linearised import OVERSPENDING, Linearised, Step
from planner.problems.national.rules import breaches
from planner.problems.national.system import Costing, Plan
from planner.valuation.finance import FloatArray

_STEPS = 400
_SETTLING_STEPS = 12


class Landing(NamedTuple):
    """Where a descent ended, and its last step. `merit` is the net cost with any overspending priced in.

    Unless it `settled` there, the step's prices are not the plan's shadow prices.
    """

    costing: Costing
    step: Step
    merit: float
    settled: bool


def stake(programme: Linearised, at: Costing) -> float:
    """The money that the plan moves, of which tolerances are shares: much of the cost may be beyond its reach."""
    system = programme.system
    built = np.vdot(system.discount[:-1] - system.credit, at.investment.amount) + np.vdot(
        system.running_cost, at.plan.build
    )
    return float(built + at.plan.research.sum(axis=0) @ system.discount[:-1] + 100 * programme.money)


def is_allowed(programme: Linearised, costing: Costing) -> bool:
    """Whether a plan breaks none of the programme's rules."""
    return not breaches(programme.system, programme.rules, costing)


def enter(programme: Linearised, guess: Plan, tilt: FloatArray | float = 1.0) -> Costing | None:
    """The best plan within the linear rules at the unit costs of `guess`, which may break any of them."""
    step = programme.step(programme.system.costing(guess), tilt=tilt)
    return None if step is None else programme.system.costing(step.plan)


def descend(programme: Linearised, at: Costing, *, tolerance: float, stop: Callable[[Costing], bool]) -> Landing | None:
    """From `at`, which meets the linear rules, until a step promises less than `tolerance` of the stake, or `stop`."""
    floor = 1e-5 * np.array(programme.units)
    radius = np.array([np.full(programme.system.shape, np.inf), at.stocks.knowledge[:, 1:] / 2])
    radius[1, programme.system.curves.searching[:, 0] == 0] = np.inf
    heading, penalty, landing, settling = np.zeros_like(radius), np.zeros(len(programme.budget)), None, 0
    for _ in range(_STEPS):
        step = programme.step(at, radius=np.maximum(radius, floor))
        if step is None:
            break
        penalty = np.minimum(np.maximum(1.5 * step.budget_prices, penalty / 4), OVERSPENDING)
        over = programme.overspending(at)
        promise = at.net_cost - step.net_cost + float(penalty @ (over - step.overspending))
        settled = promise <= tolerance * stake(programme, at)
        landing = Landing(at, step, at.net_cost + float(step.budget_prices @ over), settled)
        settling += settled
        if stop(at) or (settled and (not (over > tolerance * programme.budget).any() or settling > _SETTLING_STEPS)):
            break
        move = programme.state(step.plan) - programme.state(at.plan)
        at, length = (
            (programme.system.costing(step.plan), 1.0)
            if settled
            else _line_search(programme, at, step, penalty, promise)
        )
        radius, heading = _resize(
            radius, np.where(np.abs(move) > floor / 2, move, 0), heading, 0.25 if settled else length
        )
    return landing


def _line_search(
    programme: Linearised, at: Costing, step: Step, penalty: FloatArray, promise: float
) -> tuple[Costing, float]:
    """The longest of the step, a third of it, a ninth and so on that delivers a tenth of what it promised."""

    def merit(costing: Costing) -> float:
        return costing.net_cost + float(penalty @ programme.overspending(costing))

    before, here, there = merit(at), np.array(at.plan), np.array(step.plan)
    for length in 3.0 ** -np.arange(12):
        trial = programme.system.costing(Plan(*((1 - length) * here + length * there)))
        if merit(trial) <= before - 0.1 * length * promise:
            return trial, float(length)
    return at, 0.01


def _resize(radius: FloatArray, move: FloatArray, heading: FloatArray, length: float) -> tuple[FloatArray, FloatArray]:
    """The next radii, and the way in which each stock last moved."""
    size, turn = np.abs(move), np.sign(move) * heading
    if length < 1:
        radius = np.where(size > 0, np.minimum(radius, size * max(length, 0.1) * 1.5), radius)
    else:
        grown = np.where(turn > 0, np.maximum(radius, 2 * size), radius)
        radius = np.where(turn < 0, np.minimum(radius, 4 * size) / 2, grown)
    return radius, np.where(size > 0, np.sign(move) * (turn >= 0), heading)
