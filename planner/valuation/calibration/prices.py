"""Price processes fitted to a history. Times are in years, in rising order, and need not be evenly spaced."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from planner.arrays import FloatArray
from planner.valuation.calibration import CONFIDENCE, Estimate

_UPPER = (1 + CONFIDENCE) / 2
FASTEST_DECAY = 5.0  # reversion × the mean step: past it, one price says nothing of the next


@dataclass(frozen=True)
class GeometricFit:
    """Yearly volatility of log returns, and the yearly growth of the expected price."""

    volatility: Estimate
    growth: Estimate


@dataclass(frozen=True)
class RevertingFit:
    """The parameters of a mean-reverting `PriceProcess` that starts at the last date."""

    reversion: Estimate
    long_run_price: Estimate
    volatility: float
    growth: float


@dataclass(frozen=True)
class ClusteringFit:
    """An ARCH or GARCH fit: each return's yearly conditional volatility, and the weights of shocks and of the past."""

    volatility: FloatArray
    alpha: float
    beta: float


def fit_geometric(*, times: FloatArray, prices: FloatArray) -> GeometricFit:
    """Squared log returns about their drift, over the time that they took: unbiased for any spacing.

    A gap counts for at most a twentieth of the history, so that one long gap cannot decide the figure.
    """
    steps, returns = np.diff(times), np.diff(np.log(prices))
    span = steps.sum()
    drift = returns.sum() / span
    weights = np.minimum(1, max(span / 20, 3 * np.median(steps)) / steps)
    variance = weights @ (returns - drift * steps) ** 2 / (weights @ (steps * (1 - steps / span)))
    freedom = max(float((weights @ steps) ** 2 / np.sum((weights * steps) ** 2)) - 1, 1)
    return geometric_fit(drift=drift, variance=variance, freedom=freedom, span=span)


def geometric_fit(*, drift: float, variance: float, freedom: float, span: float) -> GeometricFit:
    """The figures that follow from a log price's yearly drift over `span` years, and its estimated variance."""
    ratios = np.array([1, *(freedom / stats.chi2.ppf([_UPPER, 1 - _UPPER], freedom))])
    reach = stats.t.ppf(_UPPER, freedom) * np.sqrt(variance / span + variance**2 / (2 * freedom))
    with np.errstate(over="ignore"):
        growth = np.expm1(drift + variance / 2 + np.array([0, -reach, reach]))
    return GeometricFit(Estimate(*map(float, np.sqrt(variance * ratios))), Estimate(*map(float, growth)))


def fit_reverting(*, times: FloatArray, prices: FloatArray, trend: bool = False) -> RevertingFit | None:
    """Maximum likelihood for the Ornstein-Uhlenbeck log price, given the first price; None if it does not revert.

    The estimate of the speed is too high by about 4 / span (6 / span about a `trend`). The intervals allow for that.
    """
    times, logs = times - times[-1], np.log(prices)
    span, count = -times[0], len(times) - 1
    grid = np.geomspace(1e-3 / span, FASTEST_DECAY * count / span, 40)
    best = int(np.argmin([_profile(speed, times, logs, trend).deviance for speed in grid]))
    speed = optimize.minimize_scalar(
        lambda speed: _profile(speed, times, logs, trend).deviance,
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        options={"xatol": 1e-7 * grid[best]},
    ).x
    fit = _profile(speed, times, logs, trend)
    if best == 0 or abs(fit.level - logs[-1]) > 20:  # no pull, or one towards a level that is out of sight
        return None

    def surprise(true: float) -> float:
        """The signed root of the likelihood ratio against the speed `true`, less its mean were that the truth."""
        root = np.sign(true - speed) * np.sqrt(max(_profile(true, times, logs, trend).deviance - fit.deviance, 0))
        return float(root + _mean_root(np.exp(-true * np.diff(times)), trend))

    def speed_at(score: float) -> float:
        if surprise(grid[0]) >= score:
            return 0.0
        if surprise(grid[-1]) <= score:
            return np.inf
        return float(optimize.brentq(lambda true: surprise(true) - score, grid[0], grid[-1], rtol=1e-5))

    low, median, high = map(speed_at, stats.norm.ppf([1 - _UPPER, 0.5, _UPPER]))
    reach = np.inf
    if low > 0:
        error = np.sqrt(fit.variance * _profile(min(median, speed), times, logs, trend).level_spread)
        reach = stats.t.ppf(_UPPER, min(median * span, count) / 2) * error
    with np.errstate(over="ignore"):
        levels = np.exp(fit.level + np.array([0, -reach, reach]))
    return RevertingFit(
        reversion=Estimate(float(speed), min(low, float(speed)), max(high, float(speed))),
        long_run_price=Estimate(*map(float, levels)),
        volatility=float(np.sqrt(fit.variance)),
        growth=float(np.expm1(fit.slope)),
    )


