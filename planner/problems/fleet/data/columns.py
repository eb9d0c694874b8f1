"""The columns of the site list, and their cells as arrays."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError, suggest
from planner.inputs import ceilings
from planner.inputs.overrides import join_key
from planner.inputs.tables import FRACTION, Column, Table
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.result import counted

OLDEST = 200
LISTED = 10  # faults of one kind
_USED_BY = {
    **dict.fromkeys(("weather", "max_pv_kw"), 'a part with role = "pv" and its [weather.NAME]'),
    "outage_start": 'a part with role = "pv" or "battery"',
    "outage_record": "[outage_records.NAME]",
    "load_shape": "[load_shapes.NAME]",
}


def usual_columns(names: Iterable[str], start: int = 0) -> list[Column]:
    """`names` are those of the fuels and technologies."""
    factors = dict.fromkeys(f"{name}_factor" for name in ("fuel", *names))
    return [
        Column("site", required=True, unique=True, aliases=("site_id",)),
        Column("load_kw", "number", unit="kW", required=True, minimum=0, maximum=1e7),
        Column("hours_per_day", "number", unit="h", required=True, minimum=0, maximum=24),
        Column("age", "whole", unit="year", default=0, minimum=0, maximum=OLDEST),
        Column("count", "whole", default=1, minimum=1, maximum=ceilings.SITES),
        Column("committed_technology"),
        Column("committed_year", "whole", minimum=max(1000, start - OLDEST), maximum=9999),
        *(Column(name) for name in ("allowed", "after", "depot")),
        *(Column(name, "number", default=1, minimum=0, maximum=1e4) for name in factors),
    ]


def further_columns(spec: FleetSpec) -> list[Column]:
    """Those that are read only when asked for, since a list may have labels of the same names."""
    rating = [Column("generator_kw", "number", unit="kW", above=0, maximum=1e7)]
    return [
        Column("install_year", "whole", minimum=spec.start - OLDEST, maximum=spec.start),
        Column("last_year", "whole", minimum=1000, maximum=9999),
        Column("grid_hours_per_day", "number", unit="h", minimum=0, maximum=24, aliases=("grid_hours",)),
        *(Column(name, "number", unit=FRACTION, above=-1, maximum=1) for name in ("load_growth", "outage_growth")),
        *(Column(f"{name}_efficiency", "number", unit=FRACTION, minimum=1e-3, maximum=1) for name in spec.technologies),
        Column("fuel_burnt", "number", unit="L/year", other_units=("kg/year", "kWh/year"), minimum=0, maximum=1e12),
        *_hourly_columns(spec),
        *(rating if spec.technologies[spec.incumbent].fuel_curve else []),
        *(
            Column(
                f"{name}_price",
                "number",
                unit="money/L",
                other_units=("money/kg", "money/kWh"),
                minimum=0,
                maximum=1e12,
            )
            for name in spec.fuels
        ),
    ]


def _hourly_columns(spec: FleetSpec) -> list[Column]:
    """Each is known only to a model that can use it."""
    sized, most = bool(spec.sized_technologies), 1e9
    sunlit = [
        Column("weather"),
        Column("latitude", "number", minimum=-90, maximum=90, aliases=("lat",)),
        Column("longitude", "number", minimum=-180, maximum=180, aliases=("lon", "lng", "long")),
        Column("max_pv_kw", "number", unit="kW", minimum=0, maximum=most, aliases=("max_pv_kwp",)),
    ]
    sizes = [
        Column("pv_kw", "number", unit="kW", minimum=0, maximum=most),
        Column("battery_kwh", "number", unit="kWh", minimum=0, maximum=most),
    ]
    return [
        *sunlit * bool(spec.weather),
        *sizes * sized,
        *[Column("outage_start", "whole", unit="h", minimum=0, maximum=24)] * (sized or bool(spec.load_shapes)),
        *[Column("outage_record")] * bool(spec.outage_records),
        *[Column("load_shape")] * bool(spec.load_shapes),
    ]


def columns_of(spec: FleetSpec) -> list[Column]:
    """The columns that this model reads."""
    columns, further = usual_columns([*spec.fuels, *spec.technologies], spec.start), further_columns(spec)
    named = {*spec.sites.columns, *spec.sites.units, *spec.sites.defaults}
    if "grid_hours_per_day" in named or spec.outage_records:
        columns = [replace(column, required=False) if column.name == "hours_per_day" else column for column in columns]
    if spec.models_real_sites or any(column.name in named for column in further):
        columns += further
    for name in spec.limited_columns:
        columns.append(
            Column(
                name, "number", required=True, minimum=0, maximum=ceilings.NUMBER, named_by_user=True, keep_label=True
            )
        )
    return columns


def plain(name: str) -> str:
    """A name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", " ", name.strip().casefold())


