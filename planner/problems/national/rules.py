"""The limits and targets, one `Rule` for each entry that the user typed.

All but the budget are linear in the plan: its builds and then its R&D, each flattened by technology and year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planner.inputs.overrides import join_key
from planner.inputs.schema import Schedule
from planner.problems.national.system import Costing, System
from planner.problems.result import amount
from planner.valuation.finance import FloatArray

TOLERANCE = 1e-9
"""By how much, as a share of a rule's size, rounding may carry a plan past it."""


class Gauge(NamedTuple):
    """What a key bounds: `matrix @ plan + offset` in each year or, with no matrix, the year's spending.

    `unit` is kW, money, t or share. `size` is a typical figure, against which a bound of zero is judged.
    """

    key: str
    is_ceiling: bool
    unit: str
    size: float
    matrix: Any
    offset: FloatArray


@dataclass(frozen=True, eq=False)
class Rule:
    """One entry of a schedule: `level` bounds the gauge in `years`. `entry` is its year as typed, if it has one."""

    gauge: Gauge
    entry: int | None
    years: np.ndarray
    level: float

    @property
    def key(self) -> str:
        """The key of the whole schedule."""
        return self.gauge.key

    @property
    def is_target(self) -> bool:
        """Whether the rule is under `[targets]`."""
        return self.key.startswith("targets.")

    @property
    def is_budget(self) -> bool:
        """Whether this is the one kind of rule that is not linear."""
        return self.gauge.matrix is None

    @property
    def size(self) -> float:
        """The figure of which a breach is a share."""
        return max(self.level, 1e-3 * self.gauge.size)

    def used(self, system: System, costing: Costing) -> FloatArray:
        """The gauge's reading in each of the rule's years."""
        if self.is_budget:
            return system.spending(costing)[self.years]
        return np.asarray(self.gauge.matrix @ np.ravel(costing.plan) + self.gauge.offset)[self.years]

    def excess(self, system: System, costing: Costing) -> FloatArray:
        """How far the plan is past the rule in each of its years, as a share of its size; negative within it."""
        return (self.used(system, costing) - self.level) * (1 if self.gauge.is_ceiling else -1) / self.size

    def figure(self, system: System, level: float) -> str:
        """A reading of the gauge, for a sentence."""
        unit = self.gauge.unit
        if unit == "share":
            return f"{100 * level:.4g}%"
        if unit == "kW":
            return capacity_text(level)
        return amount(level, system.spec.currency if unit == "money" else unit)

    def text(self, system: System) -> str:
        """The rule for a sentence: "targets.clean_share of 25% from 2030"."""
        return f"{self.key} of {self.figure(system, self.level)}" + (f" from {self.entry}" if self.entry else "")


def capacity_text(kilowatts: float) -> str:
    """A capacity for a sentence."""
    size, unit = (1e6, "GW") if abs(kilowatts) >= 1e6 else (1e3, "MW") if abs(kilowatts) >= 1e3 else (1, "kW")
    return amount(kilowatts / size, unit)


def all_rules(system: System) -> list[Rule]:
    """Every limit and target that applies within the horizon."""
    spec = system.spec
    families = [
        *cap_builds(system),
        *cap_build_growth(system),
        *cap_capacity(system),
        *bound_research(system),
        (Gauge("limits.budget", True, "money", _money_size(system), None, np.zeros(spec.years)), spec.limits.budget),
        *require_capacity(system),
        *require_clean_generation(system),
    ]
    return [rule for gauge, schedule in families for rule in _entries(system, gauge, schedule)]


def breaches(system: System, rules: Sequence[Rule], costing: Costing, *, tolerance: float = TOLERANCE) -> list[str]:
    """A sentence for each rule that the plan breaks, naming its worst year."""
    found = []
    for rule in rules:
        excess = rule.excess(system, costing)
        worst = int(np.argmax(excess))
        if not excess[worst] <= tolerance:
            reading = rule.figure(system, rule.used(system, costing)[worst])
            found.append(f"{rule.text(system)}: the plan has {reading} in {system.calendar[rule.years[worst]]}")
    return found


Families = Iterator[tuple[Gauge, Schedule]]


def cap_builds(system: System) -> Families:
    """build[i, t] <= max_build[i, t]."""
    for i, technology in enumerate(system.spec.technologies.values()):
        if technology.max_build:
            matrix = _placed(system, i, np.eye(system.spec.years))
            yield _capacity_gauge(system, i, "max_build", matrix, np.zeros(system.spec.years)), technology.max_build


