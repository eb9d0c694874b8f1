from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from planner.valuation.learning import cost_ratio, learning_exponent


def test_exponent_matches_lange_and_poulsen():
    assert learning_exponent(0.2315) == approx(0.3799497, abs=1e-4)
    assert learning_exponent(0.5) == 1


@given(st.floats(-1, 0.99), st.integers(0, 20))
def test_each_doubling_cuts_the_cost_by_the_learning_rate(rate, doublings):
    assert cost_ratio(experience=2**doublings, learning_rate=rate) == approx((1 - rate) ** doublings)


def test_the_two_factors_multiply_above_the_floor():
    ratio = cost_ratio(experience=[1, 4], learning_rate=0.2, knowledge=[1, 2], research_rate=0.1, floor=0.25)
    assert ratio == approx([1, 0.25 + 0.75 * 0.8**2 * 0.9])


def test_cost_falls_to_the_floor_and_without_learning_stays():
    assert cost_ratio(experience=1e60, learning_rate=0.3, floor=0.4) == approx(0.4)
    assert cost_ratio(experience=1e6, knowledge=1e6, learning_rate=0) == 1
