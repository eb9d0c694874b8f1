"""The user's table of sites, checked against the model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError, suggest
from planner.inputs import ceilings
from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import find_loop, join_key
from planner.inputs.tables import Table, TableFile, read_table
from planner.problems.fleet.data import operation
from planner.problems.fleet.data.columns import LISTED, OLDEST, Cells, columns_of, match_names, plain, usual_columns
from planner.problems.fleet.data.designs import Design
from planner.problems.fleet.data.hourly import Hourly, SeriesByName, read_hourly, read_series
from planner.problems.fleet.data.links import Links
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.sites import Sites, shaped


@dataclass(frozen=True)
class SiteTable:
    """The sites with their names. `kits` are the (technology, year installed) that stand today; `labels` are by row.

    `designs` are what can be installed. A technology with parts to size has none until sizes are offered, and `fitted`
    then has the sizes that stand at the sites which were converted to it before the start.
    """

    sites: Sites
    names: pd.Index
    labels: pd.DataFrame
    kits: list[tuple[str, int]]
    depots: list[str]
    depot_costs: FloatArray
    hourly: Hourly
    designs: list[Design]
    fitted: Mapping[str, Design] = field(default_factory=dict)

    def take(self, rows: IntArray) -> "SiteTable":
        """The table of some rows, before any sizes are offered."""
        sites = replace(self.sites.take(rows), row=np.arange(len(rows)), links=Links.among(len(rows)))
        hourly = self.hourly.take(rows)
        return replace(self, sites=sites, names=self.names[rows], labels=self.labels.iloc[rows], hourly=hourly)


def read_sites(spec: FleetSpec, source: ModelFile) -> tuple[SiteTable, list[str]]:
    """The sites, and warnings. Raises InputError with every fault."""
    data = source.read(spec.sites.file, key="sites")
    table = read_table(data, spec.sites, columns_of(spec), key="sites", currency=spec.currency)
    reader = _Reader(spec, table, str(source.path), read_series(spec, source))
    return reader.read(), reader.warnings


def site_faults(document: Mapping[str, Any], source: ModelFile) -> list[str]:
    """The faults of the site file and its cells, which can be told although the model's keys have faults."""
    sections = [document.get(key) for key in ("fuels", "technologies")]
    columns = usual_columns(name for section in sections if isinstance(section, dict) for name in section)
    try:
        options = TableFile.model_validate(document.get("sites"))
        return read_table(source.read(options.file, key="sites"), options, columns, key="sites").faults
    except ValidationError:  # listed with the keys
        return []
    except InputError as error:
        return error.faults


def _entries(cell: str) -> list[str]:
    return [entry.strip() for entry in re.split("[;|]", cell) if entry.strip()]


def _deadlines(links: Links, committed: IntArray, last: IntArray, *, never: int) -> IntArray:
    """A hub is converted no later than the committed sites that hang on it, and while it is still open."""
    due = links.pull_up(committed) < never
    return links.pull_up(np.where(due, np.minimum(committed, last), never))


