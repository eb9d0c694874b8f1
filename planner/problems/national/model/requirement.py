"""One entry of a limit or target, as the user typed it: where it lies in the programme, and how it is put in words."""

from dataclasses import dataclass

from planner.arrays import FloatArray, IntArray
from planner.problems.national.model.constraints import Unit
from planner.problems.result import amount


@dataclass(frozen=True, eq=False)
class Requirement:
    """`level` bounds the programme's `rows`, which are those of `years`, counted from the start.

    `since` is the entry's year as typed, if it has one. `size` is the figure of which a breach is a share. At the
    level `vacuous` it would ask for nothing.
    """

    key: str
    since: int | None
    level: float
    is_ceiling: bool
    unit: Unit
    currency: str
    years: IntArray
    rows: IntArray
    size: float
    vacuous: float

    @property
    def is_target(self) -> bool:
        """Whether the rule is under `[targets]`."""
        return self.key.startswith("targets.")

    @property
    def text(self) -> str:
        """The rule for a sentence: "targets.clean_share of 25% from 2030"."""
        return f"{self.key} of {self.figure(self.level)}" + (f" from {self.since}" if self.since else "")

    @property
    def shown_unit(self) -> tuple[str, float]:
        """The unit in which the rule is reported, and the size of that in the rule's own."""
        unit = self.unit.removesuffix(" a year").replace("money", self.currency)
        return {"kW": ("MW", 1e3), "share": ("percent of demand", 0.01)}.get(unit, (unit, 1.0))

    def excess(self, readings: FloatArray) -> FloatArray:
        """How far the `readings` of all rows are past the rule in each of its own, as a share of its size."""
        return (readings[self.rows] - self.level) * (1 if self.is_ceiling else -1) / self.size

    def figure(self, level: float) -> str:
        """A reading, for a sentence."""
        if self.unit == "share":
            return f"{100 * level:.4g}%"
        return capacity_text(level) if self.unit.startswith("kW") else amount(level, self.shown_unit[0])


def capacity_text(kilowatts: float) -> str:
    """A capacity for a sentence."""
    size, unit = (1e6, "GW") if abs(kilowatts) >= 1e6 else (1e3, "MW") if abs(kilowatts) >= 1e3 else (1, "kW")
    return amount(kilowatts / size, unit)
