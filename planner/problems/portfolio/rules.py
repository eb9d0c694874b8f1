"""The model's rules, checked on a selection by plain arithmetic and never by the solver's tolerances."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.inputs.overrides import join_key
from planner.problems.base import Model
from planner.problems.hedging.risk import Risk
from planner.problems.result import amount

Selection = NDArray[np.bool_]
NAMED = 8  # the most names in a sentence
ROUNDING = 1e-14  # of the figures added up, so that 0.1 + 0.2 fits a limit of 0.3


@dataclass(frozen=True)
class Bound:
    """One side of a limit: `sign × (total of use) <= sign × level`. `key` is what an override must set.

    `as_text` says that it was typed with its unit. In a hedge, a `shared` one is every scenario's.
    """

    key: str
    column: str
    sign: int
    level: float
    unit: str
    use: FloatArray
    as_text: bool = False
    shared: bool = False

    def total(self, chosen: Selection) -> float:
        """What `chosen` adds up to."""
        return math.fsum(self.use[chosen])

    def broken_by(self, chosen: Selection) -> bool:
        """Whether `chosen` lies beyond the level."""
        return self.sign * (self.total(chosen) - self.level) > ROUNDING * float(np.abs(self.use[chosen]).sum())

    def __str__(self) -> str:
        return f"{self.key} of {exact(self.level, self.unit)}" + (" in every scenario" if self.shared else "")


@dataclass(frozen=True)
class Scenarios:
    """What a hedge puts in the place of one model's values and limits. `values` are by (scenario, candidate).

    `setting` names the scenarios that set one of the keys `include`, `exclude` and `choose`.
    """

    values: FloatArray
    risk: Risk
    bounds: list[Bound]
    setting: Callable[[str], str]


def exact(number: float, unit: str = "") -> str:
    """A figure for a sentence in which rounding could mislead."""
    return f"{number + 0.0:,.15g} {unit}".strip()


def bounds_of(model: Model) -> list[Bound]:
    """Every side of every limit."""
    if model.data.scenarios:
        return list(model.data.scenarios.bounds)
    bounds = []
    for name, limit in model.spec.limits.items():
        is_table, as_text = (isinstance(model.document["limits"][name], form) for form in (dict, str))
        for side, sign, level in (("max", 1, limit.max), ("min", -1, limit.min)):
            if level is not None:
                key = join_key("limits", name, side) if is_table else join_key("limits", name)
                bounds.append(Bound(key, name, sign, level, limit.unit, model.data.figures(name), as_text))
    return bounds


def value_of(model: Model, chosen: Selection) -> float:
    """The total value of `chosen`; in a hedge, its objective negated."""
    if scenarios := model.data.scenarios:
        return -float(scenarios.risk.objective(-np.array([math.fsum(values[chosen]) for values in scenarios.values])))
    return math.fsum(model.data.figures("value")[chosen])


def breaches(model: Model, chosen: Selection) -> list[str]:
    """Each rule that `chosen` breaks, in the model's own keys."""
    spec, candidates = model.spec, model.data
    found = [
        f"{bound}: the plan's total is {exact(bound.total(chosen), bound.unit)}"
        for bound in bounds_of(model)
        if bound.broken_by(chosen)
    ]
    for group, members in candidates.groups.items():
        count = int(chosen[members].sum())
        if count > 1 or (count == 0 and spec.choose == "exactly_one"):
            found.append(f"choose = {spec.choose}: the plan has {amount(count)} of the group {group}")
    for row, needed in candidates.requires:
        if chosen[row] and not chosen[needed]:
            found.append("requires: {} needs {}".format(*candidates.names([row, needed])))
    found += [f"include: the plan lacks {name}" for name in spec.include if not chosen[candidates.position[name]]]
    return found + [f"exclude: the plan has {name}" for name in spec.exclude if chosen[candidates.position[name]]]
