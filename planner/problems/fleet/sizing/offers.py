"""A table of sites with sizes on offer: those that the planner chooses, or those that a plan or a user names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError
from planner.problems.base import Model, Options
from planner.problems.fleet.data.designs import Design
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.lagrangian.dual import minimise_dual
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.cohorts import numbered
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.limits import stated
from planner.problems.fleet.model.plan import running_total

_SAMPLE = 2_500  # rows on which the multipliers are estimated, to within a few per cent
_ROUNDS = 3  # of choosing sizes and pricing the limits in turn: the multipliers hardly move after the second
_COOLING = [(0.1, 30), (0.02, 40)]
_SAME = 1e-6  # kWp or kWh

Sizes = Mapping[str, FloatArray]
"""For each technology with parts to size: kWp and kWh by (offer, PV or battery, row). Both 0 is no offer."""


def offer_sizes(model: Model, options: Options, *, alone: bool = False) -> Model:
    """`model` with the sizes worth offering in its plan, or to each site `alone`; itself if it has none to choose.

    This is column generation, cut short: sizes are chosen at the constraints' multipliers, and the multipliers are
    found with those sizes, in turn, on a sample of the fleet. The plan's bound holds over the sizes that are offered.
    """
    spec, table = model.spec, model.data
    if not spec.sized_technologies or any(design.is_sized for design in table.designs):
        return model
    from planner.problems.fleet.sizing.choice import Charges, choose, is_late
    from planner.problems.fleet.sizing.supply import Supply

    options.progress("Sizing PV and batteries")
    names, adaptive = spec.sized_technologies, alone or spec.firm_years < spec.years
    ledger = Ledger(spec, replace(table, designs=[*table.designs, *map(Design, names)], fitted=_fitted(spec, table)))
    charges = dict.fromkeys(names, Charges())
    supplies = {name: Supply(spec, table, name) for name in names}
    if not alone and any(any(limit.schedules.values()) for limit in stated(spec)):
        sample = _sample(table, options.seed)
        trials = supplies if sample is table else {name: supply.of(sample) for name, supply in supplies.items()}
        multipliers = None
        for _ in range(_ROUNDS):
            if is_late(options):
                break
            sizes = {name: choose(trial, ledger, charges[name], options, rough=True) for name, trial in trials.items()}
            designs = [design for name, trial in trials.items() for design in trial.designs(sizes[name], rough=True)]
            fleet = Fleet.of(spec, _with_designs(spec, sample, designs)).without_depots()
            relaxation = Relaxation(fleet, spec.years)
            if fleet.stranded().any():
                break
            multipliers = minimise_dual(
                relaxation, relaxation.zero() if multipliers is None else multipliers, _COOLING, options
            )
            charges = {name: Charges.of(fleet, multipliers, name) for name in names}
            if not any(charges.values()):
                break
    chosen = {
        name: choose(supply, ledger, charges[name], options, adaptive=adaptive) for name, supply in supplies.items()
    }
    table = _with_designs(spec, table, [one for name in names for one in supplies[name].designs(chosen[name])])
    _check_commitments(spec, table)
    return replace(model, data=table)


def offer_common_sizes(models: Sequence[Model], options: Options) -> list[Model]:
    """Scenarios of the same sites and technologies, each offered the sizes that any of them would choose."""
    if not models[0].spec.sized_technologies:
        return list(models)
    own = [offered_sizes(model.spec, offer_sizes(model, options).data) for model in models]
    sizes = {}
    for name in own[0]:
        offers = np.concatenate([each[name] for each in own])
        offer, row = np.nonzero(offers.any(axis=1))
        rank = _ranks(row, offers[offer, :, row].T)
        sizes[name] = np.zeros((rank.max(initial=0) + 1, *offers.shape[1:]))
        sizes[name][rank, :, row] = offers[offer, :, row]
    return [replace(model, data=with_sizes(model.spec, model.data, sizes)) for model in models]


def offered_sizes(spec: FleetSpec, table: SiteTable) -> Sizes:
    """What `table` has on offer."""
    return {
        name: np.stack([design.sizes for design in table.designs if design.technology == name])
        for name in spec.sized_technologies
    }


def with_sizes(spec: FleetSpec, table: SiteTable, sizes: Sizes) -> SiteTable:
    """`table` with `sizes` offered after any that it has."""
    if not sizes:
        return table
    from planner.problems.fleet.sizing.supply import Supply

    designs = [design for name, own in sizes.items() for design in Supply(spec, table, name).designs(own)]
    return _with_designs(spec, table, designs)


def find_designs(
    spec: FleetSpec, table: SiteTable, row: IntArray, technology: IntArray, sizes: FloatArray
) -> tuple[SiteTable, IntArray]:
    """The design of each listed conversion, in a table that has been given any of their `sizes` that it lacked.

    `technology` is a position among the new ones, and `sizes` are by (PV or battery, conversion). The design is -1
    where the row or the technology is, or where sizes are needed and are NaN or both 0.
    """
    design = np.full(len(row), -1)
    added: dict[str, FloatArray] = {}
    for position, name in enumerate(spec.new_technologies):
        own = np.flatnonzero((technology == position) & (row >= 0))
        has = np.array([[part is not None] for part in spec.technologies[name].sized_parts])
        wanted = np.where(has, sizes[:, own], 0)
        for k, one in reversed(list(enumerate(table.designs))):
            if one.technology == name:
                same = (np.abs(one.sizes[:, row[own]] - wanted) < _SAME).all(axis=0) if one.is_sized else slice(None)
                design[own[same]] = k
        if has.any():
            sound = wanted.sum(axis=0) > 0
            design[own[~sound]] = -1
            own, wanted = own[sound & (design[own] < 0)], wanted[:, sound & (design[own] < 0)]
            offer = _ranks(row[own], wanted)
            if len(own) or not any(one.technology == name for one in table.designs):
                design[own] = len(table.designs) + sum(map(len, added.values())) + offer
                added[name] = np.zeros((offer.max(initial=0) + 1, 2, len(table.sites)))
                added[name][offer, :, row[own]] = wanted.T
    return with_sizes(spec, table, added), design


def _ranks(row: IntArray, sizes: FloatArray) -> IntArray:
    """Each conversion's number among the distinct sizes of its row."""
    if not len(row):
        return row
    distinct = numbered(row, *(np.unique(size, return_inverse=True)[1] for size in sizes))
    rows = row[np.unique(distinct, return_index=True)[1]]
    return running_total(np.ones(len(rows), dtype=np.intp), rows)[distinct]


