"""The sites as arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.links import Links
from planner.valuation.usage import of_rows


def shaped(hours: FloatArray, outage_load: FloatArray) -> FloatArray:
    """The kWh a day for each kW that fall in `hours` of outage, by (..., row). `outage_load` is as in `Sites`."""
    if not len(outage_load):
        return hours
    whole, rows = np.minimum(np.nan_to_num(hours).astype(np.intp), 23), np.arange(hours.shape[-1])
    return outage_load[whole, rows] + (hours - whole) * (outage_load[whole + 1, rows] - outage_load[whole, rows])


@dataclass(frozen=True)
class Sites:
    """One entry for each row of the site table, on the last axis. Years count from 0, and the horizon means never."""

    row: IntArray
    """The position in the whole table."""
    count: IntArray
    load_kw: FloatArray
    hours: FloatArray
    """A day without the grid."""
    outage_load: FloatArray
    """By (0 to 24 hours of outage, row): the kWh a day that fall in it, for each kW. Empty where all loads are flat."""
    load_growth: FloatArray
    outage_growth: FloatArray
    last: IntArray
    """The last year in which the site needs backup."""
    age: IntArray
    """Of the incumbent, at the start."""
    kit: IntArray
    """What stands there today, as a position in `SiteTable.kits`."""
    part_factor: FloatArray
    """On the cost of parts, by (technology, row): the new technologies, then the incumbent."""
    fuel_factor: FloatArray
    """On the price of fuel, by (technology, row)."""
    burn_factor: FloatArray
    """On the fuel burnt, by (technology, row)."""
    earliest: IntArray
    """The first year in which a conversion is allowed, by (design, row)."""
    committed: IntArray
    """The year of the row's own commitment."""
    deadline: IntArray
    """The year by which it must be converted: for that commitment, or as a hub of a committed site."""
    groups: IntArray
    """By (label of `limits.by`, row): the position among the limited values, or one past them."""
    figures: FloatArray
    """By (one of `FleetSpec.limited_columns`, row)."""
    depot: IntArray
    """A position in `SiteTable.depots`, or -1."""
    links: Links
    shared_sizes: FloatArray | None = None
    """In a hedge, by (one of `FleetSpec.all_parts`, shared year, row): the least size of a part bought then."""

    def __len__(self) -> int:
        return len(self.count)

    def take(self, rows: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None = None) -> "Sites":
        """Some of the rows; or, given a `mean` over the last axis, the cohorts that they stand for."""
        arrays = {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        taken = {name: of_rows(array, rows, mean if array.dtype == float else None) for name, array in arrays.items()}
        return Sites(**taken, links=Links.among(len(taken["count"])) if mean else self.links.take(rows))
