"""Volatility over a year, which short steps understate where prices move in runs."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from planner.arrays import FloatArray
from planner.valuation.calibration import Estimate
from planner.valuation.calibration.prices import GeometricFit, evenly_spaced, geometric_fit

FEWEST_SPANS = 3  # how many times the history must hold the span of a change
_CERTAINTY = 0.995  # of each test that two volatilities differ
_LEAST_DIFFERENCE = 0.1


class _Spread(NamedTuple):
    """The variance a year of overlapping log changes: as it is, and without bias as in Lo and MacKinlay (1988)."""

    variance: float
    unbiased: float
    freedom: float


def fit_long_run(*, times: FloatArray, prices: FloatArray) -> GeometricFit | None:
    """The standard deviation of all yearly log changes, and the growth that goes with it; None if they are too few.

    Changes that overlap spread a little less than the true volatility, for which its interval allows.
    """
    found = _spread(times, prices, 1.0)
    if found is None:
        return None
    span = times[-1] - times[0]
    fit = partial(geometric_fit, drift=np.log(prices[-1] / prices[0]) / span, freedom=found.freedom, span=span)
    plain, (_, low, high) = fit(variance=found.variance), fit(variance=found.unbiased).volatility
    return replace(plain, volatility=Estimate(plain.volatility.value, min(low, plain.volatility.value), high))


def departs_from(volatility: float, *, reversion: float = 0.0, times: FloatArray, prices: FloatArray) -> bool:
    """Whether the changes over a quarter or a year are not those of a process with this `volatility`."""
    for horizon in (0.25, 1.0):
        if np.median(np.diff(times)) < horizon * 0.75 and (found := _spread(times, prices, horizon)):
            _, variance, freedom = found
            ratio = variance / (volatility * damping(reversion, horizon)) ** 2
            chance = 2 * min(stats.chi2.cdf(ratio * freedom, freedom), stats.chi2.sf(ratio * freedom, freedom))
            if chance < 1 - _CERTAINTY and abs(np.sqrt(ratio) - 1) > _LEAST_DIFFERENCE:
                return True
    return False


def damping(reversion: float, horizon: float = 1.0) -> float:
    """The deviation of a mean-reverting log price's changes over `horizon`, as a share of a geometric one's."""
    return float(np.sqrt(-np.expm1(-reversion * horizon) / (reversion * horizon))) if reversion else 1.0


def _spread(times: FloatArray, prices: FloatArray, horizon: float) -> _Spread | None:
    times, prices = evenly_spaced(times=times, prices=prices)
    logs, steps, span = np.log(prices), len(prices) - 1, times[-1] - times[0]
    lag = max(round(horizon * steps / span), 1)
    if steps + 1 < FEWEST_SPANS * lag or steps < 2:
        return None
    changes, years = logs[lag:] - logs[:-lag], lag * span / steps
    about_drift = np.mean((changes - lag * (logs[-1] - logs[0]) / steps) ** 2)
    return _Spread(
        variance=float(changes.var(ddof=1) / years),
        unbiased=float(about_drift / (1 - lag / steps) / years),
        freedom=(steps / lag - 1) * 3 * lag**2 / (2 * lag**2 + 1),
    )
