"""The risk in a bill that is proportional to a geometric price. `bills[t]` is expected at the end of year t."""

import numpy as np

from planner.arrays import FloatArray


def bill_deviation(bills: FloatArray, *, volatility: float) -> float:
    """The standard deviation of the bills' sum, in their money. `bills` has shape (years,), and `volatility` is yearly.

    Prices are lognormal, so the covariance of years s <= t is `bills[s] × bills[t] × (exp(σ² (s + 1)) - 1)`.
    """
    dates = np.arange(1, len(bills) + 1)
    exponent = np.minimum(volatility**2 * np.minimum.outer(dates, dates), 500)  # keeps the sum finite
    return float(np.sqrt(bills @ np.expm1(exponent) @ bills))


def bill_surprises(bills: FloatArray, *, volatility: float, paths: int, seed: int) -> FloatArray:
    """The bills' sum less its expectation, in their money, with shape (paths,).

    One seed draws the same shocks for every model (common random numbers), so that scenarios can be compared.
    """
    walk, surprises = np.zeros(paths), np.zeros(paths)
    for year, bill in enumerate(bills):
        walk += volatility * np.random.default_rng([seed, year]).standard_normal(paths) - volatility**2 / 2
        surprises += bill * np.expm1(walk)
    return surprises
