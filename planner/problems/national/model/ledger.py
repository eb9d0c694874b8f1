"""Every cash flow of a national plan, by item and year. The objective, the summary and the tables are sums of it."""

from typing import Any, NamedTuple

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.model.system import System


class Item(NamedTuple):
    """What owners pay for each year's builds or running, as Pyomo expressions, and the discount factor of each.

    A `transfer` passes between owners and the state, and so costs society nothing.
    """

    amounts: list[Any]
    discount: FloatArray
    transfer: bool = False


def ledger(model: Any, system: System) -> dict[str, Item]:
    """Investment and R&D fall at a year's start, running costs at its end, and credits at the horizon."""
    start, end = system.discount[:-1], system.discount[1:]
    horizon, state_share = np.full_like(end, end[-1]), 1 - system.owner_share

    def total(price: FloatArray | float, quantity: Any) -> list[Any]:
        prices = system.labelled(price)
        return [sum(prices[k, t] * quantity[k, t] for k in model.technologies) for t in model.years]

    def bill(price: FloatArray | float, energy: Any) -> list[Any]:
        prices = np.broadcast_to(price, end.shape).tolist()
        return [each * energy[t] for each, t in zip(prices, model.years, strict=True)]

    items = {
        "investment": Item(total(1, model.investment), start),
        "subsidy and cheap loans": Item(total(-state_share, model.investment), start, transfer=True),
        "end-of-horizon credit": Item(total(-1, model.credit), horizon),
        "subsidy beyond the horizon": Item(total(state_share, model.credit), horizon, transfer=True),
        "R&D": Item(total(1, model.research), start),
        "fixed O&M": Item(total(system.fixed_om, model.capacity), end),
        "fossil generation": Item(bill(system.fuel_price, model.fossil), end),
        "carbon price": Item(bill(system.carbon_price, model.co2), end, transfer=True),
        "externality": Item(bill(system.fossil.externality, model.fossil), end),
    }
    if system.shapes:
        items["running costs"] = Item(total(system.running_price, model.generation), end)
        items["unserved energy"] = Item(bill(system.spec.demand.unserved_cost or 0, model.unserved), end)
    return items
