"""The research valuation's accuracy and CPU time, beside a uniform grid; and the time to share a budget.

The baseline is the method as an analyst would first write it: one 441 × 97 grid, even in the log cost ratio, with
sparse LU, started from a coarser one. It runs through the same equations and policy iteration.

    python benchmarks/research.py
"""

import time
import tomllib
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from scipy.sparse.linalg import spsolve

from planner.inputs.shipped import MODELS
from planner.problems import registry
from planner.problems.base import Options
from planner.problems.research.curves import curves_of
from planner.valuation import free_boundary

MODEL = MODELS / "us-research.toml"
# Scenario, funding and value in billions of USD, from separate code with grids refined to the limit.
ANSWERS = [
    ("base", 0, 25.838),
    ("base", 0.3, 28.998),
    ("base", 0.6, 33.644),
    ("base", 0.9, 39.409),
    ("base", 1.2, 45.338),
    ("base", 1.5, 43.100),
    ("costly-switch", 0.3, 23.417),
]


def timed(work, *args):
    started = time.process_time()
    return work(*args), time.process_time() - started


def uniform_grid(programme):
    def ratios(programme, fineness):
        return np.append(0, programme.ratio * np.exp(np.arange(-27 * fineness, 28 * fineness) / (9 * fineness)))

    def left(_, fineness):
        steps = np.arange(12 * fineness + 1) / (4 * fineness)
        return np.sinh(2 * steps) / np.sinh(2)

    grid = None
    with ExitStack() as stack:
        for name, stand_in in {"_ratio_nodes": ratios, "_left_nodes": left, "solve_narrow": spsolve}.items():
            stack.enter_context(patch.object(free_boundary, name, stand_in))
        for fineness in (2, 8):
            grid = free_boundary._solve(programme, fineness, grid)
    return grid.values[np.searchsorted(grid.ratios, programme.ratio), 32]


def valuation():
    print("| scenario | funding, billion USD | value | miss | CPU s | uniform grid's miss | its CPU s | times faster |")
    print("|---|---|---|---|---|---|---|---|")
    for scenario, funding, answer in ANSWERS:
        (curve,) = curves_of(registry.load(MODEL, scenario=scenario).spec, Options())
        value, ours = timed(curve.value, funding * 1e9)
        plain, theirs = timed(uniform_grid, curve.programme(funding * 1e9))
        misses = value / 1e9 / answer - 1, curve.scale * plain / 1e9 / answer - 1
        print(
            f"| {scenario} | {funding} | {value / 1e9:.3f} | {misses[0]:+.3%} | {ours:.2f} | {misses[1]:+.3%} "
            f"| {theirs:.2f} | {theirs / ours:.1f} |"
        )


def sharing():
    print("\n| technologies | levels valued | gap | CPU s |\n|---|---|---|---|")
    renewables = tomllib.loads(MODEL.read_text())["technologies"]["renewables"]
    for count in (1, 3, 10):
        others = {f"t{n}": {**renewables, "cost": f"{0.045 + 0.005 * n} USD/kWh"} for n in range(1, count)}
        model = registry.load(MODEL, overrides={"technologies": others, "limits.research": 0.7e9 * count})
        result, seconds = timed(registry.run, model, Options())
        print(f"| {count} | {len(result.tables['funding'])} | {result.summary['gap']:.4%} | {seconds:.1f} |")


if __name__ == "__main__":
    valuation()
    sharing()
