"""The parts of the solver: the Pyomo model against the closed forms, and the tangents against finite differences."""

import highspy
import numpy as np
import pytest

import planner
from benchmarks.national_peer import random_model
from planner.inputs.schema import Schedule
from planner.problems.national.model import formulation
from planner.problems.national.model.constraints import FAMILIES, Bound
from planner.problems.national.model.programme import Programme
from planner.problems.national.model.system import Plan, System
from planner.problems.national.search.descent import enter
from planner.problems.national.search.linearised import Linearised
from planner.solver.highs import new_highs

LATER = {"discount_rate": 0.05, "technologies.t1.later_demand": "1 TWh", "salvage": True}


@pytest.fixture(params=[(0, {}), (3, {}), (5, LATER), (8, LATER)])
def programme(request, load):
    seed, overrides = request.param
    document = random_model(seed, technologies=3, years=6)
    return Programme(System(load(document, {**overrides, "limits.budget": 60e9}).spec))


def random_plan(programme, seed):
    random, shape = np.random.default_rng(seed), programme.system.shape
    return Plan(random.uniform(1e6, 2e7, shape), random.uniform(1e7, 3e8, shape))


def test_the_closed_forms_meet_the_models_own_equations(programme):
    compiled, costing = programme.compiled, programme.costing(random_plan(programme, 0))
    own = np.setdiff1d(np.arange(len(compiled.low)), np.concatenate([rule.rows for rule in programme.rules]))
    readings, slack = programme.readings(costing)[own], 1e-12 * (abs(compiled.body.matrix) @ abs(costing.x))[own]
    assert (compiled.low[own] - slack <= readings).all()
    assert (readings <= compiled.high[own] + slack).all()


def test_the_jacobian_matches_finite_differences(programme):
    plan, other = random_plan(programme, 0), random_plan(programme, 1)
    change = programme.costing(plan.towards(other, 1e-5)).x - programme.costing(plan.towards(other, -1e-5)).x
    of, by, slope = programme.jacobian(programme.costing(plan))
    predicted = np.bincount(of, slope * change[by], len(change))
    for name in formulation.CURVED:
        columns = programme.columns[name]
        assert predicted[columns] == pytest.approx(change[columns], rel=1e-5, abs=1e-8 * abs(change[columns]).max())


def test_a_short_step_delivers_what_it_predicts(programme):
    linearised = Linearised(programme)
    at = enter(linearised, random_plan(programme, 0))
    step = linearised.step(at, radius=1e-2 * linearised.stock_units)
    there = step.costing
    assert there.net_cost - at.net_cost == pytest.approx(step.net_cost - at.net_cost, rel=1e-2)
    assert linearised.excess(there) == pytest.approx(step.excess, abs=1e-7 * 60e9)


def test_a_new_constraint_is_one_function(run, plain, monkeypatch):
    """A cap on one technology's investment, which is curved, is kept and priced with no other change."""

    def cap_investment(model, system):
        spent = list(model.investment["wind", :])
        yield Bound("limits.wind", spent, "<=", Schedule(((None, 0.8e9),)), "money a year")

    curve = {"technologies.wind.learning_rate": 0.2, "technologies.wind.experience": "1 GW"}
    budgeted = run(plain, {**curve, "limits.budget": 0.8e9})
    monkeypatch.setattr(formulation, "FAMILIES", (*FAMILIES, cap_investment))
    capped = run(plain, curve)
    assert capped.years["investment"].max() == pytest.approx(0.8e9)
    price = budgeted.tables["limits"].set_index("limit")["marginal_cost"]["limits.budget"]
    assert capped.tables["limits"].set_index("limit")["marginal_cost"]["limits.wind"] == pytest.approx(price)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("learning_rate", [0.0, 0.2])
def test_the_written_programme_has_the_plans_cost(load, plain, tmp_path, suffix, learning_rate):
    curve = {"technologies.wind.learning_rate": learning_rate, "technologies.wind.experience": "1 GW"}
    path = tmp_path / f"model.{suffix}"
    result = planner.run(load(plain, {**curve, "limits.budget": 1.25e9}), write_model=path)
    assert "build(wind,2032)" in path.read_text()
    assert "require_clean_share(targets.clean_share,2033)" in path.read_text()
    highs = new_highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(result.summary["net_cost"])
