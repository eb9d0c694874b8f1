"""The global search for a hedge. As in a run, learning makes the cost concave, so descents start from many guesses.

The guesses are each scenario's own plan, taken as the start for all; then the best hedge with one technology's
strategy swapped in every scenario. The work is fixed by the model's size, so the same model gives the same plan.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from planner.problems.base import Options
from planner.problems.national.hedging.joint import Joint, Tree
from planner.problems.national.model.system import Plan
from planner.problems.national.search.descent import LocalOptimum, descend
from planner.problems.national.search.strategies import boldest, strategies
from planner.solver.matrix import SolverError

_ROUGH, _FINE = 2e-6, 1e-10  # of the stake: enough to rank local optima, and to fix R&D to about five digits
_RESTARTS = 3  # of a fine descent, whose trust region may have shrunk too soon
_SWAPS = 40  # the most in a round: each is a descent of all the scenarios
_ROUNDS = 2  # the most; a round that gains nothing is the last


def grafted(early: Plan, later: Plan, years: int) -> Plan:
    """The first `years` of one plan, and the rest of another."""
    return Plan(*(np.hstack([first[:, :years], rest[:, years:]]) for first, rest in zip(early, later, strict=True)))


class JointSearch:
    """The `best` hedge found so far that keeps every scenario's rules."""

    def __init__(self, joint: Joint, options: Options, *, precision: float = _FINE) -> None:
        self.joint, self.options, self.precision = joint, options, precision
        self.best: LocalOptimum[Tree] | None = None

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no start suits every scenario."""
        return self.joint.least_research is None

    def first_plan(self, guesses: Sequence[Sequence[Plan]] = ()) -> LocalOptimum[Tree] | None:
        """The local optimum from the first guess that leads to one: of those given, of nothing, or of a bold plan."""
        for guess in () if self.impossible else self._openings(guesses):
            self.offer(guess)
            if self.best or not self.options.seconds_left():
                break
        return self.best

    def run(self, own: Sequence[Plan], known: Sequence[Sequence[Plan]], *, swaps: bool) -> LocalOptimum[Tree] | None:
        """The best hedge found from any that are `known`, from the scenarios' `own` plans, and perhaps by `swaps`."""
        if self.first_plan([*known, own]) is None or self.joint.is_linear:
            return self.best
        years, count = self.joint.shared_years, len(own)
        for guess in (*known[1:], own, *([grafted(lead, plan, years) for plan in own] for lead in own)):
            self.offer(guess)
        for lead in own:
            self.offer([lead] * count)
        for number in range(_ROUNDS * swaps):
            self.options.progress(f"looking for a better hedge, round {number + 1}")
            before = self.best
            for swapped in self._swaps(number):
                self.offer(swapped)
            if self.best is before:
                break
        return self.best

    def offer(self, guess: Sequence[Plan]) -> None:
        """Descend roughly from a guess, and polish the result if it beats the best."""
        if self.best and not self.options.seconds_left():
            return
        with suppress(SolverError):  # one start the fewer
            found = self._descend(self.joint.enter(guess), max(_ROUGH, self.precision))
            margin = _ROUGH * self.joint.stake(found.costing) if found else 0
            if found and (self.best is None or found.merit < self.best.merit - margin):
                self.polish(found.costing)

    def polish(self, at: Tree) -> None:
        """Descend to the bottom, again while a fresh trust region still gains, and keep the plan if it is the best."""
        for _ in range(_RESTARTS):
            if (found := self._descend(at, self.precision)) is None:
                return
            slack = self.precision * self.joint.stake(at)
            better = self.best is None or found.costing.net_cost <= self.best.costing.net_cost + slack
            if better and not self.joint.breaks_a_rule(found.costing):
                self.best = found
            if abs(at.net_cost - found.merit) <= 100 * slack:
                return
            at = found.costing

    def _descend(self, start: Tree | None, tolerance: float) -> LocalOptimum[Tree] | None:
        if start is None:
            return None
        return descend(self.joint, start, tolerance=tolerance, stop=lambda _: not self.options.seconds_left())

    def _openings(self, guesses: Sequence[Sequence[Plan]]) -> Iterator[Sequence[Plan]]:
        first, count = self.joint.each[0], len(self.joint.each)
        yield from guesses
        yield [nothing := first.system.nothing()] * count
        if not self.joint.is_linear:
            yield from ([choice.within(nothing)] * count for choice in boldest(strategies(first.programme)))

    def _swaps(self, number: int) -> Iterator[list[Plan]]:
        """The strategies are those of every scenario, since R&D that pays in one is wasted in another."""
        choices = [strategies(own.programme) for own in self.joint.each]
        pooled = list(
            {(c.technology, c.build.tobytes(), c.research.tobytes()): c for own in choices for c in own}.values()
        )
        for position in np.random.default_rng(number).permutation(len(pooled))[:_SWAPS]:
            assert self.best is not None
            yield [pooled[position].within(plan) for plan in self.best.costing.plans]
