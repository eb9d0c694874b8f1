"""Estimates as a summary, a sentence and a model file show them."""

import math
from collections.abc import Mapping
from typing import Any

from planner.inputs.overrides import format_value, join_key
from planner.valuation.calibration import Estimate


def finite(number: float | None) -> float | None:
    """`number` as JSON can hold it."""
    return float(number) if number is not None and math.isfinite(number) else None


def entries(key: str, estimate: Estimate | None) -> dict[str, float | None]:
    """An estimate as the summary's `key`, `key_low` and `key_high`."""
    return dict(zip((key, f"{key}_low", f"{key}_high"), map(finite, estimate or (None,) * 3), strict=True))


def percent(fraction: float) -> str:
    """0.2261 as "22.6%"."""
    return f"{fraction:z,.1%}" if abs(fraction) < 1e4 else "beyond measure"


def with_interval(estimate: Estimate) -> str:
    """A rate for a sentence."""
    return f"{percent(estimate.value)} (95% interval {percent(estimate.low)} to {percent(estimate.high)})"


def toml_block(table: tuple[str, str], keys: Mapping[str, tuple[Any, str]]) -> str:
    """A table of a model file, from each key's value and comment. Numbers keep four digits."""
    lines = [f"[{join_key(*table)}]"]
    for key, (value, comment) in keys.items():
        typed = format_value(float(f"{value:.4g}") if isinstance(value, float) else value)
        lines.append(f"{key} = {typed}" + (f"  # {comment}" if comment else ""))
    return "\n".join(lines) + "\n"