def cap_build_growth(system: System) -> Families:
    """build[i, t] - (1 + rate) × build[i, t - 1] <= start."""
    first = np.eye(system.spec.years)[0]
    for i, technology in enumerate(system.spec.technologies.values()):
        if growth := technology.build_growth:
            matrix = _placed(system, i, np.eye(len(first)) - (1 + growth.rate) * np.eye(len(first), k=-1))
            offset = -(1 + growth.rate) * growth.previous * first
            yield _capacity_gauge(system, i, "build_growth.start", matrix, offset), Schedule(((None, growth.start),))


def cap_capacity(system: System) -> Families:
    """capacity[i, t] <= potential[i, t], and generation[i, t] / demand[t] <= max_share[i, t]."""
    for i, (name, technology) in enumerate(system.spec.technologies.items()):
        if technology.potential:
            matrix = _placed(system, i, system.alive[i])
            yield _capacity_gauge(system, i, "potential", matrix, system.standing[i]), technology.potential
        if technology.max_share:
            share = system.hours[i] / system.demand
            matrix, key = (
                _placed(system, i, share[:, None] * system.alive[i]),
                join_key("technologies", name, "max_share"),
            )
            yield Gauge(key, True, "share", 1, matrix, share * system.standing[i]), technology.max_share


def bound_research(system: System) -> Families:
    """research[i, t] >= min_research[i, t], and the sum over i of research[i, t] <= limits.research[t]."""
    (count, years), size = system.shape, float(system.curves.knowledge.max())
    each = [_placed(system, count + i, np.eye(years)) for i in range(count)]
    for matrix, (name, technology) in zip(each, system.spec.technologies.items(), strict=True):
        key = join_key("technologies", name, "min_research")
        yield Gauge(key, False, "money", size, matrix, np.zeros(years)), technology.min_research
    yield Gauge("limits.research", True, "money", size, sum(each), np.zeros(years)), system.spec.limits.research


def require_capacity(system: System) -> Families:
    """capacity[i, t] >= targets.capacity[i, t]."""
    for name, schedule in system.spec.targets.capacity.items():
        i, key = system.names.index(name), join_key("targets", "capacity", name)
        matrix = _placed(system, i, system.alive[i])
        yield Gauge(key, False, "kW", float(reach(system)[i]), matrix, system.standing[i]), schedule


def require_clean_generation(system: System) -> Families:
    """clean[t] / demand[t] >= targets.clean_share[t], and co2 × (residual[t] - clean[t]) <= targets.co2[t]."""
    matrix, offset = clean_generation(system)
    co2, targets = system.spec.fossil.co2, system.spec.targets
    shares = sparse.diags_array(1 / system.demand) @ matrix
    yield Gauge("targets.clean_share", False, "share", 1, shares, offset / system.demand), targets.clean_share
    size = co2 * float(system.demand.max()) or 1
    yield Gauge("targets.co2", True, "t", size, -co2 * matrix, co2 * (system.residual - offset)), targets.co2


def clean_generation(system: System) -> tuple[Any, FloatArray]:
    """The matrix and offset that give each year's clean kWh."""
    matrix = sum(_placed(system, i, system.hours[i] * system.alive[i]) for i in range(len(system.names)))
    return matrix, system.hours[:, 0] @ system.standing


def reach(system: System) -> FloatArray:
    """The kW of each technology that could matter: enough for all demand, unless its own limits allow less."""
    allowed = np.minimum(
        system.table("max_build", before=np.inf).sum(axis=1), system.table("potential", before=np.inf).max(axis=1)
    )
    needed = system.demand.max() / system.hours[:, 0]
    return np.clip(allowed, 1e-6 * needed, needed)


def _money_size(system: System) -> float:
    return float(np.min(system.curves.capex[:, 0] * reach(system)))


def _capacity_gauge(system: System, i: int, key: str, matrix: Any, offset: FloatArray) -> Gauge:
    return Gauge(
        f"{join_key('technologies', system.names[i])}.{key}", True, "kW", float(reach(system)[i]), matrix, offset
    )


def _placed(system: System, position: int, block: FloatArray) -> Any:
    """`block`, which is year by year, over one technology's builds or, past their number, its R&D."""
    (count, years), (rows, columns) = system.shape, np.nonzero(block)
    return sparse.csr_array(
        (block[rows, columns], (rows, position * years + columns)), shape=(years, 2 * count * years)
    )


def _entries(system: System, gauge: Gauge, schedule: Schedule) -> Iterator[Rule]:
    numbered = Schedule(tuple((year, number) for number, (year, _) in enumerate(schedule.entries)))
    in_force = system.spec.yearly(numbered, before=-1)
    for number, (year, level) in enumerate(schedule.entries):
        if (years := np.flatnonzero(in_force == number)).size and np.isfinite(level):
            yield Rule(gauge, year, years, level)
