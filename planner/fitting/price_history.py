"""One series of prices, taken from a publisher's file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError, suggest
from planner.fitting.records import Records, decimal_years
from planner.inputs.tables.dates import months_named, parse_date
from planner.inputs.tables.header_units import split_brackets
from planner.inputs.tables.layout import TIME_HEADER
from planner.inputs.tables.names import fold
from planner.inputs.tables.options import quoted

FEWEST_PRICES = 8  # twice the parameters of a mean-reverting price with a trend
MOST_PRICES = 200_000
_PERIODS = {
    "D": ("day", "daily", "d"),
    "W": ("week", "weekly", "w"),
    "M": ("month", "monthly", "m", "me", "ms"),
    "Q": ("quarter", "quarterly", "q", "qe", "qs"),
    "Y": ("year", "yearly", "annual", "y", "ye", "ys", "a"),
}
_CONFLICTS_TOLERATED = 0.02  # as a share of the dates

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class History:
    """Prices in order of date. `times` are in years; on an exchange's calendar, each trading day is one step."""

    name: str
    unit: str
    dates: Dates
    times: FloatArray
    prices: FloatArray


def day(date: np.datetime64) -> str:
    """A date as 2020-04-20."""
    return str(date.astype("datetime64[D]"))


def read_history(
    records: Records,
    *,
    column: str | None,
    date: str | None,
    start: str | None,
    end: str | None,
    resample: str | None,
    skip_nonpositive: bool,
) -> History:
    """The prices from `start` to `end`, as means by the period `resample` if it is given."""
    period = _period(resample)
    date_at, price_at = _columns(records, column, date)
    dates = records.dates(date_at)
    if start is not None:
        records.narrow(~(dates < _bounds(start, "--start")[0]))
    if end is not None:
        records.narrow(~(dates >= _bounds(end, "--end")[1]))
    (prices,) = records.numbers([price_at])
    unit = records.unit(price_at)
    usable = ~np.isnan(prices) & ~np.isnat(dates)
    if len(lacking := np.flatnonzero(records.selected & ~usable)):
        records.warnings.append(f"{records.name}: left out for lack of a price or a date: {records.rows(lacking)}")
    at = np.flatnonzero(records.selected & usable)
    at = at[np.argsort(dates[at], kind="stable")]
    _refuse_several(records, at, dates, prices, date_at, price_at)
    at = _positive(records, at, dates, prices, price_at, skip=skip_nonpositive)
    series = pd.Series(prices[at], index=dates[at]).groupby(level=0).mean()
    if len(series) < len(at):
        repeats = at[1:][dates[at[1:]] == dates[at[:-1]]]
        records.warnings.append(f"{records.name}: a date that is repeated counts once: {records.rows(repeats)}")
    if period:
        means = series.groupby(series.index.to_period(period)).mean()
        if len(means) < len(series):
            records.warnings.append("means of periods move less than prices do: the volatility may be up to 18% low")
        series = means.set_axis(means.index.start_time)
    _check_size(records, series, price_at, narrowed=bool(start or end or period))
    dates = series.index.to_numpy().astype("datetime64[s]")
    return History(records.headers[price_at], unit, dates, _times(dates), series.to_numpy())


def _period(resample: str | None) -> str | None:
    found = next((code for code, names in _PERIODS.items() if fold(resample or "") in names), None)
    if resample is not None and found is None:
        raise InputError(
            f"--resample: found {resample!r}; {suggest(resample, [names[0] for names in _PERIODS.values()])}"
        )
    return found


def _bounds(text: str, flag: str) -> tuple[np.datetime64, np.datetime64]:
    """When the day, month, quarter or year that `text` names begins, and when the next does."""
    readings = {parse_date(str(text), day_first=order) for order in (True, False)} - {None}
    if len(readings) != 1:
        raise InputError(f"{flag}: found {text!r}; write the year first, as in 2020-04-03, 2020-04, 2020Q2 or 2020")
    first, months = pd.Timestamp(readings.pop()), months_named(str(text))
    return first.to_datetime64(), (first + pd.DateOffset(months=months, days=int(not months))).to_datetime64()


def _columns(records: Records, column: str | None, date: str | None) -> tuple[int, int]:
    """The columns of dates and of prices."""
    price_at = None if column is None else records.find(column, flag="--column")
    dated = [records.find(date, flag="--date")] if date else [i for i in records.date_columns() if i != price_at]
    if not dated:
        raise InputError(f"{records.name}: no column holds dates; name one with --date: {suggest('', records.headers)}")
    if price_at is not None:
        return dated[0], price_at
    numeric = [index for index in records.numeric_columns() if index != dated[0]]
    names = {index: fold(split_brackets(records.headers[index])[0]) for index in numeric}
    numeric = [index for index in numeric if not TIME_HEADER.fullmatch(names[index])]
    choices = [index for index in numeric if names[index] == "price"] or numeric
    if not choices:
        raise InputError(f"{records.name}: no column beside the dates holds numbers; name the prices with --column")
    if len(choices) > 1 and records.series_label:
        series = [records.headers[index] for index in choices]
        raise InputError(
            f"{records.name}: this is {len(series)} series ({', '.join(series[:20])}{', ...' * (len(series) > 20)}); "
            f"choose one, as in --where {quoted(f'{records.series_label}={series[0]}')}"
        )
    if len(choices) > 1:
        listed = ", ".join(repr(records.headers[index]) for index in choices[:25]) + ", ..." * (len(choices) > 25)
        raise InputError(f"{records.name}: {len(choices)} columns hold numbers ({listed}); name one with --column")
    return dated[0], choices[0]


