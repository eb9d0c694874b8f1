"""A file of records whose columns the user names by flags."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError, suggest
from planner.fitting.across import turn
from planner.inputs.files import read_bytes
from planner.inputs.flags import flag_options
from planner.inputs.tables.cells import CellReader, Mask
from planner.inputs.tables.dates import dates_across, is_date
from planner.inputs.tables.grid import Cell, Cells, as_text, column_letters
from planner.inputs.tables.header_units import names_unit, split_brackets, unit_within
from planner.inputs.tables.headers import Match, Matcher, find_header
from planner.inputs.tables.layout import TIME_HEADER, open_table
from planner.inputs.tables.names import fold
from planner.inputs.tables.numbers import is_missing, is_number
from planner.inputs.tables.options import FLAGS, Column, Source, quoted
from planner.inputs.tables.raw import RawTable

_SAMPLE = 200  # cells, spread evenly, from which a column is judged
_MOST_GROUPS = 1_000  # a column with more different texts names rows, not series
_MOST_CODES = 10  # a column with more different numbers is a measure, not a label


class Records:
    """The rows of a file that `where` selects. Arrays span every row; `selected` marks those in use."""

    def __init__(
        self, file: str | Path, names: Sequence[str | None], where: Mapping[str, str], reading: Mapping[str, Any]
    ) -> None:
        self.path, self.name = Path(file), str(file)
        options = flag_options(file, reading)
        columns = [Column(name, required=True) for name in (*names, *where) if name]
        matcher = Matcher([replace(column, kind="number") for column in columns], Source(options, FLAGS), "money")
        raw = open_table(read_bytes(self.path), matcher, history=True)
        self.warnings = list(raw.warnings)
        self.series_label: str | None = None
        self._use(raw)
        if not len(self.raw.rows):
            raise InputError(f"{self.name}: there are no rows below the headers")
        for name, value in where.items():
            self._keep(self.find(name, flag="--where"), str(value))
        if dated := dates_across(np.array(self.raw.headers, dtype=object)):
            self._turn(dated, [name for name in names if name])

    def _use(self, raw: RawTable) -> None:
        self.raw = raw
        self.headers = [header or f"column {column_letters(index)}" for index, header in enumerate(raw.headers)]
        self._reader = CellReader(raw, "money", allow_gaps=True)
        self._reader.warnings = self.warnings

    def _turn(self, dated: list[int], names: list[str]) -> None:
        """Make a column of each selected row, where the dates run across. Its unit may be in any of its labels."""
        rows = np.flatnonzero(self.selected)
        turned, naming = turn(self.raw, rows, dated, names)
        labels = [index for index in range(len(self.headers)) if index not in dated]
        units = [_unit_among([as_text(cell) for cell in self.raw.cells[row, labels]]) for row in rows[:_MOST_GROUPS]]
        in_header = _unit_among([self.headers[index] for index in labels])
        turned.units[1 : len(units) + 1] = [unit or in_header for unit in units]
        self.series_label = None if naming is None else self.headers[naming]
        self._use(turned)

    @property
    def selected(self) -> Mask:
        """The rows in use. Only their cells can be at fault."""
        return self._reader.checked

    def narrow(self, kept: Mask) -> None:
        """Use only the rows that are `kept` too."""
        self._reader.checked = self.selected & kept

    def place(self, position: int, index: int) -> str:
        """Where a cell lies in the file."""
        return self._reader.place(position, self.headers[index])

    def rows(self, positions: IntArray) -> str:
        """The file's numbers for some rows: "rows 2, 5 and 3 more"."""
        numbers = self.raw.cells[np.sort(positions), 0] if self.raw.turned else np.sort(self.raw.rows[positions])
        more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
        what = ("column" if self.raw.turned else "row") + "s" * (len(numbers) > 1)
        return f"{what} {', '.join(map(str, numbers[:5]))}{more}"

    def find(self, name: str, *, flag: str) -> int:
        """The index of the column that `flag` calls `name`."""
        found = find_header(name, self.headers)
        if not found:
            what = "row" if self.raw.turned else "column"
            raise InputError(f"{self.name}: {flag}: no {what} is called {name!r}; {suggest(name, self.headers)}")
        if len(found) > 1:
            listed = ", ".join(repr(self.headers[index]) for index in found)
            way_out = "choose one with --where" if self.raw.turned else "give or make a header of its own"
            raise InputError(f"{self.name}: {flag}: {name!r} could be any of {listed}; {way_out}")
        return found[0]

    def unit(self, index: int) -> str:
        """The unit that a column's header gives, or the row below it, or a column called unit beside it."""
        header, beside = self.headers[index], ""
        for at in [at for name in ("unit", "units") for at in find_header(name, self.headers)][:1]:
            cells = self.raw.cells[self.selected, at]
            stated = [as_text(cell) for cell in pd.unique(cells) if not is_missing(cell)]
            if len({fold(unit) for unit in stated}) > 1:
                raise self.several_series("the units differ", at, np.flatnonzero(self.selected))
            beside = "".join(stated[:1])
        below = self.raw.units[index].strip("()[] ")
        return _unit_among([header, below, beside]) or split_brackets(header)[1] or below or beside

    def numeric_columns(self) -> list[int]:
        """The columns that mostly hold numbers."""
        return [index for index in range(len(self.headers)) if _mostly(is_number, self.raw.cells[:, index])]

    def date_columns(self) -> list[int]:
        """The columns of dates, the likeliest first. Bare numbers need a fitting header or first place."""
        merits = {}
        for index, header in enumerate(self.headers):
            cells = self.raw.cells[:, index]
            merit = not _mostly(is_number, cells), bool(TIME_HEADER.search(header)), index == 0
            if any(merit) and _mostly(is_date, cells):
                merits[index] = merit
        return sorted(merits, key=merits.__getitem__, reverse=True)

    def numbers(self, indices: Sequence[int]) -> list[FloatArray]:
        """Columns of numbers, NaN where one is missing."""
        values = self._reader.numbers([Match(Column(self.headers[index], "number"), index) for index in indices])
        self._raise_faults()
        return values

    def dates(self, index: int) -> NDArray[np.datetime64]:
        """A column of dates, NaT where one is missing. Years are joined to columns called month and day."""
        reader, cells = self._reader, self.raw.cells
        month, day = (find_header(part, self.headers)[:1] for part in ("month", "day"))
        if month and month != [index] and _mostly(lambda cell: len(as_text(cell)) == 4, cells[:, index]):
            cells = cells.copy()
            cells[:, index] = ["-".join(map(as_text, parts)).strip("-") for parts in cells[:, [index, *month, *day]]]
        reader.raw = replace(self.raw, cells=cells)
        values = reader.dates(Match(Column(self.headers[index], "date"), index))
        reader.raw = self.raw
        self._raise_faults()
        return values

    def groupings(self, positions: IntArray, used: Sequence[int]) -> Iterator[tuple[int, IntArray]]:
        """Each column not in `used` that sorts the rows at `positions` into a few groups, with each row's group."""
        numeric = self.numeric_columns()
        for index in sorted(set(range(len(self.headers))) - set(used), key=lambda index: (index in numeric, index)):
            codes, values = pd.factorize(self.raw.cells[positions, index])
            most = _MOST_CODES if index in numeric else _MOST_GROUPS
            if 1 < len(values) <= min(most, len(positions) / 2) and not TIME_HEADER.search(self.headers[index]):
                yield index, codes

    def several_series(self, evidence: str, index: int | None, positions: IntArray) -> InputError:
        """The error for a column that holds several series, which the column at `index` may tell apart."""
        if index is None:
            return InputError(f"{self.name}: {evidence}, so this seems to be several series; keep one in the file")
        values = [as_text(value) for value in pd.unique(self.raw.cells[positions, index])]
        listed = ", ".join(values[:20]) + (", ..." if len(values) > 20 else "")
        return InputError(
            f"{self.name}: {evidence}: this is {len(values)} series, one for each {self.headers[index]} ({listed}); "
            f"choose one, as in --where {quoted(f'{self.headers[index]}={values[0]}')}"
        )

    def _keep(self, index: int, value: str) -> None:
        codes, distinct = pd.factorize(self.raw.cells[:, index])
        texts = [as_text(cell) for cell in distinct]
        spelt = str if any(map(str.isdigit, value)) and value in texts else fold
        equal = np.array([spelt(text) == spelt(value) for text in texts], dtype=bool)[codes]
        if not (equal & self.selected).any():
            left = [texts[code] for code in np.unique(codes[self.selected])]
            raise InputError(
                f"{self.name}: --where: no row has {self.headers[index]} {value!r}; {suggest(value, left)}"
            )
        self.narrow(equal)

    def _raise_faults(self) -> None:
        faults, self._reader.faults = self._reader.faults, []
        if faults:
            raise InputError(*faults)


