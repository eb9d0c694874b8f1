"""Numbers as they are typed around the world."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.inputs.tables.grid import Cell, Cells
from planner.inputs.units import CURRENCY_SYMBOLS

MISSING = frozenset(["", ".", "..", "...", "…", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "null", "none"])
MARKS = (".", ",")

_CURRENCY = re.compile(r"^(?:[$€£₹¥]|Rs\.?|[A-Z]{3}(?![A-Z]))\s*|\s*(?:[$€£₹¥]|(?<![A-Z])[A-Z]{3})$")
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\n]*") for mark in MARKS}
_GROUPED = re.compile(r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", re.MULTILINE)


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Thousands come in threes or, in India, in twos before the last three."""
    grouped = rf"[1-9]\d{{0,2}}(?P<a>[{separator} '’])\d{{3}}(?:(?P=a)\d{{3}})*"
    indian = rf"[1-9]\d?(?P<b>[{separator} ])(?:\d\d(?P=b))+\d{{3}}"
    return re.compile(rf"(?:(?:{grouped}|{indian}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Readings:
    """A column read with each decimal mark. `distinct[codes]` are its cells; a reading is NaN where it fails."""

    codes: IntArray
    distinct: Cells
    by_mark: dict[str, FloatArray]

    def votes(self) -> Counter[str]:
        """For each mark, the number of cells that are numbers only with it."""
        fails = {mark: np.isnan(values) for mark, values in self.by_mark.items()}
        counts = np.bincount(self.codes, minlength=len(self.distinct))
        return +Counter({mark: int(counts[fails[other] & ~fails[mark]].sum()) for mark, other in (MARKS, MARKS[::-1])})

    def ambiguous(self) -> NDArray[np.bool_]:
        """Which distinct cells are different numbers with the two marks."""
        point, comma = self.by_mark.values()
        return (point < comma) | (point > comma)


def is_missing(cell: Cell) -> bool:
    """Whether `cell` is one of the usual marks for a missing number or date."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_number(cell: Cell) -> bool:
    """Whether `cell` is a number with either decimal mark, in any currency."""
    return not isinstance(cell, str) or any(pattern.fullmatch(_parts(cell)[1]) for pattern in _PATTERNS.values())


def read_numbers(
    cells: Cells, *, currency: str | None = None, per_cent: float | None = None, hours: bool = False
) -> Readings:
    """`cells` with each decimal mark. They may carry the sign of `currency`; "money" admits any one currency.

    A figure that ends in % is divided by `per_cent`, if that is given. `hours` may be written as on a clock: 6:30.
    """
    codes, distinct = pd.factorize(cells)
    by_mark = {mark: np.full(len(distinct), np.nan) for mark in MARKS}
    filled = np.flatnonzero(distinct != "")
    if _read_plain(distinct[filled], by_mark, filled):
        return Readings(codes, distinct, by_mark)
    for at, cell in enumerate(distinct):
        if not isinstance(cell, str):
            by_mark["."][at] = by_mark[","][at] = cell
            continue
        if hours and (time := _CLOCK.fullmatch(cell)):
            by_mark["."][at] = by_mark[","][at] = int(time[1]) + int(time[2]) / 60 + int(time[3] or 0) / 3600
            continue
        divisor = per_cent if cell.endswith("%") else None
        sign, digits, money = _parts(cell[:-1].rstrip() if divisor else cell)
        if money and currency == "money":
            currency = CURRENCY_SYMBOLS.get(money, money)
        if money and (currency is None or currency not in (money, CURRENCY_SYMBOLS.get(money))):
            continue
        for mark, pattern in _PATTERNS.items():
            if found := pattern.fullmatch(digits):
                separator = found["a"] or found["b"] or " "
                by_mark[mark][at] = sign * float(digits.replace(separator, "").replace(mark, ".")) / (divisor or 1)
    return Readings(codes, distinct, by_mark)


def _read_plain(cells: Cells, by_mark: dict[str, FloatArray], at: IntArray) -> bool:
    """Fill `by_mark` at array speed if the cells are bare numbers that share a decimal mark."""
    with suppress(TypeError, ValueError):
        joined = "\n".join(cells)
        for mark, other in (MARKS, MARKS[::-1]):
            if _PLAIN[mark].fullmatch(joined) and joined.count("\n") == len(cells) - 1:
                by_mark[mark][at] = values = np.array(joined.replace(mark, ".").split("\n"), dtype=float)
                grouped = set(_GROUPED.findall(joined))
                by_mark[other][at] = [
                    value if mark not in cell else round(value * 1000) if cell in grouped else np.nan
                    for cell, value in zip(cells, values.tolist(), strict=True)
                ]
                return True
    return False


def _parts(cell: str) -> tuple[int, str, str]:
    """The sign, the digits and the currency of a cell such as "-$1,200" or, as accountants have it, "(1,200)"."""
    text = cell if cell.isascii() else "".join(map(_plain_character, cell))
    sign, money = 1, ""
    for _ in range(2):  # the sign stands before or after the currency
        if sign == 1 and text[:1] in ("-", "+"):
            sign, text = (-1 if text[0] == "-" else 1), text[1:]
        elif sign == 1 and text[:1] == "(" and text[-1:] == ")":
            sign, text = -1, text[1:-1]
        if not money and (found := _CURRENCY.search(text)):
            money, text = found[0].strip(" ."), text[: found.start()] + text[found.end() :]
    return sign, text, money


def _plain_character(character: str) -> str:
    if character.isdecimal():
        return str(int(character))
    if character in "−–":
        return "-"
    return unicodedata.normalize("NFKC", character) if character.isspace() or character in "．，－＋" else character