class _Reader(Cells):
    """Turns each column into its array, and gathers the faults."""

    def __init__(self, spec: FleetSpec, table: Table, model: str, series: SeriesByName) -> None:
        super().__init__(spec, table)
        self.series, self.model, self.technologies = series, model, [*spec.new_technologies, spec.incumbent]

    def read(self) -> SiteTable:
        spec, frame = self.spec, self.table.frame
        self.check_size()
        self.check_unread()
        chosen, year = self.commitments()
        converted = (chosen >= 0) & (year < 0)
        last, age, earliest = operation.last_years(self), self.ages(converted), self.earliest(chosen, year)
        hourly, hours, load_growth, outage_growth = read_hourly(self, self.series, earliest, chosen, year)
        outage_load = hourly.outage_load()
        burn_factor = operation.burn_factors(self, self.technologies, shaped(hours, outage_load), age, ~converted)
        prices = {fuel: operation.price_factors(self, fuel) for fuel in (None, *spec.fuels)}
        edges, groups = self.edges(converted), self.groups()
        depot, depots, depot_costs = self.depots(chosen, converted)
        self.raise_faults()

        technology = np.where(converted, chosen, len(self.technologies) - 1)
        installed = np.where(converted, year, -age)
        codes, kit = np.unique(technology * (OLDEST + 1) - installed, return_inverse=True)
        load, links = self.numbers("load_kw", 0), Links.among(self.rows, *edges)
        committed = np.where((chosen >= 0) & ~converted, np.minimum(year, spec.years), spec.years)
        unsized = [k for k, name in enumerate(spec.new_technologies) if name not in spec.sized_technologies]
        sites = Sites(
            row=np.arange(self.rows),
            count=self.numbers("count", 1).astype(np.int64),
            load_kw=load,
            hours=hours,
            outage_load=outage_load,
            load_growth=load_growth,
            outage_growth=outage_growth,
            last=last,
            age=age,
            kit=kit,
            # Where a fuel and a technology share a name, the factor is the fuel's.
            part_factor=np.stack([self.factor(name, name not in spec.fuels) for name in self.technologies]),
            fuel_factor=np.stack([prices[spec.technologies[name].fuel] for name in self.technologies]),
            burn_factor=burn_factor,
            earliest=earliest[unsized],
            committed=committed,
            deadline=_deadlines(links, committed, last, never=spec.years),
            groups=groups,
            figures=np.reshape([self.table.figures[name] for name in spec.limited_columns], (-1, self.rows)),
            depot=depot,
            links=links,
        )
        kits = [(self.technologies[code // (OLDEST + 1)], -(code % (OLDEST + 1))) for code in codes.tolist()]
        labels = frame[[*self.table.labels, *(["depot"] if "depot" in frame else [])]]
        # Positions that find the weather are also the map's.
        labels = labels.assign(
            **{n: frame[n].astype("str").fillna("") for n in ("latitude", "longitude") if self.has(n)}
        )
        designs = [Design(self.technologies[k]) for k in unsized]
        return SiteTable(sites, pd.Index(frame["site"]), labels, kits, depots, depot_costs, hourly, designs)

    def factor(self, name: str, applies: bool) -> FloatArray:
        return self.numbers(f"{name}_factor", 1) if applies and name != "fuel" else np.ones(self.rows)

    def check_size(self) -> None:
        file, total = self.spec.sites.file, np.nansum(self.numbers("count", 1))
        candidates = self.rows * len(self.spec.new_technologies) * self.spec.years
        if not self.rows:
            raise InputError(f"{file}: the table has no sites; give one row for each")
        if total > ceilings.SITES:
            raise InputError(
                f"{file}: column count: {total:,.0f} sites in all; the most accepted is {ceilings.SITES:,}"
            )
        if candidates > ceilings.FLEET_CANDIDATES:
            raise InputError(
                f"{file}: rows × new technologies × years is {candidates:,}; the most accepted is "
                f"{ceilings.FLEET_CANDIDATES:,}. Group like sites into rows with a count"
            )
        if (self.spec.paths or 0) * self.rows > ceilings.PATH_ROWS:
            raise InputError(
                f"{self.model}: paths: for this fleet the most accepted is {ceilings.PATH_ROWS // self.rows:,}"
            )

    def ages(self, converted: np.ndarray) -> IntArray:
        typed, since = self.numbers("age", np.nan), self.spec.start - self.numbers("install_year", np.nan)
        self.warn((typed > 0) & (np.abs(typed - since) > 0), "age", "disagrees with install_year, which is used")
        age = np.nan_to_num(np.where(np.isnan(since), typed, since)).astype(np.intp)
        for name, part in list(self.spec.technologies[self.spec.incumbent].parts.items())[:1]:
            cause = f"past the {part.life}-year life of the {name}, which is taken as renewed on time"
            for column, own in (("age", np.isnan(since)), ("install_year", ~np.isnan(since))):
                self.warn((age > part.life) & ~converted & own, column, cause)
        return age

    def commitments(self) -> tuple[IntArray, IntArray]:
        """Each row's committed technology, or -1, and its year."""
        new, year = self.spec.new_technologies, self.numbers("committed_year", np.nan)
        cause = "{!r} is not a technology that can be installed".format
        chosen, empty = self.named("committed_technology", new, cause)
        self.fault(~empty & np.isnan(year), "committed_year", "missing; a committed_technology needs its year")
        self.fault(empty & ~np.isnan(year), "committed_technology", "missing; a committed_year needs its technology")
        late = year >= self.spec.start + self.spec.years
        self.warn(late, "committed_year", "after the horizon, so the site keeps the incumbent throughout")
        return np.where(np.isnan(year), -1, chosen), np.nan_to_num(year - self.spec.start).astype(np.intp)

    def earliest(self, chosen: IntArray, year: IntArray) -> IntArray:
        codes, cells = self.texts("allowed")
        fits = np.ones((len(self.technologies), len(cells)), dtype=bool)
        for code, cell in enumerate(cells):
            entries = _entries(cell)
            matched = match_names(entries, self.technologies)
            if entries:
                fits[:, code] = np.isin(np.arange(len(fits)), matched)
            for entry in (entry for entry, at in zip(entries, matched, strict=True) if at < 0):
                if plain(entry) != "none" and len(self.faults) < 10 * LISTED:
                    cause = f"no technology is called {entry!r}; {suggest(entry, [*self.technologies, 'none'])}"
                    self.fault(codes == code, "allowed", cause)
        allowed, never = fits[:-1, codes], self.spec.years
        barred = (chosen >= 0) & (year >= 0) & ~allowed[chosen, np.arange(self.rows)]
        self.fault(barred, "committed_technology", "not among this site's allowed technologies; change one of the two")
        committed = (np.arange(len(allowed))[:, None] == chosen) & (year >= 0)
        when = np.where(committed, np.minimum(year, never), never)
        return np.where(chosen >= 0, when, np.where(allowed, 0, never)).astype(np.int16)

    def edges(self, converted: np.ndarray) -> tuple[IntArray, IntArray]:
        """(hubs, spokes), less those that history has settled."""
        codes, cells = self.texts("after")
        edges: list[tuple[int, int]] = []
        if any(cells):
            names = self.table.frame["site"].tolist()
            position = {name: at for at, name in enumerate(names)}
            hubs = [[cell] if cell in position else _entries(cell) for cell in cells]
            unknown = [(code, hub) for code, listed in enumerate(hubs) for hub in listed if hub not in position]
            for code, name in unknown[:LISTED]:
                self.fault(codes == code, "after", f"no site is called {name!r}; list ids from the site column")
            edges = [(position[h], at) for at, code in enumerate(codes.tolist()) for h in hubs[code] if h in position]
            if loop := find_loop((names[spoke], names[hub]) for hub, spoke in edges):
                self.faults.append(f"{self.spec.sites.file}: column after: these sites wait for each other: {loop}")
        hub, spoke = np.array(edges, dtype=np.intp).reshape(-1, 2).T
        early = np.isin(np.arange(self.rows), spoke[converted[spoke] & ~converted[hub]])
        self.warn(early, "after", "converted already although its hub is not, so that link is not applied")
        open_ = ~converted[hub] & ~converted[spoke]
        return hub[open_], spoke[open_]

    def absent(self, key: str, names: list[str], column: str, cells: list[str]) -> None:
        """Refuse the `names` under the model's `key`, which are not among the `cells` of a column."""
        for name in names:
            place = f"{self.model}: {key}.{join_key(name)}"
            self.faults.append(f"{place}: no site has this {column}; {suggest(name, cells)}")

    def groups(self) -> IntArray:
        """For each limited label, each row's position among the limited values, or one past them."""
        groups = np.zeros((len(self.spec.limits.by), self.rows), dtype=np.int32)
        for number, (label, limited) in enumerate(self.spec.limits.by.items()):
            column, key = self.table.find(label), join_key("limits", "by", label)
            if column not in ("site", "depot", *self.table.labels):
                hint = suggest(label, self.table.labels)
                self.faults.append(f"{self.model}: {key}: {self.spec.sites.file} has no such label column; {hint}")
                continue
            self.faults += self.table.label_faults.get(str(column), [])
            codes, cells = self.texts(str(column))
            values = list(limited or {})
            matched = match_names(cells, values)
            self.absent(key, [values[at] for at in np.setdiff1d(np.arange(len(values)), matched)], str(column), cells)
            groups[number] = np.where(matched < 0, len(values), matched)[codes]
        return groups

    def depots(self, chosen: IntArray, converted: np.ndarray) -> tuple[IntArray, list[str], FloatArray]:
        """Each row's depot, and the names and costs of the depots that are still to open."""
        spec = self.spec
        codes, cells = self.texts("depot")
        needs = np.array([spec.technologies[name].needs_depot for name in spec.new_technologies])
        self.absent("depots.costs", [name for name in spec.depots.costs if name not in cells], "depot", cells)
        if needs.any() != any(cells):
            self.warnings.append(
                "no depot is opened: a technology has needs_depot, but no site names a depot"
                if needs.any()
                else f"{spec.sites.file}: column depot is only a label: no technology has needs_depot = true"
            )
        standing = set(codes[converted & needs[chosen]].tolist())
        costs = {
            cell: spec.depots.costs.get(cell, spec.depots.cost)
            for code, cell in enumerate(cells)
            if cell and needs.any() and code not in standing
        }
        if unpriced := [name for name, cost in costs.items() if cost is None]:
            self.faults.append(
                f"{self.model}: depots.cost: missing, and depots.costs lacks {unpriced[0]!r}; give what opening costs"
            )
        names = [name for name, cost in costs.items() if cost]
        return pd.Index(names).get_indexer(cells)[codes], names, np.array([costs[name] for name in names], dtype=float)
