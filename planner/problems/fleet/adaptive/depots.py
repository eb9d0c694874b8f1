"""Depots in an adaptive plan: what opening one is worth, and how they enter the bound."""

from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.value_function import Supply
from planner.problems.fleet.data.links import Links
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.fleet import Fleet


def by_depot(fleet: Fleet, figures: FloatArray) -> np.ndarray:
    """`figures` by row, added up for each depot."""
    return np.bincount(fleet.sites.depot + 1, figures, len(fleet.depots) + 1)[1:]


def opening_gains(
    fleet: Fleet, waits: FloatArray, later: FloatArray, outlook: FloatArray, due: IntArray
) -> tuple[IntArray, FloatArray]:
    """Each depot's Supply while it stays closed; and what opening it gains with no conversion, by (year, depot).

    Opening lifts its sites from their value of waiting for it to that of waiting with it. `waits` are the values of
    all the sites that are left, by (Supply, row), and `later` is as in `Prospect`. The depots' use of the constraints
    is charged at the multipliers `outlook`, by (column, year). A depot that is `due` opens in any case.
    """
    supplied, hoping, never = (by_depot(fleet, wait) for wait in waits)
    hopes = (hoping + later >= never) | (due < fleet.years)
    charge = np.outer(np.einsum("cu,tuc->t", outlook, fleet.constraints.depot_use), fleet.depots.cost)
    lift = supplied - np.where(hopes, hoping + later, never)
    return np.where(hopes, Supply.LATER, Supply.NEVER), fleet.depots.saving - charge + lift


def sharing_depots(relaxation: Relaxation, multipliers: FloatArray) -> Fleet:
    """A relaxation of the depots: each site that uses one pays a part of it, when it converts, and not from a budget.

    The parts add up to the whole, so the bound holds. They follow what the depot is worth to each site at these
    multipliers, so that a depot which is worth opening is nearly all paid for.
    """
    fleet, sites = relaxation.posed, relaxation.posed.sites
    needing, free = fleet.depots.needed[:, None] & (sites.depot >= 0), sites.deadline == fleet.years
    unlinked = replace(fleet.candidates, sites=replace(sites, links=Links.among(len(sites))))
    supplied = replace(fleet, candidates=unlinked).without_depots()
    unsupplied = supplied.with_savings(np.where(needing & free, -np.inf, fleet.saving))
    with_it, without = (Relaxation(f, relaxation.firm_years).site_values(multipliers) for f in (supplied, unsupplied))
    # A committed site counts as a typical one, and no site as nothing, so that every depot has someone to pay.
    worth = np.maximum(with_it - without, 0) + sites.count * fleet.candidates.typical_saving * np.where(free, 1e-6, 1)
    part = worth / np.bincount(sites.depot + 1, worth)[sites.depot + 1] / sites.count
    charges = (fleet.depots.saving[:, sites.depot] * part)[:, None] * needing
    return fleet.with_savings(fleet.saving + charges).without_depots()
