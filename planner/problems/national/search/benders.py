"""The search with hours, by Benders decomposition (Benders, 1962).

The master is the yearly programme, in which cuts stand for the hours. Each round dispatches the master's plan on every
row, which gives that plan's true cost and more cuts. Cuts never overstate a cost, so where nothing learns the master's
optimum is a proven bound. They depend on no cost, target or policy, so every variant of the model shares them.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.errors import OutOfTimeError
from planner.problems.base import Options, silent
from planner.problems.national.dispatch.dispatcher import GREATEST_PENALTY, Dispatcher, Year
from planner.problems.national.model.formulation import Cut
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.requirement import Requirement
from planner.problems.national.model.system import Plan
from planner.problems.national.search.descent import LocalOptimum, enter
from planner.problems.national.search.multistart import Search
from planner.solver.matrix import SolverError

ROUNDS = 300  # only a guard: the benchmarks take 5 to 40
LEAST_GAP = 1e-6  # about what the dispatch's tie-break and the solver's tolerance leave
_STALL = 1e-4  # of the cost: a gap below this is worth no warning, whatever was asked
# The rows that are dispatched beyond the gap. They take a second or two, and make a small model's plan and marginal
# costs exact, where a cost within the gap would leave them some per cent out.
_SPARE_ROWS, _SPARE_ROUNDS = 100_000, 30
PRECISION = 1e-8  # of a descent on the master, as a share of the stake: finer than any gap
_WIDEST_MARGIN = 0.01  # of a rule's size
_COARSE_STEP = 3  # hours in a row of the first rounds: a fifth of the work, and still close enough to the sun's shape
COARSE_GAP = 1e-3  # of the cost: once the master is this near to the coarse rows, only the real ones can teach it more
_LOOKS = 3  # the most global searches of the master; each that finds a better plan is followed by more cuts
_EFFORT = 0.25  # of a yearly model's search, as the master is some ten times as large


class Benders:
    """The best plan so far that has been dispatched in full, with its `hours`, and the `bound` that is proven.

    `best` has the shadow prices of the last master, and is dearer than that by `gap`, in money. The search has
    `stalled` if rounding, or the guard on its rounds, ended it while that was more than was asked.
    A search that is made `like` another shares its cuts and solver.
    """

    def __init__(self, programme: Programme, options: Options, like: "Benders | None" = None) -> None:
        self.programme, self.system, self.options = programme, programme.system, options
        self.dispatcher: Dispatcher = like.dispatcher if like else Dispatcher(programme)
        self.coarse: Dispatcher | None = like.coarse if like else _coarse_dispatcher(programme)
        self.cuts: list[Cut] = like.cuts if like else []
        self.best: LocalOptimum[Costing] | None = None
        self.hours: list[Year] = []
        self.bound = np.nan
        self.impossible = False
        self.gap, self.stalled = np.inf, False
        self._missed: set[int] = set()
        self._label, self._round = "The plan", 0

    def variant(self, programme: Programme, options: Options) -> "Benders":
        """A search for the same model with other costs, levels or policies."""
        return Benders(programme, options, self)

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self.options.seconds_left() <= 0

    @property
    def incumbent(self) -> Costing:
        """The best plan so far, once there is one."""
        assert self.best is not None
        return self.best.costing

    @property
    def _hurried(self) -> bool:
        """Whether a third of the time has gone with no plan, so that any plan matters more than a good one."""
        return self.best is None and self.options.seconds_left() < (self.options.time_limit or 0) * 2 / 3

    @property
    def spare_rounds(self) -> int:
        """How many rounds are taken beyond the gap."""
        return min(_SPARE_ROWS // (len(self.system.load) * self.system.spec.years), _SPARE_ROUNDS)

    @property
    def missed(self) -> list[Requirement]:
        """The rules on the supply that a dispatch has missed."""
        return [self.programme.rules[number] for number in sorted(self._missed)]

    def cuts_off(self, hours: list[Year], aim: Costing) -> bool:
        """Whether the dispatch of `aim` has taught the master anything."""
        return any(_cuts_off(year.cut, aim, self.system.residual) for year in hours)

    def run(self, *, label: str, known: Sequence[Plan] = ()) -> LocalOptimum[Costing] | None:
        """The best plan found in time, starting also from any `known` plans; None if no plan within the rules is."""
        self._label = label
        with suppress(OutOfTimeError):
            for plan in known:
                self.keep(*self.dispatch(self.programme.costing(plan), range(self.system.spec.years)))
            local = self._converge(known[0] if known else self.system.nothing())
            for _ in range(0 if self.system.is_linear else _LOOKS):
                if local is None:
                    break
                self.options.progress(f"{label}: looking for a better plan on the learning curves")
                found = self._master().run(label=label, known=[local.costing.plan])
                if not found or found.costing.net_cost >= local.costing.net_cost - self.allowance(local.costing) / 10:
                    break
                local = self._converge(found.costing.plan)
        return self.best

    def offer(self, plan: Plan) -> None:
        """Search on from `plan`."""
        with suppress(OutOfTimeError):
            self._converge(plan)

    def first_plan(self) -> Costing | None:
        """Any plan within the rules. Only the years that have a rule on their supply are dispatched."""
        years = sorted({t for rule in self.programme.rules if self._is_on_supply(rule.rows) for t in rule.years})
        guess = self.system.nothing()
        for _ in range(ROUNDS):
            master = self._master()
            if (local := self._optimum(master, guess)) is None:
                return None
            guess = local.costing.plan
            aim = self._aim(master, local, np.inf)
            if self.coarse and self.programme.breaches(self.dispatch(aim, years, self.coarse)[0]):
                continue
            trial, _ = self.dispatch(aim, years)
            if not self.programme.breaches(trial):
                return trial
        return None

    def _converge(self, guess: Plan) -> LocalOptimum[Costing] | None:
        """Add cuts until the best plan is within the gap of the master's optimum near `guess`, which is returned."""
        distance, local, idle_rounds, coarse = np.inf, None, 0, self.coarse
        years, spare_rounds = range(self.system.spec.years), self.spare_rounds
        for _ in range(ROUNDS):
            master = self._master()
            if (local := self._optimum(master, guess)) is None:
                break
            guess, low = local.costing.plan, local.costing.net_cost
            if self.system.is_linear and local.settled:
                self.bound = float(np.fmax(self.bound, low))
            self._round += 1
            self._report(low)
            if self.best is not None:
                self.best = local._replace(costing=self.incumbent)
                self.gap = gap = self.incumbent.net_cost - low
                spare_rounds -= gap <= self.allowance(self.incumbent)
                if spare_rounds < 0 or idle_rounds > 1 or gap <= LEAST_GAP * abs(low):
                    break
            aim = self._aim(master, local, np.inf if self._hurried else max(distance, LEAST_GAP * abs(low)))
            if coarse:
                trial, _ = self.dispatch(aim, years, coarse)
                distance = trial.net_cost - aim.net_cost
                if distance > COARSE_GAP * abs(low) and (not self._hurried or self.programme.breaches(trial)):
                    continue
                coarse = None
            trial, hours = self.dispatch(aim, years)
            self.keep(trial, hours)
            distance = abs(trial.net_cost - aim.net_cost)
            idle_rounds = 0 if self.cuts_off(hours, aim) else idle_rounds + 1  # the first may have had a wide margin
        if self.best is not None and local is not None and not self.out_of_time:
            self.stalled = self.gap > max(self.allowance(self.incumbent), _STALL * abs(self.incumbent.net_cost))
        return local

    def keep(self, trial: Costing, hours: list[Year]) -> None:
        """Keep a plan that has been dispatched in every year, if it is within the rules and the best."""
        if not self.programme.breaches(trial) and (self.best is None or trial.net_cost < self.incumbent.net_cost):
            self.best = LocalOptimum(trial, np.full(len(self.programme.compiled.low), np.nan), trial.net_cost, False)
            self.hours = hours

    def _master(self) -> Search:
        self._check_time()
        quiet = replace(self.options, progress=silent)
        return Search(Programme(self.system, self.cuts), quiet, precision=PRECISION, effort=_EFFORT)

    def _optimum(self, master: Search, guess: Plan) -> LocalOptimum[Costing] | None:
        found = master.nearest(enter(master.linearised, guess))
        if found is None:
            found = master.nearest(master.first_plan())
        self.impossible = found is None and master.impossible
        if found is None and self.system.is_linear and not self.impossible:
            raise SolverError("the solver failed: this model's figures differ too much in size")
        return found

    def _aim(self, master: Search, local: LocalOptimum[Costing], distance: float) -> Costing:
        """The master's plan with a margin on the rules that a dispatch has missed."""
        rules = self.missed
        for share in margins([(rule, local.prices[rule.rows].sum()) for rule in rules], distance):
            master.linearised.tighten(rules, share)
            with suppress(SolverError):  # as when the margin is all but impossible
                if found := master.nearest(enter(master.linearised, local.costing.plan)):
                    return found.costing
        return local.costing

    def dispatch(
        self, aim: Costing, years: Sequence[int], coarse: Dispatcher | None = None
    ) -> tuple[Costing, list[Year]]:
        """Dispatch some years of a plan, keep their cuts, and note the rules that it misses."""
        programme, dispatcher = self.programme, coarse or self.dispatcher
        trial, hours = dispatcher.operate(programme, aim, years, self._check_time)
        self.cuts += [year.cut for year in hours]
        readings = programme.readings(trial)
        for number, rule in enumerate(programme.rules):
            missed = rule.years[rule.excess(readings) > programme.tolerance]
            if missed.size and self._is_on_supply(rule.rows):
                self._missed.add(number)
                if any(
                    year.cut.year in missed and not _cuts_off(year.cut, aim, self.system.residual) for year in hours
                ):
                    # The dispatch would sooner pay for the miss than avoid it, and the master learns nothing.
                    dispatcher.penalty = min(100 * dispatcher.penalty, GREATEST_PENALTY)
        return trial, hours

    def _is_on_supply(self, rows: np.ndarray) -> bool:
        return any(row in self.programme.supply_rows for row in rows.tolist())

    def allowance(self, at: Costing) -> float:
        """The gap that was asked for, in money."""
        return max(self.options.gap, LEAST_GAP) * abs(at.net_cost)

    def _check_time(self) -> None:
        if self.out_of_time:
            raise OutOfTimeError("the time limit passed")

    def _report(self, low: float) -> None:
        state = "no plan yet"
        if self.best is not None:
            state = f"gap {max(self.incumbent.net_cost - low, 0) / (abs(self.incumbent.net_cost) or 1):.3%}"
        self.options.progress(f"{self._label}: dispatching the hours, round {self._round}, {state}")


