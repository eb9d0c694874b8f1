"""The best plan, and beside it the best with no targets and the best with no R&D."""

import math
from dataclasses import dataclass

import numpy as np

from planner.errors import OutOfTimeError
from planner.inputs.schema import Schedule
from planner.problems.base import Options
from planner.problems.national.impossible import explain
from planner.problems.national.linearised import Linearised
from planner.problems.national.rules import Rule, all_rules
from planner.problems.national.schema import National, Targets
from planner.problems.national.search import Search
from planner.problems.national.system import Costing, Plan, System
from planner.valuation.finance import FloatArray


@dataclass(frozen=True)
class Outcome:
    """A run's plan and what is known of it. `idle` builds nothing. A figure that could not be found is NaN.

    `prices` has, for each rule, what tightening it by one unit in each of its years would add to the net cost.
    """

    system: System
    best: Costing
    idle: Costing
    prices: dict[Rule, FloatArray]
    target_cost: float
    research_saving: float
    proven: bool
    cut_short: bool
    unbounded: bool


def plan(system: System, options: Options) -> Outcome:
    """Search for the three plans. Raises InfeasibleError or OutOfTimeError if the first has none."""
    search = _search(system, options)
    landing = search.run(label="The plan")
    if landing is None:
        if search.out_of_time and not search.contradictory:
            raise OutOfTimeError("the time limit passed before a plan within the budget was found; allow more time")
        raise explain(system, options, proven=search.contradictory or system.is_linear)
    first, rules = landing.costing, search.programme.rules
    has_targets, has_research = any(rule.is_target for rule in rules), bool(first.plan.research.any())
    free = (
        _rival(system.spec.model_copy(update={"targets": Targets()}), first.plan, options, "With no targets")
        if has_targets
        else None
    )
    unfunded = _rival(_without_research(system.spec), first.plan, options, "With no R&D") if has_research else None
    for rival in (free, unfunded):
        if rival is not None and rival.net_cost < first.net_cost and not search.out_of_time:
            search.offer(rival.plan)
    landing = search.best or landing
    best, prices = landing.costing, landing.step.prices if landing.settled else np.nan * landing.step.prices
    return Outcome(
        system=system,
        best=best,
        idle=system.costing(system.nothing()),
        prices=dict(zip(rules, np.split(prices, np.cumsum([len(rule.years) for rule in rules])), strict=False)),
        target_cost=max(_dearer(best, free), 0.0) if has_targets else 0.0,
        research_saving=-_dearer(best, unfunded) if best.plan.research.any() else 0.0,
        proven=system.is_linear and landing.settled,
        cut_short=search.out_of_time,
        unbounded=bool((np.array(best.plan) > 0.99 * np.array(search.programme.ceiling)).any()),
    )


def _search(system: System, options: Options) -> Search:
    return Search(Linearised(system, all_rules(system)), options)


def _rival(spec: National, known: Plan, options: Options, label: str) -> Costing | None:
    """The best plan for a variant of the model; None if it has none, or if time ran out before the search ended."""
    if options.seconds_left() <= 0:
        return None
    search = _search(System(spec), options)
    landing = search.run(label=label, known=[known])
    return None if landing is None or search.out_of_time else landing.costing


def _without_research(spec: National) -> National:
    technologies = {
        name: each.model_copy(update={"min_research": Schedule()}) for name, each in spec.technologies.items()
    }
    limits = spec.limits.model_copy(update={"research": Schedule(((None, 0.0),))})
    return spec.model_copy(update={"technologies": technologies, "limits": limits})


def _dearer(best: Costing, rival: Costing | None) -> float:
    """By how much, where a difference that is only rounding is none."""
    if rival is None:
        return math.nan
    difference = best.net_cost - rival.net_cost
    return 0.0 if abs(difference) < 1e-10 * abs(best.cost) else difference
