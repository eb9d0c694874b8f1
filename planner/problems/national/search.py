"""The global search. Learning makes the cost concave in the builds, so a descent finds only the nearest hollow.

Descents start from the mixed-integer programme's choice of strategies, from the best plan with one technology's
strategy swapped or its builds shifted, and from random shakes of the best plan. The work is fixed by the model's size
and the shakes have a seed of their own, so the same model always gives the same plan.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, product
from typing import TypeVar

import numpy as np

from planner.errors import PlannerError
from planner.problems.base import Options
from planner.problems.national.descent import Landing, descend, enter, is_allowed, stake
from planner.problems.national.formulation import choose
from planner.problems.national.linearised import Linearised
from planner.problems.national.strategies import Strategy, boldest, strategies
from planner.problems.national.system import Costing, Plan
from planner.valuation.finance import FloatArray

Choice = TypeVar("Choice")
Start = tuple[Plan, FloatArray | float]
"""A guess, and the tilt on the cost of its builds."""

_ROUGH, _FINE = 2e-6, 1e-11
_NEAR = 2e-3
_ROUNDS = 4
_SHAKES = 60
_FULL_EFFORT = 300  # technologies × years, beyond which each round tries fewer starts


class Search:
    """The best plan found so far under one set of rules, and the ways to better it."""

    def __init__(self, programme: Linearised, options: Options) -> None:
        self.programme, self.options = programme, options
        self.best: Landing | None = None
        self.contradictory = False
        """Whether the linear rules alone are proven impossible."""
        self._tried: set[bytes] = set()
        self._random = np.random.default_rng(0)

    @cached_property
    def choices(self) -> list[Strategy]:
        """Every technology's strategies."""
        return strategies(self.programme)

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self.options.seconds_left() <= 0

    def first_plan(self, *, thorough: bool) -> Costing | None:
        """Any plan within the rules. A thorough look repeats the quick one first, so it finds whatever that would."""
        for guess in self._openings(thorough):
            start = enter(self.programme, guess)
            if start is None:
                self.contradictory = True
                return None
            if is_allowed(self.programme, start):
                return start
            landing = descend(self.programme, start, tolerance=_FINE, stop=self._is_enough)
            if landing and is_allowed(self.programme, landing.costing):
                return landing.costing
            if self.out_of_time:
                break
        return None

    def _is_enough(self, costing: Costing) -> bool:
        return self.out_of_time or is_allowed(self.programme, costing)

    def _openings(self, thorough: bool) -> Iterator[Plan]:
        nothing = self.programme.system.nothing()
        yield nothing
        if not self.programme.system.is_linear:
            yield from (choice.within(nothing) for choice in self._some(boldest(self.choices)))
            if thorough:
                yield from (choice.within(nothing) for choice in self._some(self.choices))

    def run(self, *, label: str, known: Sequence[Plan] = ()) -> Landing | None:
        """The best plan found, starting also from any `known` plans; None if no plan within the rules is."""
        self.options.progress(f"{label}: finding a first plan")
        for plan in known:
            self.offer(plan)
        if self.best is None:
            first = self.first_plan(thorough=True)
            if first is None:
                return None
            self._polish(first)
        if self.best is None:
            raise PlannerError("the solver failed: this model's figures differ too much in size")
        if self.programme.system.is_linear or self.out_of_time:
            return self.best
        self.options.progress(f"{label}: choosing a strategy for each technology")
        self._try(self.programme.system.nothing())
        if chosen := choose(
            self.programme, self.choices, gap=self.options.gap, time_limit=self.options.seconds_left() / 2
        ):
            self._try(chosen)
        for number in range(1, _ROUNDS + 1):
            self.options.progress(f"{label}: looking for a better plan, round {number} of at most {_ROUNDS}")
            if not self._round():
                break
        return self.best

    def offer(self, plan: Plan) -> None:
        """Descend from `plan`, so that the best is no worse than it if it is within the rules."""
        costing = self.programme.system.costing(plan)
        if is_allowed(self.programme, costing):
            self._polish(costing)
        else:
            self._try(plan)

    def _round(self) -> bool:
        """Whether the moves bettered the plan by enough to try again: a hundredth of the gap."""
        assert self.best is not None
        before = self.best.costing
        for guess, tilt in chain(self._swaps(), self._shifts(), self._shakes()):
            if self.out_of_time:
                return False
            self._try(guess, tilt)
        enough = max(self.options.gap / 100, _ROUGH) * stake(self.programme, before)
        return self.best.costing.net_cost < before.net_cost - enough

    @property
    def _plan(self) -> Plan:
        assert self.best is not None
        return self.best.costing.plan

    @cached_property
    def _effort(self) -> float:
        return min(1.0, _FULL_EFFORT / np.prod(self.programme.system.shape).item())

    def _some(self, choices: list[Choice]) -> list[Choice]:
        if self._effort == 1:
            return choices
        kept = self._random.permutation(len(choices))[: int(np.ceil(self._effort * len(choices)))]
        return [choices[position] for position in kept]

    def _swaps(self) -> Iterator[Start]:
        return ((choice.within(self._plan), 1.0) for choice in self._some(self.choices))

    def _shifts(self) -> Iterator[Start]:
        """One technology's builds moved by some years, or held back for some years while its R&D comes through."""
        count, years = self.programme.system.shape
        for i, shift in self._some(list(product(range(count), (-3, -1, 1, 2, 3, 5)))):
            build, tilt = self._plan.build.copy(), np.ones((count, years))
            if build[i].any():
                if shift > 0:
                    tilt[i, : int(np.argmax(build[i] > 0)) + shift] = 10
                build[i] = np.pad(build[i], abs(shift))[abs(shift) - shift :][:years]
                yield Plan(build, self._plan.research), tilt

    def _shakes(self) -> Iterator[Start]:
        """Random strategies for some technologies, and random changes in cost by technology, by period and by year."""
        (count, years), random = self.programme.system.shape, self._random
        for number in range(int(np.ceil(self._effort * _SHAKES))):
            guess = self._plan
            if number % 3 == 0:
                for position in random.integers(len(self.choices), size=count + 1):
                    guess = self.choices[position].within(guess)
            yearly = random.standard_normal((count, years))
            drifting = random.standard_normal((count, 1)) + np.cumsum(yearly, axis=1) / np.sqrt(years)
            strength = 0.5 * 0.04 ** random.random()
            yield guess, np.exp(strength * (yearly if number % 3 == 1 else drifting))

    def _try(self, guess: Plan, tilt: FloatArray | float = 1.0) -> None:
        start = enter(self.programme, guess, tilt)
        if start is None:
            return
        mark = np.round(np.array(start.plan) / np.array(self.programme.units), 3).tobytes()
        if mark in self._tried:
            return
        self._tried.add(mark)
        landing = descend(self.programme, start, tolerance=_ROUGH, stop=self._is_pointless)
        if landing and (self.best is None or landing.merit < self.best.merit - _ROUGH * stake(self.programme, start)):
            self._polish(landing.costing)

    def _is_pointless(self, at: Costing) -> bool:
        """Whether time is up, or a descent has come to the best plan's builds and all but its cost."""
        if self.out_of_time or self.best is None:
            return self.out_of_time
        best = self.best.costing
        if not 0 <= at.net_cost - best.net_cost <= _NEAR * stake(self.programme, best):
            return False
        apart = np.abs(at.plan.build - best.plan.build).sum(axis=1)
        return bool((apart <= _NEAR * best.plan.build.sum(axis=1)).all())

    def _polish(self, at: Costing) -> None:
        """Descend to the bottom, again while a fresh trust region still gains, and keep the plan if it is the best."""
        self._keep(descend(self.programme, at, tolerance=_FINE, stop=lambda _: True), at)
        for _ in range(5):
            landing = descend(self.programme, at, tolerance=_FINE, stop=lambda _: self.out_of_time)
            if landing is None:
                return
            self._keep(landing, landing.costing)
            if abs(at.net_cost - landing.merit) <= 100 * _FINE * stake(self.programme, at) or self.out_of_time:
                return
            at = landing.costing

    def _keep(self, landing: Landing | None, costing: Costing) -> None:
        if landing and is_allowed(self.programme, costing):
            slack = _FINE * stake(self.programme, costing)
            if self.best is None or costing.net_cost <= self.best.costing.net_cost + slack:
                self.best = landing
