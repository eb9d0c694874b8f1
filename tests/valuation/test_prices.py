import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from planner.valuation.prices import PriceProcess

TIMES = np.array([0, 0.5, 1, 5, 20])


@pytest.mark.parametrize("volatility", [0, 0.4])
def test_a_geometric_price_is_expected_to_grow_whatever_its_volatility(volatility):
    process = PriceProcess(price=2, growth=0.1, volatility=volatility)
    assert process.expected([0, 1, 2]) == approx([2, 2.2, 2.42])
    assert process.log_variance([0, 1, 4]) == approx([0, volatility**2, 4 * volatility**2])
    assert process.memory(TIMES) == approx(1)


@pytest.mark.parametrize(("reversion", "volatility"), [(0.095, 0.2), (2, 0.5), (0.3, 0), (1e-12, 0.3)])
def test_a_mean_reverting_price_has_the_moments_of_its_equation(reversion, volatility):
    def change(_, moments):
        return [reversion * (np.log(3) - moments[0]), volatility**2 - 2 * reversion * moments[1]]

    mean, variance = solve_ivp(change, (0, 20), [np.log(2), 0], t_eval=TIMES, rtol=1e-10, atol=1e-12).y
    process = PriceProcess(price=2, growth=0.03, volatility=volatility, reversion=reversion, long_run_price=3)
    assert process.log_variance(TIMES) == approx(variance)
    assert process.expected(TIMES) == approx(1.03**TIMES * np.exp(mean + variance / 2))


def test_memory_is_the_elasticity_of_the_expected_price():
    low, high = (PriceProcess(price=price, volatility=0.3, reversion=0.2, long_run_price=3) for price in (1, 2))
    assert low.memory(TIMES) == approx(np.log2(high.expected(TIMES) / low.expected(TIMES)))
