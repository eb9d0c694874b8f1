"""The largest inputs accepted. Each is checked before anything of that size is allocated."""

from collections.abc import Iterator

FILE_BYTES = 1_000_000_000
MODEL_FILE_BYTES = 10_000_000
ROWS = 5_000_000
CELLS = 100_000_000  # rows × columns of a table
NUMBER = 1e18  # any one figure, so that products of figures stay finite

YEARS = 100
STEPS_PER_YEAR = 365
STEPS = 4_000  # years × steps_per_year
LOG_VARIANCE = 100  # volatility² × years of a geometric price, so that the lattice's prices stay finite
TECHNOLOGIES = 50
SCENARIOS = 1_000
SWEEP_RUNS = 10_000

SITES = 100_000_000  # with cohorts counted out
FLEET_CANDIDATES = 300_000_000  # rows × new technologies × years
PATHS = 100_000  # price paths sampled, or followed in one call
PATH_ROWS = 2_000_000_000  # those paths × rows of sites
TECHNOLOGY_YEARS = 2_000  # technologies × years of a national model
RESPONSE_ROWS = 100  # of one technology in a research model
CANDIDATES = 200_000  # of a portfolio
PORTFOLIO_LIMITS = 500


def lattice_faults(fuel: str, years: int, steps_per_year: int, volatility: float) -> Iterator[str]:
    """Why the lattice of the price under the key `fuel` is too large. Give no `volatility` for a price that reverts."""
    if (steps := years * steps_per_year) > STEPS:
        yield (
            f"steps_per_year: found {steps_per_year}, which makes {steps:,} steps; the most accepted is {STEPS:,}, so "
            f"write {STEPS // years} or less"
        )
    if volatility > (most := (LOG_VARIANCE / years) ** 0.5):
        yield f"{fuel}.volatility: found {volatility:g}; over {years} years the most accepted is {most:.3g}"
