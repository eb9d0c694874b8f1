"""Two workers against one on a sweep of 20 runs, each timed as a whole command: python benchmarks/workers.py"""

from common import CASES, measure, scratch

MODEL = CASES / "towers-adaptive"
SWEEP = ["--vary", "fuels.diesel.price=0.6:1.1:20 USD/L", "--set", "years=8", "--no-report"]
TARGET = 1.6


def timed(workers: int) -> tuple[float, bytes]:
    """The seconds that the sweep takes from nothing, and its table."""
    out = scratch()
    run = measure("-m", "planner", "sweep", MODEL, *SWEEP, "--out", out, "--workers", workers)
    return run.seconds, (out / "sweep.csv").read_bytes()


def main() -> None:
    measure("-m", "planner", "run", MODEL, "--no-report", "--out", scratch())  # a first run compiles its loops
    (one, serial), (two, parallel) = timed(1), timed(2)
    print("| work | one worker | two workers | times as fast | target | identical results |")
    print("|---|---|---|---|---|---|")
    same = "yes" if serial == parallel else "NO"
    print(f"| 20 runs, 1,000 towers | {one:.1f} s | {two:.1f} s | {one / two:.2f} | {TARGET} | {same} |")


if __name__ == "__main__":
    main()
