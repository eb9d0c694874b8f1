"""The hedged objective: a mix of the expected cost and its conditional value at risk (CVaR)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.arrays import FloatArray


@dataclass(frozen=True)
class Risk:
    """`(1 - weight) × expected cost + weight × CVaR`, for scenarios with these `chances`. Costs are by scenario."""

    chances: FloatArray
    weight: float = 0.0
    tail: float = 0.1

    def expected(self, costs: FloatArray) -> float:
        """The chance-weighted mean."""
        return float(self.chances @ costs)

    def cvar(self, costs: FloatArray) -> float:
        """The mean over the dearest `tail` of chance."""
        return float(self._in_tail(costs) @ costs)

    def objective(self, costs: FloatArray) -> float:
        """What a hedged plan minimises."""
        return float(self.reweighted(costs) @ costs)

    def reweighted(self, costs: FloatArray) -> FloatArray:
        """The weights in the `envelope` under which the mean of `costs` is greatest. That mean is the objective."""
        return (1 - self.weight) * self.chances + self.weight * self._in_tail(costs)

    @property
    def envelope(self) -> tuple[FloatArray, FloatArray]:
        """The least and the most weight of each scenario.

        The mean under any weights between these that add up to 1 is at most the objective (Artzner and others, 1999),
        so a bound on such a mean is a bound on the objective.
        """
        least = (1 - self.weight) * self.chances
        return least, least + self.weight * self.chances / self.tail

    def _in_tail(self, costs: FloatArray) -> FloatArray:
        order, shares = np.argsort(-costs, kind="stable"), np.empty(len(costs))
        shares[order] = np.diff(np.minimum(np.cumsum(self.chances[order]), self.tail), prepend=0)
        return shares / shares.sum()

    def formulate(self, model: Any, costs: Sequence[Any]) -> Any:
        """The objective of the linear expressions `costs`, with the variables that it needs added to a Pyomo `model`.

        CVaR is the least of threshold + the sum over s of chance[s] × excess[s] / tail, where for each scenario s
        excess[s] >= cost[s] - threshold and excess[s] >= 0 (Rockafellar and Uryasev, 2000).
        """
        import pyomo.core as pyo

        chances = self.chances.tolist()
        expected = sum(chance * cost for chance, cost in zip(chances, costs, strict=True))
        if not self.weight:
            return expected
        model.scenarios = pyo.Set(initialize=range(len(costs)))
        model.threshold = pyo.Var(initialize=0)
        model.excess = pyo.Var(model.scenarios, within=pyo.NonNegativeReals, initialize=0)
        model.in_tail = pyo.Constraint(
            model.scenarios, rule=lambda _, s: costs[s] - model.threshold - model.excess[s] <= 0
        )
        cvar = model.threshold + sum(chance / self.tail * model.excess[s] for s, chance in enumerate(chances))
        return (1 - self.weight) * expected + self.weight * cvar
