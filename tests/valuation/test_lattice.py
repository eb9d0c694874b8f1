import itertools

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom, norm

from planner.valuation.lattice import option_value, price_lattice, waiting_values
from planner.valuation.prices import PriceProcess

GEOMETRIC = PriceProcess(price=2, growth=0.05, volatility=0.3)
REVERTING = PriceProcess(price=2, growth=0.02, volatility=0.3, reversion=0.25, long_run_price=3)


def our_option(sign, *, spot, strike, rate, dividend, volatility, years, dates, steps, first=1):
    """A call (`sign` 1) or put (-1) that can be exercised at `dates` even dates. Rates are continuous."""
    process = PriceProcess(price=spot, growth=np.expm1(rate - dividend), volatility=volatility)
    lattice = price_lattice(process, periods=dates, steps=steps, period=years / dates)

    def payoff(t):
        return np.exp(-rate * t * years / dates) * sign * (lattice.prices[t] - strike)

    return option_value(lattice, payoff, first=first, last=dates)


def quantlib_option(sign, *, spot, strike, rate, dividend, volatility, years, dates, first=1):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual360()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, flat, days)) for flat in (dividend, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)),
    )
    exercise = ql.BermudanExercise([today + 360 * years * t // dates for t in range(first, dates + 1)])
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call if sign > 0 else ql.Option.Put, strike), exercise)
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 600, 600))
    return option.NPV()


def test_the_put_of_longstaff_and_schwartz():
    put = our_option(-1, spot=36, strike=40, rate=0.06, dividend=0, volatility=0.2, years=1, dates=50, steps=20)
    assert put == approx(4.478, abs=0.001)


@pytest.mark.parametrize("first", [1, 4, 10], ids=["any date", "late dates", "European"])
@pytest.mark.parametrize(
    ("sign", "spot", "rate", "dividend", "volatility", "years"),
    [(-1, 36, 0.06, 0, 0.2, 1), (1, 40, 0.15, 0.08, 0.3, 10), (1, 44, 0, 0.05, 0.5, 2), (-1, 40, 0, 0, 0.1, 5)],
)
def test_options_agree_with_quantlib(sign, spot, rate, dividend, volatility, years, first):
    terms = {"spot": spot, "strike": 40, "rate": rate, "dividend": dividend, "volatility": volatility, "years": years}
    ours = our_option(sign, **terms, dates=10, steps=50, first=first)
    assert ours == approx(quantlib_option(sign, **terms, dates=10, first=first), rel=0.001)


@pytest.mark.parametrize("volatility", [0.01, 0.3, 1.5])
def test_a_geometric_step_is_the_documented_one(volatility):
    lattice = price_lattice(PriceProcess(price=2, growth=0.05, volatility=volatility), periods=3, steps=4)
    step, rises = volatility / 2, np.arange(13)
    assert lattice.prices[3] == approx(2 * 1.05**3 * np.exp(step * (2 * rises - 12)) / np.cosh(step) ** 12)
    assert lattice.chances[3] == approx(binom.pmf(rises, 12, 0.5))


