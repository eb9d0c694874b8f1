"""Spreadsheets: xlsx, xls and ods, known by their content and not by their names."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from planner.errors import InputError, PlannerError, suggest
from planner.inputs import ceilings
from planner.inputs.tables.grid import Cell, Grid, build_grid, check_size
from planner.inputs.tables.names import fold
from planner.inputs.tables.options import Source

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_ODS_ERROR = b' office:string-value="" calcext:value-type="error"'
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def is_workbook(data: bytes) -> bool:
    """Whether `data` begins as a spreadsheet does."""
    return data.startswith((_ZIP, _COMPOUND))


def hides_errors(data: bytes) -> bool:
    """Whether a cell such as #DIV/0! cannot be told from an empty one, as in xls."""
    return data.startswith(_COMPOUND)


def read_sheets(data: bytes, source: Source) -> Iterator[tuple[str, Grid]]:
    """The sheet that the user named, or else each visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_explained(source):
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive and (size := sum(part.file_size for part in archive.infolist())) > ceilings.FILE_BYTES:
            raise InputError(f"{source.name}: unpacks to {size:,} bytes; the most accepted is {ceilings.FILE_BYTES:,}")
        book = CalamineWorkbook.from_filelike(_with_ods_errors(archive) or io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if source.options.sheet is not None:
        names = [_named(source.options.sheet, [sheet.name for sheet in sheets], source)]
    for name in names:
        with _damage_explained(source):
            markup = _xlsx_markup(archive, name) if archive and "xl/workbook.xml" in archive.namelist() else b""
            _check_extent(markup, source)
            grid = _grid(book.get_sheet_by_name(name), markup, source)
        yield name, grid


@contextmanager
def _damage_explained(source: Source) -> Iterator[None]:
    try:
        yield
    except (PlannerError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"{source.name}: cannot be opened as a workbook ({error}); save it again as xlsx or CSV, with no password"
        ) from None


def _named(wanted: str, names: list[str], source: Source) -> str:
    found = [name for name in names if name == wanted] or [name for name in names if fold(name) == fold(wanted)]
    if len(found) != 1:
        raise InputError(f"{source.name}: no sheet is called {wanted!r}; {suggest(wanted, names)}")
    return found[0]


def _grid(sheet: Any, markup: bytes, source: Source) -> Grid:
    if sheet.end:
        check_size(source.name, rows=sheet.end[0] + 1, width=sheet.end[1] + 1)
    grid = build_grid((list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)), name=source.name)
    # Calamine gives errors, and formulas that were never calculated, as empty cells, which would take a default.
    for pattern, prefix in ((_ERROR, ""), (_UNCALCULATED, "=")):
        for letters, row, content in pattern.findall(markup):
            column = _column_index(letters)
            grid.cells[int(row) - 1 : int(row), column : column + 1] = prefix + content.decode()
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        grid.cells[top : bottom + 1, left : left + 1] = grid.cells[top : top + 1, left : left + 1]
    return grid


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and abs(value) < float("inf"):
        return float(value)
    return unicodedata.normalize("NFC", str(value)).replace("\0", "")


def _column_index(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _with_ods_errors(archive: zipfile.ZipFile | None) -> io.BytesIO | None:
    """An ods file that has errors, with each of them made plain text."""
    if not archive or "content.xml" not in archive.namelist() or _ODS_ERROR not in archive.read("content.xml"):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as mended:
        for name in archive.namelist():
            mended.writestr(name, archive.read(name).replace(_ODS_ERROR, b""))
    return io.BytesIO(copy.getvalue())


def _xlsx_markup(archive: zipfile.ZipFile, name: str) -> bytes:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    path = target[1:] if target.startswith("/") else f"xl/{target}"
    return archive.read(path) if path in archive.namelist() else b""


def _check_extent(markup: bytes, source: Source) -> None:
    """Calamine allocates the whole rectangle, which one stray cell in a far corner makes vast."""
    stated = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', markup[:4096])
    if stated and (_column_index(stated[1]) + 1) * int(stated[2]) <= ceilings.CELLS:
        return
    rows = width = 0
    for cell in _FILLED.finditer(markup):
        rows, width = max(rows, int(cell[2])), max(width, _column_index(cell[1]) + 1)
    check_size(source.name, rows=rows, width=width)
