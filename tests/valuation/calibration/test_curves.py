import numpy as np
import pytest
from scipy import stats

from planner.valuation.calibration.costs import accumulate, implied_progress_range, implied_progress_ratio
from planner.valuation.calibration.curves import fit_curve, general_cost

EXPERIENCE = np.geomspace(1, 5_000, 25)


def test_one_factor_is_the_textbook_regression():
    cost = 100 * EXPERIENCE**-0.3 * np.random.default_rng(0).lognormal(0, 0.1, 25)
    peer, fit = stats.linregress(np.log(EXPERIENCE), np.log(cost)), fit_curve(cost=cost, factors={"x": EXPERIENCE})
    reach = stats.t.ppf(0.975, 23) * peer.stderr
    assert fit.rate("x") == pytest.approx(1 - 2 ** (peer.slope + np.array([0, reach, -reach])))
    assert fit.r_squared == pytest.approx(peer.rvalue**2)


@pytest.mark.parametrize("floor", [20.0, None])
def test_the_general_curve_is_recovered(floor):
    factors = {"x": EXPERIENCE, **dict(zip("rsu", np.random.default_rng(1).uniform(1, 9, (3, 25)), strict=True))}
    exponents = {"x": 0.3, "r": 0.1, "s": 0.2, "u": 0.05}
    cost = 20 + 900 * EXPERIENCE**-0.3 * factors["r"] ** -0.1 * factors["s"] ** -0.2 * factors["u"] ** -0.05
    assert general_cost(constant=900, factors=factors, exponents=exponents, floor=20) == pytest.approx(cost)
    fit = fit_curve(cost=cost, factors=factors, floor=floor)
    assert {name: fit.exponent(name).value for name in factors} == pytest.approx(exponents, rel=1e-5)
    assert fit.floor == pytest.approx(20, rel=1e-5)


@pytest.mark.parametrize("floor", [0.0, 30.0])
def test_two_factor_intervals_and_the_band_cover_the_truth_95_times_in_100(floor):
    rng, covered = np.random.default_rng(2), []
    for _ in range(100 if floor else 300):
        research = np.cumsum(rng.lognormal(0, 1, 25))
        cost = (floor + 500 * EXPERIENCE**-0.3 * research**-0.15) * rng.lognormal(0, 0.05, 25)
        fit = fit_curve(cost=cost[:-1], factors={"x": EXPERIENCE[:-1], "r": research[:-1]}, floor=None if floor else 0)
        band = fit.predict({"x": EXPERIENCE[-1], "r": research[-1]})
        truths = (1 - 2**-0.3, fit.rate("x")), (1 - 2**-0.15, fit.rate("r")), (cost[-1], np.ravel(band))
        covered.append([low <= truth <= high for truth, (_, low, high) in truths])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.05 if floor else 0.03)


def test_accumulating():
    assert accumulate([10, 20, 0], initial=100, depreciation=0.1) == pytest.approx([100, 110, 99])


def test_progress_ratios_of_the_technology_learning_reports_table_4_5():
    assert implied_progress_ratio(cost_ratio=900 / 5667, experience_ratio=2e6 / 20) == pytest.approx(0.89, abs=0.006)
    assert implied_progress_range(cost_ratio=1000 / 26667, volume_ratio=4000) == pytest.approx((0.76, 0.87), abs=0.005)
