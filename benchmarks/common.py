"""What the benchmarks share: synthetic fleets, whole commands with their time and memory, PyPSA, and tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from functools import cache
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
CASES = HERE.parent / "tests" / "cases"
ADAPTIVE = ("--set", "commit_years=1")
PYPSA = ("pypsa", "pandas<3", "highspy")  # PyPSA 1.4 fails with storage under pandas 3
_WORK = tempfile.TemporaryDirectory()


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def scratch() -> Path:
    """A new folder, which goes at exit."""
    return Path(tempfile.mkdtemp(dir=_WORK.name))


def environment(folder: Path = HERE.parent) -> dict[str, str]:
    """For a process that imports the planner in `folder` and, as a user's installation does, keeps its byte code."""
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {"PYTHONPATH": str(folder)}


def measure(*arguments: object) -> Run:
    """One Python process, from start to exit."""
    started, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=HERE.parent, env=environment())
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return Run(time.perf_counter() - started, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), output)


@cache
def plan(model: Path, *options: str, command: str = "run") -> tuple[Run, dict]:
    """A whole command with no report, and its summary."""
    out = scratch()
    run = measure("-m", "planner", command, model, "--no-report", "--out", out, *options)
    return run, json.loads((out / "summary.json").read_text())


@cache
def towers(count: int, seed: int = 1) -> Path:
    """The model of towers-398k, with its limits scaled to `count` synthetic sites."""
    folder = scratch()
    (folder / "sites.csv").write_text(measure(HERE / "make_sites.py", count, seed).output)
    text, share = (CASES / "towers-398k" / "model.toml").read_text(), count / 398_000
    text = text.replace("700e6", str(700e6 * share)).replace("= 32000", f"= {max(1, round(32000 * share))}")
    (folder / "model.toml").write_text(text)
    return folder


@cache
def baseline_run(count: int, seed: int = 1) -> Run:
    """Plain Pyomo on `towers`, at a gap of 0.1%."""
    return measure(HERE / "baseline.py", towers(count, seed), 0.001)


def in_pypsa(script: str, figures: object, python: str | Path | None) -> dict:
    """What `script` prints as JSON, given `figures`. With no `python` that has PyPSA, an environment is made for it."""
    if python is None:
        venv.create(folder := scratch(), with_pip=True)
        python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PYPSA], check=True)
    done = subprocess.run([python, HERE / script], input=json.dumps(figures), capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"PyPSA failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def table(*rows: list) -> None:
    """Print the header and the rows as Markdown."""
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    print(header, "|" + "---|" * len(rows[0]), *body, "", sep="\n", flush=True)
