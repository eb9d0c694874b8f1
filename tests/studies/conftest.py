import shutil

import pytest


@pytest.fixture
def projects(cases, tmp_path):
    """Gives the five projects' model with more TOML after it.

    The best plans by spend_2027: 22 from 20 (grid), 38 from 35 (storage), 60 from 55 (both), 70 from 75 (plant-large),
    73 from 80 (plant-small, storage), 92 from 95 (plant-large, grid) and 95 from 100 (plant-small, storage, grid).
    """
    shutil.copytree(cases / "capital-budget", tmp_path / "model")
    path = tmp_path / "model" / "model.toml"
    text = path.read_text()

    def write(more=""):
        path.write_text(f"{text}\n{more}")
        return path

    return write
