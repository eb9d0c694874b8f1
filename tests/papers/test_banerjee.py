from pytest import approx

from planner.papers.banerjee import figures
from planner.papers.figure import Verdict


def test_figures_match_those_recomputed_by_separate_code():
    assert {row.name: (row.ours, row.verdict) for row in figures()} == {
        "Capital of PV and battery": (approx(6.5 + 4.5 + 2.5), Verdict.WITH_SLIP),
        "Diesel burnt in a year": (approx(4290.6, abs=0.05), Verdict.REPRODUCED),
        "CO2 in a year": (approx(13_530, abs=0.5), Verdict.REPRODUCED),
        "Simple payback": (approx(4.08, abs=0.005), Verdict.REPRODUCED),
        "Cost of electricity at 30%: diesel": (approx(20.58, abs=0.005), Verdict.REPRODUCED),
        "Cost of electricity at 30%: PV": (approx(27.48, abs=0.005), Verdict.REPRODUCED),
        "Cost of electricity at 10%: diesel": (approx(19.02, abs=0.005), Verdict.NOT_PRINTED),
        "Cost of electricity at 10%: PV": (approx(13.90, abs=0.005), Verdict.REPRODUCED),
        "Cost of saved carbon at 30%": (approx(8.93, abs=0.005), Verdict.WITH_SLIP),
    }
