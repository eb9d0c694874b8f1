import json
import shutil
import tomllib

import pandas as pd
import pytest

import planner
from planner.problems import registry


@pytest.fixture
def budget(cases, tmp_path):
    return shutil.copytree(cases / "capital-budget", tmp_path / "budget")


@pytest.mark.parametrize("name", planner.shipped_models()["name"].tolist())
def test_a_copied_model_stands_alone_with_its_sources(name, tmp_path):
    path = planner.init(name, tmp_path / "new")
    assert "../" not in path.read_text(encoding="utf-8")
    assert all(table.with_suffix(".md").exists() for table in path.parent.glob("*.csv"))
    assert list(planner.check(path).assumptions.columns) == ["input", "value", "unit"]


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "capital-budget.csv").write_text("mine")
    with pytest.raises(planner.InputError, match=r"already has capital-budget\.csv"):
        planner.init("capital-budget", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_init_suggests_a_name(tmp_path):
    with pytest.raises(planner.InputError, match="did you mean 'capital-budget'"):
        planner.init("capital_budget", tmp_path)


@pytest.mark.parametrize("case", ["capital-budget", "one-tower"])
@pytest.mark.parametrize("command", ["run", "value"])
def test_a_result_can_share_the_models_folder(command, case, cases, tmp_path):
    folder = shutil.copytree(cases / case, tmp_path / case)
    inputs = {path: path.read_bytes() for path in folder.iterdir()}
    for _ in range(2):
        getattr(planner, command)(folder, out=folder, report=False)
    assert {path: path.read_bytes() for path in inputs} == inputs
    assert (folder / "summary.json").exists()


def test_the_saved_model_repeats_the_run(budget, tmp_path):
    planner.run(budget, out=tmp_path / "first", report=False)
    shutil.rmtree(budget)
    assert json.loads((tmp_path / "first" / "summary.json").read_text())["value"] == 95
    assert planner.run(tmp_path / "first" / "resolved-model.toml").summary["value"] == 95


def test_an_unusable_folder_is_refused_before_the_work(budget, monkeypatch):
    monkeypatch.setattr(registry, "run", lambda *_: pytest.fail("the work started"))
    (budget / "plan.csv").write_text("mine")
    for out in (budget / "model.toml", budget):
        with pytest.raises(planner.InputError, match="--out"):
            planner.run(budget, out=out)


def test_a_valuation_does_not_replace_a_plan(budget):
    planner.run(budget, out=budget / "out", report=False)
    with pytest.raises(planner.InputError, match="holds a plan"):
        planner.value(budget, out=budget / "out")


def test_overrides_add_to_those_of_a_loaded_model(tmp_path):
    path = planner.init("capital-budget", tmp_path)
    model = planner.load(path, scenario="hydrogen-mandate", overrides={"name": "First"})
    result = planner.run(model, overrides={"limits.engineers.max": 70})
    used = tomllib.loads(result.files["resolved-model.toml"].decode())
    assert (used["name"], used["include"], used["limits"]["engineers"]["max"]) == ("First", ["electrolyser"], 70)
    assert result.summary["scenario"] == "hydrogen-mandate"


def test_follow_lists_a_firm_conversion(cases, tmp_path):
    planner.run(cases / "one-tower", out=tmp_path, report=False)
    prices = pd.DataFrame({"year": range(2016, 2021), "price": 0.86})
    for _ in range(2):
        table = planner.follow(tmp_path, prices, out=tmp_path / "list.csv")
    assert table[["year", "count"]].to_numpy().tolist() == [[2019, 1]]
    assert list(pd.read_csv(tmp_path / "list.csv")) == ["path", "site", "technology", "year", "count"]
    with pytest.raises(planner.InputError, match="--out"):
        planner.follow(tmp_path, prices, out=tmp_path / "plan.csv")
