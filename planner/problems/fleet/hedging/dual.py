"""The dual of a hedge: the scenarios' weights and multipliers at which the bound on the objective is greatest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.adaptive.depots import sharing_depots
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.hedging.relaxation import JointRelaxation, Prices
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.schedule.search import COLDEST
from planner.problems.hedging.risk import Risk
from planner.solver.highs import solve

COOLING = [(0.05, 30), (0.01, 40), (COLDEST, 40)]  # from no multipliers, as (temperature, evaluations)
AGAIN = [(0.005, 20), (COLDEST, 25)]  # from the multipliers of a problem that is much the same
_COARSE = 200  # cohorts on which the weights and first multipliers are found: an evaluation is then mostly overhead
_FINE_CELLS = 600_000  # nodes × cohorts of one scenario, on which the multipliers are then refined
_REWEIGHTINGS = 8  # the most; one is enough unless the scenarios' costs change their order
_MOST_WEIGHT = 0.999  # on the CVaR: a scenario of no weight would lose its constraints, and the bound holds for less


def price(
    branches: Branches, firm_years: Sequence[int], risk: Risk, options: Options
) -> tuple[JointRelaxation, Prices]:
    """The relaxation of `branches`, and good prices for it: found on cohorts, then refined on more of them."""
    options.progress("Pricing every scenario's limits")
    joint = JointRelaxation(branches, firm_years)
    finer = branches.in_cohorts(
        int(np.clip(_FINE_CELLS // max(len(own.chances) for own in joint.each), _COARSE, 10_000))
    )
    prices = reweighted(JointRelaxation(finer.in_cohorts(_COARSE), firm_years), risk, None, options)
    if len(branches.first.depots):
        each = zip(branches.fleets, joint.each, prices.multipliers, strict=True)
        branches = replace(branches, fleets=[sharing_depots(Relaxation(f, own.firm_years), m) for f, own, m in each])
        return price(branches, firm_years, risk, options)
    if len(branches.first.sites) > _COARSE:
        fine = joint if finer is branches else JointRelaxation(finer, firm_years)
        prices = fine.tighten(prices, AGAIN if branches.first.sites.links else [(COLDEST, 40)], options)
    return joint, prices


def reweighted(joint: JointRelaxation, risk: Risk, start: Prices | None, options: Options) -> Prices:
    """The best prices found over the weights of the risk's envelope, by cutting planes (Kelley, 1960)."""
    risk = replace(risk, weight=min(risk.weight, _MOST_WEIGHT))
    prices, cooling = start or Prices(risk.chances, [own.zero() for own in joint.each]), COOLING[bool(start) :]
    weights = risk.reweighted(joint.costs(prices, COLDEST)) if risk.weight else risk.chances
    cuts, found = [], []
    for _ in range(_REWEIGHTINGS):
        prices, cooling = joint.tighten(replace(prices, weights=weights), cooling, options), AGAIN
        if not risk.weight:
            return prices
        cuts.append(joint.costs(prices, COLDEST))
        found.append((float(weights @ cuts[-1]), prices))
        weights = _most_hopeful(risk, np.array(cuts) - cuts[0].mean(), joint.money)
        promise = min(weights @ cut for cut in cuts) - max(value for value, _ in found)
        if promise <= 1e-4 * abs(weights @ (joint.branches.baselines - cuts[-1])) or not options.seconds_left():
            break
    return max(found, key=lambda entry: entry[0])[1]


def _most_hopeful(risk: Risk, cuts: FloatArray, money: float) -> FloatArray:
    """The weights in the envelope at which the least of the `cuts`' weighted means is greatest."""
    if len(cuts) == 1:
        return risk.reweighted(cuts[0])
    model, (least, most) = pyo.ConcreteModel(), risk.envelope
    model.weight = pyo.Var(range(len(least)), bounds=lambda _, s: (least[s], most[s]))
    model.mean = pyo.Var()
    model.whole = pyo.Constraint(expr=pyo.quicksum(model.weight.values()) == 1)
    model.cuts = pyo.ConstraintList()
    for cut in (cuts / money).tolist():
        model.cuts.add(model.mean <= pyo.quicksum(cost * model.weight[s] for s, cost in enumerate(cut)))
    model.greatest = pyo.Objective(expr=model.mean, sense=pyo.maximize)
    solve(model)
    return np.clip([weight.value for weight in model.weight.values()], least, most)
