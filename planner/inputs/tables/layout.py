"""Finding the table in a file: its sheet or delimiter, its header, and the rows that are data."""

import re
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import IntArray
from planner.errors import InputError
from planner.inputs.files import decode
from planner.inputs.tables import delimited, workbook
from planner.inputs.tables.dates import dates_across, holds_dates, is_date
from planner.inputs.tables.grid import HEAD_ROWS, Cell, Cells, Grid, State, as_text, column_letters, shown
from planner.inputs.tables.header_units import is_unit, says_nothing
from planner.inputs.tables.headers import Matcher
from planner.inputs.tables.margins import margin_rows
from planner.inputs.tables.numbers import is_number
from planner.inputs.tables.options import Source
from planner.inputs.tables.raw import RawTable, row_list

TIME_HEADER = re.compile(
    r"(?<![a-z])(date|day|week|month|quarter|year|time|period|timestamp|datum|jahr)(?![a-z])", re.I
)


class _Header(NamedTuple):
    """A grid's likeliest header. The better of two grids has the greater (`known`, `fitting`)."""

    known: set[str]
    fitting: int  # rows of data as long as the header
    at: int  # -1 if the data has no header

    def merit(self) -> tuple[int, int]:
        return len(self.known), self.fitting


def open_table(data: bytes, matcher: Matcher, *, history: bool = False) -> RawTable:
    """The table in a text file or workbook that best shows the columns of `matcher`.

    A `history` may have dates for its headers, and is preferred on a sheet that has many dates.
    """
    source = matcher.source
    if workbook.is_workbook(data):
        doubts: list[str] = []
        return _cut(*_best_sheet(data, matcher, history, doubts), matcher, None, doubts)
    if source.options.sheet is not None:
        raise InputError(
            f"{source.name}: a text file has no sheets; remove {source.setting('sheet', source.options.sheet)}"
        )
    way_out = f"save the file as UTF-8, or name its code page, as in {source.setting('encoding', 'cp1250')}"
    text, warnings = decode(data, name=source.name, encoding=source.options.encoding, way_out=way_out)
    headers = {
        delimiter: _find_header(delimited.read_head(text, delimiter, source), matcher, history)
        for delimiter in delimited.delimiters(text, source)
    }
    delimiter = max(headers, key=lambda delimiter: (headers[delimiter].merit(), delimiter in text[:10_000]))
    grid = delimited.read_all(text, delimiter, source)
    return _cut(grid, _find_header(grid, matcher, history), matcher, delimiter, list(warnings))


def _best_sheet(data: bytes, matcher: Matcher, history: bool, warnings: list[str]) -> tuple[Grid, _Header]:
    source, required = matcher.source, {column.name for column in matcher.columns if column.required}
    best, suitable, dated = None, [], []
    for name, grid in workbook.read_sheets(data, source, warnings):
        header = _find_header(grid, matcher, history)
        suits = required <= header.known and header.fitting > 0
        has_dates = suits and history and holds_dates(grid.cells[max(header.at, 0) :][:HEAD_ROWS])
        suitable += [name] * suits
        dated += [name] * has_dates
        if best is None or (suits, has_dates, header.merit()) > best[0]:
            best = (suits, has_dates, header.merit()), grid, header
    suitable = dated or suitable
    if len(suitable) > 1:
        raise InputError(
            f"{source.name}: the table could be on any of the sheets {', '.join(map(repr, suitable))}; "
            f"name one, as in {source.setting('sheet', suitable[0])}"
        )
    if best is None:
        raise InputError(
            f"{source.name}: the workbook has no visible sheet; name one with {source.setting('sheet', 'NAME')}"
        )
    return best[1:]


def _is_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or (any(map(str.isdigit, cell)) and (is_number(cell) or is_date(cell)))


