"""A research programme that needs time and money to switch over, and its value if every cost follows its trend.

After Davis and Owens (2003), equation 4. Units are those of `perpetual`: money is in multiples of `P_F × q`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.valuation.perpetual import PerpetualOption


@dataclass(frozen=True, kw_only=True)
class Programme:
    """`option` can be exercised only once `switching_cost` is spent, which takes `switching_years` at full pace.

    `ratio` is today's cost ratio. `fossil_volatility` is the part of the option's volatility that is the fossil
    cost's, and `switching_risk` is the paper's β. Funding and the pace of switching move with the fossil cost.
    """

    option: PerpetualOption
    ratio: float
    fossil_volatility: float
    switching_cost: float = 0.0
    switching_years: float = 0.0
    switching_risk: float = 0.0


def net_present_value(programme: Programme, *, wait: ArrayLike = 0.0) -> FloatArray:
    """The value of funding for `wait` years, then switching at full pace and deploying, whatever happens.

    It has the shape of `wait`, and is in multiples of `P_F × q`.
    """
    gain, loss = _committed(programme, np.asarray(wait, dtype=float))
    return gain - loss * programme.ratio


def break_even_ratio(programme: Programme) -> float:
    """The cost ratio below which switching now has a positive net present value; 0 if there is none."""
    gain, loss = _committed(programme, np.zeros(()))
    return float(gain / loss) if gain > 0 and loss > 0 else 0.0


def best_wait(programme: Programme) -> float:
    """The years to wait that give the highest net present value. Infinite if no date gives a positive one.

    The value may have several peaks, so dates are scanned out to where discounting leaves e^-40. Three closer scans,
    each 20 times finer, follow.
    """
    option = programme.option
    waits = np.append(0, np.geomspace(1e-3, 40 / (option.rate - max(option.fossil_drift, option.drift)), 400))
    for _ in range(4):
        values = net_present_value(programme, wait=waits)
        best = int(values.argmax())
        wait, waits = waits[best], np.linspace(waits[max(best - 1, 0)], waits[min(best + 1, len(waits) - 1)], 41)
    return float(wait) if values[best] > 0 else np.inf


def _committed(programme: Programme, wait: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The net present value as `gain - loss × ratio`."""
    option, cost = programme.option, programme.switching_cost
    growth, years = option.fossil_drift, programme.switching_years if cost else 0.0
    discount = option.rate - growth
    if growth and years:  # a falling fossil cost slows the spending, and may never finish it
        with np.errstate(divide="ignore"):
            stretch = growth * years * np.exp(np.minimum(-growth * wait, 500))
            taken = np.log1p(np.maximum(stretch, -1)) / growth
    else:
        taken = np.full_like(wait, years)
    if years:
        switching = cost / years * np.exp(-discount * wait) * -np.expm1(-discount * taken) / discount
    else:
        switching = cost * np.exp(-option.rate * wait)
    done = wait + taken
    gain = option.avoided * np.exp(-discount * done) - switching + option.funding_for_ever * np.expm1(-discount * done)
    return gain, option.incurred * np.exp((option.drift - option.rate) * done)
