"""The steps from a national model's scenarios to their hedged plans."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.errors import InfeasibleError, InputError, OutOfTimeError
from planner.problems.base import Options, silent
from planner.problems.explain import Levels
from planner.problems.hedging.collision import in_scenario, why_no_hedge
from planner.problems.hedging.futures import Costed, Findings, Futures
from planner.problems.hedging.risk import Risk
from planner.problems.hedging.weighing import Weighing, share_of, unshared
from planner.problems.national.hedging.hours import JointBenders
from planner.problems.national.hedging.joint import Joint, Tree
from planner.problems.national.hedging.search import JointSearch, grafted
from planner.problems.national.model.programme import Programme
from planner.problems.national.model.system import Plan, System
from planner.problems.national.planning import Outcome, best_search, measured
from planner.problems.national.search.benders import Benders
from planner.problems.national.search.impossible import at_levels, inquiry
from planner.problems.national.search.multistart import Search
from planner.problems.result import listed

_RIVAL_EFFORT = 0.25  # of a run's search, for a plan that is only set beside the hedged one and has good starts
_TURNS = 3  # the most times that the shared years are searched again, after a scenario has bettered its later ones


@dataclass(frozen=True)
class Start:
    """The builds and R&D of the shared years, and for some scenarios a whole plan that is `known` to follow on."""

    plan: Plan
    known: dict[int, Plan]
    thorough: bool = False


def hedge_national(futures: Futures, options: Options) -> tuple[list[Outcome], Findings]:
    """Each scenario's plan. Raises InputError, InfeasibleError or OutOfTimeError."""
    if faults := list(_differences(futures)):
        raise InputError(*faults)
    hedger, alone = _Hedger(futures), len(futures) == 1 or not futures.shared_years
    own_share = share_of(options, 0.6 if alone else 0.3)
    for s in range(len(futures)):
        hedger.search_alone(s, share_of(own_share, 1 / (len(futures) - s), f"{futures.names[s]} alone"))
    if alone:
        searches = hedger.alone
    else:
        start, findings = Weighing(hedger, futures, share_of(options, 0.85)).weigh()
        searches = [hedger.finished(start, s, options) for s in range(len(futures))]
    outcomes = []
    for s, (name, search) in enumerate(zip(futures.names, searches, strict=True)):
        search.options = share_of(options, 1 / (len(futures) - s), name)
        outcomes.append(measured(search))
    costed = [Costed(outcome.best.net_cost) for outcome in outcomes]
    if alone:
        return outcomes, unshared(futures, costed, [outcome.bound for outcome in outcomes])
    return outcomes, replace(findings, hedged=costed)


def _differences(futures: Futures) -> Iterator[str]:
    yield from futures.differences("technologies", "the technologies on offer", lambda m: list(m.spec.technologies))
    yield from futures.differences("hours", "whether they have hours", lambda m: m.data is None)


