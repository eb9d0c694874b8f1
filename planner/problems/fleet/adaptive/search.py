"""The search for an adaptive plan: multipliers at every node, the firm years by Pyomo, and a rule for the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.base import Options, silent
from planner.problems.fleet.adaptive.backstop import find_backstop
from planner.problems.fleet.adaptive.decision_rule import DecisionRule
from planner.problems.fleet.adaptive.depots import opening_gains, sharing_depots
from planner.problems.fleet.adaptive.exact import ExactValues
from planner.problems.fleet.adaptive.policy import Policy
from planner.problems.fleet.adaptive.simulation import Paths, Simulation, free_simulation, simulate
from planner.problems.fleet.adaptive.value_function import Supply, ValueFunction
from planner.problems.fleet.lagrangian.dual import minimise_dual
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.cohorts import in_cohorts
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.schedule.depots import schedule_with_depots
from planner.problems.fleet.schedule.own_learning import full_experience
from planner.problems.fleet.schedule.search import Schedule

_PRICED_CELLS = 1_500_000  # nodes × cohorts on which the multipliers are found: an evaluation takes about 50 ms
_COARSE = 300  # the most cohorts, of five rows or more, on which a larger fleet takes all but the last step of cooling
_COOLING = [(0.05, 40), (0.01, 60), (0.002, 80)]  # colder tightens the bound of towers-adaptive by under 0.01%
_WARM = [(0.002, 30)]  # from multipliers that are already near: those of fewer cohorts, or of a hedge
_ENUMERATED = 5_000  # histories up to which every one is followed: no more work than the paths of a sample
_RIVALS = 60  # rows up to which the fixed schedule's firm years are tried too: from 100 on they never won
_HURRIED = 500  # rows up to which the dual stops when it gains little: that halves its time, for 0.02% of the bound
_EXPERIENCE = (0.0, 0.1, 0.3, 1.0)  # with own learning, the shares of the whole fleet's experience that are assumed
_FORESIGHT = (0.0, 0.5, 0.75, 0.9)  # and how far each is trusted for today's purchase; see `Policy`

Decisions = tuple[Plan, IntArray]
"""Conversions, and the depots' openings."""


@dataclass(frozen=True)
class Adaptive:
    """A rule, followed along the model's `paths` for its `spread`. Its `means` are exact where they can be."""

    rule: DecisionRule
    paths: Paths
    spread: Simulation
    means: Simulation


def model_paths(fleet: Fleet, seed: int) -> Paths:
    """Every price path if they are few, else a sample. Every scenario gets the same shocks."""
    lattice, rows = fleet.ledger.lattice, len(fleet.sites)
    if every := lattice.histories(dates=fleet.years + 1, most=_most_histories(fleet)):
        return Paths(*every)
    return Paths(lattice.sample(paths=fleet.spec.paths or int(np.clip(4e6 / rows, 200, 2000)), seed=seed))


