"""The best plan, and beside it the baseline, the best with no targets and the best with no R&D."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray
from planner.errors import OutOfTimeError
from planner.inputs.schema import Incentives, Schedule
from planner.problems.base import Options
from planner.problems.national.data.schema import National, Targets
from planner.problems.national.dispatch.dispatcher import Year
from planner.problems.national.model.accounts import Accounts
from planner.problems.national.model.programme import Costing, Programme
from planner.problems.national.model.system import System
from planner.problems.national.search.benders import Benders
from planner.problems.national.search.impossible import why_impossible
from planner.problems.national.search.linearised import ceiling
from planner.problems.national.search.multistart import Search


@dataclass(frozen=True)
class Outcome:
    """A run's plan and what is known of it. A figure that could not be found is NaN.

    The `baseline` builds nothing or, with `hours`, is the best plan with no targets and no policy, if time allowed.
    `prices` has, for each row of the programme, what tightening it by one unit would add to the net cost. No plan has
    a net cost below `bound`. The plan is `proven` to be within the gap of it. Differences between plans are good
    to `accuracy`, in money. A search by the hour has `stalled` if it could not come within the gap, given time.
    """

    programme: Programme
    best: Accounts
    baseline: Accounts | None
    hours: list[Year]
    prices: FloatArray
    target_cost: float
    research_saving: float
    bound: float
    proven: bool
    accuracy: float
    cut_short: bool
    stalled: bool
    interrupted: bool = False

    @property
    def system(self) -> System:
        """The model's parameters."""
        return self.programme.system

    def above_baseline(self, figure: Callable[[Accounts], float]) -> float:
        """By how much the plan's `figure` exceeds the baseline's; NaN if there is no baseline."""
        own = figure(self.best)
        return _beyond_rounding(own - figure(self.baseline), own) if self.baseline else math.nan

    @property
    def unbounded(self) -> bool:
        """Whether only the search's own ceiling holds the plan back."""
        return bool((np.array(self.best.plan) > 0.99 * np.array(ceiling(self.system))).any())


def best_search(system: System, options: Options) -> Search | Benders:
    """The search for the model's own plan, run. Raises InfeasibleError or OutOfTimeError if it found none."""
    return _finished((Benders if system.shapes else Search)(Programme(system), options))


def _finished(search: Search | Benders) -> Search | Benders:
    if search.run(label="The plan"):
        return search
    if search.out_of_time and not search.impossible:
        raise OutOfTimeError("the time limit passed before a plan within the rules was found; allow more time")
    raise why_impossible(search)


def plan(system: System, options: Options) -> Outcome:
    """Search for the plan, and then for those against which it is measured.

    With hours, Ctrl-C ends the search as a time limit would, once there is a plan.
    """
    if not (system.shapes and options.interruptible):
        return measured(best_search(system, options))
    search = Benders(Programme(system), options)
    try:
        return measured(_finished(search))
    except KeyboardInterrupt:
        if search.best is None:
            raise
    search.options = replace(options, time_limit=1.0, started=-math.inf)
    return replace(measured(search), interrupted=True)


def measured(search: Search | Benders) -> Outcome:
    """The plan of a finished search, against its rivals. Those of a hedged plan are free in every year."""
    system, spec = search.system, search.system.spec
    programme, first = search.programme, search.incumbent
    has_targets = any(rule.is_target for rule in programme.rules)
    untargeted = spec.model_copy(update={"targets": Targets()})
    free = _rival(search, untargeted, "With no targets") if has_targets else None
    unfunded = _rival(search, _without_research(spec), "With no R&D") if first.plan.research.any() else None
    for rival in (free, unfunded):
        if rival and rival.incumbent.net_cost < first.net_cost and not (search.out_of_time or system.settled):
            search.offer(rival.incumbent.plan)
    assert search.best is not None
    best, prices, _, settled = search.best
    if not has_targets or (free is not None and best.net_cost < free.incumbent.net_cost):
        free = search  # a plan that meets the targets is also one for the model with none

    baseline: Accounts | None = Accounts(programme, programme.costing(system.nothing()))
    found = None
    if system.shapes:
        plain = untargeted.model_copy(update={"policy": Incentives()})
        reused = plain == untargeted and not (free is search and system.settled)
        found = free if reused else _rival(search, plain, "With no targets or policy")
        baseline = Accounts(found.programme, found.incumbent) if found else None
    hourly = [each for each in (search, free, unfunded, found) if isinstance(each, Benders)]
    return Outcome(
        programme=programme,
        best=Accounts(programme, best),
        baseline=baseline,
        hours=search.hours if isinstance(search, Benders) else [],
        prices=prices if settled else np.nan * prices,
        target_cost=_dearer(best, free),
        research_saving=-_dearer(best, unfunded) if best.plan.research.any() else 0.0,
        bound=search.bound,
        proven=best.net_cost - search.bound <= (search.allowance(best) if isinstance(search, Benders) else 0),
        accuracy=max((each.gap for each in hourly), default=0.0),
        cut_short=search.out_of_time,
        stalled=any(each.stalled for each in hourly),
    )


def _rival(main: Search | Benders, spec: National, label: str) -> Search | Benders | None:
    """The finished search for a variant of the model; None if it has no plan, or if time ran out."""
    if main.out_of_time:
        return None
    search = main.variant(Programme(replace(main.system, spec=spec, settled=None)), main.options)
    found = search.run(label=label, known=[main.incumbent.plan])
    return None if found is None or search.out_of_time else search


def _without_research(spec: National) -> National:
    free = {"min_research": Schedule(), "research_change": None}
    technologies = {name: each.model_copy(update=free) for name, each in spec.technologies.items()}
    limits = spec.limits.model_copy(update={"research": Schedule(((None, 0.0),))})
    return spec.model_copy(update={"technologies": technologies, "limits": limits})


def _dearer(best: Costing, rival: Search | Benders | None) -> float:
    return math.nan if rival is None else _beyond_rounding(best.net_cost - rival.incumbent.net_cost, best.cost)


def _beyond_rounding(difference: float, size: float) -> float:
    """A `difference` between two figures of about `size`, which is none if it is only rounding."""
    return 0.0 if abs(difference) < 1e-10 * abs(size) else float(difference)
