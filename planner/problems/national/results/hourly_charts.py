"""The charts of a plan's dispatch: the mix by year, and the hours of the last year."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.planning import Outcome
from planner.problems.result import Chart, Series, amount, by_year

_WEEK = 168
_LEAST_ROWS = 14  # of a "week", where rows are so long that a real one would show nothing


def dispatch_charts(outcome: Outcome) -> Iterator[Chart]:
    """A source has the same place, and so the same colour, in all of them."""
    system, state = outcome.system, outcome.best.state
    supply = np.vstack([state.generation, state.fossil, state.unserved])
    labels = [*system.names, "Fossil", "Unserved"]
    losses = state.generation * ~system.is_generator
    generated = np.vstack([state.generation - losses, supply[-2:]])
    mix = [Series(label, system.calendar, row / 1e9, "bars") for label, row in zip(labels, generated, strict=True)]
    mix.append(Series("Demand", system.calendar, system.residual / 1e9, "limit"))
    caption = "Generation above demand is lost in storage or spilled; a store makes none."
    if share := system.spec.demand.other_share:
        caption += f" The {amount(100 * share)}% of demand that is met from outside the plan is left out."
    yield by_year("mix", "Generation by year", "Generation", "TWh", _used(mix, supply), caption)
    plant = [
        Series(name, system.calendar, row / 1e6, "bars") for name, row in zip(labels, state.capacity, strict=False)
    ]
    yield by_year("capacity", "Capacity by year", "Capacity", "GW", plant)

    year, last = outcome.hours[-1], system.calendar[-1]
    load = system.load * system.peak[-1] / system.load.max()
    net_load = load - state.capacity[system.has_profile, -1] @ system.available[system.has_profile]
    length = min(max(round(_WEEK / system.step), _LEAST_ROWS), len(load))
    weeks = np.arange(len(load) // length * length).reshape(-1, length)
    by_net_load = weeks[np.argsort(net_load[weeks].sum(axis=1), kind="stable")]
    hardest = by_net_load[np.argsort(year.power[-1][by_net_load].sum(axis=1), kind="stable")[-1]]
    for name, rows, which in (
        (
            "hardest",
            hardest,
            "the most unserved energy or, failing that, the most demand beyond what the weather gives",
        ),
        ("typical", by_net_load[len(weeks) // 2], "the median demand beyond what the weather gives"),
    ):
        days = (rows + 0.5) * system.step / 24
        series = [Series(label, days, row[rows] / 1e6, "bars") for label, row in zip(labels, year.power, strict=True)]
        series = _used([*series, Series("Demand", days, load[rows] / 1e6, "limit")], supply)
        series += [
            Series(k, days, -row[rows] / 1e6, "bars") for k, row in zip(labels, year.charge, strict=False) if row.any()
        ]
        title, caption = f"Dispatch in the {name} week of {last}", f"The week with {which}. Charging is below zero."
        yield Chart(f"{name}-week", title, "Day of the hourly table", "Power", "GW", series, caption=caption)

    hours, prices = (np.arange(len(load)) + 1) * system.step, np.sort(year.price)[::-1]
    points = np.flatnonzero((np.diff(prices, prepend=np.inf) != 0) | (np.diff(prices, append=-np.inf) != 0))
    unit, dearest = f"{system.spec.currency}/kWh", hours[prices >= prices[0] * (1 - 1e-9)][-1]
    yield Chart(
        "price-duration",
        f"Marginal price of a kWh in {last}",
        "Hours in which the price is at least this",
        "Price",
        unit,
        [Series("Price", hours[points], prices[points])],
        "h",
        "The cost of serving one more kWh with the plant that stands. "
        f"It is at its highest, {amount(prices[0], unit)}, for {amount(dearest, 'h')}.",
        log_x=True,
    )


def _used(series: list[Series], supply: FloatArray) -> list[Series]:
    """Without fossil generation and unserved energy, which follow the technologies, if no year has any."""
    unused = {len(supply) - back for back in (1, 2) if not supply[-back].any()}
    return [each for place, each in enumerate(series) if place not in unused]
