"""The steps from a fleet's scenarios to their hedged plans."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray
from planner.errors import InfeasibleError, InputError, OutOfTimeError
from planner.problems.base import Model, Options, silent
from planner.problems.explain import Levels
from planner.problems.fleet.hedging.branches import Branches, differences, with_shared_sizes
from planner.problems.fleet.hedging.completion import outcome_after, schedule_after
from planner.problems.fleet.hedging.estimates import Estimator
from planner.problems.fleet.hedging.own_learning import climb
from planner.problems.fleet.hedging.relaxation import SLIGHT, Prices
from planner.problems.fleet.hedging.starts import firm_years_of, fixed_starts, starts
from planner.problems.fleet.model.accounts import Accounts
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.planning import Outcome, plan_fleet
from planner.problems.fleet.schedule.impossible import Rules, why_impossible
from planner.problems.fleet.schedule.search import Schedule
from planner.problems.fleet.sizing.offers import offer_common_sizes, offer_sizes
from planner.problems.hedging.collision import in_scenario, why_no_hedge
from planner.problems.hedging.futures import Costed, Findings, Futures
from planner.problems.hedging.risk import Risk
from planner.problems.hedging.weighing import WEIGHTS, Weighing, share_of, unshared

_IN_FULL = 400  # rows up to which the figures beside a fixed hedged plan come from whole plans, of which it takes 20
_ADAPTIVE_IN_FULL = 100  # the same for adaptive plans, each of which takes several times as long


def hedge_fleet(futures: Futures, options: Options) -> tuple[Sequence[Model], Sequence[Outcome], Findings]:
    """Each scenario's model in the hedge, and its plan. Raises InputError, InfeasibleError or OutOfTimeError."""
    if faults := list(differences(futures)):
        raise InputError(*faults)
    if len(futures) == 1 or not futures.shared_years:
        return _each_alone(futures, options)
    offered = offer_common_sizes(
        [_firm(model, futures.shared_years) for model in futures.models], share_of(options, 0.2)
    )
    offered = [replace(model, data=each.data) for model, each in zip(futures.models, offered, strict=True)]
    options.progress("Valuing the sites")
    hedger = FleetHedger(futures, with_shared_sizes(offered, futures.shared_years))
    branches, weighing = hedger.branches, Weighing(hedger, futures, options)
    first = branches.first
    if hedger.is_small:
        shared, findings = weighing.weigh()
    elif first.sites.links or len(first.depots) or hedger.learns:  # which the cohorts' relaxation leaves out
        shared, findings = weighing.weigh(WEIGHTS[:3])
    else:
        shared, hedged = weighing.decide()
        resized = any(model.data.sites.shared_sizes is not None for model in hedger.models)
        estimator = Estimator(branches, Branches.of(offered, futures.shared_years) if resized else branches)
        findings = weighing.beside(hedged, estimator)
    outcomes = [hedger.outcome(shared, s, options) for s in range(len(futures))]
    return hedger.models, outcomes, replace(findings, hedged=list(map(_costed, outcomes)))


def _firm(model: Model, years: int) -> Model:
    """The model with at least that many firm years."""
    return replace(model, spec=model.spec.model_copy(update={"commit_years": max(model.spec.commit_years, years)}))


def _alone(model: Model, options: Options) -> tuple[Model, Outcome]:
    """A run of one scenario."""
    try:
        model = offer_sizes(model, options)
        return model, plan_fleet(model, options)
    except InfeasibleError as error:
        raise in_scenario(model.scenario, error) from None


def _each_alone(futures: Futures, options: Options) -> tuple[Sequence[Model], Sequence[Outcome], Findings]:
    runs = [
        _alone(_firm(model, futures.shared_years), share_of(options, 1 / (len(futures) - s), model.scenario))
        for s, model in enumerate(futures.models)
    ]
    models, outcomes = zip(*runs, strict=True)
    costed = list(map(_costed, outcomes))
    bounds = [
        each.cost - (outcome.bound - outcome.means.value[0]) for each, outcome in zip(costed, outcomes, strict=True)
    ]
    return models, outcomes, unshared(futures, costed, bounds)


def _costed(outcome: Outcome) -> Costed:
    value, error = outcome.means.value
    return Costed(float(Accounts.of(outcome.fleet).present()[0]) - value, error)


