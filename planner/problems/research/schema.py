"""The keys of a research model."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from planner.inputs import ceilings
from planner.inputs.overrides import join_key
from planner.inputs.schema import (
    Growth,
    Labelled,
    ModelSpec,
    Money,
    Rate,
    Section,
    Volatility,
    YearlyMoney,
    fraction,
    quantity,
)

Cost = Annotated[float, quantity("money/kWh", positive=True)]
_LEAST_MARGIN = 1e-4  # between the discount rate and a drift
_WIDEST_RATIO = 1e4  # between a technology's cost and the fossil one: beyond it, a unit has slipped
_MOST_MONEY = 1e9  # as a multiple of a year's fossil cost of the demand


class Fossil(Section):
    """The fossil generation that the technologies compete with. Its cost is a geometric Brownian motion."""

    cost: Cost
    """Today's levelised cost."""
    drift: Growth = 0.0
    """The continuous yearly growth of the expected cost. It must be below the discount rate."""
    volatility: Volatility
    """The yearly volatility of the cost."""


class Response(Section):
    """How a technology's cost moves at one level of funding."""

    research: YearlyMoney
    """Today's yearly funding. It moves in proportion to the fossil cost, and ends at deployment or abandonment."""
    drift: Growth
    """The continuous yearly growth of the expected cost until deployment; negative if the cost falls."""
    volatility: Volatility
    """The yearly volatility of the cost until deployment."""


class Technology(Labelled):
    """A technology that research can make cheaper."""

    cost: Cost
    """Today's levelised cost."""
    demand: Annotated[float, quantity("kWh", yearly=True, positive=True)]
    """The yearly generation that it serves on deployment, and adds in each year after."""
    drift_after: Growth = 0.0
    """The continuous yearly growth of the expected cost after deployment."""
    switching_cost: Money = 0.0
    """The expected sum that must be spent before the technology can be deployed."""
    switching_years: Annotated[float, Field(ge=0, le=ceilings.YEARS)] = 0.0
    """The years that spending `switching_cost` takes at full pace and today's fossil cost."""
    switching_risk: Annotated[float, fraction(0, 1.4)] = 0.0
    """β, the uncertainty of the switching cost, whose standard deviation is `β / sqrt(2 - β²)` of its mean."""
    response: list[Response] = Field(min_length=1, max_length=ceilings.RESPONSE_ROWS)
    """One row for each level of funding. Funding stays within their range, and figures are linear between rows."""

    @property
    def rows(self) -> list[Response]:
        """The response table, by rising funding."""
        return sorted(self.response, key=lambda row: row.research)


class Limits(Section):
    """What the technologies share."""

    research: YearlyMoney | None = None
    """The most yearly funding for all technologies together: one figure, not a schedule."""


class ResearchSpec(ModelSpec):
    """The yearly research budget, valued as an option to deploy. Rates are continuous."""

    discount_rate: Rate
    """Continuous. It must exceed every drift."""
    fossil: Fossil
    """The fossil generation that the technologies compete with."""
    technologies: dict[str, Technology] = Field(min_length=1, max_length=ceilings.TECHNOLOGIES)
    """The technologies, by name. Each has a demand of its own."""
    limits: Limits = Limits()
    """What the technologies share."""

    def faults(self) -> list[str]:
        """Drifts that leave no finite answer, and response tables that cannot be read."""
        faults, drifts = [], {"fossil.drift": self.fossil.drift}
        for name, technology in self.technologies.items():
            key = join_key("technologies", name)
            drifts[f"{key}.drift_after"] = technology.drift_after
            drifts |= {f"{key}.response.{i}.drift": row.drift for i, row in enumerate(technology.response)}
            faults += [f"{key}.{fault}" for fault in self._technology_faults(technology)]
        return faults + [
            f"{key}: found {drift:g}, which leaves no finite value: a cost that grows as fast as it is discounted adds "
            f"up without end; it must be at least {_LEAST_MARGIN:g} below discount_rate, {self.discount_rate:g}"
            for key, drift in drifts.items()
            if self.discount_rate - drift < _LEAST_MARGIN * (1 - 1e-9)
        ]

    def _technology_faults(self, technology: Technology) -> Iterator[str]:
        levels, ratio = Counter(row.research for row in technology.response), technology.cost / self.fossil.cost
        for level, count in levels.items():
            if count > 1:
                yield f"response: found {count} rows with research = {level:g}; give each level once"
        if not 1 / _WIDEST_RATIO <= ratio <= _WIDEST_RATIO:
            yield (
                f"cost: found {ratio:.3g} times fossil.cost; it must be within a factor of {_WIDEST_RATIO:,.0f}, "
                "so check the units"
            )
        if max(technology.switching_cost, *levels, 1e-9) > _MOST_MONEY * self.fossil.cost * technology.demand:
            yield (
                f"demand: found {technology.demand:g} kWh, too little to value beside its funding and switching cost; "
                "check the units"
            )
