"""The global search. Learning makes the cost concave in the builds, so a descent finds only the nearest local optimum.

This is an iterated local search (Lourenço, Martin and Stützle, 2003). Descents start from random shakes of the best
plan. The work is a count and not a time, and the shakes have a seed of their own, so the same model always gives the
same plan. The constants were set on benchmarks/national.py.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from planner.problems.base import Options
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.system import Plan
from planner.problems.national.search.descent import ROUGH, Descents, LocalOptimum, descend
from planner.problems.national.search.linearised import Linearised
from planner.problems.national.search.strategies import Strategy, boldest, strategies
from planner.solver.matrix import SolverError
from planner.valuation.finance import FloatArray

_FINE = 1e-11  # of the stake: the cost is flat at its optimum, so this fixes R&D and shadow prices to about 1e-5
_NEAR = 2e-3  # a descent this near to the best plan is on its way there, and is dropped
_ROUNDS = 4  # the most; a round that gains nothing is the last
_SHAKES = 60  # in a round, whose time grows in proportion. With 15, one random model in twenty ends dearer
_FULL_EFFORT = 300  # technologies × years, beyond which only some openings are tried, to keep a run to minutes


class Search(Descents[Costing]):
    """The best plan found so far under one set of rules, and the ways to better it."""

    def __init__(self, programme: Programme, options: Options, *, precision: float = _FINE) -> None:
        self.programme, self.system, self.linearised = programme, programme.system, Linearised(programme)
        super().__init__(self.linearised, options, precision)
        self._tried: set[bytes] = set()
        self._random = np.random.default_rng(0)

    def variant(self, programme: Programme, options: Options) -> "Search":
        """A search for the same model with other costs, levels or policies."""
        return Search(programme, options)

    @cached_property
    def choices(self) -> list[Strategy]:
        """Every technology's strategies."""
        return strategies(self.programme)

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no plan meets the rules."""
        return self.linearised.least_research is None

    @property
    def bound(self) -> float:
        """The least net cost, where nothing learns and the linear programme can better the plan no more; else NaN."""
        return self.best.costing.net_cost if self.best and self.best.settled and self.system.is_linear else np.nan

    def first_plan(self, *, thorough: bool) -> Costing | None:
        """Any plan within the rules. A thorough look repeats the quick one first, so it finds whatever that would."""
        if self.impossible:
            return None
        for guess in self._openings(thorough):
            start = self.linearised.enter(guess)
            if start and self.programme.breaches(start):
                found = descend(self.linearised, start, tolerance=self.precision, stop=self._is_enough)
                start = found.costing if found else None
            if start and not self.programme.breaches(start):
                return start
            if self.out_of_time:
                break
        return None

    def _is_enough(self, costing: Costing) -> bool:
        return self.out_of_time or not self.programme.breaches(costing)

    def _openings(self, thorough: bool) -> Iterator[Plan]:
        nothing = self.system.nothing()
        yield nothing
        if not self.system.is_linear:
            yield from (choice.within(nothing) for choice in self._some(boldest(self.choices)))
            if thorough:
                yield from (choice.within(nothing) for choice in self._some(self.choices))

    def run(self, *, label: str, known: Sequence[Plan] = ()) -> LocalOptimum[Costing] | None:
        """The best plan found, starting also from any `known` plans; None if no plan within the rules is."""
        self.options.progress(f"{label}: finding a first plan")
        for plan in known:
            self.offer(plan)
        if self.best is None:
            first = self.first_plan(thorough=True)
            if first is None:
                return None
            self.polish(first)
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
            self.polish(costing)

    def nearest(self, start: Costing | None) -> LocalOptimum[Costing] | None:
        """The local optimum below `start`, if that is within the rules."""
        found = start and descend(self.linearised, start, tolerance=self.precision, stop=lambda _: self.out_of_time)
        return found if found and not self.programme.breaches(found.costing) else None

    def _round(self) -> bool:
        """Whether the starts bettered the plan by enough to try again: a hundredth of the gap."""
        before = self.incumbent
        self._try(self.system.nothing())
        for guess, tilt in self._shakes():
            if self.out_of_time:
                return False
            self._try(guess, tilt)
        enough = max(self.options.gap / 100, ROUGH) * self.linearised.stake(before)
        return self.incumbent.net_cost < before.net_cost - enough

    def _some(self, choices: list[Strategy]) -> list[Strategy]:
        count = int(np.ceil(len(choices) * _FULL_EFFORT / np.prod(self.system.shape)))
        return (
            choices if count >= len(choices) else [choices[n] for n in self._random.permutation(len(choices))[:count]]
        )

    def _shakes(self) -> Iterator[tuple[Plan, FloatArray]]:
        """Guesses with random strategies for some technologies, and random tilts by technology, period and year."""
        (count, years), random = self.system.shape, self._random
        for number in range(_SHAKES):
            guess = self.incumbent.plan
            if number % 3 == 0:
                for position in random.integers(len(self.choices), size=count + 1):
                    guess = self.choices[position].within(guess)
            yearly = random.standard_normal((count, years))
            drifting = random.standard_normal((count, 1)) + np.cumsum(yearly, axis=1) / np.sqrt(years)
            strength = 0.5 * 0.04 ** random.random()  # from 2% to 50% of the cost, evenly in its logarithm
            yield guess, np.exp(strength * (yearly if number % 3 == 1 else drifting))

    def _try(self, guess: Plan, tilt: FloatArray | float = 1.0) -> None:
        """Descend from the start to which a guess leads, if that is new."""
        with suppress(SolverError):  # one start the fewer
            start = self.linearised.enter(guess, tilt)
            if start and (mark := np.round(start.x / self.linearised.units, 3).tobytes()) not in self._tried:
                self._tried.add(mark)
                self.try_start(start, stop=self._is_pointless)

    def _is_pointless(self, at: Costing) -> bool:
        """Whether time is up, or a descent has come to the best plan's builds and all but its cost."""
        if self.out_of_time or self.best is None:
            return self.out_of_time
        best = self.best.costing
        if not 0 <= at.net_cost - best.net_cost <= _NEAR * self.linearised.stake(best):
            return False
        apart = np.abs(at.plan.build - best.plan.build).sum(axis=1)
        return bool((apart <= _NEAR * best.plan.build.sum(axis=1)).all())
