"""What is reported beside a large fleet's hedged plan, from the relaxation of its cohorts.

Whole plans for these figures would take several times as long as the hedged plan itself. They are differences between
problems that are much the same, so most of the relaxation's error cancels.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.hedging.completion import breaches, out_of_reach
from planner.problems.fleet.hedging.dual import AGAIN, COOLING, reweighted
from planner.problems.fleet.hedging.relaxation import SLIGHT, JointRelaxation, Prices
from planner.problems.fleet.hedging.starts import firm_years_of
from planner.problems.fleet.lagrangian.dual import minimise_dual
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.model.shared import Shared
from planner.problems.fleet.schedule.search import COLDEST
from planner.problems.hedging.futures import Costed
from planner.problems.hedging.risk import Risk
from planner.problems.result import listed

_COHORTS = 3_000  # for fixed schedules: 200 overstated a value of hedging by a fifth, and these add about two seconds
_ADAPTIVE_COHORTS = (200, 1_000)  # one for 20 rows, within these: each is priced at every node of the lattice


@dataclass(frozen=True, eq=False)
class Fractions:
    """Shared decisions in fractions of sites, from a dual that was not solved to the last digit.

    So they pass some limits by a little, as a `miss` by the limit's key and then by year, and leave others unfilled;
    `unused` is the priced worth of the difference. `multipliers` are those of the scenarios that had a part in them.
    """

    shared: Shared
    miss: dict[str, FloatArray]
    unused: float
    multipliers: dict[int, FloatArray]


class Estimator:
    """A `Hedger` whose plans are the smoothed solutions of the relaxation, and whose costs are its bounds."""

    def __init__(self, branches: Branches, alone: Branches) -> None:
        """`alone` are the scenarios as they are if each is known to be true."""
        self.firm_years = firm_years_of(branches)
        adapts = min(*self.firm_years, *firm_years_of(replace(alone, shared_years=0))) < branches.first.years
        cohorts = int(np.clip(len(branches.first.sites) // 20, *_ADAPTIVE_COHORTS)) if adapts else _COHORTS
        self.branches = branches.in_cohorts(cohorts)
        self.alone = self.branches if alone is branches else alone.in_cohorts(cohorts)
        self.joint = JointRelaxation(self.branches, self.firm_years)
        self.prices: Prices | None = None
        self._least: dict[int, float] = {}

    def propose(self, risk: Risk, options: Options) -> tuple[list[Fractions], float]:
        """The first call is for the model's own risk, and later ones start from its prices."""
        prices = reweighted(self.joint, risk, self.prices, options)
        self.prices = self.prices or prices
        return [_fractions(self.joint, prices, list(range(len(self.branches))))], -np.inf

    def follow(self, early: Fractions, scenario: int, options: Options) -> Costed:
        """The scenario's relaxation, for the fractions of sites that are left."""
        fleet, shared = self.branches.fleets[scenario], early.shared
        constraints = fleet.constraints
        miss = [early.miss.get(key, np.zeros(fleet.years)) for key in constraints.keys]
        if broken := breaches(fleet, shared, np.reshape(miss, (-1, fleet.years)).T + 0.01 * constraints.typical_use):
            return Costed(reason=f"it breaks {listed(broken, 3)}")
        rest = Relaxation(_rest(fleet, shared), self.firm_years[scenario])
        multipliers = early.multipliers.get(scenario)
        if multipliers is None:
            multipliers = minimise_dual(rest, self._start(scenario) * rest.asked, AGAIN, options)
        later = rest.bound(multipliers * rest.asked)
        if later < rest.fleet.least_value - self.joint.money:
            return Costed(reason=out_of_reach(fleet, shared.years, proven=False))
        cost = self.branches.baselines[scenario] - shared.value(fleet) - early.unused - later
        return Costed(max(cost, self._least.get(scenario, cost)))  # both are bounds, and this is the tighter

    def own(self, scenario: int, options: Options) -> Costed:
        """With the scenario's own `commit_years`, and parts of its own size."""
        branch = replace(self.alone.only(scenario), shared_years=0)
        relaxation = Relaxation(branch.first, firm_years_of(branch)[0])
        start, cooling = relaxation.zero(), COOLING
        if relaxation.firm_years == self.firm_years[scenario]:
            start, cooling = self._start(scenario), AGAIN
        elif len(start) > len(known := self._start(scenario)):  # fewer years are firm
            nodes = self.joint.each[scenario].nodes
            same = [
                known[at] if at.stop - at.start == width else known[at].repeat(width, axis=0)
                for at, width in zip(nodes, relaxation.widths, strict=True)
            ]
            start, cooling = np.vstack(same), COOLING[1:]
        self._least[scenario] = branch.baselines[0] - relaxation.bound(
            minimise_dual(relaxation, start, cooling, options)
        )
        return Costed(self._least[scenario])

    def own_start(self, scenario: int, options: Options) -> Fractions:
        """With the shared years firm."""
        joint = JointRelaxation(self.branches.only(scenario), [self.firm_years[scenario]])
        return _fractions(joint, joint.tighten(Prices(np.ones(1), [self._start(scenario)]), AGAIN, options), [scenario])

    def mark(self, early: Fractions) -> Hashable:
        """No two are the same."""
        return early

    def _start(self, scenario: int) -> FloatArray:
        assert self.prices is not None
        return self.prices.multipliers[scenario]


def _fractions(joint: JointRelaxation, prices: Prices, scenarios: list[int]) -> Fractions:
    first, years = joint.branches.first, joint.shared_years
    share = joint.shares(prices, COLDEST)[0][:years]
    year, design, row = np.nonzero(share > 1e-7)
    plan = Plan(row, design, year, share[year, design, row] * first.sites.count[row])
    miss, unused = dict[str, FloatArray](), 0.0
    for own, weight, multipliers in zip(joint.each, prices.weights, prices.multipliers, strict=True):
        constraints = own.posed.constraints
        spare = np.where(np.isfinite(constraints.room), constraints.room - constraints.used(plan), 0)
        unused += weight * float(np.sum(multipliers[:years] * spare[:years]))
        miss |= {key: np.maximum(miss.get(key, 0), -left) for key, left in zip(constraints.keys, spare.T, strict=True)}
    shared, each = (
        Shared(years, plan, first.depots.never),
        zip(scenarios, prices.weights, prices.multipliers, strict=True),
    )
    return Fractions(shared, miss, unused, {s: own for s, weight, own in each if weight >= SLIGHT})


def _rest(fleet: Fleet, shared: Shared) -> Fleet:
    """As `Shared.rest`, with every row kept, and nothing asked of the shared years."""
    sites, plan, constraints = fleet.sites, shared.plan, fleet.constraints
    left = np.maximum(sites.count - np.bincount(plan.row, plan.count, len(sites)), 1e-9)
    deadline = np.where(sites.deadline < shared.years, fleet.years, sites.deadline)
    earliest = np.maximum(sites.earliest, np.where(sites.deadline < shared.years, fleet.years, shared.years))
    later = constraints.less(constraints.used(plan)).only((np.arange(fleet.years) >= shared.years)[:, None])
    later.room[:, ~later.targets] = later.room[:, ~later.targets].clip(0)
    sites = replace(sites, count=left, earliest=earliest, deadline=deadline)
    return Fleet(fleet.candidates.restricted(sites), later, fleet.depots)
