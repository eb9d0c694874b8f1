"""A raw table's cells as numbers, dates and text, with a fault for each that is not what its column needs."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.inputs import ceilings
from planner.inputs.tables.dates import DateReadings, read_dates, rests_on_convention
from planner.inputs.tables.grid import Cells, State, as_text, is_error, shown
from planner.inputs.tables.headers import Match
from planner.inputs.tables.names import fold
from planner.inputs.tables.numbers import Readings, is_missing, is_number, read_numbers
from planner.inputs.tables.options import FRACTION, Column
from planner.inputs.tables.raw import RawTable

FAULTS_A_COLUMN = 10
Mask = NDArray[np.bool_]
_ERROR = "this is a spreadsheet's error, not a value; correct the formula, or type the value"
_UNKNOWN = "this formula has never been calculated; open the file in a spreadsheet, recalculate it and save it"


class CellReader:
    """Reads columns of `raw`, gathering `faults` and `warnings`. Only the rows in `checked` can be at fault.

    `faulty` marks those that are. With `allow_gaps`, a workbook's #N/A is a missing figure, as publishers use it.
    """

    def __init__(self, raw: RawTable, currency: str, *, allow_gaps: bool = False) -> None:
        self.raw, self.source, self.currency, self.allow_gaps = raw, raw.source, currency, allow_gaps
        self.faulty: Mask = np.zeros(len(raw.rows), dtype=bool)
        self.checked: Mask = np.ones(len(raw.rows), dtype=bool)
        self.faults: list[str] = []
        self.warnings: list[str] = []

    def place(self, position: int, column: str) -> str:
        """Where a cell lies in the file."""
        return self.raw.place(position, column)

    def label(self, index: int, name: str) -> Cells:
        """A column as text, with a warning if it has one name in two spellings."""
        codes, distinct = pd.factorize(self.raw.cells[:, index])
        texts = np.array([as_text(cell) for cell in distinct], dtype=object)
        spellings: dict[str, int] = {}
        for code, text in enumerate(texts if len(texts) <= 2_000 else ()):
            has_digits = any(map(str.isdigit, text))  # then punctuation counts: 1.1 is not 11
            other = spellings.setdefault(" ".join(text.casefold().split()) if has_digits else fold(text), code)
            if texts[other] != text:
                self.warnings.append(
                    f"{self.place(int(np.argmax(codes == code)), name)}: {shown(text)} and {shown(texts[other])} "
                    "are taken as different names; spell them alike if they are one"
                )
                break
        return texts[codes]

    def label_faults(self, index: int, name: str) -> list[str]:
        """The first cell of a label that holds no value: a fault if anything depends on the label."""
        cells = self.raw.cells[:, index]
        for broken, wanted in [*self._unread(index), *_error_texts(cells)]:
            if len(at := np.flatnonzero(broken & self.checked)):
                more = f" (and {len(at) - 1:,} more row{'s' * (len(at) > 2)})" if len(at) > 1 else ""
                return [f"{self.place(at[0], name)}{more}: found {shown(cells[at[0]])}; {wanted}"]
        return []

    def text(self, match: Match) -> Cells:
        """A known column of names. Only an empty cell is missing: `NA` is a name."""
        column, cells = match.column, self.raw.cells[:, match.index]
        if not column.unique:
            cells = self.label(match.index, column.name)
        elif self.raw.delimiter is None:
            cells = np.array([as_text(cell) for cell in cells], dtype=object)
        missing = cells == ""
        doubted = not column.required and not missing.any()
        if doubted and (marks := [c for c in pd.unique(cells) if is_missing(c) and not is_error(c)]):
            place = self.place(int(np.argmax(cells == marks[0])), column.name)
            self.warnings.append(f"{place}: {marks[0]!r} is taken as a name; for none, leave the cell empty")
        self._check(match, cells, missing, _error_texts(cells))
        return cells if column.default is None else np.where(missing, str(column.default), cells)

    def numbers(self, matches: Sequence[Match]) -> list[FloatArray]:
        """Columns of numbers, read together because one may show the decimal mark of another."""
        readings = [
            read_numbers(
                self.raw.cells[:, match.index],
                currency=self.currency if _may_be_money(match.column) else None,
                per_cent=100 * match.factor if match.column.unit == FRACTION else None,
                hours=match.column.unit == "h" and match.factor == 1,
            )
            for match in matches
        ]
        votes = sum((Counter(dict(reading.votes().most_common(1))) for reading in readings), Counter[str]())
        return [
            self._numbers(match, reading, self._decimal_mark(match.column, reading, votes))
            for match, reading in zip(matches, readings, strict=True)
        ]

    def dates(self, match: Match) -> NDArray[np.datetime64]:
        """A column of dates."""
        column, cells = match.column, self.raw.cells[:, match.index]
        reading = read_dates(cells, from_1904=self.raw.from_1904)
        day_first = self._date_order(column, reading)
        values = reading.by_order[day_first][reading.codes]
        missing = np.array([is_missing(cell) for cell in reading.distinct], dtype=bool)[reading.codes]
        swapped = np.isnat(values) & ~np.isnat(reading.by_order[not day_first][reading.codes])
        order = f"the {'day' if day_first else 'month'} comes first in this column"
        rules = [
            (swapped, order),
            (np.isnat(values) & ~missing, "must be a date, such as 2020-04-03, 2020-04 or 2020Q2"),
        ]
        values[self._check(match, values, missing, rules, cells)] = np.datetime64("NaT", "s")
        for at in np.flatnonzero(~np.isnat(values))[:1]:
            if rests_on_convention(cells[at]):
                day = values[at].astype("datetime64[D]")
                self.warnings.append(
                    f"{self.place(at, column.name)}: {shown(cells[at])} is read as {day}, and the rest alike"
                )
        return values

    def _numbers(self, match: Match, reading: Readings, mark: str) -> FloatArray:
        column, cells = match.column, self.raw.cells[:, match.index]
        self._check_per_cent(match)
        unread = np.isnan(reading.by_mark[mark])
        # NaN is how many programs write a missing number, but it never stands for a default.
        gaps = ("nan",) if column.default is None else ()
        blank = np.zeros(len(unread), dtype=bool)
        blank[unread] = [is_missing(cell) or cell.casefold() in gaps for cell in reading.distinct[unread]]
        with np.errstate(over="ignore"):
            values, missing = _converted(reading.by_mark[mark], match.factor)[reading.codes], blank[reading.codes]
        other = ~np.isnan(reading.by_mark["." if mark == "," else ","])
        rules = [
            ((unread & other)[reading.codes], f"the decimal mark here is {mark!r}; write every number with it"),
            ((unread & ~blank)[reading.codes], "must be a number, with no words or units beside it"),
            (np.abs(values) > ceilings.NUMBER, f"the largest figure accepted is {ceilings.NUMBER:g}"),
            ((values > np.floor(values)) & (column.kind == "whole"), "must be a whole number"),
        ]
        rules += [(breaks(values), wanted) for breaks, wanted in column.limits(self.currency)]
        bad = self._check(match, values, missing, rules, cells)
        values[bad], missing = np.nan, missing & ~bad
        if column.default is not None and not column.required:
            values[missing] = float(column.default)
            if len(marked := np.flatnonzero(missing & (cells != ""))):
                more = f", as are {len(marked) - 1:,} more" if len(marked) > 1 else ""
                taken = f"{shown(cells[marked[0]])} is taken as the default, {float(column.default):g}{more}"
                self.warnings.append(f"{self.place(marked[0], column.name)}: {taken}")
        return values

    def _check_per_cent(self, match: Match) -> None:
        """A workbook holds 0.03 in a cell that shows 3%, so small figures under a header with % could mean either."""
        name, cells = match.column.name, self.raw.cells[:, match.index]
        if match.column.unit != FRACTION or match.factor == 1 or name in self.source.options.units:
            return
        stored = np.array([abs(cell) if isinstance(cell, float) else 0 for cell in cells])
        if 0 < stored.max() < 1:
            at = int(stored.argmax())
            raise InputError(
                f"{self.place(at, name)}: {cells[at]:g} under a header in per cent could be {100 * cells[at]:g}% or "
                f"{cells[at]:g}%. If the sheet shows the first, take the % out of the header; if the second, set "
                f"{self.source.setting(f'units.{name}', '%')}"
            )

    def _unread(self, index: int) -> list[tuple[Mask, str]]:
        """The rules that a workbook's errors and uncalculated formulas break."""
        if self.raw.states is None:
            return []
        states = self.raw.states[:, index]
        errors = states == State.ERROR
        if self.allow_gaps:
            errors &= self.raw.cells[:, index] != "#N/A"
        return [(errors, _ERROR), (states == State.UNKNOWN, _UNKNOWN)]

    def _check(
        self,
        match: Match,
        values: NDArray[Any],
        missing: Mask,
        rules: list[tuple[Mask, str]],
        cells: Cells | None = None,
    ) -> Mask:
        """List the cells that break `rules` or the column's own, each under the first that it breaks."""
        column, typed = match.column, values if cells is None else cells
        rules = [*self._unread(match.index), *rules]
        if self.raw.states is not None and not column.required:
            for covered in np.flatnonzero((self.raw.states[:, match.index] == State.COVERED) & self.checked)[:1]:
                cause = "merged with the cell to its left, and taken as empty; unmerge them if it has a value"
                self.warnings.append(f"{self.place(covered, column.name)}: {cause}")
        if column.required:
            rules = [*rules, (missing, "every row needs a value here")]
        repeated = np.zeros_like(missing)
        if column.unique and len(set(values.tolist())) < len(values):
            repeated = pd.Series(values, dtype=values.dtype).duplicated().to_numpy() & ~missing
        bad = np.logical_or.reduce([repeated, *(broken for broken, _ in rules)])
        positions = np.flatnonzero(bad & self.checked).tolist()
        self.faulty[positions] = True
        for at in positions[:FAULTS_A_COLUMN]:
            wanted = next((wanted for broken, wanted in rules if broken[at]), None)
            wanted = (
                wanted or f"it is also in row {self.raw.rows[np.argmax(values == values[at])]}, and cannot be repeated"
            )
            found = f"found {shown(typed.item(at))}" if typed[at] != "" else "empty"
            self.faults.append(f"{self.place(at, column.name)}: {found}; {wanted}")
        if (more := len(positions) - FAULTS_A_COLUMN) > 0:
            self.faults.append(f"{self.source.name}: column {column.name}: {more:,} more faults")
        return np.asarray(bad)

    def _decimal_mark(self, column: Column, reading: Readings, others: Counter[str]) -> str:
        """The user's mark, else the one that the column shows, else the one that the `others` show."""
        if self.source.options.decimal:
            return self.source.options.decimal
        own, ambiguous = reading.votes(), reading.ambiguous()
        if not ambiguous.any():
            return own.most_common(1)[0][0] if own else "."
        has_comma = np.array(["," in cell for cell in reading.distinct[ambiguous]])
        code = np.flatnonzero(ambiguous)[np.argmax(has_comma)]
        place, found = self.place(int(np.argmax(reading.codes == code)), column.name), shown(reading.distinct[code])
        figures = {mark: f"{values[code]:g}" for mark, values in reading.by_mark.items()}
        ways = [f"{self.source.setting('decimal', mark)} for {figure}" for mark, figure in figures.items()]
        votes = (
            own or others or (Counter() if self.raw.delimiter == "," and not has_comma.any() else self._label_votes())
        )
        mark = self._settled(column, reading, votes, has_comma)
        if mark is None:
            raise InputError(
                f"{place}: {found} could be {' or '.join(figures.values())}, and the file does not settle it; "
                f"use {ways[0]}, or {ways[1]}"
            )
        multiplies = has_comma.any() if mark == "." else not has_comma.all()
        if not own and (multiplies or (not votes and self.raw.delimiter != ",")):
            self.warnings.append(f"{place}: {found} is read as {figures[mark]}; use {ways[mark == '.']}")
        return mark

    def _settled(self, column: Column, reading: Readings, votes: Counter[str], has_comma: Mask) -> str | None:
        """The decimal mark of a column that has cells such as 1,234, if `votes` or custom settle it."""
        ambiguous, customary = reading.ambiguous(), "," if self.raw.delimiter == ";" else "."
        if votes:
            (mark, count), *rival = votes.most_common()
            multiplied = np.sum(has_comma == (mark == "."))
            # One mistyped cell must not multiply a whole column by 1,000.
            needed = multiplied if mark != customary else multiplied / 5 if mark == "," else 0
            contested = rival and not reading.votes()
            return None if contested or count < min(3, needed) else mark
        if customary == "." and not has_comma.any():
            return "."
        whole = [mark for mark, values in reading.by_mark.items() if np.all(values[ambiguous] % 1 == 0)]
        return whole[0] if column.kind == "whole" and len(whole) == 1 else None

    def _label_votes(self) -> Counter[str]:
        numeric = [cells for cells in self.raw.cells[:1_000].T if all(is_number(c) or is_missing(c) for c in cells)]
        return sum((read_numbers(cells, currency="money").votes() for cells in numeric), Counter())

    def _date_order(self, column: Column, reading: DateReadings) -> bool:
        """The user's order, else the one in which more cells are dates. Dates with dots have the day first."""
        if self.source.options.day_first is not None:
            return self.source.options.day_first
        by_day, by_month = reading.by_order[True], reading.by_order[False]
        if lead := int(np.isnat(by_month).sum() - np.isnat(by_day).sum()):
            return lead > 0
        differing = np.flatnonzero((by_day < by_month) | (by_day > by_month))
        if all(as_text(cell).count(".") >= 2 for cell in reading.distinct[differing]):
            return True
        code = differing[0]
        day, month = (f"{pd.Timestamp(dates[code]):%d %B %Y}".lstrip("0") for dates in (by_day, by_month))
        place = self.place(int(np.argmax(reading.codes == code)), column.name)
        first, second = (self.source.setting("day_first", order) for order in (True, False))
        raise InputError(
            f"{place}: {shown(reading.distinct[code])} could be {day} or {month}, and the file does not settle it; "
            f"use {first} for the first, or {second} for the second"
        )


def _error_texts(cells: Cells) -> list[tuple[Mask, str]]:
    """The rule that names such as #REF! break, if there are any."""
    try:
        joined = "".join(cells.tolist())
    except TypeError:
        joined = "".join(cell for cell in cells.tolist() if isinstance(cell, str))
    if "#" not in joined and "Err:" not in joined:
        return []
    return [(np.array([isinstance(cell, str) and is_error(cell) for cell in cells.tolist()], dtype=bool), _ERROR)]


def _may_be_money(column: Column) -> bool:
    return column.kind == "number" and (column.unit is None or "money" in column.unit)


def _converted(values: FloatArray, factor: float) -> FloatArray:
    """Dividing by 1000 gives the very number that 1.779 is read as, where multiplying by 0.001 may not."""
    divisor = round(1 / factor)
    return values / divisor if divisor > 1 and abs(divisor * factor - 1) < 1e-12 else values * factor