def _most_histories(fleet: Fleet) -> int:
    return min(_ENUMERATED, 1000 * _ENUMERATED // len(fleet.sites))


def beats(value: float, fixed: Schedule, fleet: Fleet) -> bool:
    """Whether `value` is at least the fixed schedule's, but for rounding."""
    return value >= fixed.value - 1e-10 * (abs(fixed.value) + fleet.candidates.typical_saving)


class PolicySearch:
    """Builds the adaptive plan on a fixed schedule, from which it takes what the commitments require.

    In a hedge, the schedule starts with the `shared` decisions, and these stay as they are.
    """

    def __init__(
        self, fleet: Fleet, fixed: Schedule, firm_years: int, options: Options, shared: Shared | None = None
    ) -> None:
        assert fixed.plan is not None
        self.fleet, self.fixed, self.schedule = fleet, fixed, fixed.plan
        self.firm_years, self.options = firm_years, options
        self.shared, early = shared, fixed.plan.year < (shared.years if shared else 0)
        self.pinned = fixed.plan.where(early | (fleet.sites.deadline[fixed.plan.row] < fleet.years))
        self.due = self._allowed(self._depots_due())
        options.progress("Pricing the limits at every price and year")
        self.values, self.bound = self._priced(fleet)

    def _allowed(self, openings: IntArray) -> IntArray:
        return self.shared.then(openings) if self.shared else openings

    def _depots_due(self) -> IntArray:
        """The years by which the commitments' depots must open: when first needed, if the limits then have room."""
        fleet = self.fleet
        needed = fleet.first_needed(self.pinned)
        scheduled = np.where(needed < fleet.years, self.fixed.openings, fleet.years)
        late = np.where(scheduled < self.firm_years, scheduled, needed)
        used = fleet.used(self.schedule, np.where(needed < fleet.years, late, self.fixed.openings))
        return scheduled if fleet.constraints.broken(used).any() else late

    def best(self) -> Adaptive | None:
        """The best rule found, valued on paths that had no part in choosing it. None if no rule will do."""
        rules, fleet, options = list(self._rules()), self.fleet, self.options
        if not rules:
            return None
        paths, quiet = model_paths(fleet, options.seed), replace(options, progress=silent)
        histories = rules[0].values.relaxation.lattice.histories(dates=fleet.years, most=_most_histories(fleet))
        if len(rules) > 1:
            options.progress(f"Trying {len(rules)} rules")
            trial = Paths(fleet.ledger.lattice.sample(paths=max(30, len(paths.nodes) // 8), seed=options.seed + 2**32))
            trial = Paths(*histories) if histories and len(histories[0]) <= 8 * len(trial.nodes) else trial
            worths = [simulate(rule, trial, quiet).value[0] for rule in rules]
            if not beats(max(worths), self.fixed, fleet):
                return None
            rules = [rules[int(np.argmax(worths))]]
        rule = rules[0]
        means = spread = simulate(rule, paths, options)
        if paths.chances is None and histories:
            means = simulate(rule, Paths(*histories), quiet)
        elif paths.chances is None and rule.values.unpriced and not fleet.constraints.keys:
            means = free_simulation(rule)
        return Adaptive(rule, paths, spread, means)

    def _priced(self, fleet: Fleet) -> tuple[ValueFunction, float]:
        """The value function at the best multipliers found, and the bound at them: infinite with own learning."""
        relaxation = Relaxation(fleet, self.firm_years)
        dual = Relaxation(self.shared.rest(fleet)[0], self.firm_years) if self.shared else relaxation
        start = np.repeat(self.fixed.multipliers, relaxation.widths, axis=0) * dual.asked
        dual = Relaxation(sharing_depots(dual, start), self.firm_years) if len(fleet.depots) else dual
        cohorts = in_cohorts(dual.posed, max(_COARSE, _PRICED_CELLS // len(dual.chances)))
        coarse, cooling = dual if cohorts is dual.posed else Relaxation(cohorts, self.firm_years), _COOLING
        gain = self.options.gap / 1000 if len(fleet.sites) <= _HURRIED else 0.0
        guess = self.shared.guess if self.shared and not fleet.learns else None
        if self.shared and guess is not None and guess.shape == start.shape:
            start, cooling = guess * dual.asked, _WARM
            start[: self.shared.years] = 0
        elif len(cohorts.sites) > _COARSE / 2:
            coarser = Relaxation(in_cohorts(cohorts, min(_COARSE, len(cohorts.sites) // 5)), self.firm_years)
            start, cooling = minimise_dual(coarser, start, cooling[:-1], self.options, gain), _WARM
        found = minimise_dual(coarse, start, cooling, self.options, gain)
        multipliers = min(coarse.zero(), found, key=coarse.bound)
        bound = math.inf if fleet.learns else dual.bound(multipliers) + (self.shared.value(fleet) if self.shared else 0)
        return ValueFunction(relaxation, multipliers, self.due), bound

    def _rules(self) -> Iterator[DecisionRule]:
        """The rules worth trying, each of which keeps every limit and target."""
        fleet, schedule = self.fleet, self.schedule
        early = (schedule.year < self.firm_years) | (fleet.sites.deadline[schedule.row] < fleet.years)
        opened = self.fixed.openings
        scheduled = schedule.where(early), np.where(opened < self.firm_years, opened, self.due)
        rest = schedule.where(~early), np.where(scheduled[1] < fleet.years, fleet.years, opened)
        backstops: dict[bytes, Decisions | None] = {}
        for values, experience, foresight in self._assumptions():
            tried: set[bytes] = set()
            for firm in filter(None, (self._firm(values, foresight), scheduled)):
                plan, openings = firm[0].tidy(), firm[1]
                key = np.concatenate([*plan.index, plan.count, openings]).tobytes()
                if key not in backstops:
                    backstops[key] = self._backstop(plan, openings)
                backstop = backstops[key] or (rest if firm is scheduled else None)
                if backstop is None or key in tried or (tried and len(fleet.sites) > _RIVALS):
                    continue
                openings = np.where(backstop[1] < self.firm_years, np.minimum(backstop[1], openings), openings)
                policy = Policy(self.firm_years, plan, openings, values.multipliers, *backstop, experience, foresight)
                if (rule := DecisionRule(fleet, policy, values)).after_firm_years() is not None:
                    tried.add(key)
                    yield rule
                    if rule.exact:  # no rival can be better
                        return

    def _assumptions(self) -> Iterator[tuple[ValueFunction, FloatArray, float]]:
        """Each value function, with the own experience that it assumes and the foresight with which it is used."""
        yield self.values, np.zeros(self.fleet.ledger.world.shape), 0.0
        for share in _EXPERIENCE[1:] if self.fleet.learns else ():
            experience = share * full_experience(self.fleet)
            values, _ = self._priced(self.fleet.at(experience))
            yield from ((values, experience, foresight) for foresight in _FORESIGHT)

    def _backstop(self, firm: Plan, openings: IntArray) -> Decisions | None:
        if not self.fleet.constraints.targets.any():
            return NOTHING, self.fleet.depots.never
        self.options.progress("Finding a backstop for the targets")
        found = find_backstop(self.fleet, firm, openings, self.firm_years, self.options)
        return found and (found[0], np.maximum(found[1], self.shared.years if self.shared else 0))

    def _firm(self, values: ValueFunction, foresight: float) -> Decisions | None:
        """The fixed schedule of the firm years alone, in which a site that is not converted is worth its waiting."""
        self.options.progress("Choosing the firm conversions")
        fleet, firm_years, shared = self.fleet, self.firm_years, self.shared
        if shared and shared.years == firm_years:
            return None
        if not shared and (exact := ExactValues.of(fleet, values.relaxation, self.pinned)):
            return Plan.join([self.pinned, exact.firm()]), self.due
        opened = np.where(self.due < firm_years, self.due, fleet.years)
        side = firm_problem(fleet, values, firm_years, foresight).opened(opened, rest_undecided=True)
        rest, rows = side.after(self.pinned, first_year=shared.years if shared else 0)
        if not len(rows):
            return self.pinned, self.due
        # A later limit still holds for what lasts from the firm years; a later target is left to the rule.
        asked = (np.arange(fleet.years) < firm_years)[:, None] | ~fleet.constraints.targets
        rest = replace(rest, constraints=rest.constraints.only(asked))
        start = values.multipliers[[at.start for at in values.relaxation.nodes]] * np.isfinite(rest.constraints.room)
        start[firm_years:], options = 0, replace(self.options, gap=self.options.gap / 10)
        found = schedule_with_depots(rest, options, offset=abs(self.fixed.value), prove=False, start=start)
        if found.plan is None:
            return None
        openings = self._allowed(np.minimum(found.openings, self.due))
        return Plan.join([self.pinned, found.plan.renumbered(rows)]), openings


def firm_problem(fleet: Fleet, values: ValueFunction, firm_years: int, foresight: float = 0.0) -> Fleet:
    """The fleet with conversions in its first `firm_years` only. Each saves its gain over waiting, at the `values`."""
    last, depots, year = firm_years - 1, fleet.depots, np.arange(fleet.years)
    waits, later = values.table(last)[:-1, 0].astype(float), values.outlook[last] * (year > last)
    wait, carried = waits[Supply.OPEN], 0 if values.shares is None else values.shares @ waits[Supply.OPEN]
    if len(depots):
        supply, gains = opening_gains(fleet, waits * fleet.sites.count, values.later(last)[0], later[:, 0], values.due)
        closed = values.due >= firm_years
        own = np.append(np.where(closed, supply, Supply.OPEN), Supply.OPEN)[fleet.sites.depot]
        wait = np.where(depots.needed[:, None], wait, np.choose(own, waits))
        depots = replace(depots, saving=np.where((year <= last)[:, None] & closed, gains, depots.saving))
    savings = np.full(fleet.saving.shape, -np.inf)
    for t in range(firm_years):
        saving = (1 - foresight) * fleet.saving[t] + (foresight * values.fleet.saving[t] if foresight else 0)
        savings[t] = fleet.constraints.charge(saving[:, None], t, later)[:, 0] - wait + carried
    return replace(fleet.with_savings(savings), depots=depots)