def _find_header(grid: Grid, matcher: Matcher, history: bool) -> _Header:
    """The row that names the most known columns; failing that, the fullest row of words above the figures."""
    stated = matcher.source.options.header_row
    first = stated - 1 if stated else 0
    head = grid.cells[first : first + HEAD_ROWS]
    filled = (head != "").sum(axis=1)
    is_data = [count > 1 and any(map(_is_figure, row)) for row, count in zip(head, filled, strict=True)]
    merits: dict[int, tuple[tuple[Any, ...], set[str]]] = {}
    run = 0
    for at, row in enumerate(head[:1] if stated else head):
        texts = [as_text(cell) for cell in row[: grid.lengths[first + at]]]
        known = matcher.recognised(texts) if stated or not is_data[at] or run < 10 else set()
        headed = any(filled[above] >= filled[at] for above in merits)
        if history and run < 5 and not headed and len(across := dates_across(row)):
            # The names that are asked for may then be those of rows.
            names = [as_text(cell) for cell in np.delete(head[at + 1 :], across, axis=1).ravel()]
            fitting = int(np.sum(grid.lengths[first + at + 1 :][:HEAD_ROWS] == grid.lengths[first + at]))
            return _Header(known | matcher.recognised(names), fitting, first + at)
        run += is_data[at]
        if stated or (known and (len(known) > 1 or not is_data[at])) or (filled[at] and not is_data[at] and run < 5):
            timed = any(map(TIME_HEADER.search, texts))
            merits[at] = (filled[at] > 1, len(known), filled[at] + timed, timed, -at), known
    at = max(merits, key=lambda at: merits[at][0], default=-1)
    if at >= 0 and not stated and filled[at] < 2 and any(is_data) and not merits[at][1]:
        at = -1  # only a title
    lengths = grid.lengths[first : first + HEAD_ROWS][at + 1 :][np.array(is_data[at + 1 :], dtype=bool)]
    fitting = int(np.sum(lengths == grid.lengths[first + at])) if at >= 0 else len(lengths)
    return _Header(merits[at][1] if at >= 0 else set(), fitting, first + at if at >= 0 or not stated else first)


def _cut(grid: Grid, header: _Header, matcher: Matcher, delimiter: str | None, warnings: list[str]) -> RawTable:
    """The cells below the header, without empty rows and columns, units, notes and totals."""
    source, cells = matcher.source, grid.cells
    filled = cells != ""
    if not filled.any():
        raise InputError(f"{source.name}: the file is empty")
    if header.at >= len(cells):
        raise InputError(
            f"{source.name}: the file has no row {header.at + 1}; check {source.setting('header_row', header.at + 1)}"
        )
    headers = (
        [" ".join(as_text(cell).split()) for cell in cells[header.at]] if header.at >= 0 else [""] * cells.shape[1]
    )
    if grid.states is not None and header.at >= 0 and (unknown := grid.states[header.at] == State.UNKNOWN).any():
        raise InputError(
            f"{source.name}: row {header.at + 1}, column {column_letters(int(unknown.argmax()))}: the header is a "
            "formula that has never been calculated; open the file in a spreadsheet, recalculate it and save it"
        )
    at = np.flatnonzero(filled.any(axis=1))
    above, at = at[at < header.at], at[at > header.at]
    if header.at < 0:
        at = at[np.argmax(filled[at].sum(axis=1) > 1) :]
    units, skipped = _below_header(cells, at[:3], headers, matcher, warnings)
    at = at[skipped:]
    if len(at) and len(above) and not source.options.header_row:
        _check_above(cells[above[-1]], cells[at[0]], header.at + 1, source)
    at = at[~margin_rows(cells, at, _naming_columns(headers, matcher), name=source.name, warnings=warnings)]
    if delimiter and len(at):
        width = grid.lengths[header.at if header.at >= 0 else at[0]]
        spilt = (cells[at, width:] != "").any(axis=1)
        if source.options.skip_faulty_rows and 0 < 2 * spilt.sum() < len(at):
            warnings.append(f"{source.name}: left out for having more cells than the header: {row_list(at[spilt] + 1)}")
            at = at[~spilt]
        _check_lengths(grid, at, width, f"{source.name}: row", delimiter, warnings)
    used = [index for index, name in enumerate(headers) if name or filled[:, index][at].any()]
    names = [headers[index] if header.at >= 0 else column_letters(index) for index in used]
    whole = len(used) == len(headers) and len(at) and at[-1] - at[0] == len(at) - 1
    body: Any = np.s_[at[0] : at[-1] + 1] if whole else np.s_[at[:, None], used]
    states, units = None if grid.states is None else grid.states[body], [units[index] for index in used]
    return RawTable(
        source, names, units, header.at + 1, cells[body], at + 1, delimiter, warnings, states, grid.from_1904
    )


