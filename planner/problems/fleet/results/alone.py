"""Each site on its own, with no limits, links, depots or own learning: its option, and the technologies compared."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.inputs.schema import Schedule
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.candidates import Candidates
from planner.problems.fleet.model.costs import OUTLAY, OWNER, SOCIETY, Item
from planner.problems.fleet.model.drivers import Drivers
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.results import sized, tables
from planner.valuation.finance import capital_recovery_factor
from planner.valuation.switching import option_values


def alone(candidates: Candidates) -> Candidates:
    """The candidates when no site must be converted for the sake of one that hangs on it."""
    sites = candidates.sites
    if np.array_equal(sites.deadline, sites.committed):
        return candidates
    return Candidates.of(candidates.ledger, replace(sites, deadline=sites.committed), candidates.ratios)


def site_option_values(candidates: Candidates) -> FloatArray:
    """The option value of one site of each row. A committed site has no option, and is worth its saving."""
    sites, values = candidates.sites, option_values(candidates.switch, candidates.ledger.lattice)
    committed = np.flatnonzero(sites.committed < candidates.ledger.spec.years)
    values[committed] = candidates.saving[sites.committed[committed], :, committed].max(axis=1, initial=-np.inf)
    return values


def break_even_subsidies(candidates: Candidates, table: SiteTable) -> FloatArray:
    """By (design, row): the share of a first installation at which converting in the first year saves nothing.

    It is in place of the model's own subsidies and loans: 0 if none is needed, and NaN if the whole would not do.
    """
    spec, savings = candidates.ledger.spec, []
    for paid in (0.0, 1.0):
        subsidy = dict.fromkeys(spec.new_technologies, Schedule(((None, paid),)))
        incentives = type(spec.policy).model_construct(carbon_price=spec.policy.carbon_price, subsidy=subsidy)
        ledger = Ledger(spec.model_copy(update={"policy": incentives}), table)
        rates = -ledger.rates(OWNER, ledger.discount) * ledger.by_line(candidates.ratios)
        savings.append(ledger.change(candidates.sites, rates, slice(1))[0])
    none, whole = savings
    share = np.where(none >= 0, 0.0, _ratio(-none, whole - none))
    return np.where((share <= 1) & np.isfinite(candidates.saving[0]), share, np.nan)


def sites_table(
    candidates: Candidates, table: SiteTable, values: FloatArray, triggers: FloatArray, subsidies: FloatArray
) -> pd.DataFrame:
    """For one site of each row."""
    saving, spec, rows = candidates.saving, candidates.ledger.spec, np.arange(len(candidates.sites))
    year, design = np.divmod(saving.reshape(-1, len(rows)).argmax(axis=0), saving.shape[1])
    best, now, committed = saving[year, design, rows], saving[0].max(axis=0), candidates.sites.committed < spec.years
    pays = (best > 0) | committed
    converts = pays & (now >= values - 1e-12 * np.abs(values))
    decision = np.where(converts, 0, np.where(committed | (values > 0), 1, 2))
    columns = {
        "count": candidates.sites.count,
        "decision": tables.named(decision, ["convert", "wait", "keep"]),
        "option_value": values,
        "saving_now": np.where(np.isfinite(now), now, np.nan),
        "best_fixed_technology": tables.named(np.where(pays, design, -1), candidates.ledger.technologies),
        "best_fixed_year": tables.calendar(spec, year, pays),
        "best_fixed_saving": np.where(pays, best, 0),
        "break_even_subsidy": np.fmin.reduce(subsidies),
        **sized.best_size_columns(candidates, table),
    }
    by_year = tables.triggers_table(candidates.ledger, table, triggers, rows)
    frame = pd.concat([by_year[["site"]].assign(**columns), by_year.iloc[:, 1:]], axis=1)
    return tables.with_labels(frame, table, rows)


def technologies_table(candidates: Candidates, table: SiteTable, subsidies: FloatArray) -> pd.DataFrame:
    """At each site: keeping what stands there, and each possible technology installed in the first year.

    One with parts to size has the size that then saves most.
    """
    ledger, sites, spec = candidates.ledger, candidates.sites, candidates.ledger.spec
    row, choice = np.nonzero(np.vstack([np.ones(len(sites), dtype=bool), _compared(candidates)]).T)
    running = dict.fromkeys((Item.FUEL, Item.OM, Item.CARBON), 1.0), np.arange(spec.years + 1) == 1
    sums: list[tuple[dict[Item, float], Any]] = [
        (OWNER, ledger.discount),
        (SOCIETY, ledger.discount),
        (OUTLAY, 1.0),
        running,
    ]
    sums += [({Item.CO2: 1.0}, 1 / spec.years), ({Item.CO2: 1.0}, ledger.discount)]
    rates = np.stack([ledger.rates(*each) for each in sums]) * ledger.by_line(candidates.ratios)
    added = np.pad(ledger.change(sites, rates, slice(1))[:, 0], ((0, 0), (1, 0), (0, 0)))[:, choice, row]
    cost, social, capex, first_year, co2, discounted_co2 = added
    kept = ledger.kept(sites, rates[[0, 4]])[:, row]
    drivers = Drivers(spec, sites, spec.incumbent)
    energy = 365 * (drivers["energy",] * spec.availability + (drivers["grid",] if spec.grid else 0))
    served = (ledger.discount[1:] @ np.broadcast_to(energy, (spec.years, len(sites))))[row]
    recovery = capital_recovery_factor(rate=spec.discount_rate, life=spec.years)
    names = [kit.technology for kit in (*ledger.standing, *ledger.designs)]
    columns = {
        "site": table.names[row],
        "technology": tables.named(np.where(choice, len(ledger.standing) + choice - 1, sites.kit[row]), names),
        "capex": capex,
        "present_cost": kept[0] + cost,
        "annualised_cost": (kept[0] + cost) * recovery,
        "lcoe": _ratio(kept[0] + cost, served),
        "payback": _ratio(capex, -first_year),
        "co2_per_year": np.maximum(kept[1] + co2, 0),
        "levelised_cost_per_tonne": _ratio(social, -discounted_co2),
        "cost_of_saved_carbon": _ratio(social * recovery, -co2),
        "break_even_subsidy": np.where(choice, subsidies[choice - 1, row], np.nan),
        **sized.size_columns(spec, table, choice - 1, row, np.zeros_like(row)),
    }
    return pd.DataFrame(columns)


def _compared(candidates: Candidates) -> np.ndarray:
    """By (design, row): whether it is possible and, of its technology's sizes, saves most in the first year."""
    ledger, sites = candidates.ledger, candidates.sites
    possible = sites.earliest < ledger.spec.years
    if ledger.spec.sized_technologies:
        rates = ledger.rates(OWNER, ledger.discount) * ledger.by_line(candidates.ratios)
        cost = ledger.change(sites, rates, slice(1))[0]
        for name in ledger.spec.sized_technologies:
            own = np.flatnonzero([technology == name for technology in ledger.technologies])
            for k in own:
                if (serves := ledger.designs[k].design.serves) is not None:
                    possible[k] &= serves[0, sites.row]
            possible[own] &= own[:, None] == own[np.where(possible[own], cost[own], np.inf).argmin(axis=0)]
    return possible


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return above / np.where(below > 0, below, np.nan)
