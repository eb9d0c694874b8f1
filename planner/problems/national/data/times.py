"""The time of each row of the hourly table, from whichever of its columns tell it."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.inputs.tables import Table
from planner.inputs.tables.dates import read_dates

_HOUR = r"hours?|hr|(?:date)?time|timestamp|hoy|snapshot|timestep"
_HOUR_HEADER = re.compile(rf"(?<![a-z])({_HOUR}|t|h|period|block)(?![a-z])")
_PERIOD_HEADER = re.compile("period|block")
_PLAIN_HEADER = re.compile(rf"({_HOUR}|date)\W*(\(.*\)|\[.*\])?")
_TIME_OF_DAY = r"(?i)^(\d\d?):(\d\d)(?::00)? ?([ap]m)?(?: ?[-–].*)?$"
_LEAP_YEAR = 2000  # stands in where dates have no year of their own
_RESPELLINGS = {
    r"(\d:\d\d) ?(?:-|–|to) .*": r"\1",  # a row's start and end
    r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[ :T]?([0-2]\d)(\d\d)(?:00)?$": r"\1-\2-\3 \4:\5",
    r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[ :T]?([0-2]\d)$": r"\1-\2-\3 \4:00",
    r"^((?:19|20)\d\d)([01]\d)([0-3]\d)$": r"\1-\2-\3",
    r"^(\d\d?([-/.])\d\d?)\.? +(\d\d?:\d\d)": rf"\1\g<2>{_LEAP_YEAR} \3",
    r"^([A-Za-z]{3,9} \d\d?|\d\d?[- ][A-Za-z]{3,9}),? +(\d\d?:\d\d)": rf"\1 {_LEAP_YEAR} \2",
}


class Clock(NamedTuple):
    """The `columns` that tell the time, and the hours that pass from each row to the next. Dates also give `times`."""

    columns: list[str]
    steps: FloatArray
    times: pd.DatetimeIndex | None = None


def find_clock(table: Table, day_first: bool | None) -> Clock | None:
    """The best of: dates with times; hours of the year; dates beside hours of the day; either of those alone."""
    if len(table.frame) < 2:
        return None
    dated = next(filter(None, (_dates(table.frame[name], day_first) for name in table.labels)), None) or _days(table)
    if dated is not None and np.mean(dated.steps == 0) < 0.5:
        return dated
    columns, hours = _hours(table)
    if hours is not None and (dated is None or np.nanmax(hours) > 2400):
        steps = np.diff(hours)
        daily = np.nanmax(hours) < 25 and len(hours) > 24
        return Clock(columns, np.where(steps <= -12, steps + 24, steps) if daily else steps)
    return None if dated is None else _within_days(dated, columns, hours)


def _within_days(dated: Clock, columns: list[str], hours: FloatArray | None) -> Clock:
    """Dates that each stand for several rows. Those are told apart by `hours`, or numbered periods, or their order."""
    assert dated.times is not None
    days = dated.times.to_series().groupby(dated.times)
    step, place = 24 / days.size().median(), days.cumcount().to_numpy()
    if hours is None:
        hours = place * step
    elif not 1 < np.nanmax(hours) < 25 or _PERIOD_HEADER.search(columns[0].casefold()):
        hours = (hours - np.nanmin(hours)) * step / (abs(np.nanmedian(np.diff(hours))) or 1)
    hours = np.where(hours < np.median(hours[place == 0]), hours + 24, hours)  # a day may end at 00:00, or later
    times = dated.times + pd.to_timedelta(hours, unit="h").round("min")
    return Clock([*dated.columns, *columns], dated.steps + np.diff(hours), times)


def time_headers(table: Table) -> list[str]:
    """Those that can only be meant to tell the time."""
    return [name for name in table.labels if _PLAIN_HEADER.fullmatch(name.casefold())]


def _dated(columns: list[str], times: pd.DatetimeIndex) -> Clock:
    """A typical year, which takes each month from a year of its own, is read as one with none."""
    years = pd.Series(times.year)
    if years.nunique() > 2 and years.groupby(times.month).nunique().max() == 1:
        day = pd.to_datetime({"year": _LEAP_YEAR, "month": times.month, "day": times.day}, errors="coerce")
        times = pd.DatetimeIndex(day) + (times - times.normalize())
    steps = np.diff(times.to_numpy()) / np.timedelta64(1, "h")
    if times.min().year == _LEAP_YEAR:  # such a year may begin in any month
        steps = np.where(steps <= -365 * 24, steps + 366 * 24, steps)
    return Clock(columns, steps, times)


def _dates(cells: pd.Series, day_first: bool | None) -> Clock | None:
    """Where the day may come first or second, the order is the one in which time runs most evenly."""
    stride = len(cells) // 50 + 1
    for form, plain in _RESPELLINGS.items():
        if cells.iloc[::stride].map(re.compile(form).search).notna().mean() > 0.9:
            cells = cells.str.replace(re.compile(form), plain, regex=True)
    if not cells.iloc[::stride].str.contains(r"\d[-/. ].*[-/. ]\d").mean() > 0.5:
        return None
    reading, clocks = read_dates(cells.to_numpy(dtype=object)), []
    for order in (True, False) if day_first is None else (day_first,):
        times = pd.DatetimeIndex(reading.by_order[order][reading.codes]).round("min")
        if times.notna().mean() > 0.5:
            clocks.append(_dated([str(cells.name)], times))
    return min(clocks, key=lambda clock: np.sum(clock.steps != np.nanmedian(clock.steps)), default=None)


def _days(table: Table) -> Clock | None:
    """From columns of numbers for the month, the day and perhaps the year."""
    found = {part: name for part in ("year", "month", "day") if (name := table.find(part)) in table.labels and name}
    if not {"month", "day"} <= found.keys():
        return None
    parts = {part: pd.to_numeric(table.frame[name], errors="coerce") for part, name in found.items()}
    times = pd.DatetimeIndex(pd.to_datetime({"year": _LEAP_YEAR, **parts}, errors="coerce"))
    is_date = times.notna().mean() > 0.5 and parts["day"].max() > 7  # not a day of the week
    return _dated(list(found.values()), times) if is_date else None


def _hours(table: Table) -> tuple[list[str], FloatArray | None]:
    """The columns that count the hours, with any minutes. A header such as "T" or "CO2 (t)" is not enough."""
    for name in table.labels:
        if _HOUR_HEADER.search(name.casefold()) and (hours := _hour_numbers(table.frame[name])) is not None:
            columns = [name]
            if (minute := table.find("minute")) and minute in table.labels and not (hours % 1 > 0).any():
                columns.append(minute)
                hours = hours + pd.to_numeric(table.frame[minute], errors="coerce").to_numpy(dtype=float) / 60
            if name in time_headers(table) or _is_even(hours):
                return columns, hours
    return [], None


def _is_even(hours: FloatArray) -> bool:
    """Whether, in any order, most figures move on, lie equally far apart and come equally often, as a clock's do."""
    figures, counts = np.unique(hours[np.isfinite(hours)], return_counts=True)
    usual = (np.isclose(each, np.median(each), rtol=0.05).mean() > 0.8 for each in (np.diff(figures), counts))
    return len(figures) > 1 and np.mean(np.diff(hours) != 0) > 0.5 and all(usual)


def _hour_numbers(cells: pd.Series) -> FloatArray | None:
    """From numbers of hours, times of day, Unix time or a spreadsheet's days."""
    parts = cells.str.replace(r"^([0-2]\d)([0-5]\d)$", r"\1:\2", regex=True).str.extract(_TIME_OF_DAY)
    hour, half = parts[0].astype(float), parts[2].fillna("").str.lower()
    of_day = hour.where(half == "", hour % 12 + 12 * (half == "pm")) + parts[1].astype(float) / 60
    plain = cells.str.replace("[,.'’ \u00a0\u202f]([0-9]{3})", r"\1", regex=True).str.replace(",", ".")
    readings = [of_day] * int(of_day.notna().mean() > 0.9) + [pd.to_numeric(x, errors="coerce") for x in (cells, plain)]
    hours = max(readings, key=lambda each: np.isclose(each.diff(), each.diff().median()).sum()).to_numpy(dtype=float)
    if np.isnan(hours).mean() > 0.5:
        return None
    first = np.nanmin(hours)
    return hours * (1 / 3.6e6 if first > 1e11 else 1 / 3600 if first > 1e8 else 24 if 20_000 < first < 80_000 else 1)
