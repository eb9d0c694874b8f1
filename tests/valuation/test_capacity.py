import numpy as np
import pytest
from scipy.integrate import quad

from planner.valuation.capacity import Curves, Stocks


def curves(doing):
    column = np.ones((2, 1))
    return Curves(
        capex=1000 * column,
        floor=0.2 * column,
        experience=50 * column,
        doing=doing * column,
        knowledge=100 * column,
        searching=0.1 * column,
        depreciation=np.array([[0.0], [0.5]]),
        lag=np.array([[1], [2]]),
        world_build=np.full((2, 3), 10.0),
        world_research=np.array([[1.0, 1, 1], [0, 0, 0]]),
        spillover=np.array([[1, 0.25], [0, 1]]),
    )


def test_stocks_follow_lag_depreciation_and_spillover():
    stocks = curves(0.3).stocks(build=np.array([[1.0, 2, 3], [0, 0, 0]]), research=np.array([[40.0, 0, 0], [0, 8, 0]]))
    assert stocks.experience.tolist() == [[50, 61, 73, 86], [50, 60, 70, 80]]
    assert stocks.knowledge.tolist() == [[100, 141, 142, 143], [100, 50, 35, 25.5]]


@pytest.mark.parametrize("doing", [0, 0.3, 1, 1 + 1e-12, 2.5])
def test_investment_is_the_integral_and_has_its_slopes(doing):
    def invest(build, experience, knowledge):
        stocks = Stocks(np.full((2, 2), experience), np.full((2, 2), knowledge))
        return np.array(curves(doing).investment(np.full((2, 1), build), stocks))[:, 0, 0]

    point = np.array([400.0, 70, 130])
    amount, *slopes = invest(*point)
    assert amount == pytest.approx(quad(lambda x: 200 + 800 * (x / 50) ** -doing * 1.3**-0.1, 70, 470)[0], rel=1e-9)
    differences = [(invest(*point + step)[0] - invest(*point - step)[0]) / 2e-3 for step in 1e-3 * np.eye(3)]
    assert slopes == pytest.approx(differences, rel=1e-6, abs=1e-6)
