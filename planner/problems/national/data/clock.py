"""Whether the rows of the hourly table are one whole year in time order, as its column of times or hours shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.inputs.tables import Table
from planner.problems.national.data.times import Clock

YEAR_HOURS = (8760, 8784)
_ROUNDING = 0.02  # hours: spreadsheets keep a time as a fraction of a day


def year_faults(table: Table, clock: Clock | None, *, step: float | None) -> Iterator[str]:
    """What keeps the rows from being a year. `step` is the hours in a row, if the model says."""
    count = len(table.frame)
    if clock is not None:
        usual = float(np.nanmedian(clock.steps)) if np.isfinite(clock.steps).any() else np.nan
        if faults := list(_order_faults(table, clock, usual)):
            yield from faults
            return
        counts_rows = clock.times is None and usual == 1  # 0, 1, 2 may number the rows, whatever their length
        if step is not None and abs(step - usual) > _ROUNDING and not counts_rows:
            column = clock.columns[-1]
            yield f"{table.name}: column {column} moves {usual:g} h a row, but hours.step is {step:g} h; mend one"
            return
        step = step or usual
    if step is None:
        if count not in YEAR_HOURS:
            yield (
                f"{table.name}: found {count:,} rows and no column of times or hour numbers; a year has 8,760 or 8,784 "
                "hourly rows. Give a whole year or, if a row is not an hour, its length in hours.step"
            )
    elif min(abs(count * step - hours) for hours in YEAR_HOURS) >= step * 0.999:
        nearest = min(YEAR_HOURS, key=lambda hours: abs(count * step - hours))
        extent = "only a part of a year" if count * step < nearest else "more than a year"
        yield (
            f"{table.name}: its {count:,} rows of {step:g} h cover {count * step:,g} hours, which is {extent}; "
            "give one whole year, of 8,760 or 8,784 hours, or set hours.step if a row has another length"
        )


def _order_faults(table: Table, clock: Clock, usual: float) -> Iterator[str]:
    """The first row that is unreadable, else out of order, else repeated, else after a gap."""
    cells, steps = table.frame[clock.columns], clock.steps
    odd = ~(np.abs(steps - usual) <= _ROUNDING) | (steps <= 0)
    if clock.times is not None:
        odd &= ~_calendar_jumps(clock.times, steps - usual)
    causes = (
        (np.isnan(steps), "one of them is not a time"),
        (steps < 0, "the rows are out of order; sort them by time, the earliest first"),
        (steps == 0, "the time is repeated; keep one row for each"),
        (steps > usual, f"there is a gap, as other rows are {usual:g} h apart; fill in the missing rows"),
        (steps < usual, f"other rows are {usual:g} h apart; give all rows one length"),
    )
    for found, cause in causes:
        if (places := np.flatnonzero(found & odd)).size:
            at, more = int(places[0]), f" ({len(places):,} places in all)" if len(places) > 1 else ""
            place = table.place(at + 1, " + ".join(clock.columns))
            before, cell = (" ".join(cells.iloc[row]) for row in (at, at + 1))
            yield f"{place}: {cell!r} follows {before!r}: {cause}{more}"
            return


def _calendar_jumps(times: pd.DatetimeIndex, extra: FloatArray) -> np.ndarray:
    """The steps that are no fault: past a 29 February that was left out, and into and out of summer time."""
    before = times[:-1]
    eve = (before - pd.Timedelta(minutes=1)).strftime("%m-%d") == "02-28"  # it may end at 24:00
    jumps = (np.abs(extra - 24) <= _ROUNDING) & before.is_leap_year & (eve | (before.strftime("%m-%d") == "02-28"))
    forth, back = (np.flatnonzero((np.abs(extra - shift) <= _ROUNDING) & (before.hour < 4)) for shift in (1, -1))
    if len(forth) == len(back) == 1 and abs(before[forth[0]] - before[back[0]]).days > 90:
        jumps[[forth[0], back[0]]] = True
    return np.asarray(jumps)
