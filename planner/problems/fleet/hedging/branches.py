"""The scenarios of a hedge, as fleets of the same sites."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Model
from planner.problems.fleet.model.accounts import Accounts
from planner.problems.fleet.model.cohorts import in_common_cohorts
from planner.problems.fleet.model.drivers import Drivers
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.hedging.futures import Futures


@dataclass(frozen=True)
class Branches:
    """A fleet for each scenario, all deciding alike in the first `shared_years`. A plan costs baseline less value."""

    fleets: Sequence[Fleet]
    baselines: FloatArray
    shared_years: int

    @classmethod
    def of(cls, models: Sequence[Model], shared_years: int) -> "Branches":
        """The models' problems."""
        fleets = [Fleet.of(model.spec, model.data) for model in models]
        return cls(fleets, np.array([Accounts.of(fleet).present()[0] for fleet in fleets]), shared_years)

    def __len__(self) -> int:
        return len(self.fleets)

    @property
    def first(self) -> Fleet:
        """One of them, for what they have in common."""
        return self.fleets[0]

    @property
    def candidates(self) -> int:
        """How many conversions are possible, in all the scenarios together."""
        return sum(int(np.isfinite(fleet.saving).sum()) for fleet in self.fleets)

    def map(self, change: Callable[[Fleet], Fleet]) -> "Branches":
        """With each fleet changed."""
        return replace(self, fleets=list(map(change, self.fleets)))

    def only(self, scenario: int) -> "Branches":
        """One scenario on its own."""
        return replace(self, fleets=[self.fleets[scenario]], baselines=self.baselines[[scenario]])

    def in_cohorts(self, cohorts: int) -> "Branches":
        """With about that many rows; these very branches if they are that small already."""
        return (
            self if len(self.first.sites) <= cohorts else replace(self, fleets=in_common_cohorts(self.fleets, cohorts))
        )


def differences(futures: Futures) -> Iterator[str]:
    """Faults for scenarios that change the sites or the technologies: of the first kind found, as more follow."""
    checks: list[tuple[str, str, Callable[[Model], Any]]] = [
        ("incumbent", "the incumbent", lambda m: m.spec.incumbent),
        ("technologies", "the technologies on offer", lambda m: list(m.spec.technologies)),
        ("technologies", "needs_depot", lambda m: [each.needs_depot for each in m.spec.technologies.values()]),
        ("technologies", "the sizes of PV and battery on offer", _sizes_on_offer),
        ("sites", "the sites listed, or their order", lambda m: m.data.names),
        ("sites", "the sites' count", lambda m: m.data.sites.count),
        ("sites", "the sites' allowed or committed technologies", lambda m: m.data.sites.earliest),
        ("sites", "the sites' allowed or committed technologies", lambda m: m.data.hourly.earliest),
        ("sites", "the sites' sizes of PV and battery", _sizes_at_sites),
        ("sites", "the years by which sites are committed", lambda m: m.data.sites.deadline),
        ("sites", "the sites' column after", lambda m: [m.data.sites.links.hub, m.data.sites.links.spoke]),
        ("depots", "which depots are still to open, at a cost above 0", lambda m: m.data.depots),
        ("sites", "the sites' depots", lambda m: m.data.sites.depot),
    ]
    yield from next(filter(None, (list(futures.differences(*check)) for check in checks)), [])


def _sizes_on_offer(model: Model) -> str:
    parts = ((name, part) for name, each in model.spec.technologies.items() for part in each.parts.values())
    return repr([(name, p.role, p.step.value, p.most.value) for name, p in parts if p.role])


def _sizes_at_sites(model: Model) -> FloatArray:
    hourly = model.data.hourly
    return np.nan_to_num(np.vstack([hourly.max_pv_kw, hourly.sizes]), nan=-1)


def with_shared_sizes(models: Sequence[Model], shared_years: int) -> list[Model]:
    """The models, in which a part bought in the shared years has the greatest size that any of them needs."""
    sizes: dict[tuple[str, str, str], FloatArray] = {}
    for model in models:
        for key, need, size in _needs(model, shared_years):
            sizes[key] = np.maximum(sizes.get(key, 0.0), need * size)
    sized = []
    for model in models:
        more = [
            np.where(sizes[key] > need * size * (1 + 1e-12), sizes[key] / (size or 1), 0.0)
            for key, need, size in _needs(model, shared_years)
        ]
        if any(each.any() for each in more):
            shape = (shared_years, len(model.data.sites))
            sites = replace(model.data.sites, shared_sizes=np.stack([np.broadcast_to(each, shape) for each in more]))
            model = replace(model, data=replace(model.data, sites=sites))
        sized.append(model)
    return sized


def _needs(model: Model, years: int) -> Iterator[tuple[tuple[str, str, str], FloatArray, float]]:
    """For each part: a key, the need by (year or 1, row), and the part's `size` for each unit of need.

    PV and batteries have none: their sizes are part of the shared decision.
    """
    spec = model.spec
    drivers = {name: Drivers(spec, model.data.sites, name) for name in spec.technologies}
    for name, label in spec.all_parts:
        part = spec.technologies[name].parts[label]
        yield (
            (name, label, part.cost.unit),
            np.zeros((1, 1)) if part.role else drivers[name]["need", label][:years],
            part.size,
        )
