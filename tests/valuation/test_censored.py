import numpy as np
import pytest

from planner.valuation.censored import rise_chance, shock_lattice
from planner.valuation.prices import PriceProcess


def test_chances_are_censored():
    chances = rise_chance([-9, -0.2, 0, 0.2, 9], reversion=0.5, volatility=0.2, step=0.25)
    assert chances == pytest.approx([1, 0.625, 0.5, 0.375, 0])


@pytest.mark.parametrize("reversion", [0, 0.1, 1.5])
def test_shocks_have_mean_one_and_the_variance_of_the_process(reversion):
    process = PriceProcess(price=3, volatility=0.25, reversion=reversion, long_run_price=9 if reversion else None)
    lattice = shock_lattice(process, years=8, steps=48)
    for year, (chance, shock) in enumerate(zip(lattice.chances, lattice.prices, strict=True)):
        logs = np.log(shock)
        assert (chance.sum(), chance @ shock) == pytest.approx((1, 1))
        assert chance @ (logs - chance @ logs) ** 2 == pytest.approx(process.log_variance(year), rel=0.01, abs=1e-12)
