"""How far one price follows another. Times are in years, in rising order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from planner.arrays import FloatArray
from planner.valuation.calibration import CONFIDENCE, Estimate

_LONGEST_DELAY = 1.0  # years
_SWING = 3.0  # years: stretches of this length are taken to stand above or below the trend independently
_CHANGES_A_TERM = 8  # the fewest changes for each earlier or later one that is tried


@dataclass(frozen=True)
class LinkFit:
    """The share of a price that moves with another, how much of its changes that explains, and the years it takes."""

    share: Estimate
    r_squared: float
    delay: float


def fit_link(*, times: FloatArray, prices: FloatArray, leading: FloatArray) -> LinkFit:
    """The lasting response of log `prices` to log `leading` prices, each about its own trend.

    With `price = expected × (1 - linked + linked × R)`, that response is `linked` at R = 1. Contracts and pump prices
    follow late, so the changes are regressed on earlier ones too (and the next, for dates that do not quite match), as
    many as Schwarz's criterion keeps, and their weights are added up.
    """
    steps = np.diff(times)
    weights = np.sqrt(np.median(steps) / steps)
    changes, leading_changes = np.diff(np.log(prices)), np.diff(np.log(leading))
    moves = leading_changes - steps * leading_changes.sum() / steps.sum()
    most = min(round(_LONGEST_DELAY / float(np.median(steps))), len(steps) // _CHANGES_A_TERM - 1, 12)
    padded = np.pad(moves, (max(most, 0), 1))

    def design(shifts: range) -> FloatArray:
        shifted = [padded[max(most, 0) - shift :][: len(moves)] for shift in shifts]
        return np.asarray(np.column_stack([steps, *shifted]) * weights[:, None])

    def criterion(shifts: range) -> float:
        terms = design(shifts)
        residuals = changes * weights - terms @ np.linalg.lstsq(terms, changes * weights)[0]
        return float(len(steps) * np.log(residuals @ residuals + 1e-18) + np.log(len(steps)) * len(shifts))

    choices = [range(first, last + 1) for last in range(max(most, 0) + 1) for first in (0, -1)[: 1 + (most > 0)]]
    shifts = min(choices, key=criterion)
    fit, total = _regress(changes * weights, design(shifts))
    reach = float(np.hypot(total.high - total.value, _level_reach(total.value, times, leading)))
    return LinkFit(
        Estimate(total.value, total.value - reach, total.value + reach),
        float(fit.rsquared),
        float(shifts[-1] * np.median(steps)),
    )


def _level_reach(share: float, times: FloatArray, leading: FloatArray) -> float:
    """The share rises with log R at the rate `share × (1 - share)`, and a history's mean log R is only roughly 0."""
    logs = np.log(leading)
    spread = np.std(logs - np.polyval(np.polyfit(times - times[0], logs, 1), times - times[0]))
    swings = max((times[-1] - times[0]) / _SWING, 1)
    return float(stats.norm.ppf((1 + CONFIDENCE) / 2) * max(share * (1 - share), 0) * spread / np.sqrt(swings))


def _regress(target: FloatArray, terms: FloatArray) -> tuple[Any, Estimate]:
    """The fit, and the sum of all weights but the first, with the wider of its plain and Newey-West interval."""
    from statsmodels.regression.linear_model import OLS

    model, total = OLS(target, terms, hasconst=True), np.arange(terms.shape[1]) > 0
    lags = int(4 * (len(target) / 100) ** (2 / 9))
    with np.errstate(all="ignore"):
        fits = model.fit(), model.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True}, use_t=True)
        ends = [fit.t_test(total.astype(float)).conf_int(1 - CONFIDENCE)[0] for fit in fits]
    low, high = max(ends, key=np.ptp)
    return fits[0], Estimate(float(fits[0].params @ total), float(low), float(high))
