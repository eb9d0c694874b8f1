"""Discounting, loans and the end-of-horizon credit. Rates are fractions, compounded yearly."""

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray


def discount_factors(*, rate: float, years: int) -> FloatArray:
    """`d^t` for `t = 0 .. years`: entry t discounts the start of year t, and entry t + 1 its end."""
    return (1 + rate) ** -np.arange(years + 1.0)


def annuity(*, rate: ArrayLike, years: ArrayLike) -> FloatArray:
    """Present value of 1 paid at the end of each of `years` years."""
    rate, years = np.asarray(rate, dtype=float), np.asarray(years, dtype=float)
    return np.where(rate == 0, years, -np.expm1(-years * np.log1p(rate)) / np.where(rate == 0, 1, rate))


def capital_recovery_factor(*, rate: ArrayLike, life: ArrayLike) -> FloatArray:
    """Share of a price to pay at each year's end to repay it over `life` years."""
    return 1 / annuity(rate=rate, years=life)


def remaining_share(*, rate: float, left: ArrayLike, life: ArrayLike) -> FloatArray:
    """Share of its price credited for a part with `left` of `life` years to go: `(1 - d^left) / (1 - d^life)`."""
    return annuity(rate=rate, years=np.maximum(left, 0)) / annuity(rate=rate, years=life)


def owner_share(*, subsidy: ArrayLike, loan_rate: ArrayLike, rate: float, term: float) -> FloatArray:
    """Share of a first installation that its owner bears, in present value at the discount `rate`.

    The state pays `subsidy`. The rest is borrowed at `loan_rate` (NaN for no loan) and repaid in equal yearly sums
    over `term` years. A loan dearer than the owner's own money is not taken.
    """
    cheap = np.fmin(loan_rate, rate)
    return (1 - np.asarray(subsidy)) * annuity(rate=rate, years=term) / annuity(rate=cheap, years=term)


def tail_mean(costs: FloatArray, *, level: float = 0.95, weights: FloatArray | None = None) -> float:
    """CVaR: the mean of the worst `1 - level` of `costs`, which have the probabilities `weights` (default equal)."""
    order = np.argsort(-costs)
    mass = np.full(len(costs), 1 / len(costs)) if weights is None else weights[order]
    taken = np.diff(np.minimum(np.cumsum(mass), 1 - level), prepend=0)
    return float(taken @ costs[order] / taken.sum())


def allowances(
    *, rate: float, inflation: float, dates: int, declining: float | None, years: int | None
) -> tuple[FloatArray, float]:
    """Tax allowances on a purchase of 1: those due `0 .. dates - 1` years after it, and the present value of them all.

    They start a year after it, at the rate `declining` of the balance or else in equal parts over `years`. They are
    fixed in money, so `inflation` wears them away.
    """
    after, each = np.arange(dates), 1 / ((1 + rate) * (1 + inflation))
    if declining is not None:
        due, worth = (
            declining * (1 - declining) ** np.maximum(after - 1, 0),
            declining * each / (1 - (1 - declining) * each),
        )
    else:
        assert years is not None
        due, worth = (after <= years) / years, float(annuity(rate=1 / each - 1, years=years)) / years
    return due * (after > 0) / (1 + inflation) ** after, worth
