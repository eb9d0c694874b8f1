import pytest
from pytest import approx

from planner.papers.figure import Verdict
from planner.papers.technology_learning import figures, replacement_factor


@pytest.mark.parametrize(
    ("name", "recomputed", "within", "verdict"),
    [
        ("Table 1.1: progress ratio of PV with production", 95, 0.5, Verdict.WITH_SLIP),
        ("Table 1.1: progress ratio of PV with R&D", 82, 0.5, Verdict.WITH_SLIP),
        ("Table 1.1: progress ratio of wind with production", 82, 0.5, Verdict.WITH_SLIP),
        ("Table 1.1: progress ratio of wind with R&D", 68, 0.5, Verdict.WITH_SLIP),
        ("Table 4.4: replacement factor", 1.85, 0.005, Verdict.REPRODUCED),
        ("Table 4.4: stack cost", 199, 0.5, Verdict.REPRODUCED),
        ("Table 4.5: progress ratio of the 3 kW system, lowest", 76, 0.5, Verdict.REPRODUCED),
        ("Table 4.5: progress ratio of the 3 kW system, highest", 87, 0.5, Verdict.REPRODUCED),
        ("Cost at 89% over cost at 64%, after seven doublings", (89 / 64) ** 7, 1e-9, Verdict.REPRODUCED),
    ],
)
def test_figures_match_the_recomputed_ones(name, recomputed, within, verdict):
    (row,) = (row for row in figures() if row.name == name)
    assert (row.ours, row.verdict) == (approx(recomputed, abs=within), verdict)


def test_replacement_factors_match_the_reports_footnote():
    assert [replacement_factor(rate) for rate in (0.08, 0.12)] == approx([2.1, 1.7], abs=0.05)
    assert replacement_factor(0) == approx(4)
