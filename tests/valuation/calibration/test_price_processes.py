import numpy as np
import pytest
from scipy import stats

from planner.valuation.calibration.prices import fit_clustering, fit_geometric, fit_reverting

SPACINGS = {"even": lambda rng: np.linspace(0, 40, 300), "uneven": lambda rng: np.sort(rng.uniform(0, 40, 300))}


def reverting(rng, times, *, speed):
    logs = [0.0]
    for kept, shock in zip(np.exp(-speed * np.diff(times)), rng.normal(size=len(times) - 1), strict=True):
        logs.append(logs[-1] * kept + 0.3 * np.sqrt((1 - kept**2) / (2 * speed)) * shock)
    return 50 * np.exp(logs)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_geometric_intervals_cover_the_truth_95_times_in_100(spacing):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        times = SPACINGS[spacing](rng)
        steps = np.diff(times, prepend=0)
        prices = np.exp(np.cumsum(rng.normal((np.log(1.04) - 0.3**2 / 2) * steps, 0.3 * np.sqrt(steps))))
        fit = fit_geometric(times=times, prices=prices)
        covered.append([low <= truth <= high for truth, (_, low, high) in ((0.3, fit.volatility), (0.04, fit.growth))])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_reverting_intervals_cover_the_truth_95_times_in_100(spacing):
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        times = SPACINGS[spacing](rng)
        fit = fit_reverting(times=times, prices=reverting(rng, times, speed=0.8))
        covered.append([a <= truth <= b for truth, (_, a, b) in ((0.8, fit.reversion), (50, fit.long_run_price))])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.04)


def test_at_even_dates_reversion_is_the_autoregression_in_yearly_units():
    times = np.arange(200) / 4
    prices = reverting(np.random.default_rng(1), times, speed=0.8)
    peer, fit = stats.linregress(np.log(prices[:-1]), np.log(prices[1:])), fit_reverting(times=times, prices=prices)
    assert fit.reversion.value == pytest.approx(-4 * np.log(peer.slope), rel=1e-5)
    assert fit.long_run_price.value == pytest.approx(np.exp(peer.intercept / (1 - peer.slope)), rel=1e-5)


def test_reversion_about_a_trend_is_quoted_at_the_last_date():
    times = np.arange(6000) / 20
    prices = reverting(np.random.default_rng(2), times, speed=2) * 1.03 ** (times - times[-1])
    fit = fit_reverting(times=times, prices=prices, trend=True)
    assert (fit.reversion.value, fit.long_run_price.value) == pytest.approx((2, 50), rel=0.12)
    assert (fit.growth, fit.volatility) == pytest.approx((0.03, 0.3), rel=0.03)


def test_an_accelerating_price_does_not_revert():
    times = np.arange(30.0)
    assert fit_reverting(times=times, prices=np.exp(times**2 / 200)) is None


def test_garch_recovers_its_weights():
    variance, returns = 1e-4, []
    for shock in np.random.default_rng(3).normal(size=5000):
        returns.append(np.sqrt(variance) * shock)
        variance = 1e-5 + 0.15 * returns[-1] ** 2 + 0.75 * variance
    fit = fit_clustering(np.exp(np.cumsum(returns)), step=1 / 252, garch=True)
    assert (fit.alpha, fit.beta) == pytest.approx((0.15, 0.75), abs=0.05)
