"""Each technology's value against its funding."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.research.schema import ResearchSpec, Technology
from planner.problems.result import amount
from planner.valuation.free_boundary import ACCURACY, OptionValue, value_programme
from planner.valuation.perpetual import PerpetualOption
from planner.valuation.programme import Programme

_HALVINGS = 3  # the most, of the span between two rows: up to seven more grid solves for each span
_KNOTS = 120  # about so many along a response table. Each is a binary, and the error falls with their square


@dataclass(frozen=True)
class Curve:
    """One technology's option value at the levels of funding solved so far, and estimates between them."""

    spec: ResearchSpec
    name: str
    options: Options
    solved: dict[float, OptionValue] = field(default_factory=dict)

    @property
    def technology(self) -> Technology:
        """The technology's inputs."""
        return self.spec.technologies[self.name]

    @property
    def rows(self) -> list[float]:
        """The funding of each row of the response table, ascending."""
        return [row.research for row in self.technology.rows]

    @property
    def scale(self) -> float:
        """`P_F × q`: the money in one unit of the valuation."""
        return self.spec.fossil.cost * self.technology.demand

    def response(self, research: float) -> tuple[float, float]:
        """The drift and the volatility of the technology's cost."""
        rows = self.technology.rows
        drift = np.interp(research, self.rows, [row.drift for row in rows])
        return float(drift), float(np.interp(research, self.rows, [row.volatility for row in rows]))

    def programme(self, research: float) -> Programme:
        """The valuation's inputs."""
        technology, fossil = self.technology, self.spec.fossil
        drift, volatility = self.response(research)
        option = PerpetualOption(
            rate=self.spec.discount_rate,
            fossil_drift=fossil.drift,
            volatility=float(np.hypot(volatility, fossil.volatility)),
            drift=drift,
            drift_after=technology.drift_after,
            funding=research / self.scale,
        )
        return Programme(
            option=option,
            ratio=technology.cost / fossil.cost,
            fossil_volatility=fossil.volatility,
            switching_cost=technology.switching_cost / self.scale,
            switching_years=technology.switching_years,
            switching_risk=technology.switching_risk,
        )

    def solve(self, research: float) -> OptionValue:
        """The free-boundary solution, which is kept."""
        if research not in self.solved:
            self.options.progress(f"Valuing {self.name} at {amount(research, self.spec.currency)} a year")
            self.solved[research] = value_programme(self.programme(research), go_on=self.in_time)
        return self.solved[research]

    def value(self, research: float) -> float:
        """The option value in money, net of the funding."""
        return self.scale * self.solve(research).value

    def ceiling(self, research: float) -> float:
        """The value with nothing to switch, which no switching cost can beat."""
        programme = self.programme(research)
        return self.scale * float(programme.option.value(programme.ratio))

    def in_time(self) -> bool:
        """Whether the time limit is still ahead."""
        return self.options.seconds_left() > 0

    def solved_in_time(self, research: float) -> bool:
        """Solve that level, unless it is new and the time limit has passed."""
        return research in self.solved or (self.in_time() and bool(self.solve(research)))

    def estimate(self, levels: FloatArray) -> FloatArray:
        """The closed form less what switching takes from it, which is interpolated between the solved levels.

        `levels` are money a year. The result has their shape, in money, and is exact at a level that has been solved.
        """
        known = sorted(self.solved)
        losses = [self.ceiling(level) - self.value(level) for level in known]
        return np.maximum([self.ceiling(level) for level in levels] - np.interp(levels, known, losses), 0)

    def knots(self) -> FloatArray:
        """The solved levels, and enough others for straight lines to follow the estimate."""
        pieces = max(_KNOTS // len(self.rows), 4)
        between = [np.linspace(low, high, pieces + 1)[1:-1] for low, high in pairwise(self.rows)]
        known, others = np.array(list(self.solved)), np.concatenate([[], *between])
        return np.union1d(known, others[np.abs(others[:, None] - known).min(axis=1) > 1e-6 * self.rows[-1]])

    def survey(self) -> bool:
        """Solve each row, and halve the spans between rows where the estimate misses. False if time ran out."""
        if not all(map(self.solved_in_time, self.rows)):
            return False
        allowed = ACCURACY / 2 * max(map(self.value, self.rows))
        spans = [(low, high, 1) for low, high in pairwise(self.rows)]
        while spans and self.in_time():
            low, high, depth = spans.pop(0)
            middle = (low + high) / 2
            expected = self.estimate(np.array([middle]))[0]
            if abs(self.value(middle) - expected) > allowed and depth < _HALVINGS:
                spans += [(low, middle, depth + 1), (middle, high, depth + 1)]
        return not spans


def curves_of(spec: ResearchSpec, options: Options) -> list[Curve]:
    """A curve for each technology, with nothing solved yet."""
    return [Curve(spec, name, options) for name in spec.technologies]
