"""Cost records made comparable, and the factors of a learning curve, before any regression."""

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray


def correct_inflation(cost: ArrayLike, *, index: ArrayLike, base_index: float) -> FloatArray:
    """Nominal costs in the money of the year whose price index is `base_index`."""
    return np.asarray(cost, dtype=float) * base_index / np.asarray(index, dtype=float)


def correct_scale(cost: ArrayLike, *, scale: ArrayLike, reference: float, exponent: float) -> FloatArray:
    """Unit costs at a yearly production of `reference`: `cost × (scale / reference)^(1 - exponent)`.

    Lange and Poulsen (2016), equation 4.4, where the exponent is 0.69.
    """
    return np.asarray(cost, dtype=float) * (np.asarray(scale, dtype=float) / reference) ** (1 - exponent)


def correct_commodity(cost: ArrayLike, *, use: ArrayLike, price: ArrayLike, base_price: float) -> FloatArray:
    """Unit costs had a commodity always cost `base_price`. Lange and Poulsen (2016), equations 4.5 to 4.7."""
    return np.asarray(cost, dtype=float) + np.asarray(use, dtype=float) * (base_price - np.asarray(price, dtype=float))


def accumulate(yearly: ArrayLike, *, initial: float = 0.0, depreciation: float = 0.0) -> FloatArray:
    """The stock at each year's end, `K_t = (1 - depreciation) × K_(t-1) + yearly_t`, starting from `initial`."""
    from scipy.signal import lfilter

    kept = 1 - depreciation
    return np.asarray(lfilter([1.0], [1.0, -kept], np.asarray(yearly, dtype=float), zi=[kept * initial])[0])


def implied_progress_ratio(*, cost_ratio: float, experience_ratio: float) -> float:
    """The share of cost left after a doubling, if cost is multiplied by `cost_ratio` as experience is by the other."""
    return float(2 ** (np.log(cost_ratio) / np.log(experience_ratio)))


def implied_progress_range(*, cost_ratio: float, volume_ratio: float) -> tuple[float, float]:
    """The lowest and highest progress ratio that fit two projections at yearly volumes `volume_ratio` apart.

    Box 4.1 of the technology learning report: if volume grows as `t^a`, cumulative production grows by
    `volume_ratio^(1 + 1/a)`. With `a` above 1, that lies between `volume_ratio` and its square.
    """
    ends = [implied_progress_ratio(cost_ratio=cost_ratio, experience_ratio=volume_ratio**power) for power in (1, 2)]
    return min(ends), max(ends)