def _unit_among(texts: Sequence[str]) -> str:
    """The fullest unit that any of `texts` holds: one with a "per", else one with a currency or a scale."""
    texts = [re.sub(r"(?<=[^\W\d])[ _-][kK]$", "", text) for text in texts]  # "Grade K" is no thousand
    found = [unit for text in texts if names_unit(unit := unit_within(text, "money"), "money")]
    return max(found, key=lambda unit: "/" in unit or " per " in f" {unit.lower()}", default="")


def _mostly(holds: Callable[[Cell], bool], cells: Cells) -> bool:
    sample = [cell for cell in cells[:: max(1, len(cells) // _SAMPLE)] if not is_missing(cell)]
    sample = sample or [cell for cell in cells if not is_missing(cell)][:_SAMPLE]
    return 2 * sum(map(holds, sample)) > len(sample)


def decimal_years(dates: NDArray[np.datetime64]) -> FloatArray:
    """Dates as years, such as 2020.25 for the start of April; NaN for NaT."""
    months = dates.astype("datetime64[M]")
    start, end = months.astype("datetime64[s]"), (months + np.timedelta64(1, "M")).astype("datetime64[s]")
    return np.asarray(1970 + (months.astype(np.int64) + (dates - start) / (end - start)) / 12, dtype=float)
