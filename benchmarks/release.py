"""This version's time over that of 0.1.0, on the work of 0.1.0's benchmarks. python benchmarks/release.py [WORD ...]

Given words, only the rows that have one of them are run. The two versions run at once on one core, and their CPU times
are compared, so that a machine whose speed drifts slows both alike. That needs Linux, and the repository's history.
"""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import tomli_w
from common import ADAPTIVE, CASES, HERE, environment, scratch, table, towers
from national_peer import random_model

RELEASE = "6024d21"
Work = Callable[[], list[object]]
"""Gives Python's arguments for one run."""


def run(model: Callable[[], Path] | Path, *options: str) -> Work:
    """A whole command, start-up included."""
    place = model if callable(model) else lambda: model
    return lambda: ["-m", "planner", "run", place(), *options, "--no-report", "--out", scratch()]


def statement(setup: Callable[[], str], timed: str) -> Work:
    """A statement that prints its own time, with the names of each version's own benchmarks."""
    clock = "time.process_time()"
    return lambda: ["-c", f"import time; {setup()}; began = {clock}; {timed}; print({clock} - began)"]


def nation(seed: int) -> Path:
    (path := scratch() / "model.toml").write_text(tomli_w.dumps(random_model(seed, technologies=6, years=30)))
    return path


def site_list(*, quoted: bool) -> str:
    text = (towers(398_000) / "sites.csv").read_text()
    if quoted:
        text = '"' + text.rstrip().replace(",", '";"').replace(".", ",").replace("\n", '"\r\n"') + '"'
    (path := scratch() / "sites.csv").write_bytes(text.encode())
    return f"from read_table import *; data = open({str(path)!r}, 'rb').read()"


def works() -> Iterator[tuple[str, int, Work]]:
    """Each row's name, the runs of which its ratio is the median, and the work."""
    yield "one tower", 9, run(CASES / "one-tower")
    for count, gap in ((2_000, "0.001"), (10_000, "0.001"), (4_000, "5e-4"), (40_000, "5e-4"), (398_000, "5e-4")):
        yield f"{count:,} sites", 3 if count < 1e5 else 1, run(lambda n=count: towers(n), "--gap", gap)
    for count in (4_000, 40_000, 398_000):
        yield f"{count:,} sites, adaptive", 1, run(lambda n=count: towers(n), *ADAPTIVE)
    for name in ("towers-60", "towers-learning"):
        yield name, 1, run(CASES / name)
        yield f"{name}, adaptive", 1, run(CASES / name, *ADAPTIVE)
    yield "towers-adaptive", 1, run(CASES / "towers-adaptive")
    yield "towers-adaptive, cheap diesel", 1, run(CASES / "towers-adaptive", "--scenario", "cheap-diesel")
    for name in ("national-2030", "national-lock-in"):
        yield name, 3, run(CASES / name)
    for seed in (0, 1):
        yield f"6 technologies, 30 years, seed {seed}", 1, run(lambda n=seed: nation(n))
    yield "us-research", 3, run(HERE.parent / "models" / "us-research.toml")
    yield "the lattice, 30 times", 3, statement(lambda: "from lattice import ours", "[ours() for _ in range(30)]")
    read = "read_table(data, TableFile(file='sites.csv'), COLUMNS, key='sites')"
    yield "a clean table", 5, statement(lambda: site_list(quoted=False), read)
    yield "a quoted table", 3, statement(lambda: site_list(quoted=True), read)


def at_once(folders: list[Path], work: Work) -> list[float]:
    """The CPU seconds that the planner in each of the `folders` takes for the `work`."""
    commands, seconds = [[sys.executable, *map(str, work())] for _ in folders], []
    processes = [
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=at / "benchmarks", env=environment(at))
        for command, at in zip(commands, folders, strict=True)
    ]
    for process in processes:
        output, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {process.args}")
        seconds.append(float(output) if process.args[1] == "-c" else usage.ru_utime + usage.ru_stime)
    return seconds


def main(words: list[str]) -> None:
    folders, rows = [scratch(), HERE.parent], []
    archive = subprocess.check_output(["git", "archive", RELEASE, "planner", "benchmarks"], cwd=HERE.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folders[0], check=True)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    at_once(folders[1:], run(CASES / "towers-60", *ADAPTIVE, "--set", "paths=50"))  # a first run compiles its loops
    at_once(folders, run(CASES / "one-tower"))  # and its byte code
    for name, repeats, work in works():
        if not words or any(word in name for word in words):
            times = [at_once(folders, work) for _ in range(repeats)]
            before, ratio = statistics.median(old for old, _ in times), statistics.median(b / a for a, b in times)
            rows.append([name, f"{before:.1f} s", f"{ratio:.2f}"])
    table(["work", "CPU time of 0.1.0", "ours × that"], *rows)


if __name__ == "__main__":
    main(sys.argv[1:])
