"""Rows with times of any year, step and time zone, as the 8,760 hours of one local year."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.errors import InputError

HOURS = 8760
STEPS = (60, 30, 20, 15, 10, 5, 1)  # the minutes that a row may span
_MINUTES = HOURS * 60
_COMMON_YEAR = pd.Timestamp("2001-01-01")
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_GAPS_NAMED = 3

Floats = FloatArray


def moment(minute: float) -> str:
    """A minute of the year as messages give it, such as "3 March 14:00"."""
    return f"{_COMMON_YEAR + pd.Timedelta(minutes=round(minute) % _MINUTES):%d %B %H:%M}".lstrip("0")


def minute_of_year(times: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Minutes from 1 January 00:00, in a year of 365 days."""
    day = _DAYS_BEFORE_MONTH[times.month - 1] + times.day - 1
    return np.asarray((day * 24 + times.hour) * 60 + times.minute, dtype=np.int64)


def from_day_counts(cells: pd.Series) -> pd.DatetimeIndex | None:
    """The times of `cells`, if they are all a spreadsheet's counts of days, from 1954 to 2119."""
    days = pd.to_numeric(cells, errors="coerce")
    if not days.between(20_000, 80_000).all():
        return None
    return pd.DatetimeIndex(pd.to_datetime(days, unit="D", origin="1899-12-30")).round("min")


def step_of(times: pd.DatetimeIndex, name: str) -> int:
    """The usual minutes from one row to the next."""
    gaps = pd.Series(np.abs(np.diff(times.to_numpy())) / np.timedelta64(1, "m")).round()
    step = int(gaps[gaps > 0].mode().iloc[0]) if (gaps > 0).any() else 60
    if step not in STEPS:
        raise InputError(f"{name}: its rows are {step:,} minutes apart; give a row for each hour or half-hour")
    return step


def even_times(rows: int, name: str) -> pd.DatetimeIndex:
    """The start of each row of a table that has no times, if its length is that of a year."""
    for year, hours in (("2001", HOURS), ("2004", HOURS + 24)):
        if rows % hours == 0 and 60 * hours / rows in STEPS:
            return pd.date_range(year, periods=rows, freq=f"{60 * hours // rows}min")
    cause = f"only a part of a year ({rows / 24:.4g} days, if they are hours)" if rows < HOURS else "not one year"
    raise InputError(
        f"{name}: found {rows:,} rows, which is {cause}; give a whole year with no gaps: 8,760 hours, 8,784 in a "
        "leap year, or twice as many half-hours"
    )


def without_summer_time(times: pd.DatetimeIndex, step: int) -> pd.DatetimeIndex:
    """`times` on standard time, if they skip one hour and repeat another."""
    jumps = np.diff(times.to_numpy()) / np.timedelta64(1, "m") - step
    if sorted(jumps[jumps != 0]) != [-60, 60]:
        return times
    ahead = np.cumsum(np.append(0, jumps))
    return times - pd.to_timedelta(ahead - ahead.min(), unit="min")


def local_year(starts: pd.DatetimeIndex, power: Floats, *, shift: float, name: str) -> tuple[Floats, list[str]]:
    """The energy of each local hour, and any warnings, from the mean `power` of rows that begin at `starts`.

    Local time is `shift` hours ahead of the rows' own. A row that lies across two hours is shared between them, and
    what passes the year's end comes round to its start. 29 February is left out.
    """
    step, warnings = step_of(starts, name), []
    kept = ~np.asarray((starts.month == 2) & (starts.day == 29))
    years, counts = np.unique(starts.year[kept], return_counts=True)
    if len(whole := years[counts == _MINUTES // step]) and kept.sum() > _MINUTES // step:
        ranked = sorted(whole, key=lambda year: np.nansum(power[kept & (starts.year == year)]))
        typical = ranked[(len(ranked) - 1) // 2]
        kept &= starts.year == typical
        which = f", the one of median yield among its {len(whole)} whole years" if len(whole) > 1 else ""
        warnings.append(f"{name}: it runs from {years[0]} to {years[-1]}; only {typical} is used{which}")
    minutes, power = minute_of_year(starts[kept]), power[kept]
    phase = int(minutes[0] % step) if len(minutes) else 0
    slots = minutes // step
    _check_whole(np.bincount(slots[~np.isnan(power)], minlength=_MINUTES // step), step, name)
    by_slot = np.bincount(slots, np.nan_to_num(power), _MINUTES // step)
    by_minute = np.roll(np.repeat(by_slot, step), phase + round(shift * 60))
    return by_minute.reshape(HOURS, 60).mean(axis=1), warnings


def _check_whole(rows: NDArray[np.int64], step: int, name: str) -> None:
    """Raise unless each step of the year has one of the `rows`."""
    if len(twice := np.flatnonzero(rows > 1)):
        raise InputError(
            f"{name}: {moment(twice[0] * step)} is there {rows[twice[0]]} times ({len(twice):,} times of the year are "
            "repeated in all); give one year, with each time once"
        )
    if not rows.any():
        raise InputError(f"{name}: it has no figures of sunlight or output; give a whole year")
    edges = np.flatnonzero(np.diff(rows == 0, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return
    spans = [f"from {moment(first * step)} to {moment(end * step)}" for first, end in edges[:_GAPS_NAMED]]
    more = f", and in {len(edges) - _GAPS_NAMED:,} more places" if len(edges) > _GAPS_NAMED else ""
    missing = (rows == 0).sum() * step / 60
    only_ends = all(first == 0 or end == len(rows) for first, end in edges)
    cause = "it holds only a part of a year" if only_ends else "it has gaps"
    raise InputError(
        f"{name}: {cause}: there are no figures {' or '.join(spans)}{more} ({missing:,g} h in all); give a whole year"
    )
