"""Das Gupta (2018): when India should deploy more wind and solar power.

The paper leaves much unsaid. This reading has a straight line for the renewable cost, quantities and cost frozen at
the year of deployment, extra coal that rises evenly with the calendar, and every price at every date.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.papers.dataset import paper_inputs
from planner.papers.figure import Figure
from planner.valuation.censored import rise_chance, shock_lattice
from planner.valuation.deployment import Deployment
from planner.valuation.lattice import Lattice
from planner.valuation.prices import PriceProcess

INPUTS = paper_inputs("das-gupta")
GEOMETRIC, REVERTING, LAST = INPUTS["geometric"], INPUTS["reverting"], INPUTS["years"]
YEARS = np.arange(LAST + 1)
DISCOUNT = INPUTS["discount_factor"] ** YEARS
NODES = np.arange(-3 * LAST, 3 * LAST + 1)  # net rises of the price; today's is 0
COST = np.interp(YEARS, [0, LAST], INPUTS["renewable_cost"])
COAL_GENERATION = INPUTS["extra_coal_generation"] * YEARS / LAST  # in 2030, by year of deployment
GENERATION = INPUTS["renewable_generation"] - COAL_GENERATION
SUPPORT = (INPUTS["feed_in_tariff"] - COST) * GENERATION
billions = partial(Figure, unit="billion INR", tolerance=0.5, decimals=0)
percent = partial(Figure, unit="%", tolerance=0.005)


def lattices() -> tuple[Lattice, Lattice]:
    """The geometric lattice of section 3.1, and the censored one of equation 9."""
    rise = math.exp(GEOMETRIC["volatility"])
    long_run = REVERTING["long_run_price"] * INPUTS["inr_per_usd"]
    excess = math.log(INPUTS["coal_price"] / long_run) + NODES * REVERTING["volatility"]
    censored = rise_chance(excess, reversion=REVERTING["reversion"], volatility=REVERTING["volatility"], step=1)
    return (
        _full_lattice(GEOMETRIC["volatility"], (math.exp(GEOMETRIC["drift"]) - 1 / rise) / (rise - 1 / rise)),
        _full_lattice(REVERTING["volatility"], censored),
    )


def _full_lattice(volatility: float, up: ArrayLike) -> Lattice:
    up = np.broadcast_to(up, NODES.shape)
    move = np.diag(up[:-1], 1) + np.diag(1 - up[1:], -1)
    return Lattice([INPUTS["coal_price"] * np.exp(NODES * volatility)] * (LAST + 1), [move] * LAST)


def solve(
    lattice: Lattice, *, charge: FloatArray, cost: FloatArray = COST, research: float = INPUTS["research"]
) -> tuple[float, dict[int, float]]:
    """Equations 13 and 16 as printed: today's value, and each year's highest price at which the planner waits."""
    margin = INPUTS["electricity_price"] * INPUTS["coal_utilisation"] - INPUTS["externality"]
    flow = margin * COAL_GENERATION + (INPUTS["feed_in_tariff"] - cost) * GENERATION
    coal = INPUTS["extra_coal"] * YEARS / LAST / 1000  # billions of tonnes
    value, triggers = np.zeros(len(NODES)), {}
    for year in reversed(range(LAST + 1)):
        prices, discount = lattice.prices[year], DISCOUNT / DISCOUNT[year] * (year <= YEARS)
        deploy = flow[year] * discount.sum() + coal[year] * prices + lattice.outlook[year] @ (coal * discount)
        wait = INPUTS["discount_factor"] * lattice.moves[min(year, LAST - 1)] @ value - research
        value = np.maximum(deploy - charge[year], wait)
        triggers[year] = float(prices[(value == wait) & (np.abs(NODES) <= LAST)].max(initial=0))
    return float(value[NODES == 0][0]), triggers


def coherent_value() -> float:
    """The value when each added kWh saves coal and its externality, less the renewable cost, as in a timing model."""
    demand = INPUTS["renewable_generation"] / INPUTS["target_share"] * (1 + INPUTS["demand_growth"]) ** (YEARS - LAST)
    gain = (_share(0) - _share(1)) / 100
    present = gain * np.maximum(YEARS - YEARS[:, None], 0) * demand * DISCOUNT
    growth = math.expm1(GEOMETRIC["drift"])
    process = PriceProcess(price=INPUTS["coal_price"], growth=growth, volatility=GEOMETRIC["volatility"])
    deployment = Deployment(
        process=process,
        shocks=shock_lattice(process, years=LAST, steps=1),
        fuel=present * INPUTS["extra_coal"] / INPUTS["extra_coal_generation"] / 1000,
        certain=(INPUTS["externality"] - COST) * present.sum(axis=1),
        research=INPUTS["research"] * DISCOUNT,
    )
    return deployment.best().value


def figures() -> list[Figure]:
    """The inputs that the paper derives, its values and its trigger prices."""
    geometric, reverting = lattices()
    return [
        *_derived_inputs(),
        *_results("geometric", geometric, GEOMETRIC, "Found on one reading of the paper, as the highest waiting node."),
        *_results("mean-reverting", reverting, REVERTING, "The same reading misses all but the last of these."),
        billions(
            "Value with coal and externality as savings, geometric",
            printed=None,
            ours=coherent_value(),
            reason="Equation 13 counts extra coal and the tariff's cost as benefits. Put right, it deploys at once.",
        ),
    ]


def _share(year: int) -> float:
    return float(100 * INPUTS["target_share"] * GENERATION[year] / GENERATION[0])


def _derived_inputs() -> list[Figure]:
    charge = np.cumsum(SUPPORT)
    fitted = "No independent check: the renewable cost is not printed, and its line was chosen to meet both ends."
    return [
        percent("Share in 2030, deploying in year 1", printed=24.23, ours=_share(1)),
        percent("Share in 2030, deploying in year 2", printed=23.46, ours=_share(2)),
        percent(
            "Share in 2030, deploying in year 10",
            printed=18.09,
            ours=_share(10),
            with_slip=_share(9),
            reason="The printed share belongs to year 9.",
        ),
        billions("Cost of deployment in year 0", printed=696.89, ours=charge[0], decimals=1, reason=fitted),
        billions("Cost of deployment in year 16", printed=23_434.15, ours=charge[-1], decimals=1, reason=fitted),
        percent(
            "Learning-by-searching rate",
            printed=7.3,
            ours=100 * (1 - 2 ** -INPUTS["searching_exponent"]),
            tolerance=0.05,
        ),
        Figure(
            "Yearly speed of reversion of the log price",
            printed=REVERTING["reversion"],
            ours=4 * REVERTING["intercept"],
            with_slip=REVERTING["intercept"] / REVERTING["long_run_price"],
            tolerance=5e-6,
            decimals=5,
            reason="The printed speed is a quarterly coefficient on price levels, used as a yearly one on their logs.",
        ),
    ]


def _results(name: str, lattice: Lattice, printed: dict[str, Any], remark: str) -> list[Figure]:
    free = np.zeros(LAST + 1)
    values = {
        "total": solve(lattice, charge=free)[0],
        "existing": solve(lattice, charge=free, cost=np.full(LAST + 1, COST[0]), research=0)[0],
    }
    triggers = solve(lattice, charge=np.cumsum(SUPPORT))[1]
    unknown = "The paper does not print its renewable cost or yearly quantities, and this reading does not give it."
    price = partial(Figure, unit="INR/t", decimals=0, reason=remark)
    entries = [
        price(f"Trigger, {name}, year {year}", printed=trigger, ours=triggers[int(year)], tolerance=1e-4 * trigger)
        for year, trigger in printed["triggers"].items()
    ]
    return [
        billions(f"Total value, {name}", printed=printed["values"]["total"], ours=values["total"], reason=unknown),
        billions(
            f"Value of existing technology, {name}",
            printed=printed["values"]["existing"],
            ours=values["existing"],
            reason=unknown,
        ),
        *entries,
    ]
