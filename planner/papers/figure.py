"""A paper's printed figure beside ours, and the verdict that follows from the numbers."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum


class Verdict(StrEnum):
    """Whether a printed figure follows from its paper's inputs."""

    REPRODUCED = "reproduced"
    WITH_SLIP = "reproduced only with the paper's slip"
    NOT_REPRODUCIBLE = "not reproducible"
    NOT_PRINTED = "not printed"


@dataclass(frozen=True)
class Figure:
    """One row of `planner reproduce`, such as `Figure("payback", printed=4.1, ours=4.08, tolerance=0.05)`.

    `ours` is what the paper's inputs and stated method give. `with_slip` is what they give when a mistake of the
    paper's is repeated. A figure agrees with `printed` when it lies within `tolerance`. All four are in `unit`, so a
    percentage is 23.15, not 0.2315. `printed` is None for a figure that the paper leaves out. `reason` is a sentence,
    required unless the figure is reproduced. `decimals` is how many of ours are shown.
    """

    name: str
    _: KW_ONLY
    printed: float | None
    ours: float
    tolerance: float
    unit: str = ""
    with_slip: float | None = None
    reason: str = ""
    decimals: int = 2

    def __post_init__(self) -> None:
        if not all(math.isfinite(number) for number in (self.ours, self.with_slip) if number is not None):
            raise ValueError(f"{self.name}: our figure is not finite")
        if self.verdict is not Verdict.REPRODUCED and not self.reason:
            raise ValueError(f"{self.name}: {self.ours:g} against {self.printed} is {self.verdict}; give the reason")

    @property
    def verdict(self) -> Verdict:
        """The first that holds: ours agrees, ours with the slip agrees, or neither does."""
        if self.printed is None:
            return Verdict.NOT_PRINTED
        for number, verdict in ((self.ours, Verdict.REPRODUCED), (self.with_slip, Verdict.WITH_SLIP)):
            if number is not None and abs(number - self.printed) <= self.tolerance:
                return verdict
        return Verdict.NOT_REPRODUCIBLE


def worst_entry(entries: Sequence[Figure], *, table: str) -> Figure:
    """One row for a whole printed table: of its entries with the worst verdict, the furthest from print."""

    def badness(entry: Figure) -> tuple[int, float]:
        return list(Verdict).index(entry.verdict), abs(entry.ours - (entry.printed or 0)) / entry.tolerance

    worst = max(entries, key=badness)
    return replace(worst, name=f"{table}, worst of {len(entries)}: {worst.name}")
