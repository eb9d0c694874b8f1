"""What `planner follow` is told: the prices seen, and the conversions really made."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError, suggest
from planner.inputs import ceilings
from planner.inputs.files import read_bytes
from planner.inputs.flags import flag_options
from planner.inputs.tables import FLAGS, Column, NoRowsError, TableFile, read_table
from planner.problems.fleet.data.columns import LISTED, Cells, match_names
from planner.problems.fleet.data.designs import sizes_of
from planner.problems.fleet.data.equipment import SIZE_COLUMNS
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan, running_total
from planner.problems.fleet.sizing.offers import find_designs
from planner.problems.result import counted

_JUMP = 3  # a price that changes by this factor in a year may be a slip, such as a gallon's for a litre's
_DEVIATIONS = 6  # unless the model's own volatility explains it, which it does not beyond this many, or 20 times


@dataclass(frozen=True)
class Given:
    """A file, with the flags that say how to read it, or a pandas table."""

    table: str | Path | pd.DataFrame
    reading: Mapping[str, Any]


@dataclass(frozen=True)
class Prices:
    """By (path, year), NaN where none was given, and each path's name and `last` year."""

    names: pd.Index
    values: FloatArray
    last: IntArray
    warnings: list[str]


@dataclass(frozen=True)
class Done:
    """The conversions made on a path, a complete record `through` a year."""

    plan: Plan
    through: int


def _read(given: Given, name: str, columns: Sequence[Column], spec: FleetSpec) -> Cells:
    if isinstance(given.table, pd.DataFrame):
        data = given.table.to_csv(index=False).encode()
        options = TableFile(file=name, decimal=".", delimiter=",", header_row=1)
    else:
        data, options = read_bytes(Path(given.table)), flag_options(given.table, given.reading)
    return Cells(spec, read_table(data, options, columns, key=FLAGS, currency=spec.currency))


