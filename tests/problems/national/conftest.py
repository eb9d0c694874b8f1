import tomllib
from pathlib import Path

import pytest

from planner.inputs.model_file import ModelFile
from planner.problems import registry
from planner.problems.base import Options


@pytest.fixture(scope="session")
def load():
    """A checked model from a document and overrides."""
    return lambda document, overrides=None: registry.build(ModelFile(Path("m.toml"), document), "base", overrides or {})


@pytest.fixture(scope="session")
def run(load):
    return lambda document, overrides=None, **options: registry.run(load(document, overrides), Options(**options))


@pytest.fixture(scope="session")
def india(cases):
    return tomllib.loads((cases / "national-2030" / "model.toml").read_text())


@pytest.fixture(scope="session")
def lock_in(cases):
    return tomllib.loads((cases / "national-lock-in" / "model.toml").read_text())


@pytest.fixture(scope="session")
def plain():
    """No learning and no discounting: 1 GW serves a tenth of demand, for 100 million USD a year against 43.8."""
    return {
        "format": 1,
        "kind": "national",
        "name": "Plain",
        "currency": "USD",
        "start": 2030,
        "years": 4,
        "discount_rate": 0.0,
        "demand": {"energy": "43.8 TWh"},
        "fossil": {"cost": "0.01 USD/kWh", "co2": "1 kg/kWh"},
        "technologies": {"wind": {"capex": "1000 USD/kW", "life": 10, "capacity_factor": 0.5}},
        "targets": {"clean_share": {"2032": 0.3}},
    }
