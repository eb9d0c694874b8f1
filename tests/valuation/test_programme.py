import numpy as np
import pytest
from scipy.integrate import solve_ivp

from planner.valuation.perpetual import PerpetualOption
from planner.valuation.programme import Programme, best_wait, break_even_ratio, net_present_value


def programme(*, growth=0.003, ratio=1.3, cost=15.0, years=3.0, funding=0.2):
    option = PerpetualOption(rate=0.07, fossil_drift=growth, volatility=0, drift=-0.03, funding=funding)
    return Programme(option=option, ratio=ratio, fossil_volatility=0, switching_cost=cost, switching_years=years)


@pytest.mark.parametrize("growth", [-0.02, 0, 0.03])
@pytest.mark.parametrize("wait", [0, 7.5])
def test_net_present_value_is_the_cash_flows_added_up(growth, wait):
    def flows(t, state, pace):
        fossil = np.exp(growth * t)
        return [-pace * fossil, -(pace + 0.2) * fossil * np.exp(-0.07 * t)]

    def spent(t, state, pace):
        return state[0]

    spent.terminal = True
    waited = solve_ivp(flows, (0, wait), [15, 0], args=(0,), rtol=1e-10, atol=1e-12).y[:, -1]
    path = solve_ivp(flows, (wait, 100), waited, args=(5,), events=spent, rtol=1e-10, atol=1e-12)
    done, since = path.t[-1], np.linspace(0, 900, 90_001)
    saving = (np.exp(growth * (done + since)) - 1.3 * np.exp(-0.03 * done)) * (1 + since)
    expected = path.y[1, -1] + np.trapezoid(saving * np.exp(-0.07 * (done + since)), since)
    assert net_present_value(programme(growth=growth), wait=wait) == pytest.approx(expected, rel=1e-5)


def test_the_best_wait_with_nothing_to_switch_meets_the_closed_form():
    free = programme(cost=0)
    assert best_wait(free) == pytest.approx(np.log(1.3 / free.option.deploy_ratio) / 0.033, rel=1e-4)


def test_the_value_is_zero_at_the_break_even_ratio():
    assert net_present_value(programme(ratio=break_even_ratio(programme()))) == pytest.approx(0, abs=1e-10)


def test_a_switch_that_never_ends_pays_for_ever_and_earns_nothing():
    endless = programme(growth=-0.2, years=10)
    assert net_present_value(endless) == pytest.approx(-(1.5 + 0.2) / 0.27)
    assert (best_wait(endless), break_even_ratio(endless)) == (np.inf, 0)
