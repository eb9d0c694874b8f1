"""`planner check`."""

from planner.cli.options import ModelPath, Scenario, Settings
from planner.cli.output import progress


def check(model: ModelPath, scenario: Scenario = "base", settings: Settings = None) -> None:
    """Validate a model and show the inputs as understood.

    Every scenario in the file is validated too.
    """
    from planner import api
    from planner.inputs.overrides import parse_settings
    from planner.problems.registry import load
    from planner.reports.terminal import say, show

    overrides = parse_settings(settings or ())
    with progress() as report:
        report("Reading the model")
        loaded = load(model, scenario=scenario, overrides=overrides)
        result = api.check(loaded)
        report("Checking the scenarios")
        others = api.check_scenarios(loaded, overrides)
    show(result, assumptions=True)
    say("")
    say(f"The model is valid, and so are its scenarios: {', '.join(others)}." if others else "The model is valid.")
