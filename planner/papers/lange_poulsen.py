"""Lange and Poulsen (2016): the option to replace one tower's diesel generator with a fuel cell.

The thesis's year 1 is date 0 here. It lists a year's nodes from the highest price down, and a Lattice from the lowest.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from planner.arrays import FloatArray
from planner.inputs.units import factor
from planner.papers.dataset import paper_inputs
from planner.papers.figure import Figure, worst_entry
from planner.valuation.finance import annuity, discount_factors
from planner.valuation.lattice import Lattice, waiting_values
from planner.valuation.learning import cost_ratio

INPUTS = paper_inputs("lange-poulsen")
TOWER, DIESEL, FUEL_CELL, PRINTED = (INPUTS[key] for key in ("tower", "diesel", "fuel_cell", "printed"))
YEARS = np.arange(1, TOWER["years"] + 1)
ENERGY = TOWER["load_kw"] * TOWER["hours_per_year"] * TOWER["availability"]  # kWh a year
LEARNING_RATE = 1 - 2 ** -INPUTS["learning"]["exponent"]
DOUBLING_TIME = np.log(2) / INPUTS["learning"]["capacity_growth"]
YEARLY_LEARNING = LEARNING_RATE / DOUBLING_TIME
ROUNDING = 0.001  # the share by which a sum may miss its print, as the fuel prices are printed to three digits


def component_costs() -> dict[str, float]:
    """Table 3.13: each unit price, extended in a straight line to the tower's size, times the units needed."""
    stack, size = INPUTS["stack"], TOWER["load_kw"]
    cells, quotes = stack["cells"] * size, stack["quotes"]

    def price(part: str) -> float:
        return float(np.polyval(np.polyfit(quotes["sizes_kw"], quotes[part], 1), size))

    return {
        "membrane": price("membrane") * stack["plate_m2"] * cells,
        "electrodes": price("electrode") * stack["coated_m2"] * cells,
        "frames": price("frame") * cells,
        "half plates": price("half_plate") * stack["half_plates"] * size,
        "assembly": price("assembly") * size,
        "balance of plant": stack["balance_of_plant"] * size,
    }


def _fuel_burnt(technology: dict[str, Any]) -> FloatArray:
    """MMBtu in each year."""
    return ENERGY * (technology["heat_rate"] + technology["heat_rate_rise"] * (YEARS - 1)) / 1e6


@dataclass(frozen=True, kw_only=True)
class Tower:
    """The thesis's model. Fuel prices are per MMBtu, and costs are discounted to year 0 at the WACC.

    `growth_twice` grows diesel's price once more from year 2 on, as appendix 3 and equation 5.8 do together.
    `stray_om` adds year 10's O&M to year 11's nodes, as table 5.5 does.
    """

    wacc: float = TOWER["wacc"]
    diesel_price: float = DIESEL["fuel_price"]
    methanol_price: float = FUEL_CELL["fuel_price"]
    growth_twice: bool = True
    stray_om: bool = False

    @property
    def discount(self) -> FloatArray:
        return discount_factors(rate=self.wacc, years=len(YEARS))

    def generator_cost(self, price: FloatArray | float, date: int = 0) -> FloatArray:
        """Equation 5.10: running the generator from `date` to the end, with diesel then at `price`."""
        fuel = _fuel_burnt(DIESEL) * (1 + DIESEL["fuel_growth"]) ** (YEARS - date) * self.discount[1:]
        om = (DIESEL["fixed_om"] + DIESEL["variable_om"] * (1 + TOWER["variable_om_growth"]) ** YEARS) * self.discount[
            1:
        ]
        first = date - 1 if self.stray_om and date == 10 else date
        return price * fuel[date:].sum() + om[first:].sum()

    def strike(self, date: int = 0) -> float:
        """Equation 5.11: buying the fuel cell at `date` and running it to the end.

        Variable O&M grows with the unit's age; the heat rate and methanol's price grow with the calendar.
        """
        production = sum(component_costs().values()) * (1 - YEARLY_LEARNING) ** date
        capital = production * (1 + FUEL_CELL["markup"]) + FUEL_CELL["installation"]
        fuel = _fuel_burnt(FUEL_CELL) * self.methanol_price * (1 + FUEL_CELL["fuel_growth"]) ** YEARS
        variable = FUEL_CELL["variable_om_per_kwh"] * ENERGY * (1 + TOWER["variable_om_growth"]) ** (YEARS - date)
        running = (fuel + variable + FUEL_CELL["fixed_om"]) * self.discount[1:]
        return float(capital * self.discount[date] + running[date:].sum())

    def underlying(self) -> list[FloatArray]:
        """Table 5.5's upper figures: the generator's cost from each node."""
        extra = 1 + DIESEL["fuel_growth"] if self.growth_twice else 1
        return [
            self.generator_cost(self.diesel_price * level * (extra if date else 1), date)
            for date, level in enumerate(binomial_lattice().prices)
        ]

    def payoffs(self) -> list[FloatArray]:
        """The saving from replacing at each node."""
        return [cost - self.strike(date) for date, cost in enumerate(self.underlying())]

    def option_value(self) -> float:
        """The value of the choice, at year 1."""
        return float(solve(self.payoffs())[0][0][0])

    def option_rounding(self) -> float:
        """How far the option value moves with half a cent in each fuel price, which is all that the print settles."""
        moved = replace(self, diesel_price=self.diesel_price + 0.005, methanol_price=self.methanol_price - 0.005)
        return moved.option_value() - self.option_value()


