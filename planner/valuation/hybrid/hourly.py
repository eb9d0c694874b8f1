"""The hour-by-hour rule for PV, a battery, the grid and a fuel, for many designs side by side.

Everything is for one kW of mean load: sizes in kWp and kWh a kW, and energies in kWh a kW.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import FloatArray
from planner.valuation.compiled import compiled

HOURS = 8760
_SIDE_BY_SIDE = 256  # designs in the inner loop: enough to vectorise, and few enough to stay in the first cache
_NOTHING = 1e-9  # kWh a kW: less than this from the fuel in an hour is rounding


class Battery(NamedTuple):
    """The round-trip `efficiency`, the usable `depth`, and `c_rate`: the most kW in or out for each kWh of size."""

    efficiency: float = 0.9
    depth: float = 0.8
    c_rate: float = 0.5

    @property
    def delivered(self) -> float:
        """The kWh that reach the load from one kWh of size, when full."""
        return self.depth * self.efficiency**0.5


@dataclass(frozen=True)
class Pattern:
    """A year at a site, by hour from 1 January 00:00: `sun` in kWh a kWp, and `load` over its mean.

    The grid fails daily at the hour `start`, unless a `record` gives each hour's share without it.
    """

    sun: FloatArray
    load: FloatArray
    start: int = 18
    record: FloatArray | None = None

    def outage_terms(self) -> tuple[FloatArray, FloatArray]:
        """`since` and `most`, by hour: with `h` hours of outage a day, an hour's share is clip(h - since, 0, most)."""
        if self.record is not None:
            return np.full(HOURS, -1.0), self.record
        return np.resize(np.roll(np.arange(24.0), self.start), HOURS), np.ones(HOURS)

    def outage(self, hours: float) -> FloatArray:
        """Each hour's share without the grid."""
        since, most = self.outage_terms()
        return np.clip(hours - since, 0, most)


class Year(NamedTuple):
    """By design: kWh from the `fuel` and from the `grid`, and the hours without grid in which the fuel is needed."""

    fuel: FloatArray
    grid: FloatArray
    backup_hours: FloatArray


class Trace(NamedTuple):
    """By hour: the kWh of load that each source serves, and the battery's usable `level` at the hour's end."""

    pv: FloatArray
    battery: FloatArray
    fuel: FloatArray
    grid: FloatArray
    level: FloatArray


@compiled(inline="always")
def _hour(sun: Any, load: Any, out: Any, level: Any, full: Any, power: Any, e: Any) -> tuple[Any, Any, Any, Any, Any]:
    """One hour with the share `out` off the grid, in which the battery keeps `e` of what goes in or out.

    Gives the battery's new level, then the load served by the battery, the fuel and the grid, then the grid's charge.
    """
    per_e = 1 / e
    direct = min(sun, load)
    stored = min(sun - direct, power, (full - level) * per_e)
    level += e * stored
    needed = out * (load - direct)
    given = min(needed, out * power, e * level)
    level -= given * per_e
    charged = min((1 - out) * (power - stored), (full - level) * per_e)
    return level + e * charged, given, needed - given, load - direct - needed, charged


@compiled(fastmath=True, error_model="numpy")
def _years(series: FloatArray, designs: FloatArray, battery: Battery) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The hours depend on each other and the designs do not, so the designs are the inner loop."""
    pv, size, hours, e = designs[0], designs[1], designs[2], np.sqrt(battery.efficiency)
    level, fuel, grid, backup = np.zeros(len(pv)), np.zeros(len(pv)), np.zeros(len(pv)), np.zeros(len(pv))
    for d in range(len(pv)):
        level[d] = battery.depth * size[d]
    for hour in range(HOURS):
        sun, load, since, most = series[0, hour], series[1, hour], series[2, hour], series[3, hour]
        for d in range(len(pv)):
            out = min(max(hours[d] - since, 0.0), most)
            full, power = battery.depth * size[d], battery.c_rate * size[d]
            level[d], _, burnt, drawn, charged = _hour(sun * pv[d], load, out, level[d], full, power, e)
            fuel[d] += burnt
            grid[d] += drawn + charged
            backup[d] += out if burnt > _NOTHING else 0.0
    return fuel, grid, backup


@compiled()
def _trace(sun: FloatArray, load: FloatArray, out: FloatArray, size: float, battery: Battery) -> FloatArray:
    flows, e = np.empty((4, HOURS)), np.sqrt(battery.efficiency)
    level = full = battery.depth * size
    for h in range(HOURS):
        level, flows[0, h], flows[1, h], flows[2, h], _ = _hour(
            sun[h], load[h], out[h], level, full, battery.c_rate * size, e
        )
        flows[3, h] = level
    return flows


def simulate(pattern: Pattern, battery: Battery, *, pv: Any, size: Any, hours: Any) -> Year:
    """A year of each design, from a full battery. `pv`, the battery's `size` and the daily outage `hours` broadcast.

    PV serves the load and charges the battery. Without the grid the battery serves what is left, and the fuel the
    rest. With it, the grid serves what is left and charges the battery.
    """
    designs = np.array(np.broadcast_arrays(pv, size, hours), dtype=float)
    series = np.stack([pattern.sun, pattern.load, *pattern.outage_terms()])
    groups = np.split(designs.reshape(3, -1), range(_SIDE_BY_SIDE, designs[0].size, _SIDE_BY_SIDE), axis=1)
    totals = [_years(series, group.copy(), battery) for group in groups]
    fuel, grid, backup_hours = np.concatenate(totals, axis=1).reshape(designs.shape)
    return Year(np.where(fuel > _NOTHING, fuel, 0.0), grid, backup_hours)


def trace(pattern: Pattern, battery: Battery, *, pv: float, size: float, hours: float) -> Trace:
    """Every hour of one design's year."""
    sun = pv * pattern.sun
    return Trace(np.minimum(sun, pattern.load), *_trace(sun, pattern.load, pattern.outage(hours), float(size), battery))