def _naming_columns(headers: list[str], matcher: Matcher) -> list[int]:
    """The columns that say which record a row is: its id, else its date."""
    names = {column.name for column in matcher.columns if column.unique}
    ids = [index for index, header in enumerate(headers) if names and names & matcher.recognised([header])]
    return ids or [index for index, header in enumerate(headers) if TIME_HEADER.search(header)][:1]


def _below_header(
    cells: Cells, rows: IntArray, headers: list[str], matcher: Matcher, warnings: list[str]
) -> tuple[list[str], int]:
    """The units given below the header, and how many of `rows` belong to the header and not to the data."""
    units = [""] * len(headers)
    names = {column.name for column in matcher.columns if column.kind == "text" and column.required}
    ids = [index for index, header in enumerate(headers) if names & matcher.recognised([header])]
    for count, at in enumerate(rows):
        texts = ["" if cell == header else as_text(cell) for cell, header in zip(cells[at], headers, strict=True)]
        named = any(texts[index].casefold().strip("-–:()[]") not in ("", "id", "name", "text") for index in ids)
        if named or any(map(_is_figure, cells[at])):
            return units, count
        if not any(units) and any(is_unit(text, matcher.currency) for text in texts):
            units = texts
        elif ids and any(map(str.isalpha, "".join(texts))) and not all(map(says_nothing, texts)):
            return units, count  # it may be a record that lacks its id, or units that are not known
        elif not all(map(says_nothing, texts)):
            example = shown(next(text for text in texts if not says_nothing(text)))
            warnings.append(
                f"{matcher.source.name}: row {at + 1} ({example}) has no figures; taken as part of the header"
            )
    return units, len(rows)


def _check_above(above: Cells, first: Cells, row: int, source: Source) -> None:
    """Refuse records above the header, as sorting a whole sheet leaves them."""
    upper, lower = ({index for index, cell in enumerate(cells) if _is_figure(cell)} for cells in (above, first))
    if 2 * len(upper & lower) > len(upper | lower) and np.sum(above != "") > 2:
        raise InputError(
            f"{source.name}: the headers are in row {row}, with data above them; move them to the top, "
            f"or leave out what is above with {source.setting('header_row', row)}"
        )


def _check_lengths(grid: Grid, at: IntArray, width: int, place: str, delimiter: str, warnings: list[str]) -> None:
    """A row of another length has gained or lost a delimiter, and its cells may have moved."""
    lengths = grid.lengths[at]
    spilt = at[(grid.cells[at, width:] != "").any(axis=1)]
    if len(spilt):
        more = f" (as do {len(spilt) - 1:,} more)" if len(spilt) > 1 else ""
        raise InputError(
            f"{place} {spilt[0] + 1} has {grid.lengths[spilt[0]]} cells{more}, but the header has {width}; "
            f'put quotes (") around any cell that holds {delimiter!r}, or give every column a header'
        )
    odd = at[(lengths != width) & (lengths != max(np.bincount(lengths).argmax(), width))]
    if len(odd):
        more = f" (rows that differ: {len(odd):,})" if len(odd) > 1 else ""
        warnings.append(
            f"{place} {odd[0] + 1}: the header has {width} cells and this row {grid.lengths[odd[0]]}{more}; "
            "its cells were taken from the left"
        )