def binomial_lattice(steps: int = len(YEARS) - 1) -> Lattice:
    """Appendix 3: Cox, Ross and Rubinstein's lattice with yearly steps, from a price of 1."""
    up = np.exp(INPUTS["lattice"]["volatility"])
    rise = (np.exp(INPUTS["lattice"]["risk_free_rate"]) - 1 / up) / (up - 1 / up)
    prices = [up ** np.arange(-date, date + 1, 2) for date in range(steps + 1)]
    return Lattice(prices, [(1 - rise) * np.eye(n, n + 1) + rise * np.eye(n, n + 1, 1) for n in range(1, steps + 1)])


def solve(
    payoffs: list[FloatArray], *, rate: float = INPUTS["lattice"]["risk_free_rate"]
) -> tuple[list[FloatArray], list[np.ndarray]]:
    """Each node's option value and decision (W, R or N), discounting every step at the continuous `rate`."""
    values, decisions = [], []
    steps = waiting_values(binomial_lattice(), lambda date: payoffs[date] * np.exp(-rate * date), last=len(YEARS) - 1)
    for date, now, wait in steps:
        values.append(np.maximum(now, wait) * np.exp(rate * date))
        decisions.append(np.select([now > wait, wait > 0], ["R", "W"], "N"))
    return values[::-1], decisions[::-1]


def _money(name: str, printed: float, ours: float, **more: Any) -> Figure:
    return Figure(name, printed=printed, ours=float(ours), tolerance=max(ROUNDING * printed, 0.5), unit="USD", **more)


def _build_up() -> list[Figure]:
    costs = component_costs()
    costs["whole system"] = sum(costs.values())
    printed = (221.85, 851.54, 249.11, 1249.78, 112.20, 9472.40, 12156.89)
    return [
        Figure(f"Table 3.13: {name}", printed=figure, ours=cost, tolerance=0.01, unit="USD")
        for (name, cost), figure in zip(costs.items(), printed, strict=True)
    ]


def _costs(tower: Tower) -> list[Figure]:
    running = float(tower.generator_cost(tower.diesel_price))
    fuel_cell, diesel = tower.strike(), DIESEL["capital"] + running
    discounted = ENERGY / 1000 * float(annuity(rate=tower.wacc, years=len(YEARS)))
    undiscounted = ENERGY / 1000 * len(YEARS)
    lcoe = partial(Figure, tolerance=0.5, unit="USD/MWh", decimals=0)
    reason = "It divides by undiscounted energy, against its own equation 3.5."
    return [
        _money("Present cost at its fuel prices: fuel cell", 25025, fuel_cell, decimals=0),
        _money("Present cost at its fuel prices: diesel", 16750, diesel, decimals=0),
        _money("Present cost at its fuel prices: diesel, running only", 12986, running, decimals=0),
        lcoe(
            "LCOE: fuel cell",
            printed=311,
            ours=fuel_cell / discounted,
            with_slip=fuel_cell / undiscounted,
            reason=reason,
        ),
        lcoe("LCOE: diesel", printed=208, ours=diesel / discounted, with_slip=diesel / undiscounted, reason=reason),
    ]


