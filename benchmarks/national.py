"""National plans: net cost and CPU time beside a many-start local search. Run as `python benchmarks/national.py`.

The planner's time is that of a whole run, which also finds the best plans with no targets and with no R&D.
"""

import argparse
import resource
import time
from pathlib import Path

from national_peer import LocalSearch, random_model
from threadpoolctl import threadpool_limits

from planner.inputs.model_file import ModelFile
from planner.problems import registry
from planner.problems.base import Options

CASES = Path(__file__).parent.parent / "tests" / "cases"
HEADINGS = (
    "model",
    "planner, billion",
    "planner, s",
    "peak MB",
    "search from nothing",
    "best search",
    "starts",
    "searches, s",
)


def row(name, model, starts):
    """The searches' costs are shown as shares above the planner's."""
    began = time.process_time()
    ours = registry.run(model, Options()).summary["net_cost"]
    middle, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    costs = list(LocalSearch(model.spec).net_costs(starts))
    above = [
        f"{(cost - ours) / abs(ours):+z.4%}" if cost < float("inf") else "no plan" for cost in (costs[0], min(costs))
    ]
    return (
        name,
        f"{ours / 1e9:,.3f}",
        f"{middle - began:.1f}",
        f"{peak:.0f}",
        *above,
        starts,
        f"{time.process_time() - middle:.1f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=17, help="local searches on each small model")
    parser.add_argument("--large-starts", type=int, default=3, help="local searches on each large model")
    arguments = parser.parse_args()
    models = [(name, registry.load(CASES / name), arguments.starts) for name in ("national-2030", "national-lock-in")]
    for seed in (0, 1):
        source = ModelFile(Path("random.toml"), random_model(seed, technologies=6, years=30))
        models.append(
            (f"6 technologies, 30 years, seed {seed}", registry.build(source, "base", {}), arguments.large_starts)
        )
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    with threadpool_limits(1):
        for model in models:
            print("|", " | ".join(map(str, row(*model))), "|", flush=True)


if __name__ == "__main__":
    main()
