"""The perpetual option to deploy a technology, in closed form (Davis and Owens, 2003, equations 26 to 28).

Rates are continuous. The state is the cost ratio `p`: the technology's cost over the fossil cost. Values and funding
are multiples of `P_F × q`: today's fossil cost of the demand that is added each year.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray

_LEAST_VARIANCE = 1e-18  # gives the certain case to rounding, with finite exponents
_LEAST_FUNDING = 1e-100  # below it nothing is ever abandoned, and the search for that boundary would overflow


def growing_perpetuity(rate: float) -> float:
    """`h(x) = (1 + 1/x) / x`: the present value of a flow of `1 + t` a year, for ever."""
    return (1 + 1 / rate) / rate


@dataclass(frozen=True, kw_only=True)
class PerpetualOption:
    """The right to deploy at any time, or to abandon, while paying `funding` a year.

    The technology's cost has `drift` until it is deployed and `drift_after` from then on. `volatility` is that of the
    cost ratio, `sqrt(σ_R² + σ_F²)`, and may be zero. ValueError unless `rate` exceeds every drift.
    """

    rate: float
    fossil_drift: float
    volatility: float
    drift: float = 0.0
    drift_after: float = 0.0
    funding: float = 0.0

    def __post_init__(self) -> None:
        if self.rate <= max(self.fossil_drift, self.drift, self.drift_after):
            raise ValueError("the option has no finite value unless the discount rate exceeds every drift")

    @property
    def avoided(self) -> float:
        """`h(r - α)`: the fossil cost that deploying avoids."""
        return growing_perpetuity(self.rate - self.fossil_drift)

    @property
    def incurred(self) -> float:
        """`h(r - γ)`: the cost that deploying incurs, for each unit of `p`."""
        return growing_perpetuity(self.rate - self.drift_after)

    @property
    def funding_for_ever(self) -> float:
        """`M / (r - α)`: the present cost of funding that never stops."""
        return self.funding / (self.rate - self.fossil_drift)

    @cached_property
    def exponents(self) -> tuple[float, float]:
        """The roots `β1 > 1` and `β2 < 0` of `½ σ² β (β - 1) + (ν - α) β = r - α`."""
        half = max(self.volatility**2, _LEAST_VARIANCE) / 2
        linear, discount = self.drift - self.fossil_drift - half, self.rate - self.fossil_drift
        large = -(linear + math.copysign(math.sqrt(linear**2 + 4 * half * discount), linear)) / 2
        roots = large / half, -discount / large
        return max(roots), min(roots)

    @cached_property
    def deploy_ratio(self) -> float:
        """`p*`: deploy at or below this cost ratio."""
        up, down = self.exponents
        if not self._funded:
            return down / (down - 1) * self.avoided / self.incurred
        pull = math.expm1(-down * self._span) - math.expm1(-up * self._span)
        return -self.funding_for_ever * up * down / (up - down) * pull / self.incurred

    @property
    def abandon_ratio(self) -> float:
        """`p_ab`: abandon at or above this cost ratio. Infinite with no funding."""
        return self.deploy_ratio * math.exp(self._span) if self._span < 600 else math.inf

    def payoff(self, ratio: ArrayLike) -> FloatArray:
        """The value of deploying now."""
        return self.avoided - self.incurred * np.asarray(ratio, dtype=float)

    def value(self, ratio: ArrayLike) -> FloatArray:
        """The option's value, net of funding, at each cost ratio."""
        ratio = np.asarray(ratio, dtype=float)
        return np.where(ratio <= self.deploy_ratio, self.payoff(ratio), self._held(ratio)[0])

    def slope(self, ratio: ArrayLike) -> FloatArray:
        """The derivative of `value` in the cost ratio."""
        ratio = np.asarray(ratio, dtype=float)
        held = self._held(ratio)[1] / np.maximum(ratio, self.deploy_ratio)
        return np.where(ratio <= self.deploy_ratio, -self.incurred, held)

    @property
    def _funded(self) -> bool:
        return self.funding > _LEAST_FUNDING

    @cached_property
    def _span(self) -> float:
        """`ln(p_ab / p*)`, at which value and slope match at both ends (value matching and smooth pasting).

        The four conditions reduce to one that rises with the span, whose root Brent's method finds.
        """
        if not self._funded:
            return math.inf
        from scipy.optimize import brentq

        up, down = self.exponents
        rising, falling = -down * (1 - up) / (up - down), up * (1 - down) / (up - down)
        goal = self.avoided / self.funding_for_ever

        def miss(span: float) -> float:
            return rising * math.expm1(-up * span) + falling * math.expm1(-down * span) - goal

        widest = 1.001 * math.log1p(goal / falling) / -down
        return float(brentq(miss, 0, widest, xtol=1e-300, rtol=1e-14, maxiter=2000))

    def _held(self, ratio: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The value above `p*`, and its derivative in `ln p`."""
        up, down = self.exponents
        above = np.log(np.maximum(ratio / self.deploy_ratio, 1))
        if not self._funded:
            value = self.avoided / (1 - down) * np.exp(down * above)
            return value, down * value
        below = np.minimum(above - self._span, 0)
        rising, falling, scale = np.expm1(up * below), np.expm1(down * below), self.funding_for_ever / (up - down)
        return scale * (up * falling - down * rising), scale * up * down * (falling - rising)