def _units(tower: Tower) -> list[Figure]:
    right = replace(
        tower,
        diesel_price=DIESEL["price_per_litre"] / (DIESEL["btu_per_gallon"] * factor("Btu/gal", "MMBtu/L")),
        methanol_price=FUEL_CELL["price_per_kg"] / (FUEL_CELL["mj_per_kg"] * factor("MJ", "MMBtu")),
    )
    price = partial(Figure, unit="USD/MMBtu")
    return [
        price(
            "Price of diesel",
            printed=DIESEL["fuel_price"],
            ours=right.diesel_price,
            with_slip=DIESEL["price_per_litre"] / DIESEL["btu_per_gallon"] * 1e6,
            tolerance=0.04,  # half a cent in the price per litre
            reason="It divides a price per litre by an energy per gallon.",
        ),
        price(
            "Price of methanol",
            printed=FUEL_CELL["fuel_price"],
            ours=right.methanol_price,
            with_slip=FUEL_CELL["price_per_kg"] / (FUEL_CELL["btu_per_gallon"] * FUEL_CELL["methanol_share"]) * 1e6,
            tolerance=0.13,  # half a cent in the price per kilogram
            reason="It divides a price per kilogram by an energy per gallon.",
        ),
        _money(
            "Present cost, units put right: diesel, running only",
            12986,
            float(right.generator_cost(right.diesel_price)),
            with_slip=float(tower.generator_cost(tower.diesel_price)),
            reason="It prices a gallon of diesel as a litre.",
            decimals=0,
        ),
        _money(
            "Present cost, units put right: fuel cell",
            25025,
            right.strike(),
            with_slip=tower.strike(),
            reason="With both fuels priced right the fuel cell is the cheaper, which reverses the thesis's conclusion.",
            decimals=0,
        ),
    ]


def _learning() -> list[Figure]:
    year = cost_ratio(experience=np.exp(INPUTS["learning"]["capacity_growth"]), learning_rate=LEARNING_RATE)
    return [
        Figure("Learning rate, from its exponent", printed=23.15, ours=100 * LEARNING_RATE, tolerance=0.005, unit="%"),
        Figure(
            "Learning in a year",
            printed=6.5,
            ours=100 * (1 - float(year)),
            with_slip=100 * YEARLY_LEARNING,
            tolerance=0.05,
            unit="%",
            reason="It divides the learning rate by the doubling time instead of compounding.",
            decimals=1,
        ),
    ]


def _printed_payoffs() -> list[FloatArray]:
    pairs = zip(PRINTED["underlying"], PRINTED["strike"], strict=True)
    return [np.array(costs[::-1]) - strike for costs, strike in pairs]


def _nodes(table: list[Any]) -> dict[str, Any]:
    """A table in the thesis's order, by the name of each node."""
    return {f"year {t}, {falls} down": cell for t, row in enumerate(table, 1) for falls, cell in enumerate(row)}


def _our_nodes(table: list[FloatArray]) -> dict[str, Any]:
    return _nodes([row[::-1] for row in table])


def _lattice(tower: Tower) -> list[Figure]:
    strikes = [_money(f"year {t + 1}", cost, tower.strike(t), decimals=0) for t, cost in enumerate(PRINTED["strike"])]
    ours, slipped = _our_nodes(tower.underlying()), _our_nodes(replace(tower, stray_om=True).underlying())
    reason = "Its year 11 also holds the O&M of year 10. Every other year agrees."
    underlying = [
        _money(node, cost, ours[node], with_slip=slipped[node], reason=reason)
        for node, cost in _nodes(PRINTED["underlying"]).items()
    ]
    values = _our_nodes(solve(_printed_payoffs())[0])
    options = [
        Figure(node, printed=value, ours=values[node], tolerance=0.5, unit="USD")  # strikes are printed in whole USD
        for node, value in _nodes(PRINTED["option"]).items()
    ]
    return [
        worst_entry(strikes, table="Table 5.5: strike prices"),
        worst_entry(underlying, table="Table 5.5: generator's costs"),
        worst_entry(options, table="Table 5.5: option values from its printed lattice"),
    ]


