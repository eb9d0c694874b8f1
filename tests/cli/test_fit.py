import json
import tomllib

import pytest

from planner.cli.main import main

RECORDS = "year,kind,cost,made\n" + "".join(f"{2000 + n},pv,{1000 * 0.8**n},{2**n}\n" for n in range(10))


@pytest.fixture
def planner(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "costs.csv").write_text(RECORDS)

    def planner(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return planner


def test_learning_ends_in_a_block_to_paste_and_saves_a_chart(planner, tmp_path):
    status, out, _ = planner("fit learning costs.csv --cost cost --experience made --name pem --chart fit.svg")
    assert status == 0
    assert tomllib.loads(out[out.index("# For") :]) == {"curves": {"pem": {"learning_rate": 0.2, "growth": 1}}}
    assert "Learning rate 20.0%" in (tmp_path / "fit.svg").read_text()


def test_json_is_all_that_is_printed(planner):
    status, out, _ = planner("fit price costs.csv --column cost --where kind=pv --json --chart fit.svg")
    figures = json.loads(out)
    assert (status, figures["observations"], figures["growth"]) == (0, 10, pytest.approx(-0.2))
    assert figures.keys() >= {"volatility", "garch_volatility", "adf_p_value", "reversion", "long_run_price"}


def test_bad_input_exits_2(planner):
    status, _, error = planner("fit price costs.csv --where pv")
    assert (status, "COLUMN=VALUE" in error) == (2, True)
