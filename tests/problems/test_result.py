import pytest

from planner.problems.result import counted, listed


@pytest.mark.parametrize(
    ("phrases", "most", "text"),
    [
        ("", None, ""),
        ("a", None, "a"),
        ("aba", None, "a and b"),
        ("abc", 3, "a, b and c"),
        ("abcd", 3, "a, b and 2 more"),
    ],
)
def test_listed(phrases, most, text):
    assert listed(phrases, most) == text


def test_counted():
    assert [counted(count, "site") for count in (0, 1, 1200.2)] == ["0 sites", "1 site", "1,200 sites"]