def margins(missed: Sequence[tuple[Requirement, float]], distance: float) -> tuple[float, ...]:
    """The margins to try in turn on the `missed` rules, each of which comes with its price, as shares of their sizes.

    Cuts are hopeful, so without one every plan would fall just short. The margin may cost a third of `distance`, by
    which the master has been wrong, and so it vanishes as the cuts improve.
    """
    at_stake = sum(price * rule.size for rule, price in missed)
    margin = min(distance / 3 / at_stake, _WIDEST_MARGIN) if at_stake else _WIDEST_MARGIN
    return (margin, margin / 10, margin / 100) if missed else ()


def _coarse_dispatcher(programme: Programme) -> Dispatcher | None:
    """One for the first rounds, in which the master's plans are wild and rough cuts teach it as much as exact ones."""
    system = programme.system
    fitting = [rows for rows in range(2, int(_COARSE_STEP / system.step + 0.1) + 1) if len(system.load) % rows == 0]
    return Dispatcher(programme, max(fitting)) if fitting else None


def _cuts_off(cut: Cut, at: Costing, residual: np.ndarray) -> bool:
    least = cut.per_demand * residual[cut.year] + cut.per_capacity @ at.state.capacity[:, cut.year]
    return bool(cut.prices @ at.supply[:, cut.year] < least - 1e-9 * np.abs(cut.prices).max() * residual[cut.year])