@pytest.mark.parametrize(("volatility", "periods", "steps"), [(0.3, 15, 4), (0.3, 30, 12), (1, 40, 4), (3, 100, 1)])
def test_a_geometric_price_is_expected_to_grow_from_every_node_that_matters(volatility, periods, steps):
    lattice = price_lattice(PriceProcess(price=2, growth=0.05, volatility=volatility), periods=periods, steps=steps)
    for t in (0, periods // 2, periods - 1):
        likely = lattice.chances[t] > 1e-6
        assert lattice.outlook[t][likely, -1] == approx(lattice.prices[t][likely] * 1.05 ** (periods - t), rel=1e-5)
        assert not lattice.outlook[t][:, : t + 1].any()


@pytest.mark.parametrize("steps", [1, 4, 12])
@pytest.mark.parametrize("reversion", [0.001, 0.095, 1, 20])
def test_a_mean_reverting_lattice_has_the_closed_form_mean_and_variance(reversion, steps):
    process = PriceProcess(price=2, growth=0.02, volatility=0.3, reversion=reversion, long_run_price=3)
    lattice = price_lattice(process, periods=15, steps=steps)
    for t, (chance, price) in enumerate(zip(lattice.chances, lattice.prices, strict=True)):
        mean = t * np.log(1.02) + np.log(3) + np.log(2 / 3) * np.exp(-reversion * t)
        variance = 0.09 * (1 - np.exp(-2 * reversion * t)) / (2 * reversion)
        centre = chance @ np.log(price)
        assert centre == approx(mean, abs=1e-4)
        assert chance @ (np.log(price) - centre) ** 2 == approx(variance, abs=1e-9)
        assert chance @ price == approx(np.exp(mean + variance / 2))


def test_a_mean_reverting_outlook_is_the_closed_form_from_each_node():
    lattice = price_lattice(REVERTING, periods=10, steps=4)
    likely = lattice.chances[4] > 1e-6
    start, kept = lattice.prices[4][likely] / 1.02**4, np.exp(-0.25 * 6)
    expected = 1.02**10 * 3 * (start / 3) ** kept * np.exp(0.09 * (1 - kept**2) / (4 * 0.25))
    assert lattice.outlook[4][likely, 10] == approx(expected, rel=5e-4)


def test_a_mean_reverting_call_has_blacks_value():
    lattice = price_lattice(REVERTING, periods=5, steps=50)
    forward, spread = REVERTING.expected(5), np.sqrt(REVERTING.log_variance(5))
    call = option_value(lattice, lambda t: lattice.prices[t] - 3, first=5, last=5)
    assert call == approx(ql.blackFormula(ql.Option.Call, 3, float(forward), float(spread)), rel=0.002)


@pytest.mark.parametrize("reverting", [{}, {"reversion": 0.5, "long_run_price": 3}])
def test_with_no_volatility_the_option_is_the_best_date(reverting):
    process = PriceProcess(price=2, growth=0.1, **reverting)
    lattice = price_lattice(process, periods=30, steps=4)
    best = max((process.expected(t) - 2.5) / 1.2**t for t in range(31))
    assert option_value(lattice, lambda t: (lattice.prices[t] - 2.5) / 1.2**t, last=30) == approx(best)
    assert lattice.quantile(0.1) == approx(process.expected(np.arange(31)))


@given(
    volatility=st.one_of(st.sampled_from([0, 1e-13, 1e-9]), st.floats(0, 3)),
    reversion=st.one_of(st.just(0), st.floats(1e-6, 50)),
    growth=st.floats(-0.9, 1),
    periods=st.integers(0, 25),
    steps=st.integers(1, 6),
)
def test_every_lattice_is_a_distribution_with_the_expected_price(volatility, reversion, growth, periods, steps):
    long_run = 3 if reversion else None
    process = PriceProcess(price=2, growth=growth, volatility=volatility, reversion=reversion, long_run_price=long_run)
    lattice = price_lattice(process, periods=periods, steps=steps)
    assert all((move >= 0).all() and np.allclose(move.sum(axis=1), 1) for move in lattice.moves)
    assert all((np.diff(price) > 0).all() and np.isfinite(price).all() for price in lattice.prices)
    means = [chance @ price for chance, price in zip(lattice.chances, lattice.prices, strict=True)]
    assert means == approx(process.expected(np.arange(periods + 1)))


@pytest.mark.parametrize("seed", range(5))
def test_backward_induction_finds_the_best_of_all_stopping_rules(seed):
    lattice = price_lattice(GEOMETRIC, periods=3, steps=1)
    generator = np.random.default_rng(seed)
    payoffs = [generator.normal(size=(t + 1, 2)) for t in range(4)]
    paths = [np.cumsum((0, *rises)) for rises in itertools.product((0, 1), repeat=3)]
    nodes = [(t, node) for t in range(4) for node in range(t + 1)]

    def worth(stops):
        stopped = set(itertools.compress(nodes, stops))
        return sum(
            next((payoffs[t][n] for t, n in enumerate(path) if (t, n) in stopped), np.zeros(2)) for path in paths
        )

    best = np.max([worth(stops) for stops in itertools.product((0, 1), repeat=len(nodes))], axis=0) / len(paths)
    assert option_value(lattice, payoffs.__getitem__, last=3) == approx(best)


def test_never_stopping_is_worth_nothing():
    lattice = price_lattice(GEOMETRIC, periods=2, steps=2)
    steps = list(waiting_values(lattice, lambda t: -lattice.prices[t], last=2))
    assert [t for t, _, _ in steps] == [2, 1, 0]
    assert not any(wait.any() for _, _, wait in steps)
    with pytest.raises(ValueError, match="no date"):
        option_value(lattice, lambda t: lattice.prices[t], first=2, last=1)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.9])
def test_quantiles_are_the_lognormal_ones(level):
    lognormal = 2 * 1.05**4 * np.exp(-0.09 * 4 / 2 + 0.3 * 2 * norm.ppf(level))
    assert price_lattice(GEOMETRIC, periods=4, steps=50).quantile(level)[[0, 4]] == approx([2, lognormal], rel=0.003)


@pytest.mark.parametrize("process", [GEOMETRIC, REVERTING])
def test_samples_and_histories_follow_the_chances(process):
    lattice = price_lattice(process, periods=3, steps=2)
    size = len(lattice.prices[3])
    drawn = lattice.sample(paths=40_000, seed=1)
    assert np.bincount(drawn[:, 3], minlength=size) / 40_000 == approx(lattice.chances[3], abs=0.01)
    assert all(lattice.moves[t][drawn[:, t], drawn[:, t + 1]].all() for t in range(3))
    nodes, chances = lattice.histories(dates=4, most=1000)
    assert np.bincount(nodes[:, 3], chances, minlength=size) == approx(lattice.chances[3])
    assert lattice.histories(dates=4, most=len(nodes) - 1) is None


def test_one_seed_draws_the_same_shocks_whatever_the_price_and_horizon():
    other = price_lattice(PriceProcess(price=9, volatility=0.1), periods=8, steps=4).sample(paths=200, seed=3)
    lattice = price_lattice(GEOMETRIC, periods=5, steps=4)
    assert (lattice.sample(paths=200, seed=3) == other[:, :6]).all()
    assert (lattice.sample(paths=200, seed=4) != other[:, :6]).any()
