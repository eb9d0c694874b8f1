import math

import pytest

from planner.papers.figure import Figure, Verdict, worst_entry


@pytest.mark.parametrize(
    ("printed", "ours", "with_slip", "verdict"),
    [
        (10, 10.5, None, Verdict.REPRODUCED),
        (10, 9.5, 10, Verdict.REPRODUCED),
        (10, 12, 10.5, Verdict.WITH_SLIP),
        (0, 12, 0, Verdict.WITH_SLIP),
        (10, 12, 10.6, Verdict.NOT_REPRODUCIBLE),
        (10, 9.4, None, Verdict.NOT_REPRODUCIBLE),
        (None, 3, None, Verdict.NOT_PRINTED),
    ],
)
def test_the_verdict_follows_from_the_numbers(printed, ours, with_slip, verdict):
    assert Figure("x", printed=printed, ours=ours, with_slip=with_slip, tolerance=0.5, reason="Why.").verdict is verdict


def test_a_miss_needs_a_reason_and_our_figure_must_be_finite():
    with pytest.raises(ValueError, match="give the reason"):
        Figure("x", printed=1, ours=2, tolerance=0.5)
    with pytest.raises(ValueError, match="not finite"):
        Figure("x", printed=1, ours=math.nan, tolerance=0.5, reason="Why.")


def test_a_table_is_no_better_than_its_worst_entry():
    def entry(name, ours, with_slip=None):
        return Figure(name, printed=0, ours=ours, with_slip=with_slip, tolerance=1, reason="Why.")

    entries = [entry("near", 0.1), entry("far", -0.9), entry("slipped", 50, 0), entry("wrong", 2)]
    names = [worst_entry(entries[:count], table="T").name for count in (2, 3, 4)]
    assert names == ["T, worst of 2: far", "T, worst of 3: slipped", "T, worst of 4: wrong"]