def _refuse_several(records: Records, at: IntArray, dates: Dates, prices: FloatArray, *used: int) -> None:
    """Several series show as dates with two prices, or as prices that zigzag between the groups of a label."""
    frame = pd.DataFrame({"date": dates[at], "price": prices[at]})
    clashes = np.flatnonzero((frame["date"].diff() == pd.Timedelta(0)) & (frame["price"].diff() != 0))
    clash = ""
    if len(clashes):
        pair = at[clashes[0] - 1 : clashes[0] + 1]
        clash = f"{records.rows(pair)} give different prices for {day(dates[pair[0]])}"
    moves = float((frame["price"].diff() ** 2).sum())
    for index, groups in records.groupings(at, used):
        within = frame.groupby(groups).diff()
        clashes_within = ((within["date"] == pd.Timedelta(0)) & (within["price"] != 0)).sum()
        explains = len(clashes) > max(2 * clashes_within, _CONFLICTS_TOLERATED * len(at))
        interleaved = np.count_nonzero(np.diff(groups)) > max(len(at) / 5, 2 * int(groups.max()), 5)
        if explains or (interleaved and 0 < 5 * (within["price"] ** 2).sum() < moves):
            raise records.several_series(clash or "the prices jump to and fro", index, at)
    if len(clashes) > max(1, _CONFLICTS_TOLERATED * frame["date"].nunique()):
        raise records.several_series(f"{clash}, and {len(clashes) - 1:,} more rows clash likewise", None, at)
    if clash:
        records.warnings.append(f"{records.name}: {clash}; where prices differ, their mean is used")


def _positive(records: Records, at: IntArray, dates: Dates, prices: FloatArray, index: int, *, skip: bool) -> IntArray:
    bad = at[prices[at] <= 0]
    if len(bad) and not skip:
        more = f", and {len(bad) - 1:,} more are no higher than zero" if len(bad) > 1 else ""
        before, after = (day(dates[bad[end]] + np.timedelta64(step, "D")) for end, step in ((0, -1), (-1, 1)))
        raise InputError(
            f"{records.place(bad[0], index)}: the price on {day(dates[bad[0]])} is {prices[bad[0]]:g}{more}; a price "
            f"at or below zero has no log return. Use --end {before}, --start {after} or --skip-nonpositive"
        )
    if len(bad):
        records.warnings.append(f"{records.name}: left out for a price at or below zero: {records.rows(bad)}")
    return at[prices[at] > 0]


def _check_size(records: Records, series: pd.Series, index: int, *, narrowed: bool) -> None:
    place = f"{records.name}: column {records.headers[index]}"
    if len(series) < FEWEST_PRICES:
        way_out = "widen --start and --end, or use a shorter --resample" if narrowed else "find a longer history"
        raise InputError(f"{place}: too few prices: found {len(series)}, and a fit needs {FEWEST_PRICES}; {way_out}")
    if len(series) > MOST_PRICES:
        raise InputError(f"{place}: found {len(series):,} prices; the most is {MOST_PRICES:,}; use --resample day")
    if np.ptp(np.log(series)) < 1e-12:
        raise InputError(
            f"{place}: the price is constant, at {series.iloc[0]:g} in every row, so there is nothing to fit; "
            "choose another column or period, or set volatility = 0 in the model"
        )


def _times(dates: Dates) -> FloatArray:
    """Sorted `dates` in years. Months are twelfths, an exchange's trading days are equal steps, and else days count."""
    days = dates.astype("datetime64[D]")
    months, gaps = np.diff(dates.astype("datetime64[M]")).astype(int), np.diff(days).astype(int)
    first = decimal_years(dates[:1])[0]
    if months.min() > 0 and np.abs(gaps - months * 365.25 / 12).max() < 8:
        return np.asarray(first + np.append(0, np.cumsum(months)) / 12)
    elapsed = (dates - dates[0]) / np.timedelta64(1, "D") / 365.25
    if gaps.min() > 0 and np.is_busday(days).mean() > 0.99:
        steps = np.busday_count(days[:-1], days[1:])
        if np.mean(steps <= 1) >= 0.9:
            steps[steps <= 5] = 1  # a holiday, when nothing is traded
            elapsed = np.append(0, np.cumsum(steps)) * elapsed[-1] / steps.sum()
    return np.asarray(first + elapsed)
