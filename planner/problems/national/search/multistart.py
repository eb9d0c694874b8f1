"""The global search. Learning makes the cost concave in the builds, so a descent finds only the nearest local optimum.

This is an iterated local search (Lourenço, Martin and Stützle, 2003). Descents start from the best plan with one
technology's strategy swapped, and from random shakes of it. The work is fixed by the model's size and the shakes have
a seed of their own, so the same model always gives the same plan. The constants were set on benchmarks/national.py.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.system import Plan
from planner.problems.national.search.descent import LocalOptimum, descend, enter
from planner.problems.national.search.linearised import Linearised
from planner.problems.national.search.strategies import Strategy, boldest, strategies
from planner.solver.matrix import SolverError

Start = tuple[Plan, FloatArray | float]
"""A guess, and the tilt on the cost of its builds."""

_ROUGH = 2e-6  # of the stake: fine enough to rank local optima
_FINE = 1e-11  # of the stake: the cost is flat at its optimum, so this fixes R&D and shadow prices to about 1e-4
_NEAR = 2e-3  # a descent this near to the best plan is on its way there, and is dropped
_ROUNDS = 4  # the most; a round that gains nothing is the last
_SHAKES = 60  # in a round, whose time grows in proportion
_FULL_EFFORT = 300  # technologies × years, beyond which each round tries fewer starts, to keep a run to minutes


class Search:
    """The best plan found so far under one set of rules, and the ways to better it."""

    def __init__(
        self, programme: Programme, options: Options, *, precision: float = _FINE, effort: float = 1.0
    ) -> None:
        """The best plan is polished to `precision`, a share of the stake. `effort` scales the number of starts."""
        self.programme, self.system, self.options = programme, programme.system, options
        self.linearised = Linearised(programme)
        self.best: LocalOptimum[Costing] | None = None
        self._tried: set[bytes] = set()
        self._random = np.random.default_rng(0)
        self._precision = precision
        self._effort = effort * min(1.0, _FULL_EFFORT / np.prod(self.system.shape).item())

    def variant(self, programme: Programme, options: Options) -> "Search":
        """A search for the same model with other costs, levels or policies."""
        return Search(programme, options)

    @cached_property
    def choices(self) -> list[Strategy]:
        """Every technology's strategies."""
        return strategies(self.programme)

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self.options.seconds_left() <= 0

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no plan meets the rules."""
        return self.linearised.least_research is None

    @property
    def bound(self) -> float:
        """The least net cost, where nothing learns and the linear programme can better the plan no more; else NaN."""
        return self.best.costing.net_cost if self.best and self.best.settled and self.system.is_linear else np.nan

    def first_plan(self) -> Costing | None:
        """Any plan within the rules: from building nothing, or else from backing one technology in full."""
        if self.impossible:
            return None

        def is_enough(costing: Costing) -> bool:
            return self.out_of_time or not self.programme.breaches(costing)

        for guess in self._openings():
            start = enter(self.linearised, guess)
            if start and self.programme.breaches(start):
                found = descend(self.linearised, start, tolerance=self._precision, stop=is_enough)
                start = found.costing if found else None
            if start and not self.programme.breaches(start):
                return start
            if self.out_of_time:
                break
        return None

    def _openings(self) -> Iterator[Plan]:
        nothing = self.system.nothing()
        yield nothing
        if not self.system.is_linear:
            yield from (choice.within(nothing) for choice in self._some(boldest(self.choices)))

    def run(self, *, label: str, known: Sequence[Plan] = ()) -> LocalOptimum[Costing] | None:
        """The best plan found, starting also from any `known` plans; None if no plan within the rules is."""
        self.options.progress(f"{label}: finding a first plan")
        for plan in known:
            self.offer(plan)
        if self.best is None:
            first = self.first_plan()
            if first is None:
                return None
            self._polish(first)
        if self.best is None:
            raise SolverError("the solver failed: this model's figures differ too much in size")
        for number in range(1, 0 if self.system.is_linear else _ROUNDS + 1):
            self.options.progress(f"{label}: looking for a better plan, round {number} of at most {_ROUNDS}")
            if self.out_of_time or not self._round():
                break
        return self.best

    def offer(self, plan: Plan) -> None:
        """Descend from `plan`, so that the best is no worse than it if it is within the rules."""
        costing = self.programme.costing(plan)
        if self.system.shapes or self.programme.breaches(costing):  # with hours, it has yet to be given a supply
            self._try(plan)
        else:
            self._polish(costing)

    def nearest(self, start: Costing | None) -> LocalOptimum[Costing] | None:
        """The local optimum below `start`, if that is within the rules."""
        found = start and descend(self.linearised, start, tolerance=self._precision, stop=lambda _: self.out_of_time)
        return found if found and not self.programme.breaches(found.costing) else None

    def _round(self) -> bool:
        """Whether the starts bettered the plan by enough to try again: a hundredth of the gap."""
        before = self.incumbent
        for guess, tilt in chain([(self.system.nothing(), 1.0)], self._swaps(), self._shakes()):
            if self.out_of_time:
                return False
            self._try(guess, tilt)
        enough = max(self.options.gap / 100, _ROUGH) * self.linearised.stake(before)
        return self.incumbent.net_cost < before.net_cost - enough

    @property
    def incumbent(self) -> Costing:
        """The best plan so far, once there is one."""
        assert self.best is not None
        return self.best.costing

    def _some(self, choices: list[Strategy]) -> list[Strategy]:
        if self._effort == 1:
            return choices
        kept = self._random.permutation(len(choices))[: int(np.ceil(self._effort * len(choices)))]
        return [choices[position] for position in kept]

    def _swaps(self) -> Iterator[Start]:
        return ((choice.within(self.incumbent.plan), 1.0) for choice in self._some(self.choices))

    def _shakes(self) -> Iterator[Start]:
        """Random strategies for some technologies, and random changes in cost by technology, by period and by year."""
        (count, years), random = self.system.shape, self._random
        for number in range(int(np.ceil(self._effort * _SHAKES))):
            guess = self.incumbent.plan
            if number % 3 == 0:
                for position in random.integers(len(self.choices), size=count + 1):
                    guess = self.choices[position].within(guess)
            yearly = random.standard_normal((count, years))
            drifting = random.standard_normal((count, 1)) + np.cumsum(yearly, axis=1) / np.sqrt(years)
            strength = 0.5 * 0.04 ** random.random()  # from 2% to 50% of the cost, evenly in its logarithm
            yield guess, np.exp(strength * (yearly if number % 3 == 1 else drifting))

    def _try(self, guess: Plan, tilt: FloatArray | float = 1.0) -> None:
        """Descend roughly from a start that is new, and polish the result if it beats the best."""
        linearised, start = self.linearised, None
        with suppress(SolverError):  # one start the fewer
            start = enter(linearised, guess, tilt)
        if start is None or (mark := np.round(start.x / linearised.units, 3).tobytes()) in self._tried:
            return
        self._tried.add(mark)
        found = descend(linearised, start, tolerance=_ROUGH, stop=self._is_pointless)
        if found and (self.best is None or found.merit < self.best.merit - _ROUGH * linearised.stake(start)):
            self._polish(found.costing)

    def _is_pointless(self, at: Costing) -> bool:
        """Whether time is up, or a descent has come to the best plan's builds and all but its cost."""
        if self.out_of_time or self.best is None:
            return self.out_of_time
        best = self.best.costing
        if not 0 <= at.net_cost - best.net_cost <= _NEAR * self.linearised.stake(best):
            return False
        apart = np.abs(at.plan.build - best.plan.build).sum(axis=1)
        return bool((apart <= _NEAR * best.plan.build.sum(axis=1)).all())

    def _polish(self, at: Costing) -> None:
        """Keep the plan `at`, and then the one at the bottom of its hollow, if it is within the rules and the best."""
        for stop in (lambda _: True, lambda _: self.out_of_time):
            found = descend(self.linearised, at, tolerance=self._precision, stop=stop)
            if found and not self.programme.breaches(found.costing):
                slack = self._precision * self.linearised.stake(found.costing)
                if self.best is None or found.merit <= self.best.merit + slack:
                    self.best = found
