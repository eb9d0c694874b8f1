"""Banerjee's tutorial: diesel, or PV with a battery, at one tower off the grid."""

from functools import partial
from typing import Any

from planner.inputs.units import factor
from planner.papers.dataset import paper_inputs
from planner.papers.figure import Figure
from planner.valuation.finance import capital_recovery_factor

INPUTS = paper_inputs("banerjee")
DIESEL, PV = INPUTS["diesel"], INPUTS["pv"]
ENERGY = INPUTS["load_kw"] * 24 * 365  # kWh a year
CO2_PER_CARBON = 44 / 12
ROUNDING = 1000  # INR a year: it works in lakhs, to two decimals


def capital(technology: dict[str, Any]) -> float:
    """The price of all the parts."""
    return sum(part["cost"] for part in technology["parts"].values())


def annualised_capital(technology: dict[str, Any], *, rate: float) -> float:
    """The yearly sum that repays each part over its own life."""
    parts = technology["parts"].values()
    return sum(part["cost"] * float(capital_recovery_factor(rate=rate, life=part["life"])) for part in parts)


def figures() -> list[Figure]:
    """The tutorial's figures, in the order in which it works them."""
    fuel = ENERGY * factor("kWh", "MJ") / DIESEL["efficiency"] / DIESEL["mj_per_kg"]
    co2 = fuel * DIESEL["carbon_share"] * CO2_PER_CARBON
    diesel_running = fuel * DIESEL["price_per_kg"] + DIESEL["om_per_kwh"] * ENERGY
    pv_running = PV["om_per_kwh"] * ENERGY
    payback = (capital(PV) - capital(DIESEL)) / (diesel_running - pv_running)
    diesel = {rate: annualised_capital(DIESEL, rate=rate) + diesel_running for rate in (0.3, 0.1)}
    pv = {rate: annualised_capital(PV, rate=rate) + pv_running for rate in (0.3, 0.1)}
    cost = partial(Figure, tolerance=ROUNDING / ENERGY, unit="INR/kWh")
    return [
        Figure(
            "Capital of PV and battery",
            printed=14,
            ours=(capital(PV) - PV["parts"]["balance"]["cost"] + PV["balance_on_slide"])
            * factor("money", "lakh money"),
            with_slip=capital(PV) * factor("money", "lakh money"),
            tolerance=0.05,
            unit="lakh INR",
            reason="The working has 3 lakh for the balance of system and the slide 2.5. The other rows use 3.",
            decimals=1,
        ),
        Figure("Diesel burnt in a year", printed=4291, ours=fuel, tolerance=0.5, unit="kg", decimals=1),
        Figure("CO2 in a year", printed=13531, ours=co2, tolerance=2, unit="kg", decimals=0),  # from whole kg of diesel
        Figure("Simple payback", printed=4.1, ours=payback, tolerance=0.05, unit="years"),
        cost("Cost of electricity at 30%: diesel", printed=20.54, ours=diesel[0.3] / ENERGY),
        cost("Cost of electricity at 30%: PV", printed=27.47, ours=pv[0.3] / ENERGY),
        cost(
            "Cost of electricity at 10%: diesel",
            printed=None,
            ours=diesel[0.1] / ENERGY,
            reason="It says only that PV is then the cheaper, which holds.",
        ),
        cost("Cost of electricity at 10%: PV", printed=13.87, ours=pv[0.1] / ENERGY),
        Figure(
            "Cost of saved carbon at 30%",
            printed=13,
            ours=(pv[0.3] - diesel[0.3]) / co2,
            with_slip=(pv[0.3] - diesel_running) / co2,
            tolerance=ROUNDING / co2,
            unit="INR/kg",
            reason="It leaves out the generator's capital.",
        ),
    ]
