"""What a plan is worth after the last year: the credit for its plant, and the option to deploy at the costs reached."""

import math

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.model.system import System
from planner.valuation.finance import annuity, remaining_share
from planner.valuation.perpetual import PerpetualOption


class Horizon:
    """Arrays run by technology and by the year of a build.

    `credit_share` is the share of its price that a build is worth at the horizon, for the life that it has left.
    With `later_demand` there is an `option`, and a clean generator's credit is capped: a kW in use earns at most the
    fossil cost that it has `avoided`, and takes up the `saturation` share of the last year's residual demand, of which
    the plant installed at the start leaves `room`. Storage and plant with CO2 take up none, and have no cap.
    """

    def __init__(self, system: System) -> None:
        spec, fossil, life = system.spec, system.fossil, system.column("life")
        rate, left = spec.discount_rate, np.maximum(life - np.arange(spec.years, 0, -1), 0)
        self.credit_share = spec.salvage * remaining_share(rate=rate, left=left, life=life)
        self._market = system.discount[-1] * system.column("later_demand")
        self.option: PerpetualOption | None = None
        if not self._market.any():
            return
        self.option = PerpetualOption(
            rate=math.log1p(rate), fossil_drift=math.log1p(fossil.growth), volatility=fossil.volatility
        )
        self._price, running = system.fossil_price[-1], system.running_price[:, -1:]
        self._lcoe_at_zero = np.nan_to_num(system.lcoe(np.zeros_like(life)))
        self._lcoe_slope = np.nan_to_num(system.lcoe(system.curves.capex) - self._lcoe_at_zero) / system.curves.capex
        self._lcoe_at_zero += running

        def present(growth: FloatArray | float) -> FloatArray:
            return annuity(rate=(1 + rate) / (1 + growth) - 1, years=left)

        hours, is_capped = system.full_load_hours, system.column("is_clean") > 0
        saved = self._price * present(fossil.growth) - running * present(system.column("running_cost_growth"))
        self.avoided = np.where(is_capped, np.maximum(hours * saved - system.fixed_om * present(0), 0), np.inf)
        self.saturation = is_capped * hours / max(system.residual[-1], 1.0)
        self.room = max(1 - float(self.saturation[:, 0] @ system.standing[:, -1]), 0.0)

    def later_value(self, unit_cost: FloatArray) -> FloatArray:
        """Today's value of having reached `unit_cost`, a column, at the horizon."""
        if self.option is None:
            return np.zeros_like(unit_cost)
        return self._market * self._price * self.option.value(self._cost_ratio(unit_cost))

    def later_slope(self, unit_cost: FloatArray) -> FloatArray:
        """The derivative of `later_value`."""
        if self.option is None:
            return np.zeros_like(unit_cost)
        return self._market * self.option.slope(self._cost_ratio(unit_cost)) * self._lcoe_slope

    def _cost_ratio(self, unit_cost: FloatArray) -> FloatArray:
        return (self._lcoe_at_zero + self._lcoe_slope * unit_cost) / self._price

    def used_later(self, build: FloatArray, worth: FloatArray) -> FloatArray:
        """The kW of each build that are no surplus: a fractional knapsack, by the `worth` of a kW."""
        saturation = np.where(self.saturation > 0, self.saturation, np.nan)
        order = np.argsort(-(worth / saturation).ravel(), kind="stable")
        taken, room = (self.saturation * build).ravel()[order], np.empty(build.size)
        room[order] = self.room - (np.cumsum(taken) - taken)
        return np.fmin(np.maximum(room.reshape(build.shape) / saturation, 0), build)
