"""Statistics that turn cost records and price histories into a model's inputs."""

from typing import NamedTuple

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A figure with the ends of its 95% interval."""

    value: float
    low: float
    high: float
