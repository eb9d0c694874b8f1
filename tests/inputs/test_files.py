import pytest

from planner.errors import InputError
from planner.inputs.files import decode


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_warning(encoding):
    assert decode("site\r\nZu\u0308rich\r".encode(encoding), name="f") == ("site\nZürich\n", ())


@pytest.mark.parametrize(
    ("word", "page"),
    [
        ("São Tomé", "cp1252"),
        ("Größe – 5 €", "cp1252"),
        ("Нижний Новгород", "cp1251"),
        ("北京市朝阳区", "gbk"),
        ("東京タワー", "cp932"),
        ("서울 강남", "cp949"),
    ],
)
def test_a_code_page_is_guessed_aloud(word, page):
    text, (warning,) = decode(f"site,x\n{word},1\n".encode(page), name="f", way_out="say which")
    assert text == f"site,x\n{word},1\n"
    assert (
        warning == f"f: not UTF-8; it was read as {page}, which gives {word!r} on line 2. If that is wrong, say which"
    )


def test_a_stated_code_page_is_used_unless_the_file_is_marked():
    assert decode("Łódź".encode("cp1250"), name="f", encoding="cp1250") == ("Łódź", ())
    assert decode("Łódź".encode("utf-8-sig"), name="f", encoding="cp1250") == ("Łódź", ())
    with pytest.raises(InputError, match="line 2 is not utf-8 text"):
        decode(b"a\n\xe9", name="f", encoding="utf-8")


def test_a_stray_byte_does_not_spoil_the_rest():
    text, (warning,) = decode("Zürich Genève\n".encode() + b"Nestl\xe9", name="f")
    assert text == "Zürich Genève\nNestlé"
    assert "line 2" in warning
