"""Each site's year, hour by hour: its weather, its outages and the shape of its load."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError
from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import join_key
from planner.inputs.weather import Weather, read_load_shapes, read_outage_records, read_weather
from planner.problems.fleet.data import operation
from planner.problems.fleet.data.columns import LISTED, Cells, match_names
from planner.problems.fleet.data.equipment import SIZE_COLUMNS
from planner.problems.fleet.data.schema import FleetSpec

WEATHER, START, RECORD, SHAPE = range(4)
_NEAR, _TOO_FAR = 150, 500  # km from a site to its weather, for a warning and for an error
_EARTH = 6371  # km


class SeriesByName(NamedTuple):
    """What the model's hourly files hold. Those of the `own` names, from a file with `by`, may be sites' ids."""

    weather: Mapping[str, Weather]
    records: Mapping[str, FloatArray]
    shapes: Mapping[str, FloatArray]
    own: set[str]
    warnings: list[str]


@dataclass(frozen=True)
class Hourly:
    """The hourly inputs, and what the site list says of PV and batteries. Rows are the last axis."""

    series: SeriesByName = field(repr=False)
    choice: IntArray
    """By (WEATHER, START, RECORD or SHAPE, row): the hour at which outages start, or a position, with -1 for none."""
    earliest: IntArray
    """The first year in which a conversion is allowed, by (new technology, row)."""
    max_pv_kw: FloatArray
    sizes: FloatArray
    """By (PV or battery, row): those of the site's committed technology, or NaN if they are open."""

    def take(self, rows: IntArray) -> "Hourly":
        """Those of some rows."""
        by_row = {name: getattr(self, name)[..., rows] for name in ("choice", "earliest", "max_pv_kw", "sizes")}
        return replace(self, **by_row)

    def outage_load(self) -> FloatArray:
        """As in `Sites`."""
        if (self.choice[SHAPE] < 0).all():
            return np.zeros((0, self.choice.shape[1]))
        distinct, position = np.unique(self.choice[START:], axis=1, return_inverse=True)
        records, shapes, loads = list(self.series.records.values()), list(self.series.shapes.values()), []
        for start, record, shape in distinct.T:
            by_hour = np.ones(24) if shape < 0 else np.roll(shapes[shape].reshape(-1, 24).mean(axis=0), -start)
            if record >= 0 and shape >= 0 and records[record].any():
                by_hour = np.full(24, np.average(shapes[shape], weights=records[record]))
            loads.append(np.append(0, by_hour.cumsum()))
        return np.array(loads).T[:, position]


