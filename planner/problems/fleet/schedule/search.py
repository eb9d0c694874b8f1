"""The best fixed schedule at given part prices, with a proven bound.

Lagrangian decomposition settles the clear sites. A core problem of the close calls goes to Pyomo and HiGHS, relaxed.
Whole sites are then packed: by annealing, or in a large fleet by HiGHS on a core that grows until the gap is met. Last
comes the reduced MILP: every candidate that reduced-cost fixing cannot rule out. A small fleet also tries it early.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.base import Options
from planner.problems.fleet.lagrangian.dual import minimise_dual
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.cohorts import in_cohorts
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.schedule import rounding
from planner.problems.result import relative_gap
from planner.solver.startup import import_pyomo

if TYPE_CHECKING:  # Pyomo takes longer to import than a fleet with no binding limit takes to plan
    from planner.problems.fleet.model.formulation import Formulation

SMALL = 3_000  # candidates up to which HiGHS solves the whole relaxation sooner than the dual is minimised
_WHOLE = 15_000  # the same with no links, and no guess from which the dual could start
LARGEST = 200_000  # candidates ever given to HiGHS: beyond it, its root relaxation alone takes minutes
_COHORTS = 1_000  # on which the multipliers are first found: an evaluation then costs little more than its overhead
COLDEST = 1e-3  # the last temperature, in typical savings: it loosens the bound by less than the default gap
_FEW = 800  # candidates up to which branching alone is mostly quicker than loading the annealer, and is tried first
_TINY = 200  # and up to which it is quicker than an annealer that is loaded anyway, as for an adaptive plan
_ANNEALED = 5_000  # sites up to which annealing meets the gap sooner than HiGHS does on a core
_QUICK = (120, 9)  # annealing's moves in a round, for each candidate; and the rounds in a row that may gain nothing
_PATIENT = (30, 150)  # where a short proof fails: a better plan shortens the long one, and short rounds find it soonest
_ROUND = 1_000_000  # the most moves in a round: thousands of sites pack easily, and more only take longer
_HOT = (0.02, 0.008, 0.04)  # where the rounds start in turn, in typical savings, for up to 100 sites
_NEAR = 5  # gaps within which an annealed plan is left unproven, if it may be: HiGHS then takes long to gain little
NODES = 200  # of a search that need not prove anything: nearly all of HiGHS's plans come from its first nodes
STRICT = {"mip_feasibility_tolerance": 1e-9}  # by default HiGHS may overspend by a millionth of a site
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}  # given a good plan, they are nine tenths of the time that HiGHS takes to prove it


@dataclass(frozen=True)
class Schedule:
    """A fixed plan, or None if none was found. A `bound` of minus infinity proves that there is none.

    `multipliers` are by (year, column), from the relaxation. `openings` are the depots' years.
    """

    plan: Plan | None
    value: float
    bound: float
    multipliers: FloatArray
    openings: IntArray

    def within(self, gap: float) -> bool:
        """Whether nothing is left to look for."""
        if self.plan is None:
            return self.bound == -math.inf
        return self.bound < math.inf and relative_gap(value=self.value, bound=self.bound) <= gap + 1e-9


def best_schedule(
    fleet: Fleet, options: Options, *, offset: float = 0.0, prove: bool = True, start: FloatArray | None = None
) -> Schedule:
    """The best schedule of a fleet with no depot to decide. The gap is taken on the value plus `offset`.

    Unless it must `prove` the gap, the search ends after a fixed effort. `start` is a guess at the multipliers.
    """
    search = Search(fleet, options, offset, whole=_WHOLE if start is None and not fleet.sites.links else SMALL)
    if fleet.stranded().any():
        return replace(search.best, bound=-math.inf)
    search.round_the_dual(start)
    if not search.best.within(0) and options.seconds_left():
        doubtful = search.relax_core()
        if search.candidates > (_FEW if prove else _TINY):
            search.anneal(*_QUICK)
        if not prove and search.annealed and search.best.within(_NEAR * options.gap):
            return search.best
        if search.candidates <= SMALL and not search.over:  # most proofs are short, and need no better plan
            search.solve_reduced(prove=prove, nodes=NODES // 10 if search.annealed else NODES)
            search.anneal(*_PATIENT)
        search.solve_core(doubtful)
    if not search.over:
        search.solve_reduced(prove=prove)
    if search.best.plan is None and search.best.bound > -math.inf and fleet.constraints.targets.any():
        search.keep(rounding.greedy_plan(fleet))
    return search.best


class Search:
    """The best plan and the least bound so far, and the steps that improve them."""

    def __init__(self, fleet: Fleet, options: Options, offset: float = 0.0, *, whole: int = SMALL) -> None:
        """Up to `whole` candidates, the multipliers come from the whole linear programme."""
        self.fleet, self.options, self.offset, self.whole = fleet, options, offset, whole
        self.relaxation = Relaxation(fleet.without_depots(), fleet.years)
        self.best = Schedule(None, -math.inf, math.inf, self.relaxation.zero(), fleet.depots.never)
        self.candidates = int(np.isfinite(fleet.saving).sum())
        self.money = fleet.candidates.typical_saving
        self.guess, self.annealed, self.rounds = NOTHING, False, 0

    @property
    def over(self) -> bool:
        """Whether the gap is met, or time is up."""
        return self.best.within(self.options.gap) or not self.options.seconds_left()

    def keep(self, plan: Plan, openings: IntArray | None = None) -> None:
        """Take `plan` if it keeps the constraints and is the best so far."""
        fleet, openings = self.fleet, self.best.openings if openings is None else openings
        value = self.offset + fleet.value(plan, openings)
        if value > self.best.value and fleet.admits(plan, openings):
            self.best = replace(self.best, plan=plan, value=value, openings=openings)

    def tighten(self, multipliers: FloatArray, *, exact: bool = False) -> None:
        """Take the bound at `multipliers`. The duals of a linear programme are `exact`, and kept if about as good."""
        bound, best = self.offset + self.relaxation.bound(multipliers), self.best
        if bound <= best.bound + (1e-4 * abs(bound) if exact else 0):
            self.best = replace(best, bound=min(bound, best.bound), multipliers=multipliers)

    def rounded(self, multipliers: FloatArray, temperature: float) -> Plan:
        """The smoothed solution in whole sites."""
        share = rounding.choice_probabilities(self.relaxation, multipliers, temperature * self.money)
        return rounding.rounded(self.fleet, share)

    def round_the_dual(self, start: FloatArray | None) -> None:
        """Minimise the dual, and round its solution to a first plan."""
        fleet = self.fleet
        self.tighten(self.best.multipliers)
        self.guess = self.rounded(self.best.multipliers, 1e-13)
        self.keep(self.guess)
        if self.best.within(0):
            return
        if self.candidates > self.whole:
            self.options.progress("Pricing the limits")
            multipliers = fixed_multipliers(self.relaxation, start, self.options)
            self.tighten(multipliers)
            worst = fleet.least_value
            if self.best.bound - self.offset < worst - 1e-6 * (abs(worst) + self.money):  # below every plan's value
                self.best = replace(self.best, bound=-math.inf)
                return
            self.guess = self.rounded(multipliers, COLDEST)
        self.keep(rounding.trimmed(fleet, self.guess))

    def reduced_profits(self, multipliers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Savings less their priced use, by (year, design, row), and what keeping gains, by row."""
        fleet, relaxation, outlook = self.fleet, self.relaxation, self.relaxation.outlook(multipliers)
        profits = [relaxation.reduced_profits(relaxation.fleet, t, outlook)[:, 0] for t in range(fleet.years)]
        return np.stack(profits), np.where(fleet.sites.deadline < fleet.years, -np.inf, 0)

    def formulate(self, plan: Plan, where: np.ndarray) -> tuple["Formulation", Plan]:
        """The model of the candidates `where` true, and the part of `plan` that stands."""
        import_pyomo()
        from planner.problems.fleet.model.formulation import formulate

        settled = plan.where(where.sum(axis=(0, 1))[plan.row] == 0)
        return formulate(self.fleet, self.fleet.every_candidate(plan, where), settled, offset=self.offset), settled

    def core(self, plan: Plan, size: int) -> np.ndarray:
        """The candidates nearest to a tie at the best multipliers. A wider core needs a higher temperature."""
        temperature = self.money * max(5 * COLDEST, min(0.2, size / self.candidates))
        share = rounding.choice_probabilities(self.relaxation, self.best.multipliers, temperature)
        return rounding.core_problem(self.fleet, plan, share, size)

    def relax_core(self) -> np.ndarray:
        """Solve the core in fractions. The whole part becomes the guess; returns the rows that had more."""
        fleet, shape = self.fleet, self.fleet.saving.shape
        size, last, doubtful = int(max(1000, 2 * self.candidates**0.5)), -math.inf, np.zeros(shape[2], dtype=bool)
        while size <= LARGEST and self.options.seconds_left():
            self.options.progress("Solving the close calls")
            whole = self.candidates <= max(self.whole, size)
            offered = np.ones(shape, bool) if whole else self.core(self.guess, size)
            problem, settled = self.formulate(self.guess, offered)
            solution = problem.solve(relax=True, time_limit=self.options.seconds_left())
            size *= 4
            if solution.status == "optimal":
                value, counts = solution.objective * problem.money, problem.counts()
                self.tighten(problem.multipliers(solution), exact=True)
                floor = Plan.join([settled, problem.offered.counted(np.floor(counts + 1e-7).astype(np.int64))])
                self.guess = rounding.after_hubs(fleet, floor)
                self.keep(self.guess)
                doubtful = floor.by_row(shape[2]) != self.guess.by_row(shape[2])
                doubtful[problem.offered.row[np.abs(counts - np.rint(counts)) > 1e-7]] = True
                near = min(self.best.bound - value, value - last) <= abs(value) * max(self.options.gap / 4, 1e-7)
                if near or self.over:
                    break
                last = value
            if whole:
                if solution.status == "infeasible":
                    self.best = replace(self.best, bound=-math.inf)
                break
        return doubtful

    def anneal(self, moves: int, patience: int) -> None:
        """Pack a small fleet, in rounds from the best plan, until `patience` rounds in a row gain nothing."""
        fleet, sites = self.fleet, int(self.fleet.sites.count.sum())
        if self.over or sites > min(_ANNEALED, 20 * len(fleet.sites)):
            return
        from planner.problems.fleet.schedule.annealing import Annealer

        self.options.progress("Packing whole sites")
        annealer, idle = Annealer(fleet, self.best.multipliers, *self.reduced_profits(self.best.multipliers)), 0
        moves = min(moves * self.candidates, _ROUND)
        for number in range(self.rounds, self.rounds + 4 * patience):
            before, self.rounds = self.best.value, number + 1
            start = self.guess if self.best.plan is None or not number else self.best.plan
            hot = _HOT[number % len(_HOT)] * min(1, (100 / sites) ** 0.5)
            if (plan := annealer.improve(start, hot=hot, cold=hot / 20, moves=moves, seed=number)) is not None:
                self.keep(plan)
            idle = 0 if self.best.value > before + abs(self.best.value) * self.options.gap / 20 else idle + 1
            if self.over or idle == patience:
                break
        self.annealed = self.best.plan is not None

    def solve_core(self, doubtful: np.ndarray) -> None:
        """Solve an ever wider core, with the `doubtful` rows, in whole sites, for as long as that pays."""
        size, plan = 100, self.best.plan if self.annealed and self.best.plan is not None else self.guess
        while SMALL * (1 + self.annealed) < self.candidates > 4 * size and size < LARGEST / 4 and not self.over:
            self.options.progress("Choosing whole sites")
            before = self.best.value
            problem, settled = self.formulate(plan, doubtful | self.core(plan, size))
            enough = (self.best.bound - 0.99 * self.options.gap * abs(self.best.bound)) / problem.money
            limits = {"mip_max_nodes": NODES, "objective_target": enough}
            self.solve(problem, settled, gap=self.options.gap / 4, limits=limits)
            if self.best.plan is not None:
                if size > 1000 and self.best.value - before <= abs(self.best.value) * self.options.gap / 4:
                    break
                plan = self.best.plan
            size *= 4

    def solve_reduced(self, *, prove: bool, nodes: int | None = None) -> None:
        """Give HiGHS every candidate that could be part of a better plan, so that its bound holds for the fleet.

        Reduced-cost fixing rules out a candidate whose reduced profit is further below its row's best than the
        Lagrangian bound is above the best plan. Given `nodes`, HiGHS only branches, and so many times at most.
        """
        fleet, best = self.fleet, self.best
        where, tangled = np.isfinite(fleet.saving), bool(fleet.sites.links) or len(fleet.depots) > 0
        if best.plan is not None and not tangled:
            profits, keeping = self.reduced_profits(best.multipliers)
            slack = self.offset + self.relaxation.bound(best.multipliers) - best.value + 1e-9 * self.money
            least = np.maximum(profits.max(axis=(0, 1)), keeping) - slack
            where &= profits >= least
            where[best.plan.index] = True
            where &= where.sum(axis=(0, 1)) + (keeping >= least) > 1
        size = int(where.sum())
        if size > (LARGEST if prove or best.plan is None else SMALL):
            return
        self.options.progress("Proving the gap")
        problem, settled = self.formulate(best.plan or NOTHING, where)
        for depot in np.flatnonzero(best.openings < fleet.years):
            problem.opens[depot, best.openings[depot]].set_value(1)
        endless = best.plan is None or (prove and (size <= SMALL or not tangled or self.options.time_limit is not None))
        limits: dict[str, Any] = {} if endless else {"mip_max_nodes": NODES}
        if nodes:  # restarts double the time of a short proof
            limits = {"mip_max_nodes": nodes, "mip_allow_restart": False}
        if self.annealed or nodes or size < _TINY:
            limits |= _NO_HEURISTICS
        bound = self.solve(problem, settled, gap=self.options.gap, limits=limits)
        # The model holds the best plan, so a bound below that plan, beyond the solver's tolerance, proves nothing.
        if self.best.value - 1e-6 * (abs(self.best.value) + self.money) <= bound < self.best.bound:
            self.best = replace(self.best, bound=max(bound, self.best.value))

    def solve(self, problem: "Formulation", settled: Plan, *, gap: float, limits: dict[str, Any]) -> float:
        """Solve in whole sites and keep the plan. Returns that model's bound."""
        # HiGHS divides the gap by the value, and we by the bound, which is the smaller when both are losses.
        left, warm = self.options.seconds_left(), self.best.plan is not None
        solution = problem.solve(gap=gap / (1 + gap), time_limit=left, warm_start=warm, options=STRICT | limits)
        if solution.found:
            chosen = problem.offered.counted(problem.counts().astype(np.int64))
            self.keep(Plan.join([settled, chosen]), problem.openings())
        return -math.inf if solution.status == "infeasible" else solution.bound * problem.money


def fixed_multipliers(relaxation: Relaxation, start: FloatArray | None, options: Options) -> FloatArray:
    """Multipliers for a fixed schedule: found on cohorts, then refined on the fleet itself."""
    fleet, large = relaxation.posed, len(relaxation.posed.sites) > 30 * _COHORTS
    finer = Relaxation(in_cohorts(fleet, 10 * _COHORTS), fleet.years) if large else relaxation
    if start is None:
        cohorts = in_cohorts(finer.posed, _COHORTS)
        coarse = finer if cohorts is finer.posed else Relaxation(cohorts, fleet.years)
        start = minimise_dual(coarse, coarse.zero(), [(0.1, 40), (0.01, 60)], options)
    start = minimise_dual(finer, start, [(COLDEST, 80 if large else 60)], options)
    return minimise_dual(relaxation, start, [(COLDEST, 10)], options) if large else start
