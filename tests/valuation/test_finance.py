import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from planner.valuation import finance

rates = st.one_of(st.sampled_from([0.0, 1e-15]), st.floats(1e-9, 0.99))
lives = st.integers(1, 100)


def test_discount_factors_run_from_today_to_the_end_of_the_last_year():
    assert finance.discount_factors(rate=0.25, years=2) == approx([1, 0.8, 0.64])
    assert finance.discount_factors(rate=0, years=3).tolist() == [1, 1, 1, 1]


@given(rates, lives)
def test_annuity_is_the_sum_of_its_payments(rate, years):
    assert finance.annuity(rate=rate, years=years) == approx(sum((1 + rate) ** -t for t in range(1, years + 1)))


def test_annuity_takes_zero_among_other_rates():
    values = finance.annuity(rate=[[0], [1]], years=[0, 2])
    assert values == approx(np.array([[0, 2], [0, 0.75]]))


@pytest.mark.parametrize(("rate", "life", "printed"), [(0.3, 10, 0.323), (0.1, 5, 0.264), (0.1, 10, 0.1627)])
def test_capital_recovery_factor_matches_banerjee(rate, life, printed):
    assert finance.capital_recovery_factor(rate=rate, life=life) == approx(printed, abs=5e-4)


@given(rates, lives, lives)
def test_remaining_share_is_the_balance_of_a_loan_over_the_life(rate, used, left):
    life = used + left
    payment = 1 / sum((1 + rate) ** -t for t in range(1, life + 1))
    balance = sum(payment * (1 + rate) ** -t for t in range(1, left + 1))
    assert finance.remaining_share(rate=rate, left=left, life=life) == approx(balance)


def test_remaining_share_is_a_straight_line_at_a_zero_rate_and_never_negative():
    assert finance.remaining_share(rate=0, left=[-2, 0, 3, 12], life=12) == approx([0, 0, 0.25, 1])


def test_owner_share_is_the_present_value_of_the_repayments():
    payment = 0.8 * 0.05 / (1 - 1.05**-3)
    repaid = sum(payment / 1.15**t for t in (1, 2, 3))
    assert finance.owner_share(subsidy=0.2, loan_rate=0.05, rate=0.15, term=3) == approx(repaid)
    assert finance.owner_share(subsidy=0, loan_rate=0, rate=1, term=2) == approx(0.5 / 2 + 0.5 / 4)


@pytest.mark.parametrize("rate", [0, 0.1])
def test_no_loan_and_a_dear_loan_leave_the_owner_all_but_the_subsidy(rate):
    assert finance.owner_share(subsidy=0.3, loan_rate=[np.nan, rate, 0.5], rate=rate, term=7) == approx([0.7] * 3)


def test_tail_mean_takes_part_of_the_outcome_at_the_edge():
    assert finance.tail_mean(np.arange(1.0, 101)) == approx(98)
    assert finance.tail_mean(np.array([10.0, 50, 20]), level=0.8, weights=np.array([0.5, 0.1, 0.4])) == approx(35)
    assert finance.tail_mean(np.array([7.0])) == approx(7)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30), st.floats(0, 0.99))
def test_tail_mean_is_rockafellar_and_uryasevs_minimum(costs, level):
    costs = np.array(costs)
    least = min(edge + np.maximum(costs - edge, 0).mean() / (1 - level) for edge in costs)
    assert finance.tail_mean(costs, level=level) == approx(least, abs=1e-6)
