"""The figures typed in from a paper."""

import tomllib
from typing import Any

from planner.inputs.shipped import DATASETS


def paper_inputs(name: str) -> dict[str, Any]:
    """The contents of `datasets/NAME.toml`, whose comments give each figure's place in its paper."""
    return tomllib.loads((DATASETS / f"{name}.toml").read_text(encoding="utf-8"))
