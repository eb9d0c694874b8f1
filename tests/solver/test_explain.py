from itertools import product

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.solver.explain import colliding, least_relaxation
from planner.solver.highs import solve


@pytest.fixture
def model():
    """Ten machines at 3 each are wanted within two years, from budgets of 9 and 12."""
    model = pyo.ConcreteModel()
    model.buy = pyo.Var([0, 1], within=pyo.NonNegativeIntegers)
    model.budget = pyo.Constraint([0, 1], rule=lambda m, t: 3 * m.buy[t] <= (9, 12)[t])
    model.crews = pyo.Constraint([0, 1], rule=lambda m, t: m.buy[t] <= 6)
    model.target = pyo.Constraint(expr=model.buy[0] + model.buy[1] >= 10)
    model.cost = pyo.Objective(expr=model.buy[0] + 2 * model.buy[1])
    return model


def families(model):
    return {"budget": model.budget, "crews": [model.crews[0], model.crews[1]], "target": model.target, "empty": []}


def test_only_the_rules_that_collide_are_named(model):
    assert colliding(model, families(model)) == ["budget", "target"]


def test_out_of_time_every_rule_is_named(model):
    assert colliding(model, families(model), time_limit=0) == ["budget", "crews", "target"]


def test_least_relaxations_are_whole_machines(model):
    assert least_relaxation(model, model.target).amounts == pytest.approx([3])
    assert sum(least_relaxation(model, model.budget).amounts) == pytest.approx(9)
    assert least_relaxation(model, model.budget, shared=True).amounts == pytest.approx([6, 6])
    assert least_relaxation(model, model.budget, shared=True, relax=True).amounts == pytest.approx([4.5, 4.5])
    assert least_relaxation(model, model.budget, shared=True, scales=[9, 12]).amounts == pytest.approx([4.5, 6])


def test_a_rule_that_is_not_to_blame_has_no_relaxation(model):
    assert least_relaxation(model, model.crews) is None


def test_the_model_is_left_as_it_was(model):
    colliding(model, families(model))
    least_relaxation(model, model.budget)
    least_relaxation(model, model.target)
    assert solve(model).status == "infeasible"
    model.budget.deactivate()
    assert solve(model).objective == pytest.approx(6 + 2 * 4)


@given(st.lists(st.tuples(st.tuples(*[st.integers(-3, 3)] * 3), st.integers(-3, 1)), min_size=2, max_size=6))
def test_the_named_rules_are_irreducible_by_brute_force(rules):
    def feasible(indices):
        return any(
            all(sum(a * x for a, x in zip(rules[i][0], point, strict=True)) <= rules[i][1] for i in indices)
            for point in product([0, 1], repeat=3)
        )

    if feasible(range(len(rules))):
        rules = [*rules, ((-1, -1, -1), -4)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), within=pyo.Binary)
    model.rule = pyo.Constraint(
        range(len(rules)), rule=lambda m, i: sum(a * m.x[j] for j, a in enumerate(rules[i][0])) <= rules[i][1]
    )
    named = {int(name) for name in colliding(model, {str(i): model.rule[i] for i in model.rule})}
    assert not feasible(named)
    assert all(feasible(named - {i}) for i in named)
