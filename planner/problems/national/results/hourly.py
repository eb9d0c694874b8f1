"""What a dispatch adds to a national plan's figures, tables and warnings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.national.model.system import System
from planner.problems.national.planning import Outcome
from planner.problems.result import amount

_NOTABLE = 1e-4  # of a year's demand: about an hour's blackout, and several times a usual standard of reliability


def units(system: System) -> dict[str, str]:
    """Those of the figures and columns of this module."""
    power = [f"{use}_{name}_mw" for use in ("output", "charge") for name in system.names]
    return {
        **dict.fromkeys(("curtailed_gwh", "unserved_gwh", "storage_loss_gwh"), "GWh"),
        **dict.fromkeys((*power, "peak_mw", "demand_mw", "fossil_mw", "unserved_mw", "curtailed_mw"), "MW"),
        **{f"level_{name}_mwh": "MWh" for name in system.names},
        **dict.fromkeys(("price", "mean_price", "peak_price"), f"{system.spec.currency}/kWh"),
        **dict.fromkeys(("hour", "unserved_hours"), "h"),
        "storage_cycles": "cycles",
    }


def curtailed(outcome: Outcome) -> FloatArray:
    """The kWh that each profile could have given and did not, by technology and year."""
    system, state = outcome.system, outcome.best.state
    unused = system.full_load_hours * state.capacity - state.generation
    return np.where(system.has_profile[:, None] & (unused > 1e-9 * system.residual), unused, 0)


def storage_losses(outcome: Outcome) -> FloatArray:
    """The kWh that stores took in and did not give back, by year."""
    stores = [each.storage for each in outcome.system.spec.technologies.values()]
    return np.array([1 / each.efficiency - 1 if each else 0 for each in stores]) @ outcome.best.state.generation


def surplus(outcome: Outcome) -> FloatArray:
    """The kWh that were curtailed, or spilled by plant with a least output, by year."""
    system, state = outcome.system, outcome.best.state
    made = system.is_generator[:, 0] @ state.generation + state.fossil + state.unserved
    spilled = made - system.residual - storage_losses(outcome)
    return curtailed(outcome).sum(axis=0) + np.where(spilled > 1e-7 * system.residual, spilled, 0)


def figures(outcome: Outcome) -> dict[str, float]:
    """For the summary: totals over the horizon."""
    return {"curtailed_gwh": curtailed(outcome).sum() / 1e6, "unserved_gwh": outcome.best.state.unserved.sum() / 1e6}


def plan_columns(outcome: Outcome) -> dict[str, FloatArray]:
    """By technology and year. A cycle draws from a store all that it can hold."""
    state, stores = outcome.best.state, [each.storage for each in outcome.system.spec.technologies.values()]
    full = np.array([[each.hours * each.efficiency**0.5 if each else 0] for each in stores]) * state.capacity
    cycles = state.generation / np.where(full > 0, full, np.nan)
    return {"curtailed_gwh": curtailed(outcome) / 1e6, "storage_cycles": cycles}


def year_columns(outcome: Outcome) -> dict[str, FloatArray]:
    """By year. The mean price is weighted by demand."""
    system, best = outcome.system, outcome.best
    prices = np.array([year.price for year in outcome.hours])
    return {
        "peak_mw": system.peak / 1e3,
        "curtailed_gwh": curtailed(outcome).sum(axis=0) / 1e6,
        "storage_loss_gwh": storage_losses(outcome) / 1e6,
        "unserved_gwh": best.state.unserved / 1e6,
        "unserved_hours": np.array([np.count_nonzero(year.power[-1]) * system.step for year in outcome.hours]),
        "mean_price": (prices * system.load).mean(axis=1),
        "peak_price": prices.max(axis=1),
        "running_cost": best.cash["running costs"],
        "unserved_cost": best.cash["unserved energy"],
    }


def hours_table(outcome: Outcome, t: int) -> pd.DataFrame:
    """Year t's dispatch, a row for each of the hourly table's. `hour` counts from its start, and demand is residual."""
    system, year = outcome.system, outcome.hours[t]
    unused = system.available * outcome.best.state.capacity[:, t, None] - year.power[:-2]
    columns = {"hour": system.step * np.arange(len(system.load))}
    columns["demand_mw"] = system.load * system.peak[t] / system.load.max() / 1e3
    for i, (name, technology) in enumerate(system.spec.technologies.items()):
        if technology.generates:
            columns[f"output_{name}_mw"] = year.power[i] / 1e3
        if technology.storage:
            columns |= {f"charge_{name}_mw": year.charge[i] / 1e3, f"level_{name}_mwh": year.level[i] / 1e3}
    columns |= {"fossil_mw": year.power[-2] / 1e3, "unserved_mw": year.power[-1] / 1e3}
    columns["curtailed_mw"] = np.where(unused > 1e-9 * system.peak[t], unused, 0)[system.has_profile].sum(axis=0) / 1e3
    return pd.DataFrame(columns | {"price": year.price})


def cautions(outcome: Outcome) -> Iterator[str]:
    """Warnings about a plan by the hour."""
    system = outcome.system
    if outcome.stalled:
        yield (
            f"The search could not close the gap: costs may be {amount(outcome.accuracy, system.spec.currency)} above "
            "the least. The usual cause is one price far above the rest, such as demand.unserved_cost; lower it."
        )
    if outcome.baseline is None and not outcome.cut_short:
        yield "Without the policy no plan was found within the limits, so figures measured from the baseline are empty."
    spilled = (surplus(outcome) - curtailed(outcome).sum(axis=0)) / system.demand
    if spilled.max() > 10 * _NOTABLE:
        yield (
            f"min_output forces more output than can be used: {spilled.max():.2%} of demand is spilled in "
            f"{system.calendar[spilled.argmax()]}. It is paid for, and any that has co2 lowers the clean share."
        )
    yield from _shedding(outcome)


def _shedding(outcome: Outcome) -> Iterator[str]:
    """Demand that goes unserved: to meet a rule, or because serving it would cost more."""
    system, unserved = outcome.system, outcome.best.state.unserved / outcome.system.demand
    usual = outcome.baseline.state.unserved / system.demand if outcome.baseline else 0 * unserved
    for rule in outcome.programme.rules:
        rows = [outcome.programme.supply_rows.get(row) for row in rule.rows.tolist()]
        if rule.is_target and all(weights is not None and not weights[-1].any() for weights in rows):
            binding = (outcome.prices[rule.rows] > 0) | (rule.excess(outcome.best.readings) > -1e-6)
            if (years := rule.years[binding & ((unserved - usual)[rule.years] > _NOTABLE)]).size:
                t = years[np.argmax(unserved[years])]
                yield (
                    f"{rule.text} is met by shedding load: {unserved[t]:.2%} of demand goes unserved in "
                    f"{system.calendar[t]}. Ease the target or the limits, or raise demand.unserved_cost."
                )
                return
    if unserved.max() > 10 * _NOTABLE:
        t = int(np.argmax(unserved))
        yield (
            f"{unserved[t]:.2%} of demand ({amount(outcome.best.state.unserved[t] / 1e6, 'GWh')}) goes unserved in "
            f"{system.calendar[t]}: the limits allow no more plant, or it would cost more than demand.unserved_cost."
        )
