"""A national model's data, and its inputs that are legal but probably not meant."""

from collections.abc import Sequence

from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import join_key
from planner.problems.national.data.hours import Shapes, read_shapes
from planner.problems.national.data.schema import National


def read(spec: National, source: ModelFile) -> tuple[Shapes | None, Sequence[str]]:
    """The hourly shapes, if the model has any, and its warnings."""
    shapes, warnings = read_shapes(spec, source) if spec.hours else (None, [])
    if not spec.emits:
        carbon = {"targets.co2": spec.targets.co2, "policy.carbon_price": spec.policy.carbon_price}
        cause = "nothing has any co2" if spec.hours else "fossil.co2 is zero or not given"
        warnings += [f"{key} has no effect, as {cause}" for key, given in carbon.items() if given]
    if spec.yearly(spec.targets.clean_share, before=0).max() > 1 - spec.demand.other_share + 1e-9:
        warnings.append(
            f"targets.clean_share is above the {1 - spec.demand.other_share:.0%} of demand that demand.other_share "
            "leaves; the target is for the modelled technologies alone, so it "
            + ("cannot be met" if spec.hours else "forces a surplus")
        )
    for name, technology in spec.technologies.items():
        warnings += [
            f"{join_key('technologies', name, 'spills_to', other)} has no effect, as {other} has no research_rate"
            for other in technology.spills_to
            if not spec.technologies[other].research_rate
        ]
    return shapes, warnings
