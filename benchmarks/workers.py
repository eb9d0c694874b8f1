"""Two workers against one on a sweep of 20 runs, each timed as a whole command: python benchmarks/workers.py"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = Path(__file__).parent.parent / "tests" / "cases" / "towers-adaptive"
SWEEP = ["--vary", "fuels.diesel.price=0.6:1.1:20 USD/L", "--set", "years=8", "--no-report"]
TARGET = 1.6


def timed(workers: int) -> tuple[float, bytes]:
    """The seconds that the sweep takes from nothing, and its table."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "planner", "sweep", str(MODEL), *SWEEP, "--out", out]
        started = time.perf_counter()
        subprocess.run([*command, "--workers", str(workers)], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started, Path(out, "sweep.csv").read_bytes()


def main() -> None:
    (one, serial), (two, parallel) = timed(1), timed(2)
    print("| work | one worker | two workers | times as fast | target | identical results |")
    print("|---|---|---|---|---|---|")
    same = "yes" if serial == parallel else "NO"
    print(f"| 20 runs, 1,000 towers | {one:.1f} s | {two:.1f} s | {one / two:.2f} | {TARGET} | {same} |")


if __name__ == "__main__":
    main()
