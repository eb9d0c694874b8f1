"""What can be installed: a technology, with one choice of sizes for each site if it has PV or a battery to size."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import FloatArray, IntArray

FUEL, GRID = 0, 1


@dataclass(frozen=True)
class Design:
    """`sizes` are kWp and kWh by (PV or battery, row of the whole table), and both 0 where the row has no such offer.

    `energy[t]` is kWh a day for each kW of load, by (FUEL or GRID, year from t on, row), when it is installed in year
    t. Unless its parts fade, there is one entry for all. A design with no fuel `serves` enough of the load only in
    some years of installation, by (year, row). The energy is simulated, unless it is `interpolated` in tables.
    """

    technology: str
    sizes: FloatArray = field(default_factory=lambda: np.zeros((2, 0)), repr=False)
    energy: Sequence[np.ndarray] = field(default=(), repr=False)
    serves: np.ndarray | None = field(default=None, repr=False)
    interpolated: bool = False

    @property
    def is_sized(self) -> bool:
        """Whether it has sizes."""
        return self.sizes.size > 0

    def daily(self, source: int, installed: int, rows: IntArray) -> FloatArray:
        """The energy from one source, by (year, one of `rows`)."""
        first = installed if len(self.energy) > 1 else 0
        energy = self.energy[first][source].take(rows, axis=1).astype(float, copy=False)
        return np.pad(energy, ((first, 0), (0, 0))) if first else energy


def sizes_of(designs: Sequence[Design], design: IntArray, row: IntArray) -> FloatArray:
    """The sizes of some conversions, by (PV or battery, conversion); NaN where there are none, or the design is -1."""
    sizes = np.full((2, len(row)), np.nan)
    for k, one in enumerate(designs):
        if one.is_sized:
            sizes[:, design == k] = one.sizes[:, row[design == k]]
    return sizes