def read_prices(given: Given, fleet: Fleet, *, needed_from: int) -> Prices:
    """Each path must have a price for every year from `needed_from` to its last."""
    spec, fuel = fleet.spec, fleet.spec.uncertain_fuel
    unit = re.sub(rf"{re.escape(spec.currency)}|[$€£₹]|\bRs\b", "money", fuel.price.typed_unit) if fuel else None
    columns = [
        Column("year", "whole", required=True, minimum=1000, maximum=9999),
        Column("price", "number", unit=unit, required=True, above=0, maximum=ceilings.NUMBER),
        Column("path"),
    ]
    cells = _read(given, "prices", columns, spec)
    table, frame = cells.table, cells.table.frame
    path, names = pd.factorize(frame["path"] if "path" in frame else pd.Series("1", index=frame.index))
    cells.fault(np.asarray(names == "")[path], "path", "missing; name the path in every row")
    cells.raise_faults()
    if len(names) > ceilings.PATHS or len(names) * len(fleet.sites) > ceilings.PATH_ROWS:
        most = min(ceilings.PATHS, ceilings.PATH_ROWS // len(fleet.sites))
        raise InputError(f"{table.name}: {len(names):,} paths; the most accepted for this fleet is {most:,} a call")

    year, price = frame["year"].to_numpy(dtype=np.intp) - spec.start, frame["price"].to_numpy()
    inside, horizon = (year >= 0) & (year < fleet.years), f"{spec.start} to {spec.start + fleet.years - 1}"
    values, last = np.full((len(names), fleet.years), np.nan), np.full(len(names), -1)
    values[path[inside][::-1], year[inside][::-1]] = price[inside][::-1]
    np.maximum.at(last, path, np.minimum(year, fleet.years - 1))
    repeated = inside & (values[path, np.clip(year, 0, fleet.years - 1)] != price)
    cells.fault(repeated, "year", "a second price for this year; give one a year, or add a path column")
    where = [f"{table.name}: path {name}" if "path" in frame else table.name for name in names]
    cells.faults += [f"{where[at]}: no year lies in the plan's {horizon}" for at in np.flatnonzero(last < 0)[:LISTED]]
    t = np.arange(fleet.years)
    for at, gap in np.argwhere(np.isnan(values) & (t >= needed_from) & (t <= last[:, None]))[:LISTED]:
        cells.faults.append(f"{where[at]}: no price for {spec.start + gap}; give the price at the start of each year")
    cells.raise_faults()

    if (year < 0).any() or (year > fleet.years).any():
        cells.warnings.append(f"{table.name}: prices outside the plan's years, {horizon}, are not used")
    return Prices(names, values, last, cells.warnings + (_slips(values, fleet, where) if fuel else []))


def _slips(values: FloatArray, fleet: Fleet, where: Sequence[str]) -> list[str]:
    """Warnings of the prices, by (path, year), that are implausibly far from the one before, or the model's."""
    fuel, process, year = fleet.spec.uncertain_fuel, fleet.ledger.process, np.arange(fleet.years)
    assert fuel is not None
    known = np.column_stack([np.full(len(values), process.price), values])
    latest = np.maximum.accumulate(np.where(np.isnan(known), 0, np.arange(fleet.years + 1)), axis=1)[:, :-1]
    before, waited = np.take_along_axis(known, latest, axis=1), year - np.maximum(latest - 1, 0)
    plausible = np.clip(_DEVIATIONS * process.volatility * np.sqrt(waited), np.log(_JUMP), np.log(20))
    return [
        f"{where[at]}: the price for {fleet.spec.start + t} is {values[at, t]:,.4g}, far from "
        f"{'the one before it' if latest[at, t] else 'that of the model'}, {before[at, t]:,.4g}; it is read as "
        f"{fuel.price.typed_unit}, so check its unit and decimal point"
        for at, t in np.argwhere(np.abs(np.log(values / before) - waited * np.log1p(process.growth)) > plausible)[:3]
    ]


def _rows_of(names: pd.Index, known: pd.Index) -> IntArray:
    """Each name's row, also where our own CSV guarded it against being a formula; -1 if it has none."""
    rows = known.get_indexer(names)
    return np.where(rows < 0, known.get_indexer(names.str.removeprefix("'")), rows)


def read_done(
    given: Given, fleet: Fleet, sites: SiteTable, prices: Prices, firm: Plan
) -> tuple[list[Done], IntArray, SiteTable]:
    """The distinct records, the one of each path, and the sites with any sizes added that the plan did not offer.

    A line with a count of 0 only dates the record. An empty table says that nothing was converted before the latest
    price. A line without its sizes has those of the plan's `firm` conversion.
    """
    spec, new = fleet.spec, fleet.spec.new_technologies
    columns = [
        Column("site", aliases=("site_id", *filter(None, [spec.sites.columns.get("site")]))),
        Column("technology"),
        Column("year", "whole", required=True, minimum=1000, maximum=9999),
        Column("count", "whole", minimum=0, maximum=ceilings.SITES),
        Column("path"),
    ]
    if spec.sized_technologies:
        units = zip(SIZE_COLUMNS, ("kW", "kWh"), strict=True)
        columns += [Column(name, "number", unit=unit, minimum=0, maximum=1e9) for name, unit in units]
    try:
        cells = _read(given, "done", columns, spec)
    except NoRowsError:
        return [Done(NOTHING, int(prices.last.min()) - 1)], np.zeros(len(prices.names), dtype=np.intp), sites
    cells.raise_faults()
    table, frame = cells.table, cells.table.frame
    (site, names), (code, typed) = cells.texts("site"), cells.texts("technology")
    row, technology = _rows_of(pd.Index(names), sites.names)[site], match_names(typed, new)[code]
    year, stated = frame["year"].to_numpy(dtype=np.intp) - spec.start, cells.numbers("count", np.nan)
    count = np.nan_to_num(stated, nan=1).astype(np.int64)
    own = "path" in frame and max(frame["path"].nunique(), len(prices.names)) > 1
    path = prices.names.get_indexer(frame["path"]) if own else np.zeros(len(frame), dtype=np.intp)

    history = (row >= 0) & fleet.converted_already[row]
    real = (count > 0) & ~(history & (year < 0))
    made = running_total(count * real, path * len(fleet.sites) + np.maximum(row, 0)) + count
    late = year > (prices.last[path] if own else prices.last.min())
    cells.fault(real & (row < 0), "site", lambda at: f"the plan has no site {names[site[at]]!r}")
    unknown = real & (technology < 0)
    cells.fault(unknown, "technology", lambda at: f"found {typed[code[at]]!r}; {suggest(typed[code[at]], new)}")
    known, most, early = real & (row >= 0), fleet.sites.count[row], f"before the plan's start, {spec.start}"
    cells.fault(path < 0, "path", "the prices have no such path")
    cells.fault(real & (year < 0), "year", f"{early}; put it in committed_year and plan again")
    cells.fault(late, "year", "after the last price given; add the prices up to this year")
    cells.fault(known & (year > fleet.sites.last[row]), "year", "after the site's last_year")
    cells.fault(real & history, "site", "converted before the plan's start already")
    cells.fault(known & np.isnan(stated) & (most > 1), "count", "missing; this row has several sites")
    cells.fault(known & (made > most), "site", "converted more often than it has sites")
    cells.raise_faults()
    sizes = np.stack([cells.numbers(column, np.nan) for column in SIZE_COLUMNS])
    if len(unsized := np.flatnonzero(real & np.isnan(sizes).all(axis=0))) and spec.sized_technologies:
        lines = Plan(row, technology, year, count).where(unsized)
        sizes[:, unsized] = sizes_of(sites.designs, _planned(lines, fleet, firm), lines.row)
        if assumed := int(np.isfinite(sizes[0, unsized]).sum()):
            prices.warnings.append(
                f"{table.name}: {counted(assumed, 'line')} without pv_kw and battery_kwh: the sizes are taken as the "
                "plan's firm ones, or else those that save most, and the budget is charged for them"
            )
    sites, design = find_designs(spec, sites, np.where(real, row, -1), technology, np.nan_to_num(sizes))
    cells.fault(real & (design < 0), SIZE_COLUMNS[0], "missing; give the sizes that were installed")
    cells.raise_faults()
    lines = Plan(row, design, year, count * real)
    records = [lines.where(path == at) for at in range(len(prices.names) if own else 1)]
    done = [Done(record.counted(record.count), int(record.year.max(initial=-1))) for record in records]
    return done, np.arange(len(prices.names)) * own, sites


def _planned(lines: Plan, fleet: Fleet, firm: Plan) -> IntArray:
    """For conversions whose `design` is a technology: the row's firm design of it, or else the one that saves most."""
    technology = np.array([fleet.spec.new_technologies.index(name) for name in fleet.ledger.technologies])
    merit = np.where(technology == lines.design[:, None], fleet.saving[lines.year, :, lines.row], -np.inf)
    planned = np.full((len(fleet.spec.new_technologies), len(fleet.sites)), -1)
    planned[technology[firm.design], firm.row] = firm.design
    own = planned[lines.design, lines.row]
    return np.where(own >= 0, own, np.where(np.isfinite(merit).any(axis=1), merit.argmax(axis=1), -1))
