import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.valuation.perpetual import PerpetualOption

SCALE = 0.035 * 37.3e9


@pytest.mark.parametrize(
    ("funding", "drift", "own", "value", "deploy", "abandon"),
    [(0, 0, 0.045, 25.872e9, 0.7729, np.inf), (0.3e9, -0.0099, 0.03, 29.019e9, 0.7419, 4.057)],
)
def test_meets_the_independent_answers(funding, drift, own, value, deploy, abandon):
    option = PerpetualOption(
        rate=0.07, fossil_drift=0.003, volatility=np.hypot(own, 0.11), drift=drift, funding=funding / SCALE
    )
    assert SCALE * option.value(4.5 / 3.5) == pytest.approx(value, abs=0.0005e9)
    assert (option.deploy_ratio, option.abandon_ratio) == pytest.approx((deploy, abandon), rel=2e-4)


@pytest.mark.parametrize("funding", [0, 0.2, 50])
@pytest.mark.parametrize("drift", [-0.03, 0.003, 0.02])
@pytest.mark.parametrize("ratio", [0, 0.4, 1.0, 1.3, 6])
def test_with_no_volatility_it_is_the_best_date(funding, drift, ratio):
    option = PerpetualOption(rate=0.07, fossil_drift=0.003, volatility=0, drift=drift, funding=funding)
    dates = np.linspace(0, 400, 80_001)
    discount = np.exp(-0.067 * dates)
    values = discount * option.payoff(ratio * np.exp((drift - 0.003) * dates)) - funding / 0.067 * (1 - discount)
    assert option.value(ratio) == pytest.approx(max(values.max(), 0), abs=1e-5)


@given(
    drift=st.floats(-0.3, 0.06),
    after=st.floats(-0.1, 0.06),
    volatility=st.floats(0.01, 2),
    funding=st.just(0) | st.floats(0, 100),
)
def test_value_is_smooth_convex_and_above_both_payoffs(drift, after, volatility, funding):
    option = PerpetualOption(
        rate=0.07, fossil_drift=0.01, volatility=volatility, drift=drift, drift_after=after, funding=funding
    )
    ratios = option.deploy_ratio * np.geomspace(0.5, 32, 61)
    numeric = (option.value(ratios * (1 + 1e-8)) - option.value(ratios * (1 - 1e-8))) / (2e-8 * ratios)
    assert option.slope(ratios) == pytest.approx(numeric, abs=1e-3 * option.incurred)
    assert np.all(np.diff(option.slope(ratios)) >= -1e-6)
    assert np.all(option.value(ratios) >= np.maximum(option.payoff(ratios), 0) - 1e-7)


def test_a_drift_at_the_discount_rate_is_refused():
    with pytest.raises(ValueError, match="no finite value"):
        PerpetualOption(rate=0.05, fossil_drift=0.05, volatility=0.1)
