"""Whole fleet commands beside the baseline, with time and peak memory. python benchmarks/fleet.py [PART ...]

The parts are `baseline`, `scale` and `cases`; all run by default. Sites are synthetic, and limits are scaled to them.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
CASES = HERE.parent / "tests" / "cases"
WORK = tempfile.TemporaryDirectory()


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def measure(*arguments: object) -> Run:
    """One Python process, from start to exit."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return Run(time.perf_counter() - started, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), output)


@cache
def towers(count: int) -> Path:
    folder = Path(WORK.name, str(count))
    folder.mkdir()
    (folder / "sites.csv").write_text(measure(HERE / "make_sites.py", count).output)
    text, share = (CASES / "towers-398k" / "model.toml").read_text(), count / 398_000
    text = text.replace("700e6", str(700e6 * share)).replace("= 32000", f"= {round(32000 * share)}")
    (folder / "model.toml").write_text(text)
    return folder


@cache
def plan(model: Path, *options: str) -> tuple[Run, dict]:
    out = tempfile.mkdtemp(dir=WORK.name)
    run = measure("-m", "planner", "run", model, "--no-report", "--out", out, *options)
    return run, json.loads(Path(out, "summary.json").read_text())


def table(*rows: list) -> None:
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    print(header, "|" + "---|" * len(rows[0]), *body, "", sep="\n", flush=True)


def baseline() -> None:
    rows = []
    for ours, gap, theirs in ((2_000, "0.001", 2_000), (10_000, "0.001", 10_000), (398_000, "0.0005", 2_000)):
        (run, summary), peer = plan(towers(ours), "--gap", gap), baseline_run(theirs)
        own = [f"{ours:,}", f"{summary['gap']:.3%}", f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB"]
        other = [f"{theirs:,}", f"{peer.seconds:.1f} s", f"{peer.gigabytes:.2f} GB"]
        rows.append([*own, *other, f"{peer.seconds / run.seconds:.1f}"])
    table(["our sites", "gap", "time", "memory", "baseline's sites", "time", "memory", "times as fast"], *rows)


@cache
def baseline_run(count: int) -> Run:
    return measure(HERE / "baseline.py", towers(count), 0.001)


def scale() -> None:
    rows = []
    for name, options in (("fixed", ("--gap", "0.0005")), ("adaptive", ("--set", "commit_years=1"))):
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


def cases() -> None:
    rows = []
    for name, *options in (
        ["towers-60"],
        ["towers-adaptive"],
        ["towers-adaptive", "--scenario", "cheap-diesel"],
        ["towers-learning"],
        ["towers-learning", "--set", "commit_years=1"],
    ):
        run, summary = plan(CASES / name, *options)
        value = f"{summary['value']:,.0f}" + (f" ± {summary['value_error']:,.0f}" if summary["value_error"] else "")
        gain = f"{summary['value'] / summary['fixed_schedule_value'] - 1:.1%}"
        gap = "none proven" if summary["gap"] is None else f"{summary['gap']:.2%}"
        rows.append([f"`{' '.join([name, *options])}`", value, gain, gap, f"{run.seconds:.1f} s"])
    table(["case", "value, USD", "above the fixed schedule", "gap", "time"], *rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["baseline", "scale", "cases"]:
        {"baseline": baseline, "scale": scale, "cases": cases}[part]()
