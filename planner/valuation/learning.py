"""Learning curves: unit cost against experience and, with two factors, against knowledge."""

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray


def learning_exponent(learning_rate: float) -> float:
    """`b` of `cost ~ experience^-b`, where each doubling cuts the cost by `learning_rate`."""
    return float(-np.log2(1 - learning_rate))


def cost_ratio(
    *,
    experience: ArrayLike,
    learning_rate: float,
    floor: float = 0.0,
    knowledge: ArrayLike = 1.0,
    research_rate: float = 0.0,
) -> FloatArray:
    """Unit cost over today's; `experience` and `knowledge` are multiples of today's, and `floor` is a share.

    The two broadcast together, and give the result its shape. The first factor is Wright's curve, or learning by
    doing; the second is learning by searching. Each rate is the fall in cost with a doubling.
    """
    doing = np.asarray(experience, dtype=float) ** -learning_exponent(learning_rate)
    searching = np.asarray(knowledge, dtype=float) ** -learning_exponent(research_rate)
    return floor + (1 - floor) * doing * searching
