from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from planner.valuation.censored import shock_lattice
from planner.valuation.deployment import Deployment
from planner.valuation.prices import PriceProcess

PROCESSES = {
    "geometric": PriceProcess(price=1, growth=0.03, volatility=0.4),
    "reverting": PriceProcess(price=1, growth=0.02, volatility=0.4, reversion=0.6, long_run_price=1.3),
    "certain": PriceProcess(price=1, growth=0.1),
    "certain and reverting": PriceProcess(price=1, reversion=0.5, long_run_price=1.4),
}


def deployment(process, *, seed, dates=5, steps=1):
    rng, years = np.random.default_rng(seed), np.arange(dates)
    fuel = np.triu(np.tile(0.95**years, (dates, 1)), 1)
    cost = rng.uniform(0.9, 1.5) * rng.uniform(0.8, 1) ** years
    return Deployment(
        process=process,
        shocks=shock_lattice(process, years=dates - 1, steps=steps),
        fuel=fuel,
        certain=-cost * fuel.sum(axis=1) - rng.uniform(0, 0.1),
        research=np.full(dates, rng.uniform(0, 0.08)),
    )


def value_of_every_rule(choice):
    """Each rule, which may depend on the whole history, valued on the cash flows of the paths that it covers.

    No rule waits for the last date, at which nothing can be earned.
    """
    dates = len(choice.certain)
    nodes, chances = choice.shocks.histories(dates=dates, most=100)
    prices = np.column_stack([choice.shocks.prices[t][nodes[:, t]] for t in range(dates)]) * choice.expected_prices

    def rules(date, paths):
        if date == dates:
            return [0.0]
        deploy = chances[paths] @ (choice.certain[date] + prices[paths] @ choice.fuel[date])
        following = nodes[paths, min(date + 1, dates - 1)]
        branches = [rules(date + 1, paths[following == node]) for node in np.unique(following)]
        paid = chances[paths].sum() * choice.research[date]
        return [0.0, deploy, *(sum(values) - paid for values in product(*branches) if date < dates - 2)]

    return rules(0, np.arange(len(chances)))


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("seed", range(8))
def test_the_lattice_matches_the_best_of_every_stopping_rule(name, seed):
    choice = deployment(PROCESSES[name], seed=seed)
    outcome = choice.best()
    assert outcome.value == pytest.approx(max(value_of_every_rule(choice)), abs=1e-12)
    assert outcome.deployed.sum() + outcome.abandoned.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("date", [0, 2])
def test_a_model_started_just_either_side_of_a_trigger_decides_differently(name, date):
    process = PROCESSES[name]
    choice = deployment(process, seed=0, dates=7, steps=4)
    deploy, abandon = choice.triggers(date)
    long_run = process.long_run_price and process.long_run_price * (1 + process.growth) ** date

    def started_at(price):
        return Deployment(
            process=replace(process, price=price, long_run_price=long_run),
            shocks=shock_lattice(process, years=6 - date, steps=4),
            fuel=choice.fuel[date:, date:],
            certain=choice.certain[date:],
            research=choice.research[date:],
        ).best()

    assert [started_at(deploy * side).deployed[0] for side in (0.9999, 1.0001)] == [0, 1]
    assert not started_at(1.0001 * abandon or 1e-3).abandoned[0]
    assert not abandon or started_at(0.9999 * abandon).abandoned[0]


def test_triggers_are_zero_or_infinite_when_the_price_cannot_matter():
    choice = deployment(PROCESSES["geometric"], seed=0)
    assert choice.triggers(4) == (np.inf, np.inf)
    assert replace(choice, certain=np.arange(5.0, 0, -1)).triggers(0) == (0, 0)
