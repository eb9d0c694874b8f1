"""A fuel's uncertain price, in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray


@dataclass(frozen=True, kw_only=True)
class PriceProcess:
    """A price that is geometric or, given `long_run_price`, mean-reverting. Times are in years.

    Geometric: the expected price is `price × (1 + growth)^t`. Mean-reverting: `x = ln(P / (1 + growth)^t)` follows
    `dx = reversion × (ln long_run_price - x) dt + volatility dz`, so `long_run_price` is a median.
    That is an Ornstein-Uhlenbeck process in the logarithm. Rates are yearly, prices are in the unit of `price`, and
    each method's result has the shape of `times`.
    """

    price: float
    growth: float = 0.0
    volatility: float = 0.0
    reversion: float = 0.0
    long_run_price: float | None = None

    def memory(self, times: ArrayLike) -> FloatArray:
        """The elasticity of the expected price, `times` ahead, to the present price."""
        return np.exp(-self.reversion * np.asarray(times, dtype=float))

    def log_variance(self, times: ArrayLike) -> FloatArray:
        """The variance of `ln P`."""
        times = np.asarray(times, dtype=float)
        span = -np.expm1(-2 * self.reversion * times) / (2 * self.reversion) if self.reversion else times
        return self.volatility**2 * span

    def expected(self, times: ArrayLike) -> FloatArray:
        """The expected price."""
        trend = (1 + self.growth) ** np.asarray(times, dtype=float)
        if self.long_run_price is None:
            return self.price * trend
        median = self.long_run_price * (self.price / self.long_run_price) ** self.memory(times)
        return trend * median * np.exp(self.log_variance(times) / 2)
