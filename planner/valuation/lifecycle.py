"""The yearly cash flows of one technology over a horizon, for parts of different lives.

Everything is linear in a site's three sizes, `(1, kW of load, kWh a day)`, which is the last axis of the arrays, and
in each learning curve's cost ratio. So one table serves every site and every path of learning.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.valuation.finance import FloatArray, remaining_share

PER_SITE, PER_KW, PER_DAILY_KWH = range(3)


@dataclass(frozen=True, kw_only=True)
class Part:
    """`cost` is today's, for each unit of the size `basis`. Curve 0 is the one that never falls."""

    cost: float
    life: int
    basis: int = PER_SITE
    curve: int = 0


@dataclass(frozen=True, kw_only=True)
class Technology:
    """`burn` is kWh of fuel a kWh served when new; it rises by `degradation` a year with the first part's age."""

    parts: Sequence[Part] = ()
    burn: float = 0.0
    degradation: float = 0.0
    fixed_om: float = 0.0
    fixed_om_basis: int = PER_SITE
    variable_om: float = 0.0
    variable_om_growth: float = 0.0


@dataclass(frozen=True)
class Flows:
    """Undiscounted flows of a technology that stays to the horizon. Part flows are by (year bought, curve, size).

    `first` is the owner's share of the first installation and `subsidy` the state's; `again` are later purchases.
    `credit` and `subsidy_credit` are what the horizon's end gives back of the owner's and the state's payments.
    `om` is by (year, size), and `burn` is kWh of fuel by year for each kWh a day.
    """

    first: FloatArray
    subsidy: FloatArray
    again: FloatArray
    credit: FloatArray
    subsidy_credit: FloatArray
    om: FloatArray
    burn: FloatArray


def cash_flows(
    technology: Technology,
    *,
    installed: int,
    years: int,
    rate: float,
    sunk: bool = False,
    owner_shares: Sequence[float] | None = None,
    curves: int = 1,
    availability: float = 1.0,
    salvage: bool = True,
) -> Flows:
    """Flows in years `0 .. years - 1` of `technology`, installed in year `installed`, which may be negative.

    The first purchase costs nothing if it is `sunk` or before year 0, and is credited at the year-0 price.
    `owner_shares` is, by part, the share of it that the owner pays.
    """
    first, subsidy, again, credit, subsidy_credit = np.zeros((5, years, curves, 3))
    for number, part in enumerate(technology.parts):
        share = 1.0 if owner_shares is None else owner_shares[number]
        place = (part.curve, part.basis)
        bought = range(installed, years, part.life)
        if installed >= 0 and not sunk:
            first[installed][place] += part.cost * share
            subsidy[installed][place] += part.cost * (1 - share)
        for year in bought[1:]:
            if year >= 0:
                again[year][place] += part.cost
        if salvage:
            worth = part.cost * remaining_share(rate=rate, left=bought[-1] + part.life - years, life=part.life)
            paid = share if len(bought) == 1 else 1.0
            credit[max(bought[-1], 0)][place] += worth * paid
            subsidy_credit[max(bought[-1], 0)][place] += worth * (1 - paid)

    t = np.arange(years)
    days = 365 * availability * (t >= installed)
    age = (t - installed) % technology.parts[0].life if technology.parts else t - installed
    om = np.zeros((years, 3))
    om[:, technology.fixed_om_basis] = technology.fixed_om * (t >= installed)
    om[:, PER_DAILY_KWH] += technology.variable_om * days * (1 + technology.variable_om_growth) ** (t + 1)
    burn = technology.burn * days * (1 + technology.degradation * age)
    return Flows(first, subsidy, again, credit, subsidy_credit, om, burn)
