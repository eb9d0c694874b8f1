"""What a kind of model is given to hedge, and what it gives back."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.inputs.overrides import BASE, join_key
from planner.problems.base import Model
from planner.problems.hedging.risk import Risk
from planner.problems.result import Chart, Result


@dataclass(frozen=True)
class Futures:
    """A model for each scenario. The decisions of the first `shared_years` are the same in all of them."""

    models: Sequence[Model]
    risk: Risk
    shared_years: int = 0

    def __len__(self) -> int:
        return len(self.models)

    @property
    def names(self) -> list[str]:
        """The scenarios' names."""
        return [model.scenario for model in self.models]

    @property
    def likeliest(self) -> int:
        """The position of the likeliest scenario: in a tie, of the first listed."""
        return int(np.argmax(self.risk.chances))

    @property
    def known_in(self) -> int | None:
        """The year in which the true scenario becomes known; None for a model without years."""
        start = getattr(self.models[0].spec, "start", None)
        return None if start is None else start + self.shared_years

    def differences(self, key: str, what: str, of: Callable[[Model], Any]) -> Iterator[str]:
        """A fault for each scenario that changes `what`, which is read by `of` and set by the model's `key`."""
        usual, *others = sorted(self.models, key=lambda model: model.scenario != BASE)
        for model in others:
            if not np.array_equal(of(usual), of(model)):
                yield (
                    f"{model.source.path}: {join_key('scenarios', model.scenario)}.{key}: {model.scenario} and "
                    f"{usual.scenario} differ in {what}, which must be the same in every scenario of a hedge; make "
                    "them alike, or leave one out of hedge.chances"
                )


class Costed(NamedTuple):
    """A plan's cost in one scenario, with its standard error if it is sampled; or the `reason` that it has none."""

    cost: float = math.nan
    error: float = 0.0
    reason: str = ""


def costs_of(costed: Sequence[Costed]) -> FloatArray:
    """The costs alone."""
    return np.array([each.cost for each in costed])


@dataclass(frozen=True)
class Findings:
    """By scenario: the costs of the `hedged` plan, and of the scenario's `own` plan.

    `bound` is the least that the objective could be, and minus infinity if none is proven. `wrong[r][s]` is the cost in
    scenario s of following r's own plan until the truth is known. `frontier` has, by risk weight, the costs of the best
    plan found. If they are `estimated`, these last and `own` come from a smaller problem, and not from whole plans.
    The search for the shared decisions may have been `cut_short` by the time limit.
    """

    hedged: Sequence[Costed]
    bound: float
    own: Sequence[Costed]
    wrong: Sequence[Sequence[Costed]]
    frontier: Mapping[float, FloatArray]
    estimated: bool = False
    cut_short: bool = False


@dataclass(frozen=True)
class Hedged:
    """A hedged plan. `results` are each scenario's, as a run would give them.

    `first` lists the shared decisions, and `advice` puts them in sentences. `later` has a clause for each scenario on
    what follows in it. `tables`, `charts` and `units` are any others of the kind's own. `caveats` qualify the bound.
    """

    findings: Findings
    results: Sequence[Result]
    first: pd.DataFrame
    advice: Sequence[str]
    later: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    caveats: Sequence[str] = ()
