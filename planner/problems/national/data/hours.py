"""The hourly table: one year's shapes of demand and of each profile, checked against the model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import join_key
from planner.inputs.tables import Column, Table, read_table
from planner.problems.national.data.clock import year_faults
from planner.problems.national.data.schema import National
from planner.problems.national.data.times import find_clock, time_headers

MOST_ROWS = 35_136  # a leap year in quarters of an hour
MOST_CELLS = 450_000  # rows × technologies: 50 technologies by the hour
_ROUNDING = 1e-6  # above 1, that a profile may have from being computed


@dataclass(frozen=True)
class Shapes:
    """By row: `demand`, as a multiple of its mean, and what a kW of each technology with a profile can give."""

    demand: FloatArray
    profiles: dict[str, FloatArray]

    def averaged(self, rows: int) -> "Shapes":
        """The same year with every so many `rows`, which must divide it, as one."""
        profiles = {name: profile.reshape(-1, rows).mean(axis=1) for name, profile in self.profiles.items()}
        return Shapes(self.demand.reshape(-1, rows).mean(axis=1), profiles)


def read_shapes(spec: National, source: ModelFile) -> tuple[Shapes, list[str]]:
    """The shapes of a model that has `[hours]`, and warnings. Raises InputError with every fault."""
    assert spec.hours is not None
    profiles = {name: each.profile for name, each in spec.technologies.items() if each.profile}
    columns = {
        header: Column(header, "number", required=True, minimum=0, named_by_user=True) for header in profiles.values()
    }
    if header := spec.demand.profile:
        shape = Column(header, "number", required=True, minimum=0, named_by_user=True, other_units=("kW", "kWh"))
        columns.setdefault(header, shape)
    table = read_table(source.read(spec.hours.file, key="hours"), spec.hours, list(columns.values()), key="hours")
    count = len(table.frame)
    if count > MOST_ROWS or count * len(spec.technologies) > MOST_CELLS:
        raise InputError(
            f"{table.name}: found {count:,} rows for {len(spec.technologies)} technologies; the most accepted is one "
            f"year in {MOST_ROWS:,} rows, and {MOST_CELLS:,} rows × technologies. Average it over longer steps"
        )
    clock = find_clock(table, spec.hours.day_first)
    faults = [*table.faults, *year_faults(table, clock, step=spec.hours.step)]
    faults += [fault for header in dict.fromkeys(profiles.values()) for fault in _share_faults(table, header)]
    faults += [
        f"{table.name}: column {header} is zero in every row; give the year's shape"
        for header in columns
        if (table.frame[header] == 0).all()
    ]
    if faults:
        raise InputError(*faults)

    demand = table.frame[spec.demand.profile].to_numpy() if spec.demand.profile else np.ones(count)
    shapes, warnings = Shapes(demand / demand.mean(), {}), list(table.warnings)
    if clock is None and (unread := time_headers(table)):
        warnings.append(
            f"{table.name}: column {unread[0]} is not read as times, so the rows are taken to be a year in order; "
            "to have that checked, write times as 2030-01-01 00:00"
        )
    for name, header in profiles.items():
        profile, mean = np.minimum(table.frame[header].to_numpy(), 1), spec.technologies[name].capacity_factor
        shapes.profiles[name] = profile * (mean / profile.mean() if mean else 1)
        if (peak := shapes.profiles[name].max()) > 1 + _ROUNDING:
            warnings.append(
                f"{join_key('technologies', name, 'capacity_factor')} lifts the peak of column {header} to {peak:.3g} "
                "times the capacity, and it is used so; lower it, or give a flatter profile"
            )
    if not spec.demand.profile:
        warnings.append("demand.profile is not given, so demand is the same in every hour")
    return shapes, warnings


def _share_faults(table: Table, header: str) -> Iterator[str]:
    values = table.frame[header].to_numpy()
    if (over := np.flatnonzero(values > 1 + _ROUNDING)).size:
        if len(over) < 0.5 * np.count_nonzero(values) or np.nanmax(values) < 2:
            advice = "mend it" if len(over) == 1 else f"mend these {len(over):,} rows"
        elif np.nanmax(values) <= 100:
            advice = "the column seems to be in per cent, so divide it by 100"
        else:
            advice = "the column seems to be output, so divide it by the capacity"
        yield (
            f"{table.place(int(over[0]), header)}: found {values[over[0]]:g}, which is above 1; "
            f"a profile is output as a share of capacity, from 0 to 1: {advice}"
        )
