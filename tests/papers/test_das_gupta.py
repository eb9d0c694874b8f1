import math

import pytest

from planner.papers import das_gupta
from planner.papers.figure import Verdict


@pytest.fixture(scope="module")
def figures():
    return {figure.name: figure for figure in das_gupta.figures()}


@pytest.mark.parametrize(
    ("name", "recomputed", "verdict"),
    [
        ("Share in 2030, deploying in year 1", 24.23, Verdict.REPRODUCED),
        ("Share in 2030, deploying in year 2", 23.46, Verdict.REPRODUCED),
        ("Share in 2030, deploying in year 10", 25 - 7.68, Verdict.WITH_SLIP),
        ("Cost of deployment in year 0", 696.89, Verdict.REPRODUCED),
        ("Cost of deployment in year 16", 23_434.15, Verdict.REPRODUCED),
        ("Total value, geometric", 17_362, Verdict.NOT_REPRODUCIBLE),
        ("Total value, mean-reverting", 16_651, Verdict.NOT_REPRODUCIBLE),
        ("Value with coal and externality as savings, geometric", 2930, Verdict.NOT_PRINTED),
    ],
)
def test_figures_meet_the_independent_recomputation(figures, name, recomputed, verdict):
    assert figures[name].ours == pytest.approx(recomputed, rel=3e-4)
    assert figures[name].verdict is verdict


def test_geometric_triggers_fall_on_the_printed_nodes_and_mean_reverting_ones_do_not(figures):
    nodes = [math.log(figures[f"Trigger, geometric, year {year}"].ours / 4775.9) / 0.20568 for year in range(10, 17)]
    assert nodes == pytest.approx([-6, 0, 3, 6, 8, 11, 15], abs=1e-9)
    verdicts = {figures[f"Trigger, mean-reverting, year {year}"].verdict for year in range(10, 16)}
    assert verdicts == {Verdict.NOT_REPRODUCIBLE}


def test_the_printed_reversion_is_quarterly_and_on_levels(figures):
    figure = figures["Yearly speed of reversion of the log price"]
    assert (round(figure.ours, 3), figure.verdict) == (0.095, Verdict.WITH_SLIP)