class FleetHedger:
    """A fleet's `Hedger`. It keeps the plans that it makes, by the mark of their start and their scenario."""

    def __init__(self, futures: Futures, models: Sequence[Model]) -> None:
        """The `models` have the sizes that the scenarios share."""
        self.futures, self.models = futures, models
        self.branches = Branches.of(self.models, futures.shared_years)
        self.learns = any(fleet.learns for fleet in self.branches.fleets)
        self.adapts = min(firm_years_of(self.branches)) < self.branches.first.years
        self.is_small = len(self.branches.first.sites) <= (_ADAPTIVE_IN_FULL if self.adapts else _IN_FULL)
        self._outcomes: dict[tuple[Hashable, int], Outcome] = {}
        self._schedules: dict[tuple[Hashable, int], Schedule | str] = {}
        self._own_starts: dict[int, Shared] = {}
        self._guesses: dict[tuple[Hashable, int], FloatArray] = {}
        self._prices: dict[Hashable, Prices] = {}
        self._solved = False

    def propose(self, risk: Risk, options: Options) -> tuple[list[Shared], float]:
        """The first start from which every scenario has a schedule; for a small adaptive plan, the first two."""
        branches, found, bound = self.branches, [], -math.inf
        for model, fleet in zip(self.models, branches.fleets, strict=True):
            if fleet.stranded().any():
                raise why_impossible(model, fleet, options, proven=True)
        wanted = 2 if self.adapts and self.is_small else 1
        for start in starts(branches, risk, searching := share_of(options, 0.5)):
            bound = max(bound, start.bound)
            if start.shared is not None:
                self._guesses |= {(self.mark(start.shared), s): own for s, own in enumerate(start.multipliers)}
                self._prices |= {self.mark(start.shared): start.prices} if start.prices else {}
            if start.shared is not None and self._all_schedules(start.shared, options):
                found.append(start.shared)
            if len(found) == wanted or bound == math.inf or (found and not options.seconds_left()):
                break
        if self.learns:
            rivals = [*found, *(self.own_start(s, options) for s in range(len(branches)))]
            best = climb(branches, risk, rivals, lambda shared: self._all_schedules(shared, options), options)
            found, bound = [] if best is None else [best, *(rivals if self.adapts else [])], -math.inf
        if not found and not self._solved:
            if bound < math.inf and not searching.seconds_left():
                raise OutOfTimeError
            raise self._why_impossible(options, proven=bound == math.inf)
        self._solved = True
        return found, bound

    def follow(self, early: Shared, scenario: int, options: Options) -> Costed:
        """By the scenario's ordinary planning."""
        fixed = self._schedule(early, scenario, options)
        if isinstance(fixed, str):
            return Costed(reason=fixed)
        return _costed(self.outcome(early, scenario, options))

    def outcome(self, early: Shared, scenario: int, options: Options) -> Outcome:
        """The scenario's plan, from a start that has one. A large fleet's take much memory, so only the first stay."""
        if outcome := self._outcomes.get(key := (self.mark(early), scenario)):
            return outcome
        fixed = self._schedules[key]
        assert isinstance(fixed, Schedule)
        if not self.is_small and (prices := self._prices.get(key[0])) and prices.weights[scenario] >= SLIGHT:
            early = replace(early, guess=prices.multipliers[scenario])
        outcome = outcome_after(self.branches.fleets[scenario], early, fixed, options)
        if self.is_small or not outcome.adaptive or len(self._outcomes) < len(self.branches):
            self._outcomes[key] = outcome
        return outcome

    def own(self, scenario: int, options: Options) -> Costed:
        """As `compare` gives it."""
        return _costed(_alone(self.futures.models[scenario], options)[1])

    def own_start(self, scenario: int, options: Options) -> Shared:
        """That of its run with the shared years firm; or of a hedge with it alone, where that is the same and quicker.

        The two differ with own learning, and where so few sites adapt that prices alone pack their firm years badly.
        """
        branch, years = self.branches.only(scenario), self.branches.shared_years
        if scenario in self._own_starts:
            return self._own_starts[scenario]
        found = () if self.learns or (self.adapts and self.is_small) else starts(branch, Risk(np.ones(1)), options)
        sound = (
            s.shared for s in found if s.shared and not isinstance(self._schedule(s.shared, scenario, options), str)
        )
        if (shared := next(sound, None)) is None:
            policy = _alone(_firm(self.models[scenario], years), options)[1].policy
            shared = Shared.of(branch.first, years, policy.firm, policy.openings)
        return self._own_starts.setdefault(scenario, shared)

    def mark(self, early: Shared) -> Hashable:
        """Its conversions and openings."""
        return np.concatenate([*early.plan.index, early.plan.count, early.openings]).tobytes()

    def _schedule(self, shared: Shared, scenario: int, options: Options) -> Schedule | str:
        if (key := (self.mark(shared), scenario)) not in self._schedules:
            self._schedules[key] = schedule_after(
                self.branches.fleets[scenario], shared, options, self._guesses.get(key)
            )
        return self._schedules[key]

    def _all_schedules(self, shared: Shared, options: Options) -> list[Schedule] | None:
        found = []
        for s, name in enumerate(self.futures.names):
            schedule = self._schedule(shared, s, share_of(options, 1 / (len(self.futures) - s), name))
            if isinstance(schedule, str):
                return None
            found.append(schedule)
        return found

    def _why_impossible(self, options: Options, *, proven: bool) -> InfeasibleError:
        rules, chances = [Rules(fleet) for fleet in self.branches.fleets], Risk(self.futures.risk.chances)

        def feasible(levels: list[Levels], options: Options) -> bool | None:
            fleets = [own.eased(own.fleet, its) for own, its in zip(rules, levels, strict=True)]
            hasty = replace(options, gap=0.5, progress=silent)
            for start in fixed_starts(replace(self.branches, fleets=fleets), chances, hasty):
                if start.bound == math.inf:
                    return None if self.learns else False
                after = (schedule_after(fleet, start.shared, hasty) for fleet in fleets if start.shared)
                if start.sure or (start.shared and not any(isinstance(each, str) for each in after)):
                    return True
            return None

        return why_no_hedge(self.futures, [own.inquiry() for own in rules], feasible, options, proven=proven)
