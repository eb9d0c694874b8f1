import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from planner.errors import InputError
from planner.inputs.model_file import open_model
from planner.inputs.toml_text import parse_toml

MODEL = 'name = "Café “Nord”"  # it’s in C:\\new\nyears = 15\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_from_windows_editors_open(tmp_path, encoding, line_end):
    (tmp_path / "model.toml").write_bytes(MODEL.replace("\n", line_end).replace("s = ", "s\xa0= ").encode(encoding))
    model = open_model(tmp_path)
    assert model.document == {"name": "Café “Nord”", "years": 15}
    assert len(model.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("name = “Towers”", "line 2: found curly quotes"),
        ('name = "Towers”', "straight quotes"),
        (r'sites = "C:\Users\me\sites.csv"', 'line 2: .* write "C:/Users/me/sites.csv"'),
        (r'sites = "data\towers.csv"', 'write "data/towers.csv"'),
        (r'sites = { file = "data\new.xlsx" }', 'write "data/new.xlsx"'),
        ("discount_rate = 0,08", "decimal point"),
        ("discount_rate = 8%", "as a fraction"),
        ("price = 0.86 USD/L", "in quotes"),
        ("salvage = False", "lower case"),
    ],
)
def test_slips_are_explained(line, message):
    with pytest.raises(InputError, match=message):
        parse_toml(f"format = 1\n{line}\n", name="m")


@pytest.mark.parametrize("typed", [r"'data\new.csv'", r'"data\\new.csv"', '"data/new.csv"'])
def test_a_backslash_path_written_properly_is_found(tmp_path, typed):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").write_bytes(b"x")
    (tmp_path / "model.toml").write_text(f"sites = {typed}")
    model = open_model(tmp_path)
    assert model.read(model.document["sites"], key="sites") == b"x"


TEXT = st.text("a\\\"'#“”\xa0\n`= ", max_size=12)


@given(st.dictionaries(TEXT, TEXT), st.booleans())
def test_valid_toml_is_left_as_it_is(document, multiline):
    text = tomli_w.dumps(document, multiline_strings=multiline)
    assert parse_toml(text, name="m") == tomllib.loads(text)


@given(st.text("a1\\\"'#“\xa0\n`= []{},.", max_size=30))
def test_any_text_gives_a_document_or_a_clear_error(text):
    try:
        assert isinstance(parse_toml(text, name="m"), dict)
    except InputError as error:
        assert all(fault.startswith("m: ") for fault in error.faults)
