"""Text files of delimited cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.inputs.tables.grid import HEAD_ROWS, PADDING, Grid, build_grid, check_size, trimmed
from planner.inputs.tables.options import Source

DELIMITERS = "\t;,|"  # where several fit equally, the first wins
_SMALL = 100_000  # characters


def delimiters(text: str, source: Source) -> str:
    """The delimiters to try: the user's, else the one that a `sep=` line declares, else the usual ones.

    Those that the text lacks all read it as one column, so only the first of them is tried.
    """
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|[{\[]\s*[\"{\[]|%PDF)", text[:200], re.IGNORECASE):
        raise InputError(f"{source.name}: not a table but a web page or document; save it as CSV or xlsx")
    declared = re.match(r'"?sep=([^"\n\w])"?\n', text, re.IGNORECASE)
    repeats = [each for each in DELIMITERS if each not in text][1:]
    usual = "".join(each for each in DELIMITERS if each not in repeats)
    return source.options.delimiter or (declared[1] if declared else usual)


def read_head(text: str, delimiter: str, source: Source) -> Grid:
    """The first rows, each line taken alone if the quotes do not pair up."""
    count = HEAD_ROWS + (source.options.header_row or 0)
    lines = [line[0] for line in islice(re.finditer(r".*\n|.+", text[: 2**22]), min(count, 2**22))]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        rows = [_split(line[: csv.field_size_limit()], delimiter) for line in lines]
    return build_grid(rows, name=source.name)


def read_all(text: str, delimiter: str, source: Source) -> Grid:
    """Every row. A quoted cell may span lines only in a file whose quotes are all in order."""
    check_size(source.name, rows=text.count("\n"))
    if len(text) > _SMALL and delimiter in DELIMITERS and _quotes_hide_nothing(text, delimiter):
        with suppress(pd.errors.ParserError):  # its buffers can overflow on many short rows
            return _read_simple(text, delimiter, source)
    try:
        return build_grid(_reader(text, delimiter, strict=True), name=source.name)
    except csv.Error:
        return build_grid(_single_lines(text, delimiter, source), name=source.name)


def _quotes_hide_nothing(text: str, delimiter: str) -> bool:
    """Whether any quotes stand in pairs at the ends of cells, with no delimiter, line break or quote between."""
    if '"' not in text:
        return True
    octets = np.frombuffer(b"\n" + text.encode(errors="replace") + b"\n", dtype=np.uint8)
    is_quote, breaks = octets == ord('"'), np.flatnonzero((octets == ord(delimiter)) | (octets == ord("\n")))
    first, last = breaks[:-1] + 1, breaks[1:] - 1
    return bool(2 * np.count_nonzero(is_quote[first] & is_quote[last] & (first < last)) == np.count_nonzero(is_quote))


def _read_simple(text: str, delimiter: str, source: Source) -> Grid:
    """Three times as fast, by pandas, which does not tell the length of a row: here its delimiters can be counted."""
    data = text.encode(errors="replace") + b"\n"
    octets = np.frombuffer(data, dtype=np.uint8)
    ends = np.flatnonzero(octets == ord("\n"))
    lengths = np.diff(np.searchsorted(np.flatnonzero(octets == ord(delimiter)), ends), prepend=0) + 1
    width = int(lengths.max())
    check_size(source.name, rows=len(ends), width=width)
    frame = pd.read_csv(
        io.BytesIO(data), sep=delimiter, names=range(width), dtype=object, na_filter=False, skip_blank_lines=False
    )
    cells = np.array(frame, dtype=object, order="F")
    if any(space in text for space in PADDING if space not in ("\n", delimiter)):
        for column in cells.T:
            column[:] = trimmed(column)
    return Grid(cells, lengths)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    # StringIO would hold four bytes a character. The added lines expose a quote left open in the last row.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace") + b"\n\n"), encoding="utf-8")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _single_lines(text: str, delimiter: str, source: Source) -> Iterator[list[str]]:
    reader, number = _reader(text, delimiter, strict=False), 1
    with suppress(csv.Error):
        for row in reader:
            if reader.line_num > number:
                break
            number += 1
            yield row
        else:
            return
    raise InputError(
        f'{source.name}: row {number}: a cell opens with a quote (") that is not closed on its line, or is longer '
        f"than {csv.field_size_limit():,} characters; close or remove the quote"
    )
