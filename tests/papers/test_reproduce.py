import json
import runpy
from pathlib import Path

import pandas as pd
import pytest

import planner
from planner.cli.main import main
from planner.papers import reproduce
from planner.papers.figure import Verdict

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def result():
    return planner.reproduce()


def test_the_validation_page_is_current(result):
    maker = runpy.run_path(str(DOCS / "make_validation.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"](result), "run python docs/make_validation.py"


def test_every_row_can_be_checked_from_its_own_numbers(result):
    table = result.tables["figures"]
    assert table["paper"].nunique() == 5
    assert not table.duplicated(["paper", "figure"]).any()
    agrees = (table["ours"] - table["printed"]).abs() <= table["tolerance"]
    assert (agrees == (table["verdict"] == Verdict.REPRODUCED)).all()
    assert table.loc[~agrees, "reason"].str.endswith(".").all()
    assert result.summary["reproduced"] == agrees.sum()


def test_the_command_prints_and_saves_every_row(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reproduce, "PAPERS", {"Lange and Poulsen": "lange_poulsen"})
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--out", str(tmp_path)])
    assert stop.value.code == 0
    printed, saved = capsys.readouterr().out, pd.read_csv(tmp_path / "figures.csv")
    assert printed.count("Reproduced") + printed.count("Not reproducible") == len(saved)
    assert saved["ours"].max() == pytest.approx(35_318, abs=0.5)
    assert json.loads((tmp_path / "summary.json").read_text())["not_reproducible"] == 3
    assert "equation 3.5" in (tmp_path / "report.html").read_text(encoding="utf-8")
