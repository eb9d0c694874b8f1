"""The return on a series of yearly cash flows: its internal rate and its payback. Dates are the last axis."""

import numpy as np

from planner.arrays import FloatArray

RATES = np.expm1(np.concatenate([np.linspace(-3, 0, 61)[:-1], np.linspace(0, 2, 201)[:-1], np.linspace(2, 7, 26)]))
"""Where a present value's sign is looked at: from -95% to 110,000%, a point apart at usual returns."""
_HALVINGS = 40  # of such a step, which leave 1e-14


def internal_rate(flows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The IRR of each series of `flows`, by (series, date), and how many roots it has at zero or above.

    The IRR is the rate below which the present value is positive, and above which it is negative. It is NaN if there is
    no such rate. Roots below zero count only for a series that loses money, since no one would discount at them.
    """
    dates = np.arange(flows.shape[1])
    scaled = flows / np.abs(flows).max(axis=1, keepdims=True).clip(1e-300)
    scaled[np.abs(scaled) < 1e-12] = 0
    gains = scaled @ ((1 + RATES) ** -dates[:, None].astype(float)) > 0
    turns, zero = gains[:, :-1] != gains[:, 1:], int(np.searchsorted(RATES, 0))
    roots, last = turns[:, zero:].sum(axis=1), turns.shape[1] - 1 - turns[:, ::-1].argmax(axis=1)
    series = np.flatnonzero((roots <= 1) & turns.any(axis=1) & ~gains[:, -1])

    low, high, rates = RATES[last[series]], RATES[last[series] + 1], np.full(len(flows), np.nan)
    for _ in range(_HALVINGS):  # SciPy's root finders take longer to import than a tower takes to plan
        middle = (low + high) / 2
        below = np.polynomial.polynomial.polyval(1 / (1 + middle), scaled[series].T, tensor=False) > 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    rates[series] = (low + high) / 2
    return rates, roots


def payback(flows: FloatArray) -> FloatArray:
    """The first date from which the running total of `flows` stays at zero or above; NaN if it ends below."""
    behind = np.cumsum(flows, axis=-1) < -1e-12 * np.abs(flows).sum(axis=-1, keepdims=True)
    date = np.where(behind.any(axis=-1), flows.shape[-1] - behind[..., ::-1].argmax(axis=-1), 0)
    return np.where(date < flows.shape[-1], date, np.nan)
