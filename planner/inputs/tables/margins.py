"""Rows that stand with a table but are not its data: footnotes and totals."""

import re

import numpy as np
from numpy.typing import NDArray

from planner.inputs.tables.grid import Cells, as_text, shown
from planner.inputs.tables.numbers import is_number, read_numbers

_NOTE = re.compile(r"(sources?|notes?|copyright|exported|generated|updated)\b[^:]*:|```|©|# |\*+ ", re.IGNORECASE)
_TOTAL = re.compile(r"(.+ )?(sub-? ?)?(totals?|sum)\b[^\d]*", re.IGNORECASE)
_PLAIN_TOTAL = re.compile(r"totals?:?$", re.IGNORECASE)
_MOST_TOTALS = 2_000


def margin_rows(cells: Cells, at: NDArray[np.intp], *, name: str, warnings: list[str]) -> NDArray[np.bool_]:
    """Which of the rows `at`, none of them empty, are to be left out. Each kind adds a warning."""
    margin = np.zeros(len(at), dtype=bool)
    end = _notes_start(cells, at)
    if end < len(at):
        margin[end:] = True
        warnings.append(
            f"{name}: row {at[end] + 1} ({_opening(cells[at[end]])}) and all below it are left out as notes"
        )
    totals = _totals(cells, at[:end], name, warnings)
    if totals:
        margin[totals] = True
        more = f", and so are {len(totals) - 1:,} more" if len(totals) > 1 else ""
        warnings.append(f"{name}: row {at[totals[0]] + 1} adds up the rows above it and is left out{more}")
    return margin


def _opening(row: Cells) -> str:
    return shown(row[row != ""][0])


def _notes_start(cells: Cells, at: NDArray[np.intp]) -> int:
    """Notes are last, have no figures, and begin after a gap, with a word such as "Source:", or as prose."""
    start = len(at)
    for position in range(len(at) - 1, max(len(at) - 100, 0), -1):
        row = cells[at[position]]
        first, *others = row[row != ""]
        marked = bool(_NOTE.match(as_text(first)))
        if any(map(is_number, [first, *others])) and not (marked and len(others) <= 1 and ":" in first):
            break
        apart = at[position] > at[position - 1] + 1 and " " in first
        if marked or (not others and (apart or len(first.split()) >= 5)):
            start = position
    return start


def _totals(cells: Cells, at: NDArray[np.intp], name: str, warnings: list[str]) -> list[int]:
    """The positions of rows that are called a total, or are last and unnamed, and do add up those above."""
    if len(at) < 2:
        return []
    named = sorted({position for column in cells.T[:3] for position in _called_total(column[at])} - {0})
    first_column = np.argmax(cells[at[0]] != "")
    unnamed = [len(at) - 1] if len(at) > 3 and cells[at[-1], first_column] == "" else []
    if not (named or unnamed) or len(named) > _MOST_TOTALS:
        return []
    suspects = sorted({*named, *unnamed})
    columns = [
        read_numbers(column[at], currency="money") for column in cells.T if any(map(is_number, column[at[suspects]]))
    ]
    figures = np.array([values[column.codes] for column in columns for values in column.by_mark.values()])
    figures = np.nan_to_num(figures.reshape(-1, len(at)), posinf=0, neginf=0).clip(-1e100, 1e100)
    totals: list[int] = []
    running = figures.cumsum(axis=1) - figures
    for position in suspects:
        since = totals[-1] + 1 if totals else 0
        sums = running[:, position] - running[:, since], running[:, position] - figures[:, totals].sum(axis=1)
        own = figures[:, position]
        agree = (own != 0) & np.isclose(own, sums, rtol=2e-3, atol=0).any(axis=0)
        plainly_named = any(_PLAIN_TOTAL.search(as_text(cell)) for cell in cells[at[position], :3])
        mostly_agree = position - since > 1 and 2 * agree.sum() >= np.count_nonzero(own)
        if agree.any() and (plainly_named or mostly_agree):
            totals.append(position)
        elif plainly_named and position == len(at) - 1:
            warnings.append(
                f"{name}: row {at[position] + 1} ({_opening(cells[at[position]])}) does not add up the rows above it, "
                "so it is read as data; delete it if it is a total"
            )
    return totals


def _called_total(column: Cells) -> list[int]:
    try:
        joined = "\n".join(column.tolist()).casefold()
    except TypeError:
        joined = "\n".join(map(as_text, column)).casefold()
    if "total" not in joined and "sum" not in joined:
        return []
    return [position for position, cell in enumerate(column) if isinstance(cell, str) and _TOTAL.fullmatch(cell[:100])]
