import math

import numpy as np
import pytest
from scipy.special import gamma, kv

from planner.valuation.free_boundary import ACCURACY, value_programme
from planner.valuation.perpetual import PerpetualOption
from planner.valuation.programme import Programme, best_wait, net_present_value


def programme(*, ratio=1.3, growth=0.003, drift=-0.01, own=0.03, fossil=0.11, funding=0.2, cost=15, years=3, risk=0.5):
    option = PerpetualOption(
        rate=0.07, fossil_drift=growth, volatility=math.hypot(own, fossil), drift=drift, funding=funding
    )
    return Programme(
        option=option,
        ratio=ratio,
        fossil_volatility=fossil,
        switching_cost=cost,
        switching_years=years,
        switching_risk=risk,
    )


@pytest.mark.parametrize("funding", [0, 0.2])
def test_the_grid_meets_the_closed_form_as_the_switching_cost_goes_to_zero(funding):
    closed = programme(funding=funding).option
    solved = [value_programme(programme(funding=funding, cost=cost)) for cost in (1, 1e-2, 1e-5)]
    losses = [1 - found.value / closed.value(1.3) for found in solved]
    assert losses[0] > losses[1] > losses[2] >= 0
    assert losses[2] < 5e-4
    raw = np.interp(1.3, solved[-1].ratios, solved[-1].values)  # before the closed form corrects it
    assert raw == pytest.approx(closed.value(1.3), rel=ACCURACY)
    assert solved[-1].abandon[-1] == pytest.approx(closed.abandon_ratio, rel=0.01)


@pytest.mark.parametrize(
    "inputs", [{}, {"cost": 60}, {"fossil": 0.3, "funding": 0}, {"growth": -0.02, "ratio": 0.8}, {"fossil": 0.03}]
)
def test_an_instant_certain_switch_only_adds_to_a_constant_cost(inputs):
    instant = programme(**{"own": 0, "drift": 0, "years": 0, "risk": 0, "funding": 0.05, **inputs})
    option, solved = instant.option, value_programme(instant)
    extra = instant.switching_cost / option.incurred
    assert solved.value == pytest.approx(option.value(instant.ratio + extra), rel=ACCURACY)
    assert solved.invest[-1] == pytest.approx(option.deploy_ratio - extra, abs=0.03)
    assert solved.abandon[-1] == pytest.approx(option.abandon_ratio - extra, rel=0.02)


@pytest.mark.parametrize("inputs", [{}, {"ratio": 0.4}, {"drift": 0.02, "ratio": 0.7}, {"growth": 0.02, "cost": 100}])
def test_with_nothing_uncertain_the_value_is_that_of_the_best_date(inputs):
    certain = programme(**{"own": 0, "fossil": 0, "risk": 0, "drift": -0.03, **inputs})
    expected = net_present_value(certain, wait=best_wait(certain))
    assert value_programme(certain).value == pytest.approx(expected, rel=ACCURACY)


@pytest.mark.parametrize("risk", [0.5, 1.2])
def test_an_uncertain_time_to_build_is_discounted_by_its_laplace_transform(risk):
    cheap = programme(ratio=0.5, growth=0, drift=0, own=0, fossil=0, funding=0, cost=1e-6, years=5, risk=risk)
    order, z = 1 + 2 / risk**2, 2 * math.sqrt(2 * 0.07 * 5) / risk
    expected = cheap.option.payoff(0.5) * 2 / gamma(order) * (z / 2) ** order * kv(order, z)
    assert value_programme(cheap).value == pytest.approx(expected, rel=ACCURACY)


def test_beyond_the_abandon_boundary_nothing_is_left():
    solved = value_programme(programme(ratio=6))
    assert (solved.value, solved.settled) == (0, True)
    assert solved.abandon[-1] < solved.abandon[0] < 6


def test_a_grid_cut_short_says_so_and_its_error_covers_the_truth():
    hard = programme(own=0, drift=0, years=0, risk=0, funding=0, cost=400, fossil=0.2)
    solved = value_programme(hard, go_on=lambda: False)
    assert not solved.settled
    assert abs(solved.value - hard.option.value(1.3 + 400 / hard.option.incurred)) <= solved.error