def _with_designs(spec: FleetSpec, table: SiteTable, designs: list[Design]) -> SiteTable:
    earliest = []
    for design in designs:
        allowed = table.hourly.earliest[spec.new_technologies.index(design.technology)]
        years = (np.arange(spec.years)[:, None] >= allowed) & design.sizes.any(axis=0)
        years &= True if design.serves is None else design.serves
        earliest.append(np.where(years.any(axis=0), years.argmax(axis=0), spec.years))
    sites = replace(table.sites, earliest=np.vstack([table.sites.earliest, *earliest]).astype(np.int16))
    return replace(table, sites=sites, designs=[*table.designs, *designs], fitted=table.fitted or _fitted(spec, table))


def _fitted(spec: FleetSpec, table: SiteTable) -> dict[str, Design]:
    """The sizes that stand at the sites which were converted before the start."""
    from planner.problems.fleet.sizing.supply import Supply

    fitted, installed = {}, np.array([year for _, year in table.kits])[table.sites.kit]
    for name in spec.sized_technologies:
        if (own := np.array([technology == name for technology, _ in table.kits])[table.sites.kit]).any():
            (fitted[name],) = Supply(spec, table, name).designs(np.where(own, table.hourly.sizes, 0)[None], installed)
    return fitted


def _sample(table: SiteTable, seed: int) -> SiteTable:
    """Rows drawn evenly from the fleet in order of energy, each standing for its share of the sites."""
    sites = table.sites
    if len(sites) <= _SAMPLE:
        return table
    order = np.lexsort((sites.load_kw * sites.hours, sites.hours == 24, *sites.groups))
    marks = (np.arange(_SAMPLE) + np.random.default_rng(seed).random(_SAMPLE)) * sites.count.sum() / _SAMPLE
    rows, draws = np.unique(order[np.searchsorted(sites.count[order].cumsum(), marks)], return_counts=True)
    count = np.diff(np.rint(draws.cumsum() * sites.count.sum() / _SAMPLE), prepend=0).astype(np.int64)
    sample = table.take(rows)
    return replace(sample, sites=replace(sample.sites, count=count))


def _check_commitments(spec: FleetSpec, table: SiteTable) -> None:
    sites = table.sites
    if len(stuck := np.flatnonzero((sites.committed < spec.years) & (sites.earliest.min(axis=0) > sites.committed))):
        raise InputError(
            *(
                f"{spec.sites.file}: site {table.names[row]}: its committed technology has no size that fits and "
                "serves enough of its load; raise `most` or its max_pv_kw, or lower `availability`"
                for row in stuck[:10]
            )
        )