def _mean_root(kept: FloatArray, trend: bool) -> float:
    """The mean t statistic of an AR(1) coefficient: its first-order bias, joined to the Dickey-Fuller mean."""
    bias, at_unit_root = (2 + 3 * kept.mean(), 2.18) if trend else (1 + 2 * kept.mean(), 1.53)
    return float((np.sum(1 - kept**2) / bias**2 + at_unit_root**-2) ** -0.5)


class _Profile(NamedTuple):
    deviance: float
    level: float
    slope: float
    variance: float
    level_spread: float  # the level's variance, per unit of `variance`


def _profile(speed: float, times: FloatArray, logs: FloatArray, trend: bool) -> _Profile:
    """The best fit at one speed, by weighted least squares."""
    steps = np.diff(times)
    kept, spread = np.exp(-speed * steps), np.sqrt(-np.expm1(-2 * speed * steps) / (2 * speed))
    terms = [-np.expm1(-speed * steps), times[1:] - kept * times[:-1]][: 1 + trend]
    design, target = np.column_stack(terms) / spread[:, None], (logs[1:] - kept * logs[:-1]) / spread
    inverse = np.linalg.solve(design.T @ design, design.T)
    coefficients = inverse @ target
    squares = max(np.sum((target - design @ coefficients) ** 2), np.finfo(float).tiny)
    deviance = len(steps) * np.log(squares) + 2 * np.log(spread).sum()
    variance = squares / max(len(steps) - len(terms) - 1, 1)
    return _Profile(deviance, coefficients[0], coefficients[1] if trend else 0.0, variance, inverse[0] @ inverse[0])


def evenly_spaced(*, times: FloatArray, prices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The price in force at even times, as far apart as the gaps in which half of the history is spent."""
    steps = np.diff(times)
    if steps.max() < 1.25 * steps.min():
        return times, prices
    step = np.quantile(steps, 0.5, weights=steps, method="inverted_cdf")
    grid = np.linspace(times[0], times[-1], round(steps.sum() / step) + 1)
    return grid, prices[np.searchsorted(times, grid + steps.min() / 2, side="right") - 1]


def unit_root_test(prices: FloatArray, *, trend: bool = False) -> tuple[float, float]:
    """The augmented Dickey-Fuller statistic of evenly spaced log prices, lags chosen by AIC, and its p-value."""
    from statsmodels.tsa.stattools import adfuller

    lags = min(int(np.ceil(12 * (len(prices) / 100) ** 0.25)), len(prices) // 6)  # Schwert's rule, less if short
    with warnings.catch_warnings(action="ignore"):
        statistic, p_value, *_ = adfuller(np.log(prices), maxlag=lags, regression="ct" if trend else "c")
    return float(statistic), float(p_value)


def arch_lm_test(prices: FloatArray) -> tuple[float, float]:
    """Engle's test, at one lag, that large moves of evenly spaced prices follow large moves, and its p-value."""
    from statsmodels.stats.diagnostic import het_arch

    returns = np.diff(np.log(prices))
    with warnings.catch_warnings(action="ignore"):
        statistic, p_value, *_ = het_arch(returns - returns.mean(), nlags=1)
    return float(statistic), float(p_value)


def fit_clustering(prices: FloatArray, *, step: float, garch: bool) -> ClusteringFit | None:
    """ARCH(1) or GARCH(1,1), with a constant mean, for prices `step` years apart; None if it does not converge."""
    from arch import arch_model

    returns = np.diff(np.log(prices))
    size = returns.std()
    with warnings.catch_warnings(action="ignore"):
        fit = arch_model(returns / size, p=1, q=int(garch), rescale=False).fit(disp="off", show_warning=False)
    if fit.convergence_flag:
        return None
    volatility = np.asarray(fit.conditional_volatility) * size / np.sqrt(step)
    return ClusteringFit(volatility, float(fit.params["alpha[1]"]), float(fit.params.get("beta[1]", 0.0)))
