"""Dates, months, quarters and years as publishers write them."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import IntArray
from planner.inputs.tables.grid import Cell, Cells, as_text

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, None)}
_YEAR, _SHORT_YEAR, _DAY = r"(?P<y>[12]\d{3})", r"'?(?P<y>[12]\d{3}|\d\d)", r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_MONTH, _NAME, _GAP = r"(?P<m>\d\d?)", r"(?P<name>[a-z]{3,9})", r"[-/., ]+"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}[.日]?",
        rf"(?P<first>\d\d?)(?P<gap>[-/.]) ?(?P<second>\d\d?)(?P=gap) ?{_SHORT_YEAR}",
        rf"{_DAY}[-/., ]*{_NAME}[-/., ]*{_SHORT_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_NAME}[-/., ]*{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/年]|[- ]?m){_MONTH}月?",
        rf"{_MONTH}[-/.]{_YEAR}",
        rf"{_YEAR}[-/: ]?q(?P<q>[1-4])",
        rf"q(?P<q>[1-4])[-/ ]?{_YEAR}",
        rf"{_YEAR}(?:(?P<m>\d\d)(?P<d>\d\d)?|\.0)?",
        r"(?P<serial>[1-7]\d{4})(?:\.0)?",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = re.compile(r"[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(am|pm)? ?(?:z|utc|gmt|[-+]\d\d:?\d\d)?$", re.ASCII)
_FISCAL = re.compile(r"(?:FY ?)?([12]\d{3})[-/–](\d\d|\d{4})", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)
_FROM_1900_TO_1904 = np.timedelta64(1462, "D")


@dataclass(frozen=True)
class DateReadings:
    """A column read with the day first (True) and the month first. `distinct[codes]` are its cells."""

    codes: IntArray
    distinct: Cells
    by_order: dict[bool, NDArray[np.datetime64]]


def is_date(cell: Cell) -> bool:
    """Whether `cell` is a date in either order."""
    return bool(_FISCAL.fullmatch(as_text(cell))) or any(parse_date(cell, day_first=first) for first in (True, False))


def dates_across(row: Cells) -> list[int]:
    """Where a row has five or more dates in order, as the headers of a history that runs from left to right."""
    texts = {at: period_named(cell) for at, cell in enumerate(row) if cell != ""}
    at = [at for at, text in texts.items() if is_date(text) and "serial" not in _match(text)[0]]
    if len(at) < 5 or len({months_named(texts[index]) for index in at}) > 1:
        return []
    for dates in read_dates(np.array([texts[index] for index in at], dtype=object)).by_order.values():
        steps = np.diff(dates).astype(float) / (365.25 * 86_400)
        # Years look like any other figures, but for their even steps.
        even = months_named(texts[at[0]]) < 12 or np.isin(np.abs(steps).round(), (1, 2, 5, 10)).mean() >= 0.8
        if even and not np.isnat(dates).any() and (np.all(steps > 0) or np.all(steps < 0)):
            return at
    return []


def period_named(header: Cell) -> str:
    """The date in a header such as `2020 [YR2020]`, `F2020` or `2020*`."""
    found = re.fullmatch(r"(?:[XYF]|YR|CY)?([12]\d{3})(?: ?\[.*\]| ?\(\D*\)|\*+| ?[epEP])?", as_text(header))
    return found[1] if found else as_text(header)


def holds_dates(cells: Cells, fewest: int = 8) -> bool:
    """Whether `cells` have dates across their first row, or `fewest` different dates down a column."""
    down = (sum(map(is_date, set(column.tolist()))) for column in cells.T[:20])
    return bool(len(cells)) and (bool(dates_across(cells[0])) or any(count >= fewest for count in down))


def rests_on_convention(cell: Cell) -> bool:
    """Whether a date is a spreadsheet's count of days, or has a year of two digits."""
    parts = _match(as_text(cell))[0]
    return "serial" in parts or len(parts.get("y", "")) == 2


def read_dates(cells: Cells, *, from_1904: bool = False) -> DateReadings:
    """`cells` in each order. A period is its first day, and a fiscal year such as 2019-20 is its first year."""
    codes, distinct = pd.factorize(cells)
    texts = _without_fiscal_years([as_text(cell) for cell in distinct])
    matches = [_match(text) for text in texts]
    by_order = {
        first: np.array([_date(*match, day_first=first) for match in matches], dtype="datetime64[s]")
        for first in (True, False)
    }
    if from_1904:
        for dates in by_order.values():
            dates[["serial" in parts for parts, _ in matches]] += _FROM_1900_TO_1904
    return DateReadings(codes, distinct, by_order)


def parse_date(cell: Cell, *, day_first: bool) -> datetime | None:
    """The first moment of the day, month, quarter or year that `cell` names."""
    return _date(*_match(as_text(cell)), day_first=day_first)


def months_named(cell: Cell) -> int:
    """The length of the period that `cell` names: 12 for a year, 3 for a quarter, 1 for a month and 0 for a day."""
    parts = _match(as_text(cell))[0]
    if parts.keys() & {"d", "first", "serial"}:
        return 0
    return 1 if parts.keys() & {"m", "name"} else 3 if "q" in parts else 12


def _without_fiscal_years(texts: list[str]) -> list[str]:
    """2010-11 is November, unless every such cell names two years in a row."""
    spans = [found for text in texts if (found := _FISCAL.fullmatch(text))]
    fiscal = len(spans) > 1 and all(str(int(span[1]) + 1).endswith(span[2]) for span in spans)
    return [found[1] if (found := _FISCAL.fullmatch(text)) else text for text in texts] if fiscal else texts


def _match(text: str) -> tuple[dict[str, str], timedelta]:
    text, clock = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text[:80]).casefold()), timedelta()
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, clock = text[: time.start()], timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
    found = next(filter(None, (form.fullmatch(text.strip(" ,")) for form in _FORMS)), None)
    return {key: part for key, part in found.groupdict().items() if part} if found else {}, clock


def _date(parts: dict[str, str], clock: timedelta, *, day_first: bool) -> datetime | None:
    if not parts:
        return None
    if "serial" in parts:
        return _SERIAL_ZERO + timedelta(days=int(parts["serial"]))
    year, month, day = int(parts["y"]), int(parts.get("m", 1)), int(parts.get("d", 1))
    if year < 100:
        year += 2000 if year < 50 else 1900
    if "first" in parts:
        day, month = (int(parts["first"]), int(parts["second"]))[:: 1 if day_first else -1]
    elif "name" in parts:
        month = _MONTH_NUMBERS.get(parts["name"], 0)
    elif "q" in parts:
        month = 3 * int(parts["q"]) - 2
    try:
        return datetime(year, month, day) + clock
    except ValueError:
        return None
