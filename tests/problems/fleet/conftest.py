import subprocess
import sys
from pathlib import Path

import pytest

MAKE_SITES = Path(__file__).parents[3] / "benchmarks" / "make_sites.py"


@pytest.fixture
def towers(cases, tmp_path):
    """Makes `towers-398k` with fewer sites and its limits scaled to them."""

    def make(count, edit=lambda sites: sites):
        import pandas as pd

        sites = tmp_path / "sites.csv"
        sites.write_bytes(subprocess.check_output([sys.executable, MAKE_SITES, str(count)]))
        edit(pd.read_csv(sites)).to_csv(sites, index=False)
        text = (cases / "towers-398k" / "model.toml").read_text()
        text = text.replace("700e6", str(1760 * count)).replace("= 32000", f"= {round(0.08 * count)}")
        (tmp_path / "model.toml").write_text(text)
        return tmp_path / "model.toml"

    return make