class _Hedger:
    """A national model's `Hedger`. The scenarios' own searches come first, since the others start from them."""

    def __init__(self, futures: Futures) -> None:
        self.futures, self.years = futures, futures.shared_years
        self.alone: list[Search | Benders] = []
        self.cut_short: set[int] = set()
        self.hedges: list[list[Plan]] = []
        self.costs: dict[tuple[Hashable, int], float] = {}
        self.searches: dict[tuple[Hashable, int], Search | Benders] = {}

    def search_alone(self, scenario: int, options: Options) -> None:
        model = self.futures.models[scenario]
        try:
            self.alone.append(best_search(System(model.spec, model.data), options))
        except InfeasibleError as error:
            raise in_scenario(model.scenario, error) from None
        if not options.seconds_left():
            self.cut_short.add(scenario)

    def own(self, scenario: int, options: Options) -> Costed:
        if scenario in self.cut_short:
            raise OutOfTimeError
        return Costed(self.alone[scenario].incumbent.net_cost)

    def own_start(self, scenario: int, options: Options) -> Start:
        own = self.alone[scenario].incumbent
        start = Start(self._early(own.plan), {scenario: own.plan})
        self.costs[self.mark(start), scenario] = own.net_cost
        return start

    def mark(self, early: Start) -> Hashable:
        return np.array(early.plan).tobytes()

    def propose(self, risk: Risk, options: Options) -> tuple[list[Start], float]:
        """The first call is for the model's own risk, and searches hardest. Later ones start from the earlier."""
        first, own = not self.hedges, [search.incumbent.plan for search in self.alone]
        if hourly := [search for search in self.alone if isinstance(search, Benders)]:
            benders = JointBenders(hourly, risk, self.years, options)
            tree, bound = benders.run(own, self.hedges, gap=options.gap), benders.bound
            impossible = benders.impossible
        else:
            search = JointSearch(Joint([each.programme for each in self.alone], risk, self.years), options)
            found = search.run(own, self.hedges, swaps=first)
            tree, impossible = found and self._in_turns(search, options, _TURNS * first), search.impossible
            bound = found.costing.net_cost if found and found.settled and search.joint.is_linear else -math.inf
        if tree is None and first:
            if not impossible and not options.seconds_left():
                raise OutOfTimeError
            raise self._why_impossible(options, proven=impossible)
        if tree is None:
            return [], bound
        self.hedges.append(tree.plans)
        start = self._start(tree, thorough=first)
        for s, costing in enumerate(tree.each):
            if hourly and (self.mark(start), s) not in self.searches:
                self.searches[self.mark(start), s] = pinned = hourly[s].variant(self._programme(start, s), options)
                pinned.keep(costing, benders.hours[s])
            if hourly or not first:
                self.costs.setdefault((self.mark(start), s), costing.net_cost)
        return [start], bound

    def _in_turns(self, search: JointSearch, options: Options, turns: int) -> Tree:
        """Search each scenario's later years on their own, and all the years together again if that gains."""
        assert search.best is not None
        for _ in range(0 if search.joint.is_linear else turns):
            tree = search.best.costing
            start = self._start(tree, thorough=True)
            if any(self.follow(start, s, options).reason for s in range(len(self.alone))):
                break
            better = search.joint.tree([self.searches[self.mark(start), s].incumbent for s in range(len(self.alone))])
            if better.net_cost >= tree.net_cost - 1e-6 * search.joint.stake(tree):
                break
            search.polish(better)
        return search.best.costing

    def follow(self, early: Start, scenario: int, options: Options) -> Costed:
        key, own = (self.mark(early), scenario), self.alone[scenario]
        if key not in self.costs:
            programme = self._programme(early, scenario)
            guesses = [early.known.get(scenario), own.incumbent.plan, *(plans[scenario] for plans in self.hedges[:1])]
            known = [grafted(early.plan, plan, self.years) for plan in guesses if plan is not None]
            if broken := _early_breaches(programme, known[0], self.years):
                return Costed(reason=f"it breaks {listed(broken, 2)}")
            search: Search | Benders
            if isinstance(own, Benders):
                (search := own.variant(programme, options)).offer(known[0])
            else:
                search = Search(programme, options, effort=1.0 if early.thorough else _RIVAL_EFFORT)
                search.run(label=f"From {self.futures.known_in}", known=known)
            if search.best is None:
                if search.out_of_time and not search.impossible:
                    raise OutOfTimeError
                verdict = "can then meet" if search.impossible else "was then found that meets"
                rules = listed(rule.key for rule in programme.rules if rule.is_target)
                return Costed(reason=f"no plan from {self.futures.known_in} {verdict} {rules or 'the rules'}")
            self.searches[key], self.costs[key] = search, search.incumbent.net_cost
        return Costed(self.costs[key])

    def finished(self, start: Start, scenario: int, options: Options) -> Search | Benders:
        """The scenario's search from `start`, taken to its end so that it has shadow prices."""
        key = self.mark(start), scenario
        if (search := self.searches.get(key)) is None:
            search = self.alone[scenario].variant(self._programme(start, scenario), options)
            search.run(
                label=f"From {self.futures.known_in}", known=[grafted(start.plan, start.known[scenario], self.years)]
            )
        elif search.best is not None and not search.best.settled:
            search.options = options
            search.offer(search.incumbent.plan)
        if search.best is None:
            raise OutOfTimeError("the time limit passed before every scenario had a plan; allow more time")
        return search

    def _early(self, plan: Plan) -> Plan:
        return Plan(plan.build[:, : self.years], plan.research[:, : self.years])

    def _start(self, tree: Tree, *, thorough: bool) -> Start:
        return Start(self._early(tree.plans[0]), dict(enumerate(tree.plans)), thorough)

    def _programme(self, start: Start, scenario: int) -> Programme:
        return Programme(replace(self.alone[scenario].system, settled=start.plan))

    def _why_impossible(self, options: Options, *, proven: bool) -> InfeasibleError:
        own, chances = [search.incumbent.plan for search in self.alone], Risk(self.futures.risk.chances)

        def feasible(levels: list[Levels], options: Options) -> bool | None:
            options = replace(options, progress=silent)
            programmes = [Programme(at_levels(s.system, its)) for s, its in zip(self.alone, levels, strict=True)]
            each: Sequence[Search | Benders] = self.alone
            search: JointSearch | JointBenders
            if hourly := [
                s.variant(p, options) for s, p in zip(each, programmes, strict=True) if isinstance(s, Benders)
            ]:
                (search := JointBenders(hourly, chances, self.years, options)).run(own, [], gap=math.inf)
            else:
                (search := JointSearch(Joint(programmes, chances, self.years), options, precision=1e-8)).first_plan(
                    [own]
                )
            return True if search.best else False if search.impossible else None

        return why_no_hedge(self.futures, list(map(inquiry, self.alone)), feasible, options, proven=proven)


def _early_breaches(programme: Programme, plan: Plan, years: int) -> list[str]:
    """The rules that the first `years` of `plan` break. With hours, those on the supply take a dispatch to tell."""
    readings, found = programme.readings(programme.costing(plan)), []
    supplied = list(programme.supply_rows) if programme.system.shapes else []
    for rule in programme.rules:
        broken = (rule.excess(readings) > 1e-7) & (rule.years < years) & ~np.isin(rule.rows, supplied)
        if broken.any():
            found.append(f"{rule.text} in {programme.system.calendar[rule.years[broken][0]]}")
    return found
