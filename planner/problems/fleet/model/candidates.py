"""The candidates: each conversion of each site, with what it would save and cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.costs import OUTLAY, OWNER
from planner.problems.fleet.model.ledger import Ledger
from planner.valuation.switching import Switch
from planner.valuation.usage import Usage, of_rows

_SAMPLE = 5_000  # rows from which a typical figure is taken: enough for a scale


@dataclass(frozen=True)
class Candidates:
    """For one site of each row, by (year, design, row): the saving, in `switch`, and the owner's `capex`.

    Parts cost `ratios` of today's prices, by (year, curve).
    """

    ledger: Ledger
    sites: Sites
    ratios: FloatArray
    switch: Switch
    capex: FloatArray

    @classmethod
    def of(cls, ledger: Ledger, sites: Sites, ratios: FloatArray) -> "Candidates":
        """Every conversion that the sites allow."""
        cost, years = ledger.rates(OWNER, ledger.discount), ledger.spec.years
        saving, capex = ledger.change(sites, np.stack([-cost, ledger.rates(OUTLAY, 1.0)]) * ledger.by_line(ratios))
        for k, kit in enumerate(ledger.designs):
            if kit.design.serves is not None:
                saving[:, k][~kit.design.serves[:, sites.row]] = -np.inf
        exposure, residual = ledger.yearly(sites, cost * ledger.exposure)
        clean = Usage(np.zeros((years, len(ledger.designs), years)), np.ones((1, 1, 1, 1)))
        return cls(ledger, sites, ratios, Switch(_barred(saving, sites), exposure, *(residual or [clean])), capex)

    @property
    def saving(self) -> FloatArray:
        """Expected present savings; minus infinity where a conversion is not possible."""
        return self.switch.saving

    @cached_property
    def typical_saving(self) -> float:
        """The size of one site's saving, or loss, by which to scale money."""
        step = max(1, len(self.sites) // _SAMPLE)
        saving = self.saving[..., ::step]
        size = np.abs(saving, where=np.isfinite(saving), out=np.zeros(saving.shape)).mean(axis=(0, 1))
        return float(np.average(size, weights=self.sites.count[::step])) or 1.0

    def with_savings(self, saving: FloatArray) -> "Candidates":
        """The same conversions with other savings, as in a side problem."""
        return replace(self, switch=replace(self.switch, saving=np.where(np.isfinite(self.saving), saving, -np.inf)))

    def restricted(self, sites: Sites) -> "Candidates":
        """Those that are left for the same rows, when they allow less."""
        return replace(self, sites=sites, switch=replace(self.switch, saving=_barred(self.saving.copy(), sites)))

    def take(self, rows: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None = None) -> "Candidates":
        """Those of some rows; or, given a `mean` over the last axis, of the cohorts that they stand for."""
        capex = of_rows(self.capex, rows, mean)
        return replace(self, sites=self.sites.take(rows, mean), switch=self.switch.take(rows, mean), capex=capex)


def _barred(saving: FloatArray, sites: Sites) -> FloatArray:
    """`saving` with minus infinity where the sites do not allow the conversion, in place."""
    for year, savings in enumerate(saving):
        savings[(year < sites.earliest) | (year > np.minimum(sites.deadline, sites.last))] = -np.inf
    return saving
