"""A year's fuel and grid energy for any number of sites, from tables of the hourly rule.

For one pattern, the energies for a kW of load depend only on the two sizes over the load and on the outage's length.
A sheet holds them for one pattern and one length. Its battery axis is the share of the daily outage that a full battery
covers, so that the sharp bend where it just covers a night's outage lies on a node of every sheet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.valuation.compiled import compiled
from planner.valuation.hybrid.hourly import Battery, Pattern, simulate

# Node i of n lies at middle × i / (n - i): close together where sizes are usual, far apart beyond, and found without a
# search. More nodes cost time in proportion, and cut the error by their square; benchmarks/solar.py measures both.
_PV_NODES, _PV_MIDDLE = 48, 4.0
_COVER_NODES, _COVER_MIDDLE = 96, 1.0
_PV = _PV_MIDDLE * np.arange(_PV_NODES) / (_PV_NODES - np.arange(_PV_NODES))
_COVER = _COVER_MIDDLE * np.arange(_COVER_NODES) / (_COVER_NODES - np.arange(_COVER_NODES))
# Outage lengths. The battery's power binds in short outages, and in the short spells of grid between long ones.
_LENGTHS = np.concatenate([np.arange(0, 2, 0.25), np.arange(2, 21), np.arange(21, 23, 0.5), np.arange(23, 24.1, 0.125)])


class Demand(NamedTuple):
    """Sites by (row, year): `load` in kW, and where their outage lies in a table.

    It lies `between` the sheets `below` and `above`, and one kWh of battery covers the share `cover` of it for one kW.
    """

    load: FloatArray
    below: IntArray
    above: IntArray
    between: FloatArray
    cover: FloatArray


# For the innermost functions, which allocate nothing: counting references to their arrays would double their time.
innermost = compiled(fastmath={"contract", "arcp", "reassoc"}, error_model="numpy", _nrt=False, forceinline=True)


@innermost
def _place(value: float, nodes: FloatArray, middle: float) -> tuple[int, float]:
    """The node below `value`, and how far it lies towards the next. Beyond the last node, more size adds nothing."""
    node = min(int(len(nodes) * value / (value + middle)), len(nodes) - 2)
    return node, min((value - nodes[node]) / (nodes[node + 1] - nodes[node]), 1.0)


@innermost
def _between(sheets: FloatArray, s: int, i: int, j: int, k: int, x: float, y: float) -> float:
    low = sheets[s, i, j, k] + y * (sheets[s, i, j + 1, k] - sheets[s, i, j, k])
    high = sheets[s, i + 1, j, k] + y * (sheets[s, i + 1, j + 1, k] - sheets[s, i + 1, j, k])
    return low + x * (high - low)


@innermost
def energy_at(sheets: FloatArray, demand: Demand, row: int, year: int, pv: float, size: float) -> tuple[float, float]:
    """kWh from the fuel and from the grid at one site in one year, with `pv` kWp and a battery of `size` kWh."""
    load = demand.load[row, year]
    if load <= 0:
        return 0.0, 0.0
    i, x = _place(pv / load, _PV, _PV_MIDDLE)
    j, y = _place(size / load * demand.cover[row, year], _COVER, _COVER_MIDDLE)
    below, above, z = demand.below[row, year], demand.above[row, year], demand.between[row, year]
    fuel, grid = _between(sheets, below, i, j, 0, x, y), _between(sheets, below, i, j, 1, x, y)
    if z > 0:
        fuel += z * (_between(sheets, above, i, j, 0, x, y) - fuel)
        grid += z * (_between(sheets, above, i, j, 1, x, y) - grid)
    return load * fuel, load * grid


@compiled(fastmath=True, error_model="numpy")
def _look_up(sheets: FloatArray, demand: Demand, sizes: FloatArray) -> FloatArray:
    energy = np.zeros(sizes.shape)
    for row in range(sizes.shape[2]):
        for year in range(sizes.shape[1]):
            pv, size = sizes[0, year, row], sizes[1, year, row]
            energy[0, year, row], energy[1, year, row] = energy_at(sheets, demand, row, year, pv, size)
    return energy


@dataclass
class Table:
    """The sheets of some `patterns`, by (sheet, PV, battery, fuel or grid). Each is simulated when first needed."""

    patterns: Sequence[Pattern]
    battery: Battery
    sheets: FloatArray = field(init=False, repr=False)
    _numbers: IntArray = field(init=False, repr=False)  # of the sheets, by (pattern, length); -1 if not made yet

    def __post_init__(self) -> None:
        self.sheets = np.zeros((0, _PV_NODES, _COVER_NODES, 2), dtype=np.float32)
        self._numbers = np.full((len(self.patterns), len(_LENGTHS)), -1)

    def demand(self, pattern: IntArray, load: FloatArray, hours: FloatArray) -> Demand:
        """Sites with a `pattern` by row, `load` by (year, row) and outage `hours` by (year or 1, row)."""
        recorded = np.array([one.record is not None for one in self.patterns])[pattern, None]
        hours = np.where(recorded, 24.0, hours.T)  # a record has one sheet, whose battery axis is in days of load
        below = np.searchsorted(_LENGTHS, hours, side="right") - 1
        above = below + (hours > _LENGTHS[below])
        between = (hours - _LENGTHS[below]) / np.where(above > below, _LENGTHS[above] - _LENGTHS[below], 1)
        needed = np.zeros(self._numbers.shape, dtype=bool)
        needed[pattern[:, None], below] = needed[pattern[:, None], above] = True
        self._add(np.argwhere(needed & (self._numbers < 0)))
        cover = self.battery.delivered / np.maximum(hours, 1e-9)
        sheets = (self._numbers[pattern[:, None], length] for length in (below, above))
        return Demand(*(np.broadcast_to(array, load.T.shape).copy() for array in (load.T, *sheets, between, cover)))

    def energy(self, demand: Demand, sizes: FloatArray) -> FloatArray:
        """kWh by (fuel or grid, year, row), with the `sizes` by (PV or battery, year, row)."""
        return _look_up(self.sheets, demand, np.ascontiguousarray(sizes, dtype=float))

    def _add(self, wanted: IntArray) -> None:
        if len(wanted):
            self._numbers[tuple(wanted.T)] = len(self.sheets) + np.arange(len(wanted))
            new = [self._sheet(self.patterns[pattern], _LENGTHS[length]) for pattern, length in wanted]
            self.sheets = np.concatenate([self.sheets, new], dtype=np.float32)

    def _sheet(self, pattern: Pattern, hours: float) -> FloatArray:
        pv = _PV[:, None] if pattern.sun.any() else 0.0
        year = simulate(pattern, self.battery, pv=pv, size=_COVER * hours / self.battery.delivered, hours=hours)
        return np.broadcast_to(np.stack([year.fuel, year.grid], axis=-1), self.sheets.shape[1:])