def match_names(typed: Iterable[str], known: Sequence[str]) -> IntArray:
    """The position of each of `typed` in `known`: as it is, else whatever its case and spacing, else -1."""
    positions = {plain(name): at for at, name in enumerate(known)} | {name: at for at, name in enumerate(known)}
    return np.array([positions.get(name, positions.get(plain(name), -1)) for name in typed], dtype=np.intp)


class Cells:
    """A table's columns as arrays, with the faults and warnings that are found in them."""

    def __init__(self, spec: FleetSpec, table: Table) -> None:
        self.spec, self.table, self.rows = spec, table, len(table.frame)
        self.faults: list[str] = list(table.faults)
        self.warnings: list[str] = list(table.warnings)

    def has(self, column: str) -> bool:
        """Whether the list has this known column, and not just a label of its name."""
        return column in self.table.frame and column not in self.table.labels

    def numbers(self, column: str, default: float) -> FloatArray:
        """A numeric column, or `default` in every row if the list has none."""
        return (
            self.table.frame[column].to_numpy(dtype=float) if self.has(column) else np.full(self.rows, float(default))
        )

    def texts(self, column: str) -> tuple[IntArray, list[str]]:
        """A text column as its distinct cells, and each row's position among them."""
        if column not in self.table.frame:
            return np.zeros(self.rows, dtype=np.intp), [""]
        codes, cells = pd.factorize(self.table.frame[column].fillna(""))
        return codes, [str(cell) for cell in cells]

    def named(self, column: str, names: Sequence[str], cause: Callable[[str], str]) -> tuple[IntArray, np.ndarray]:
        """The position in `names` of each row's cell, or -1, and the rows whose cell is empty.

        Any other cell is refused, in the words that `cause` gives for it.
        """
        codes, typed = self.texts(column) if self.has(column) else (np.zeros(self.rows, dtype=np.intp), [""])
        matched = match_names(typed, names)
        for code in [code for code, cell in enumerate(typed) if cell and matched[code] < 0][:LISTED]:
            self.fault(codes == code, column, f"{cause(typed[code])}; {suggest(typed[code], names)}")
        return matched[codes], np.array([not cell for cell in typed])[codes]

    def fault(self, rows: np.ndarray, column: str, cause: str | Callable[[int], str]) -> None:
        """Refuse the `rows` that are true, for a `cause` that may depend on the row."""
        found, words = np.flatnonzero(rows), cause if callable(cause) else lambda _: cause
        self.faults += [f"{self.table.place(at, column)}: {words(at)}" for at in found[:LISTED].tolist()]
        if len(found) > LISTED:
            self.faults.append(f"{self.table.name}: column {column}: the same in {len(found) - LISTED:,} more rows")

    def raise_faults(self) -> None:
        """Raise InputError with the faults so far, if there are any."""
        if self.faults:
            raise InputError(*self.faults)

    def warn(self, rows: np.ndarray, column: str, cause: str) -> None:
        """Warn once of the `rows` that are true."""
        if len(found := np.flatnonzero(rows)):
            more = f" (and {counted(len(found) - 1, 'more row')})" if len(found) > 1 else ""
            self.warnings.append(f"{self.table.place(int(found[0]), column)}{more}: {cause}")

    def check_unread(self) -> None:
        """Warn of columns that the user may expect to be read, and that are not."""
        spec = self.spec
        for column in further_columns(spec):
            if (label := self.table.find(column.name)) in self.table.labels and label not in spec.sites.labels:
                self.warnings.append(
                    f"{spec.sites.file}: column {label!r} is only a label; to have it read as {column.name}, set "
                    f'sites.columns.{join_key(column.name)} = "{label}", or list it in sites.labels to keep it so'
                )
        known = {column.name for column in further_columns(spec)}
        for name, use in _USED_BY.items():
            if name not in known and (label := self.table.find(name)) and label not in spec.sites.labels:
                self.warnings.append(
                    f"{spec.sites.file}: column {label!r} is only a label; it is read by a model with {use}. List it "
                    "in sites.labels to keep it so"
                )
        curve = spec.technologies[spec.incumbent].fuel_curve
        rating = self.table.find("generator_kw") if spec.models_real_sites else None
        offered = "generator_kw" in spec.sites.columns or (rating and rating not in spec.sites.labels)
        if (curve is None and offered) or (curve and not self.has("generator_kw")):
            self.warnings.append(
                f"no efficiency is worked out from a rating: that takes a column generator_kw in {spec.sites.file} "
                f"and {join_key('technologies', spec.incumbent, 'fuel_curve')}"
            )
