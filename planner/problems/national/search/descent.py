"""Local search on the exact curves: successive linear programming in a trust region (Zhang, Kim and Lasdon, 1985).

The region bounds each year's experience and knowledge, in which the cost is all but separable. Each of these has its
own radius, which grows while it keeps moving one way and shrinks when it turns back.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.model.programme import Costing
from planner.problems.national.model.system import Plan
from planner.problems.national.search.linearised import Linearised
from planner.solver.matrix import SolverError

_STEPS = 400  # only a guard: descents on the benchmarks take some tens of steps
_SETTLING_STEPS = 12  # to get within a curved rule once the cost has settled; each about squares the excess
_LEAST_RADIUS = 1e-5  # in the solver's units: a hundred times its tolerance


class _Costed(Protocol):
    """A plan, or a hedge's plans, with what is to be minimised."""

    @property
    def net_cost(self) -> float:
        """On the exact curves."""


Point = TypeVar("Point", bound=_Costed)


class _Tangents(Protocol[Point]):
    """What a descent asks of a `Linearised`, which says what each is. A hedge supplies the same for several."""

    curved: np.ndarray
    penalty: FloatArray
    levels: FloatArray

    @property
    def stock_units(self) -> FloatArray: ...
    def stocks(self, at: Point, /) -> FloatArray: ...
    def first_radius(self, at: Point, /) -> FloatArray: ...
    def excess(self, at: Point, /) -> FloatArray: ...
    def stake(self, at: Point, /) -> float: ...
    def between(self, one: Point, other: Point, share: float, /) -> Point: ...
    def step(self, at: Point, /, *, radius: FloatArray) -> Any: ...


class LocalOptimum(NamedTuple, Generic[Point]):
    """Where a descent ended. `merit` is the net cost with any excess over a curved rule priced in.

    `prices` are those of its last step. Unless it `settled` there, they are not the plan's shadow prices.
    """

    costing: Point
    prices: FloatArray
    merit: float
    settled: bool


def enter(linearised: Linearised, guess: Plan, tilt: FloatArray | float = 1.0) -> Costing | None:
    """The best plan within the linear rules at the unit costs of `guess`, which may break any of them."""
    step = linearised.step(linearised.programme.costing(guess), tilt=tilt)
    return None if step is None else step.costing


def descend(
    linearised: _Tangents[Point], at: Point, *, tolerance: float, stop: Callable[[Point], bool]
) -> LocalOptimum[Point] | None:
    """From `at`, which meets the linear rules, until a step promises less than `tolerance` of the stake, or `stop`.

    If the solver fails, the descent ends where it has got to; None if that is at its first step.
    """
    radius, floor = linearised.first_radius(at), _LEAST_RADIUS * linearised.stock_units
    heading, penalty, found, settling = np.zeros_like(radius), np.zeros(len(linearised.curved)), None, 0
    with suppress(SolverError):
        for _ in range(_STEPS):
            step = linearised.step(at, radius=np.maximum(radius, floor))
            if step is None:
                break
            prices, excess = step.prices[linearised.curved], linearised.excess(at)
            # An exact penalty is above the shadow price; one far above it would turn down every long step.
            penalty = np.minimum(np.maximum(1.5 * prices, penalty / 4), linearised.penalty)
            promise = at.net_cost - step.net_cost + float(penalty @ (excess - step.excess))
            there = step.costing
            move = linearised.stocks(there) - linearised.stocks(at)
            # At a corner of the cost, such as the credit's cap, a tangent promises something however short the step.
            settled = promise <= tolerance * linearised.stake(at) or bool((np.abs(move) <= 2 * floor).all())
            found = LocalOptimum(at, step.prices, at.net_cost + float(prices @ excess), settled)
            settling += settled
            if stop(at) or (
                settled and (settling > _SETTLING_STEPS or (excess <= tolerance * linearised.levels).all())
            ):
                break
            at, length = (there, 0.25) if settled else _line_search(linearised, at, there, penalty, promise)
            radius, heading = _resize(radius, np.where(np.abs(move) > floor / 2, move, 0), heading, length)
    return found


def _line_search(
    linearised: _Tangents[Point], at: Point, there: Point, penalty: FloatArray, promise: float
) -> tuple[Point, float]:
    """The longest of the step, a third of it, a ninth and so on that delivers a tenth of its promise (Armijo, 1966)."""

    def merit(costing: Point) -> float:
        return costing.net_cost + float(penalty @ linearised.excess(costing))

    before, trial = merit(at), there
    for length in 3.0 ** -np.arange(12):
        if length < 1:
            trial = linearised.between(at, there, length)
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
