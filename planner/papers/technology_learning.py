"""The technology learning report: two-factor curves for PV and wind, and projections for fuel cells."""

from functools import partial

from planner.papers.dataset import paper_inputs
from planner.papers.figure import Figure, worst_entry
from planner.valuation.calibration.costs import implied_progress_range
from planner.valuation.calibration.curves import general_cost
from planner.valuation.finance import capital_recovery_factor
from planner.valuation.learning import cost_ratio

INPUTS = paper_inputs("technology-learning")
STACK = INPUTS["stack"]


def progress_ratio(technology: str, factor: str) -> float:
    """The percentage of cost left when one factor of box 1.2's curve doubles and the other stands still."""
    exponents = {name: -entry["elasticity"] for name, entry in INPUTS["regressions"][technology].items()}
    return float(general_cost(constant=100, factors=dict.fromkeys(exponents, 1) | {factor: 2}, exponents=exponents))


def replacement_factor(rate: float) -> float:
    """What stacks bought again through a plant's life cost, as a multiple of the first."""
    stack, plant = capital_recovery_factor(rate=rate, life=[STACK["life"], STACK["plant_life"]])
    return float(stack / plant)


def stack_cost() -> float:
    """Table 4.4: a vehicle's stack made to last, then derated for a stationary plant. In USD/kW."""
    durable = STACK["vehicle_cost"] + sum(plant - vehicle for vehicle, plant in STACK["parts"].values())
    net = durable / (1 - STACK["reformate_loss"]) / (1 - STACK["parasitic_loss"])
    vehicle, plant = (amps * volts for amps, volts in zip(STACK["amps_per_cm2"], STACK["volts"], strict=True))
    return net * replacement_factor(STACK["discount_rate"]) * vehicle / plant


def _regressions() -> list[Figure]:
    return [
        Figure(
            f"Table 1.1: progress ratio of {technology} with {factor}",
            printed=entry["printed"],
            ours=progress_ratio(technology, factor),
            with_slip=progress_ratio(other, factor),
            tolerance=0.5,
            unit="%",
            reason="The table swaps the rows of PV and wind.",
            decimals=1,
        )
        for technology, other in (("PV", "wind"), ("wind", "PV"))
        for factor, entry in INPUTS["regressions"][technology].items()
    ]


def _projections() -> list[Figure]:
    ratio = partial(Figure, tolerance=1, unit="%", decimals=1)  # some of the projections were read from graphs
    ends = []
    for name, projection in INPUTS["projections"].items():
        (small, large), (dear, cheap) = projection["volumes"], projection["costs"]
        ours = implied_progress_range(cost_ratio=cheap / dear, volume_ratio=large / small)
        for end, printed, our in zip(("lowest", "highest"), projection["printed"], ours, strict=True):
            ends.append(ratio(f"{name}, {end}", printed=printed, ours=100 * our))
    return [
        *(
            ratio(f"Table 4.5: progress ratio of the {end.name}", printed=end.printed, ours=end.ours)
            for end in ends[:2]
        ),
        worst_entry(ends[2:], table="Table 4.5: other ranges"),
    ]


def figures() -> list[Figure]:
    """The report's figures, in the order of its chapters. Its series are not printed, so nothing is fitted again."""
    slow, fast = (float(cost_ratio(experience=2**7, learning_rate=1 - progress)) for progress in (0.89, 0.64))
    return [
        *_regressions(),
        Figure(
            "Table 4.4: replacement factor",
            printed=1.85,
            ours=replacement_factor(STACK["discount_rate"]),
            tolerance=0.005,
        ),
        Figure("Table 4.4: stack cost", printed=199, ours=stack_cost(), tolerance=0.5, unit="USD/kW", decimals=1),
        *_projections(),
        Figure("Cost at 89% over cost at 64%, after seven doublings", printed=10, ours=slow / fast, tolerance=0.5),
    ]
