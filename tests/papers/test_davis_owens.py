import pytest

from planner.papers import davis_owens
from planner.papers.figure import Verdict


@pytest.fixture(scope="module")
def figures():
    return {figure.name: figure for figure in davis_owens.figures()}


@pytest.mark.parametrize(
    ("name", "recomputed"),
    [
        ("NPV of switching now", -35.34),
        ("Break-even cost ratio", 1.128),
        ("Best wait", 22.66),
        ("NPV at the best date", 4.76),
        ("Best funding", 1.21),
    ],
)
def test_the_cash_flows_and_the_best_funding_reproduce(figures, name, recomputed):
    assert figures[name].ours == pytest.approx(recomputed, abs=0.005)
    assert figures[name].verdict is Verdict.REPRODUCED


@pytest.mark.parametrize(("funding", "value", "upwind"), [(0, 25.84, 26.39), (0.3, 29.00, 30.82), (1.2, 45.34, 49.92)])
def test_printed_option_values_exceed_the_closed_form_as_a_coarse_grid_does(figures, funding, value, upwind):
    figure, programme = figures[f"Option value at funding of {funding}"], davis_owens.programme(funding)
    assert (figure.ours, figure.with_slip) == pytest.approx((value, upwind), abs=0.005)
    assert figure.printed > davis_owens.SCALE * programme.option.value(programme.ratio)
    assert figure.verdict is not Verdict.REPRODUCED


def test_the_shares_of_timing_and_insurance_are_swapped(figures):
    assert figures["Timing's share of the gain over NPV"].verdict is Verdict.WITH_SLIP
