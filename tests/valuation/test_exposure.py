import numpy as np
import pytest

from planner.valuation.exposure import bill_deviation, bill_surprises


def test_sampled_paths_have_the_closed_form_mean_and_deviation():
    bills = np.array([5.0, 0, 3, 8])
    surprises = bill_surprises(bills, volatility=0.2, paths=200_000, seed=0)
    assert surprises.mean() == pytest.approx(0, abs=0.04)
    assert surprises.std() == pytest.approx(bill_deviation(bills, volatility=0.2), rel=0.01)


def test_a_longer_horizon_keeps_the_earlier_shocks():
    short, long = (bill_surprises(np.array(bills), volatility=0.2, paths=9, seed=3) for bills in ([1.0], [1.0, 0]))
    assert short.tolist() == long.tolist()
