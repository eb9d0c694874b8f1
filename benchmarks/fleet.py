"""Whole fleet commands beside the baseline, with time and peak memory. python benchmarks/fleet.py [PART ...]

The parts are `baseline`, `scale`, `small`, `exact`, `real` and `cases`; all run by default. Sites are
synthetic, and limits are scaled to them.
"""

import itertools
import sys

import numpy as np
import pandas as pd
from common import ADAPTIVE, CASES, baseline_run, plan, scratch, table, towers
from exact_policy import best_value

import planner


def baseline() -> None:
    rows = []
    for ours, gap, theirs in ((2_000, "0.001", 2_000), (10_000, "0.001", 10_000), (398_000, "0.0005", 2_000)):
        (run, summary), peer = plan(towers(ours), "--gap", gap), baseline_run(theirs)
        own = [f"{ours:,}", f"{summary['gap']:.3%}", f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB"]
        other = [f"{theirs:,}", f"{peer.seconds:.1f} s", f"{peer.gigabytes:.2f} GB"]
        rows.append([*own, *other, f"{peer.seconds / run.seconds:.1f}"])
    table(["our sites", "gap", "time", "memory", "baseline's sites", "time", "memory", "times as fast"], *rows)


def scale() -> None:
    rows = []
    for name, options in (("fixed", ("--gap", "0.0005")), ("adaptive", ADAPTIVE)):
        last = None
        for count in (4_000, 40_000, 398_000):
            run, summary = plan(towers(count), *options)
            growth = [f"{new / old:.1f}" for new, old in zip(run[:2], last[:2], strict=True)] if last else ["", ""]
            figures = [f"{summary['value'] / 1e6:,.1f}", f"{summary['gap']:.3%}"]
            rows.append([name, f"{count:,}", *figures, f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB", *growth])
            last = run
    table(
        ["plan", "sites", "value, million USD", "gap", "time", "memory", "time × row above", "memory × row above"],
        *rows,
    )


def small() -> None:
    plan(towers(100, 0), *ADAPTIVE)  # the first run after an installation compiles its loops
    rows, sizes, times = [], (25, 100, 400), []

    def timed(plain: float, *ours: float) -> list[str]:
        return [f"{plain:.1f} s", *(f"{time:.1f} s, {plain / time:.1f} times as fast" for time in ours)]

    for seed in range(1, 6):
        each = [(plan(towers(n, seed)), baseline_run(n, seed), plan(towers(n, seed), *ADAPTIVE)) for n in sizes]
        fixed, plain, adaptive = zip(*each, strict=True)
        times.append(
            [sum(run.seconds for run in plain), *(sum(run.seconds for run, _ in runs) for runs in (fixed, adaptive))]
        )
        gains = [summary["value"] / own["value"] - 1 for (_, summary), (_, own) in zip(adaptive, fixed, strict=True)]
        firm, gaps = max(one["firm_years"] for _, one in adaptive), [f"{one['gap']:.2%}" for _, one in adaptive]
        rows.append([seed, *timed(*times[-1]), firm, ", ".join(f"{gain:.1%}" for gain in gains), ", ".join(gaps)])
    rows.append(["all", *timed(*np.sum(times, axis=0)), "", "", ""])
    table(["seed", "baseline", "fixed", "adaptive", "most firm years", "gains over fixed", "adaptive gaps"], *rows)


def exact() -> None:
    rows = []
    for name, limits in {
        "scaled": {},
        "a budget of 35,000": {"limits.installs": False, "limits.budget": 35_000},
    }.items():
        shares, values = [], []
        for count, seed in itertools.product((6, 9, 12), (5, 1, 2)):
            model = planner.load(towers(count, seed), overrides={"commit_years": 1, **limits})
            summary, best = planner.run(model).summary, best_value(model)
            fixed = planner.run(model, overrides={"commit_years": 15}, gap=0).summary["value"]
            shares.append((summary["value"] - fixed) / (best - fixed))
            values.append(summary["value"] / best)
        rows.append([name, f"{sum(shares) / len(shares):.1%}", f"{min(shares):.1%}", f"{min(values):.2%}"])
    table(["limits", "mean share of the exact gain", "least share", "least share of the exact value"], *rows)


def real() -> None:
    """With every key for real sites, and each site's own growth, closure and efficiency."""
    plain, folder, rng = towers(398_000), scratch(), np.random.default_rng(0)
    sites = pd.read_csv(plain / "sites.csv")
    for name, low, high in (("load_growth", -0.02, 0.08), ("outage_growth", -0.1, 0), ("diesel_efficiency", 0.11, 0.2)):
        sites[name] = rng.uniform(low, high, len(sites)).round(3)
    sites["last_year"] = pd.Series(rng.integers(2020, 2031, len(sites)), dtype="Int64").where(
        rng.random(len(sites)) < 0.1
    )
    sites.to_csv(folder / "sites.csv", index=False)
    (folder / "model.toml").write_text((plain / "model.toml").read_text())
    keys = (
        "tax={ rate = 0.25, depreciation = { rate = 0.15 }, inflation = 0.04 }",
        "fuels.methanol.linked=0.6",
        "policy.subsidy_per_site.fuel_cell=1000",
        "limits.spans.first={ last_year = 2020, budget = 3e9 }",
    )
    rows = []
    for name, options in (("fixed", ("--gap", "0.0005")), ("adaptive", ADAPTIVE)):
        (before, _), (after, summary) = plan(plain, *options), plan(folder, *options, *(f"--set={key}" for key in keys))
        ratios = [f"{new / old:.2f}" for new, old in zip(after[:2], before[:2], strict=True)]
        rows.append([name, f"{summary['gap']:.3%}", f"{after.seconds:.1f} s", f"{after.gigabytes:.2f} GB", *ratios])
    table(["plan", "gap", "time", "memory", "time × without", "memory × without"], *rows)


def cases() -> None:
    rows = []
    for name, *options in (
        ["towers-60"],
        ["towers-60", *ADAPTIVE],
        ["towers-adaptive"],
        ["towers-adaptive", "--scenario", "cheap-diesel"],
        ["towers-learning"],
        ["towers-learning", *ADAPTIVE],
    ):
        run, summary = plan(CASES / name, *options)
        value = f"{summary['value']:,.0f}" + (f" ± {summary['value_error']:,.0f}" if summary["value_error"] else "")
        gain = f"{summary['value'] / summary['fixed_schedule_value'] - 1:.1%}"
        gap = "none proven" if summary["gap"] is None else f"{summary['gap']:.2%}"
        rows.append([f"`{' '.join([name, *options])}`", value, gain, gap, f"{run.seconds:.1f} s"])
    table(["case", "value, USD", "above the fixed schedule", "gap", "time"], *rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (baseline, scale, small, exact, real, cases)}
    for name in sys.argv[1:] or parts:
        parts[name]()
