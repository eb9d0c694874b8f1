import csv
import io

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from planner.errors import InputError
from planner.inputs import ceilings
from planner.inputs.tables import FLAGS, Column, TableFile, delimited
from planner.inputs.tables.options import Source

HEAD, BODY = "site,load_kw,hours_per_day\n", "007,2.5,6\nNA,1.25,24\n7,12.5,7.5\n"
CLEAN = HEAD + BODY
EXPECTED = {"site": ["007", "NA", "7"], "load_kw": [2.5, 1.25, 12.5], "hours_per_day": [6, 24, 7.5]}
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEAD + '007,"2,5",6\nNA,"1,25",24\n7,"12,5","7,5"\n',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces": CLEAN.replace(",", " , "),
    "titles": "Towers, north; 2024\nSite,Delhi\nExported,2024-01-01\n,,\n" + CLEAN,
    "group names": "Id,Demand,\n" + CLEAN,
    "empty rows and columns": "\n" + "".join(f",{line.replace(',', ',,')},\n,,,\n\n" for line in CLEAN.split()),
    "units row": "Site,Load,Hours\n,W,h/day\n007,2500,6\nNA,1250,24\n7,12500,7.5\n",
    "total": CLEAN + "Total,16.25,37.5\n",
    "unnamed total": HEAD + BODY + ",16.25,37.5\n",
    "subtotals": HEAD
    + "007,2.5,6\nNA,1.25,24\nNorth total,3.75,30\n7,12.5,7.5\nSouth total,12.5,7.5\nTotal,16.25,37.5",
    "notes": CLEAN + "\nSource: field survey, 2024\nAll loads are means.\n",
    "markdown": "|site|load_kw|hours_per_day|\n|---|---|---|\n"
    + "".join(f"|{r.replace(',', '|')}|\n" for r in BODY.split()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_in_any_ordinary_way_reads_as_the_clean_one(read, way):
    assert read(SAVED[way]).frame.to_dict("list") == EXPECTED


def test_places_are_the_files_own_rows(read):
    table = read('Title\n\nsite,load_kw,hours_per_day,note\n\na,1,2,"two\nlines"\nb,1,2,\n')
    assert [table.place(at, "load_kw") for at in (0, 1)] == [f"sites.csv: row {n}, column load_kw" for n in (5, 6)]


@pytest.mark.parametrize("separator", ";|")
def test_lists_in_cells_do_not_pass_for_the_delimiter(read, separator):
    cell = separator.join("abcdefgh")
    table = read(f"site,load_kw,hours_per_day,after\nx,1,2,{cell}\ny,1,2,{cell}\n")
    assert table.frame["after"].tolist() == [cell, cell]


def test_a_site_called_total_stays_unless_it_adds_up(read):
    table = read(CLEAN + "Total,3,5\n")
    assert table.frame["site"].iloc[-1] == "Total"
    assert "does not add up" in table.warnings[0]
    assert len(read(HEAD + "a,2,6\nTotal Okhla,2,6\nSum,2,6\nb,2,6\n").frame) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (HEAD, "no rows below the headers"),
        (BODY, "no row of headers was found"),
        (HEAD + "a,2,5,6\n", "row 2 has 4 cells, but the header has 3"),
        (HEAD + 'a,1,2\n"b,1,2\nc,1,2\n', "row 3: a cell opens with a quote"),
        (HEAD + '"a,1,2\nb,1,2\n"c,1,2\n', "row 2: a cell opens with a quote"),
        ("a,1,2\n" + CLEAN, "sites.header_row = 2"),
        (HEAD + "a,n/a,n/a\n" + BODY, "row 2, column load_kw: found 'n/a'"),
        (HEAD + "x,,\n" + BODY, "row 2, column load_kw: empty"),
        (CLEAN + "last\n", "row 5, column load_kw: empty"),
        (CLEAN + ",1,2\n", "row 5, column site: empty"),
        ("<html><table>", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02\x03", "not a text file"),
    ],
)
def test_no_row_is_lost_or_shifted_silently(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_short_row_is_warned_of(read):
    table = read("site,load_kw,hours_per_day,age\na,1,2,3\nb,1,2\n")
    assert table.frame["age"].tolist() == [3, 0]
    assert "row 3: the header has 4 cells and this row 3" in table.warnings[0]


def test_options_settle_the_header_and_delimiter(read):
    assert read("a 1 2\n" + CLEAN.replace(",", " "), header_row=2, delimiter=" ").frame.to_dict("list") == EXPECTED
    with pytest.raises(InputError, match="no row 99; check --header-row 99"):
        read(CLEAN, header_row=99, key=FLAGS)


@pytest.mark.parametrize(("ceiling", "message"), [("ROWS", "the most accepted is 5"), ("CELLS", "5 cells in all")])
def test_ceilings(read, monkeypatch, ceiling, message):
    monkeypatch.setattr(ceilings, ceiling, 5)
    with pytest.raises(InputError, match=message):
        read(CLEAN * 100)


PIECES = [*'a1 ,,\n\t\xa0é#\\"', ',"a",', ',"",', '\n" 1 "\n', ',"a,1",']


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_the_fast_path_gives_the_cells_of_the_csv_module(text):
    assume(delimited._quotes_hide_nothing(text, ","))
    source = Source(TableFile(file="x"), "x")
    slow, fast = delimited.read_all(text, ",", source), delimited._read_simple(text, ",", source)
    rows = [[[cell for cell in enumerate(row) if cell[1]] for row in grid.cells] for grid in (slow, fast)]
    assert [(n, row) for n, row in enumerate(rows[0]) if row] == [(n, row) for n, row in enumerate(rows[1]) if row]
    assert all(slow.lengths[n] == fast.lengths[n] for n, row in enumerate(rows[0]) if row)


@given(
    st.lists(
        st.tuples(
            st.text("aZ07 é,;|\"'=-\n", min_size=1, max_size=6).filter(lambda name: name == name.strip()),
            st.integers(1, 10**9),
        ),
        min_size=1,
        max_size=6,
        unique_by=lambda row: row[0],
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_is_written_is_read_back(read, rows, delimiter, mark, encoding, quoting):
    file = io.StringIO()
    marks = str.maketrans(".,", mark + ".,".replace(mark, ""))
    lines = [(name, f"{cents / 100:,.2f}".translate(marks), 6) for name, cents in rows]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([HEAD.strip().split(","), *lines])
    frame = read(file.getvalue().encode(encoding)).frame
    assert list(zip(frame["site"], frame["load_kw"], strict=True)) == [(name, cents / 100) for name, cents in rows]


PIECES = [
    *',,,;\t|\n\n\n"" .-019e',
    HEAD,
    "age",
    "date",
    "Total",
    "(W)",
    "1,234",
    "03/04/2020",
    "NA",
    "\0",
    "é",
    "1e999",
]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.binary(max_size=80), st.booleans())
def test_any_file_gives_a_table_or_a_clear_error(read, data, dated):
    try:
        table = read(data, [Column("date", "date", required=True)]) if dated else read(data)
    except InputError as error:
        assert all(fault.startswith("sites.csv: ") for fault in error.faults)
    else:
        assert len(table.frame) == len(table.rows) > 0
        assert not table.frame.isna().any(axis=None)


@pytest.mark.parametrize(
    "text",
    [
        "site,supplier,load_kw,hours_per_day\nA,Shell,2,8\nB,Total,3,8\nC,Shell,4,6\n",
        "site,supplier,load_kw,hours_per_day\nA,Shell,2,8\nB,Shell,3,8\nC,Total,5,16\n",
        "supplier,site,load_kw,hours_per_day\nShell,A,2,8\nTotal,B,2,8\nShell,C,4,6\n",
        "region,site,load_kw,hours_per_day\nnorth,A,1,2\n,B,1,2\n,C,1,2\n,D,3,6\n",
        HEAD + "A,2,8\nTotal,3,8\nC,4,6\n",
        HEAD + "A,2,8\nStation Total,2,8\nC,4,6\n",
        HEAD + "A,2,6\nB,3,6\nTotal Okhla,5,6\n",
    ],
)
def test_a_row_that_something_else_explains_is_no_total(read, text):
    assert len(read(text).frame) == text.count("\n") - 1


@pytest.mark.parametrize("total", ["Total,16.25,12.5", "Grand total,16.25,", "Total sites,16.25,37.5"])
def test_a_total_may_average_some_columns(read, total):
    table = read(CLEAN + total)
    assert table.frame.to_dict("list") == EXPECTED
    assert "row 5 adds up the rows above it" in table.warnings[0]