def _option_values(tower: Tower) -> list[Figure]:
    from_print = float(solve(_printed_payoffs())[0][0][0])
    value = partial(Figure, tolerance=tower.option_rounding(), unit="USD", decimals=1)
    retraced = partial(value, printed=641.73, with_slip=replace(tower, stray_om=True).option_value())
    return [
        value("Option value from its printed lattice", printed=641.73, ours=from_print),
        value("Option value in its summary", printed=462, ours=from_print, reason="A misprint for 642."),
        retraced("Option value from its inputs", ours=tower.option_value(), reason="The stray O&M in year 11."),
        retraced(
            "Option value, with diesel's growth applied once",
            ours=replace(tower, growth_twice=False).option_value(),
            reason="From year 2 on it applies a year's growth twice: in appendix 3's price, then in equation 5.8.",
        ),
        retraced(
            "Option value, discounted once",
            ours=float(solve(tower.payoffs(), rate=0)[0][0][0]),
            reason="Its nodes, already discounted to year 0 at the WACC, are discounted again at the risk-free rate.",
        ),
        *(
            value(
                f"Option value at a WACC of {other.wacc:.0%}",
                printed=printed,
                ours=other.option_value(),
                tolerance=other.option_rounding(),
                reason="The steps that give its base case do not give this, and it shows no working.",
            )
            for other, printed in ((replace(tower, wacc=0.10), 2284), (replace(tower, wacc=0.20), 232))
        ),
    ]


def _decisions(tower: Tower) -> list[Figure]:
    decisions, chances = solve(tower.payoffs())[1], binomial_lattice().chances
    ours, printed = _our_nodes(decisions), _nodes(PRINTED["decisions"])
    same = sum(ours[node] == printed[node] for node in printed)
    rows = [Figure("Table 5.6: same decision", printed=len(printed), ours=same, tolerance=0, unit="nodes", decimals=0)]
    chance = partial(Figure, unit="%")
    for name, figures in PRINTED["chances"].items():
        shares = [100 * odds[choice == name[0].upper()].sum() for odds, choice in zip(chances, decisions, strict=True)]
        entries = [
            chance(f"year {year}", printed=figure, ours=share, tolerance=0.05)
            for year, figure, share in zip(YEARS, figures, shares, strict=True)
        ]
        rows.append(worst_entry(entries, table=f'Appendix 4: chance of "{name}"'))
    last, later = (100 * odds[::-1] for odds in binomial_lattice(len(YEARS)).chances[-2:])
    reason = "It takes 15 steps to year 15, where its lattice and appendix 4 take 14."
    entries = [
        chance(f"{falls} down", printed=figure, ours=last[falls], with_slip=later[falls], tolerance=0.01, reason=reason)
        for falls, figure in enumerate(PRINTED["last_chances"])
    ]
    return [*rows, worst_entry(entries, table="Table 5.5: chances in year 15")]


def _fleet(tower: Tower) -> list[Figure]:
    each = np.array([tower.option_value(), replace(tower, stray_om=True).option_value(), tower.option_rounding()]) / 1e6
    figure = partial(Figure, unit="million USD", reason="The stray O&M in year 11, at every tower.")

    def row(name: str, towers: int, printed: float, rounding: float) -> Figure:
        ours, slipped, tolerance = towers * each
        return figure(name, printed=printed, ours=ours, with_slip=slipped, tolerance=tolerance + rounding)

    operators = [row(name, count, value, 0.0005) for name, (count, value) in INPUTS["towers"].items()]
    towers = sum(count for count, _ in INPUTS["towers"].values())
    return [
        worst_entry(operators, table="Table 6.1: operators' option values"),
        row(f"Table 6.1: all {towers:,} towers", towers, 255, 0.5),
    ]


def figures() -> list[Figure]:
    """The thesis's figures, in the order of its chapters."""
    tower = Tower()
    costs = [*_build_up(), *_costs(tower), *_units(tower), *_learning()]
    return [*costs, *_lattice(tower), *_option_values(tower), *_decisions(tower), *_fleet(tower)]
