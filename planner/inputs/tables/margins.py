"""Rows that stand with a table but are not its data: footnotes and totals."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.inputs.tables.grid import Cells, as_text, shown
from planner.inputs.tables.numbers import is_number, read_numbers

_NOTE = re.compile(r"(sources?|notes?|copyright|exported|generated|updated)\b[^:]*:|```|©|# |\*+ ", re.IGNORECASE)
_TOTAL = re.compile(r"(.+ )?(sub-? ?)?(totals?|sum)\b[^\d]*", re.IGNORECASE)
_PLAIN_TOTAL = re.compile(r"totals?:?$", re.IGNORECASE)
_ONLY_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_MOST_TOTALS = 2_000


def margin_rows(cells: Cells, at: IntArray, naming: list[int], *, name: str, warnings: list[str]) -> NDArray[np.bool_]:
    """Which of the rows `at`, none of them empty, are to be left out. Each kind adds a warning.

    The columns `naming` say which record a row is; by default, the first does.
    """
    margin = np.zeros(len(at), dtype=bool)
    end = _notes_start(cells, at)
    if end < len(at):
        margin[end:] = True
        warnings.append(
            f"{name}: row {at[end] + 1} ({_opening(cells[at[end]])}) and all below it are left out as notes"
        )
    totals = _totals(cells, at[:end], naming, name, warnings)
    if totals:
        margin[totals] = True
        more = f", and so are {len(totals) - 1:,} more" if len(totals) > 1 else ""
        warnings.append(f"{name}: row {at[totals[0]] + 1} adds up the rows above it and is left out{more}")
    return margin


def _opening(row: Cells) -> str:
    return shown(row[row != ""][0])


def _notes_start(cells: Cells, at: IntArray) -> int:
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


class _Sums(NamedTuple):
    """How a row's figures stand to the rows above it."""

    rows: int  # how many it would add up
    figures: int
    sums: int
    averages: int  # figures that are no sum, but lie among those above


def _totals(cells: Cells, at: IntArray, naming: list[int], name: str, warnings: list[str]) -> list[int]:
    """The positions of the rows that nothing explains but that they add up those above.

    A row with an id of its own is a record, whatever else it says: its supplier may be called Total.
    """
    if len(at) < 2:
        return []
    naming, last = naming or [int(np.argmax(cells[at[0]] != ""))], len(at) - 1
    searched = {*range(min(3, cells.shape[1])), *naming}
    named = {position for index in searched for position in _called_total(cells[:, index][at])} - {0}
    unnamed = {last} if len(at) > 3 and (cells[at[-1], naming] == "").all() else set()
    has_id = {
        position
        for position in named
        if all(cell != "" and not _TOTAL.fullmatch(as_text(cell)[:100]) for cell in cells[at[position], naming])
    }
    suspects = sorted(unnamed | (named if len(named) <= _MOST_TOTALS else named - has_id))
    if not suspects or len(suspects) > _MOST_TOTALS:
        return []
    columns = [
        read_numbers(column[at], currency="money")
        for index, column in enumerate(cells.T)
        if index not in naming and any(map(is_number, column[at[suspects]]))
    ]
    figures = np.array([[values[column.codes] for values in column.by_mark.values()] for column in columns])
    figures = np.nan_to_num(figures.reshape(-1, 2, len(at)), posinf=0, neginf=0).clip(-1e100, 1e100)
    running = figures.cumsum(axis=2) - figures
    totals: list[int] = []
    doubtful: list[tuple[int, int]] = []
    proven = False
    for position in suspects:
        words = [cell for cell in cells[at[position]] if cell != "" and not is_number(cell)]
        plain = any(_PLAIN_TOTAL.search(word) for word in words)
        found = _compare(figures, running, position, totals)
        if position in has_id:
            doubtful += [(position, found.sums)] * (found.rows > 1 and 0 < found.sums == found.figures)
            continue
        if plain and found.rows > 1:
            is_total = found.sums > 0 and found.sums + found.averages == found.figures
        elif position in named:  # "Total Okhla" may be a filling station
            is_total = 0 < found.sums == found.figures and (plain or (found.rows > 1 and len(words) == 1))
        else:
            is_total = found.sums > 0 and found.sums + found.averages == found.figures and found.sums >= found.averages
        if is_total:
            totals.append(position)
            proven |= found.rows > 1 or (position == last and any(map(_ONLY_TOTAL.fullmatch, words)))
        elif (found.sums and found.rows > 1) or (plain and position == last):
            doubtful.append((position, found.sums))
    if not proven:  # a row that equals the one above it may be its twin
        totals, doubtful = [], [*doubtful, *((position, 1) for position in totals)]
    for position, sums in doubtful[:3]:
        doubt = "may be a total, but that is not certain" if sums else "does not add up the rows above it"
        warnings.append(
            f"{name}: row {at[position] + 1} ({_opening(cells[at[position]])}) {doubt}, "
            "so it is read as data; delete it if it is a total"
        )
    return totals


def _compare(figures: FloatArray, running: FloatArray, position: int, totals: list[int]) -> _Sums:
    """A row against the rows since the last of `totals`, or against all. Arrays are by (column, decimal mark, row)."""
    own, since = figures[..., position], totals[-1] + 1 if totals else 0
    given = (own != 0).any(axis=1)
    ways = []
    for start, rows, added in (
        (since, position - since, running[..., position] - running[..., since]),
        (0, position - len(totals), running[..., position] - figures[..., totals].sum(axis=2)),
    ):
        sums = ((own != 0) & np.isclose(own, added, rtol=2e-3, atol=0)).any(axis=1)
        among = np.zeros_like(sums)
        if sums.any() and rows:
            above = figures[..., start:position]
            among = ((own != 0) & (above.min(axis=2) <= own) & (own <= above.max(axis=2))).any(axis=1)
        ways.append(_Sums(rows, int(given.sum()), int(sums.sum()), int((among & ~sums).sum())))
    return max(ways, key=lambda way: way.sums)


def _called_total(column: Cells) -> list[int]:
    try:
        joined = "\n".join(column.tolist()).casefold()
    except TypeError:
        joined = "\n".join(map(as_text, column)).casefold()
    if "total" not in joined and "sum" not in joined:
        return []
    return [position for position, cell in enumerate(column) if isinstance(cell, str) and _TOTAL.fullmatch(cell[:100])]