def read_series(spec: FleetSpec, source: ModelFile) -> SeriesByName:
    """Read the weather, the outage records and the load shapes. Raises InputError with the faults of them all."""
    faults: list[str] = []
    warnings: list[str] = []
    own: set[str] = set()

    def each(section: str, read: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
        for name, options in getattr(spec, section).items():
            key = join_key(section, name)
            try:
                found = read(source.read(options.file, key=key), options, key=key)
            except InputError as error:
                faults.extend(error.faults)
                continue
            warnings.extend(found.warnings)
            yield name, found

    def named(section: str, read: Callable[..., Any]) -> dict[str, FloatArray]:
        series: dict[str, FloatArray] = {}
        for name, found in each(section, read):
            own.update(filter(None, found.hours))
            for inner, hours in found.hours.items():
                if series.setdefault(inner or name, hours) is not hours:
                    faults.append(f"{source.path}: {section}: two series are called {inner or name!r}; rename one")
        return series

    weather = dict(each("weather", read_weather))
    records, shapes = named("outage_records", read_outage_records), named("load_shapes", read_load_shapes)
    if faults:
        raise InputError(*faults)
    return SeriesByName(weather, records, shapes, own, warnings)


def read_hourly(
    cells: Cells, series: SeriesByName, earliest: IntArray, chosen: IntArray, year: IntArray
) -> tuple[Hourly, FloatArray, FloatArray, FloatArray]:
    """The hourly inputs, the hours a day without the grid, and the yearly growth of the load and of those hours.

    `chosen` and `year` are each row's committed technology, or -1, and its year.
    """
    spec = cells.spec
    cells.warnings += series.warnings
    record = _series_of(cells, "outage_record", list(series.records), series.own)
    shape = _series_of(cells, "load_shape", list(series.shapes), series.own)
    hours = operation.outage_hours(cells, np.array([*(24 * r.mean() for r in series.records.values()), np.nan])[record])
    load_growth, outage_growth = operation.growth(cells, hours)
    outage_growth = np.where(record < 0, outage_growth, 0.0)
    on_grid = (hours < 24) | (outage_growth < 0)
    start = np.nan_to_num(cells.numbers("outage_start", np.nan), nan=spec.outage_start).astype(np.intp) % 24

    def may_have(role: int) -> np.ndarray:
        parts = [spec.technologies[name].sized_parts[role] for name in spec.new_technologies]
        having = np.flatnonzero([part is not None for part in parts])
        return (earliest[having] < spec.years).any(axis=0) | (np.isin(chosen, having) & (year < 0))

    max_pv_kw = np.nan_to_num(cells.numbers("max_pv_kw", np.nan), nan=np.inf)
    sizes = _given_sizes(cells, chosen, year, max_pv_kw)
    sunlit, stores = may_have(0) & (max_pv_kw > 0), may_have(1)
    if spec.grid is None and len(meeting := np.flatnonzero((sunlit | stores) & on_grid)):
        cells.faults.append(
            f"grid: missing; PV and batteries change what a site draws from the grid, which site "
            f"{cells.table.frame['site'].iloc[meeting[0]]} has. Add [grid] with its price per kWh"
        )
    if blocks := int(cells.numbers("count", 1)[stores & on_grid & (record < 0)].sum().clip(0, 1e18)):
        cells.warnings.append(
            f"batteries are sized for one outage of the same length every day at {blocks:,} of the sites. Real outages "
            "come in long runs, which this hides, so fuel is understated; give outage_records where you have them"
        )
    choice = np.stack([_weather_of(cells, series.weather, sunlit), start * (on_grid & (record < 0)), record, shape])
    return Hourly(series, choice, earliest, max_pv_kw, sizes), hours, load_growth, outage_growth


def _series_of(cells: Cells, column: str, names: list[str], own: set[str]) -> IntArray:
    """Each row's record or shape: the one that it names, or else the one of its own id, or else -1."""
    if not names:
        return np.full(cells.rows, -1)
    position, empty = cells.named(column, names, lambda cell: f"the model's {column}s has no {cell!r}")
    if own.intersection(names):
        by_id = match_names(cells.table.frame["site"], names)
        position = np.where(empty & np.array([name in own for name in names])[by_id], by_id, position)
    if empty.all() and (position < 0).all():
        cells.faults.append(
            f"{column}s: no site takes any of them; name one in a column {column} of {cells.spec.sites.file}, or for "
            f'every site set sites.defaults.{column} = "{names[0]}"'
        )
    elif own.intersection(names):
        cells.warn(
            empty & (position < 0), "site", f"the model's {column}s have no series of this name, so none is used"
        )
    return position


def _weather_of(cells: Cells, weather: Mapping[str, Weather], needed: np.ndarray) -> IntArray:
    """Each row's weather: the one that it names, or else the nearest, or else the only one; -1 if it needs none."""
    if not weather:
        return np.full(cells.rows, -1)
    names = list(weather)
    position, empty = cells.named("weather", names, lambda cell: f"the model's weather has no {cell!r}")
    latitude, longitude = cells.numbers("latitude", np.nan), cells.numbers("longitude", np.nan)
    placed = [at for at, one in enumerate(weather.values()) if one.latitude is not None]
    seeks = needed & empty & np.isfinite(latitude + longitude) & bool(placed)
    if seeks.any():
        from scipy.spatial import KDTree

        stations = np.array([(weather[names[at]].latitude, weather[names[at]].longitude) for at in placed])
        chord, nearest = KDTree(_on_sphere(*stations.T)).query(_on_sphere(latitude[seeks], longitude[seeks]))
        km = np.zeros(cells.rows)
        km[seeks], position[seeks] = 2 * _EARTH * np.arcsin(np.minimum(chord / 2, 1)), np.array(placed)[nearest]
        for far, say, cause in (
            (km > _TOO_FAR, cells.fault, "no weather is near this site"),
            ((km > _NEAR) & (km <= _TOO_FAR), cells.warn, "the site's weather is from far away"),
        ):
            for at in np.flatnonzero(far)[:1]:
                site = cells.table.frame["site"].iloc[at]
                first = f"for {site} the nearest is {names[position[at]]}, {km[at]:,.0f} km off"
                way_out = "check its latitude and longitude, add nearer weather, or name one in a column weather"
                say(far, "latitude", f"{cause} ({first}); {way_out}")
        for at in sorted(set(range(len(names))) - set(placed) - set(position[~empty].tolist())):
            cells.warnings.append(
                f"{join_key('weather', names[at])} has no latitude and longitude, so no site finds it"
            )
    lost = needed & empty & ~seeks
    if len(names) > 1:
        way_out = "give its latitude and longitude" if placed else "give it and each weather a latitude and longitude"
        cells.fault(lost, "weather", f"missing; name one of {', '.join(names[:LISTED])}, or {way_out}")
    return np.where(needed, np.where(lost, 0, position), -1)


def _on_sphere(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _given_sizes(cells: Cells, chosen: IntArray, year: IntArray, max_pv_kw: FloatArray) -> FloatArray:
    """The sizes of committed technologies. A site that was converted before the start must have them."""
    spec, sizes = cells.spec, np.stack([cells.numbers(column, np.nan) for column in SIZE_COLUMNS])
    parts = [spec.technologies[name].sized_parts for name in spec.new_technologies]
    has = np.array([*([part is not None for part in pair] for pair in parts), [False, False]])[chosen].T
    stated = has.any(axis=0) & ((year < 0) | np.isfinite(sizes).any(axis=0))
    for column, size, needed in zip(SIZE_COLUMNS, sizes, has, strict=True):
        cells.fault(
            stated & needed & np.isnan(size), column, "missing; give the size of the committed technology, or 0"
        )
        cells.fault(stated & ~needed & (size > 0), column, "the committed technology has no such part; empty the cell")
        cells.warn(~stated & (size > 0), column, "not used: it gives the size of a committed_technology that has one")
    cells.fault(stated & (np.where(has, sizes, 0) == 0).all(axis=0), SIZE_COLUMNS[0], "both sizes are 0; give one")
    cells.fault(stated & (sizes[0] > max_pv_kw), SIZE_COLUMNS[0], "above the site's max_pv_kw; change one of the two")
    return np.where(stated, np.nan_to_num(sizes), np.nan)
