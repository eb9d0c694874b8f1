import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.errors import InputError, OutOfTimeError
from planner.inputs.shipped import MODELS
from planner.problems import registry
from planner.problems.base import Options
from planner.problems.timing.problem import PROBLEM

MODEL = MODELS / "india-timing.toml"
UNCERTAIN = "lean-research-no-externality"


def load(scenario="base", **overrides):
    return registry.load(MODEL, scenario=scenario, overrides=overrides)


def run(scenario="base", **overrides):
    return registry.run(load(scenario, **overrides), Options())


@pytest.fixture(scope="module")
def uncertain():
    return run(UNCERTAIN)


def test_india_deploys_at_once_for_the_independent_value_and_the_printed_shares():
    result = run()
    assert result.summary["value"] == pytest.approx(2930e9, rel=1e-3)
    assert result.summary["decision"] == "deploy"
    assert list(result.plan["share_reached"][[0, 1, 2, 9]]) == pytest.approx([0.25, 0.2423, 0.2346, 0.1809], abs=6e-5)


@pytest.mark.parametrize("rate", [0, 0.06])
def test_with_a_certain_price_the_value_is_the_best_years_cash_flows(rate):
    renewable = {"lag": 2, "depreciation": 0.05, "floor": 0.1, "max_share": 0.2, "switching_cost": 50e9}
    fossil = {"volatility": 0, "other_cost": "100 INR/MWh"}
    result = run("lean-research", discount_rate=rate, fossil=fossil, renewable=renewable)
    values, tariffs, knowledge, d = [], [], 40, 1 / (1 + rate)
    for j in range(17):
        if j:
            knowledge = 0.95 * knowledge + 20 * (j >= 2)
        cost = 5.616 * (0.1 + 0.9 * 0.923 ** np.log2(1 + 12 * j / 25) * 0.927 ** np.log2(knowledge / 40))
        energy = {t: min(0.007675 * (t - j), 0.0728) * 1147.25e9 * 1.07**t * d**t for t in range(j, 17)}
        saved = sum(kwh * (4.7759 * 1.030022**t * 0.43 + 4.32 - cost) for t, kwh in energy.items())
        values.append(saved - 50e9 * d**j - sum(20e9 * d**t for t in range(j)))
        tariffs.append((6.439 - cost) * sum(energy.values()))
    best = int(np.argmax(values))
    assert best > 0
    assert list(result.plan["committed_value"]) == pytest.approx(values)
    assert result.summary["value"] == pytest.approx(values[best])
    assert result.summary["fiscal_cost"] == pytest.approx(tariffs[best])
    assert result.summary["research_cost"] == pytest.approx(sum(20e9 * d**t for t in range(best)))
    assert result.plan["deploy_chance"][best] == 1


def test_simulated_prices_under_the_triggers_earn_the_stated_value(uncertain):
    plan, years, paths = uncertain.plan, np.arange(17), 200_000
    shocks = np.random.default_rng(0).normal(-(0.20568**2) / 2, 0.20568, (paths, 17)) * (years > 0)
    prices = 4775.9 * 1.030022**years * np.exp(shocks.cumsum(axis=1))
    energy = 0.007675 * np.maximum(years - years[:, None], 0) * 1147.25e9 * 1.07**years * 0.975**years
    deploy = prices >= plan["trigger_price"].to_numpy()
    ended = (deploy | ~(prices >= plan["abandon_price"].to_numpy())).argmax(axis=1)
    saved = (energy[ended] * (prices * 0.43e-3 - plan["renewable_cost"].to_numpy()[ended, None])).sum(axis=1)
    deployed = deploy[np.arange(paths), ended]
    earned = saved * deployed - 20e9 * (1 - 0.975**ended) / 0.025
    assert uncertain.summary["value"] == pytest.approx(earned.mean(), abs=3 * earned.std() / paths**0.5)
    assert uncertain.summary["deploy_chance"] == pytest.approx(deployed.mean(), abs=0.02)


def test_the_existing_value_is_that_of_a_model_with_no_research_or_learning(uncertain):
    frozen = run(UNCERTAIN, renewable={"research": 0, "learning_rate": 0})
    assert uncertain.summary["existing_value"] == pytest.approx(frozen.summary["value"])
    assert uncertain.summary["policy_value"] == pytest.approx(uncertain.summary["value"] - frozen.summary["value"])


def test_a_tariff_is_a_transfer(uncertain):
    without = run(UNCERTAIN, policy={"feed_in_tariff": False})
    assert (without.summary["value"], without.summary["fiscal_cost"]) == (uncertain.summary["value"], 0)
    assert uncertain.summary["fiscal_cost"] > 0


def test_triggers_are_in_the_unit_of_the_price(uncertain):
    by_energy = run(UNCERTAIN, fossil={"price": "238.795 INR/GJ", "fuel_use": "8.6 MJ/kWh"})  # coal of 20 GJ/t
    assert by_energy.summary["value"] == pytest.approx(uncertain.summary["value"])
    assert list(20 * by_energy.plan["trigger_price"]) == pytest.approx(
        list(uncertain.plan["trigger_price"]), nan_ok=True
    )
    assert by_energy.units["trigger_price"] == "INR/GJ"


def test_a_calm_price_still_reaches_a_distant_long_run_level():
    result = run("mean-reverting", fossil={"volatility": 0.001, "reversion": 1, "long_run_price": "10 INR/kg"})
    assert result.years["price_p10"].iloc[-1] == pytest.approx(10_000, rel=0.002)


def test_a_plans_triggers_are_best_in_its_own_model_and_no_better_in_another(uncertain):
    in_kg = load(UNCERTAIN, fossil={"price": "4.7759 INR/kg"})
    assert PROBLEM.assess(in_kg, uncertain.plan).cost == pytest.approx(-uncertain.summary["value"])
    assert PROBLEM.assess(load("lean-research"), uncertain.plan).cost > -run("lean-research").summary["value"]


@pytest.mark.parametrize("scenario", tomllib.loads(MODEL.read_text())["scenarios"])
def test_shipped_scenarios_run_and_every_figure_has_a_unit(scenario):
    result = run(scenario)
    columns = {column for table in result.tables.values() for column in table.select_dtypes("number")}
    assert columns | {key for key, figure in result.summary.items() if isinstance(figure, float)} <= set(result.units)
    assert result.summary["value"] >= result.summary["npv_best"] * (1 - 1e-12)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"renewable.learning_rate": 1}, "renewable.learning_rate: found 1"),
        ({"renewable.experience": "0 GW"}, "renewable.experience: .* above zero"),
        ({"renewable.knowledge": False}, "renewable.knowledge: missing"),
        ({"renewable.max_share": 0.1}, "nothing to deploy"),
        ({"renewable": {"depreciation": 0.99, "research": 0, "research_rate": 0.5}}, "renewable.depreciation"),
        ({"fossil.fuel_use": "0.3 L/kWh"}, "does not go with a price in INR/t"),
        ({"fossil.reversion": 0.1}, "fossil.long_run_price: missing"),
        ({"steps_per_year": 365}, "the most accepted is 4,000"),
        ({"years": 25, "fossil.volatility": 2.1}, "fossil.volatility: found 2.1; over 25 years the most accepted is 2"),
        ({"years": 1}, "give 2 or more"),
    ],
)
def test_bad_input_is_refused_by_key(overrides, message):
    with pytest.raises(InputError, match=message):
        load(**overrides)


def test_research_after_the_last_year_brings_a_warning():
    (warning,) = load(**{"renewable.research": {"2000": 1e9, "2100": 2e9}}).warnings
    assert warning.startswith("renewable.research: the entry for 2100 lies after the last year")


def test_a_time_limit_that_has_passed_stops_the_run():
    with pytest.raises(OutOfTimeError):
        registry.run(load(), Options(time_limit=1, started=-1e9))


KEYS = {
    "fossil": "growth volatility reversion",
    "demand": "growth",
    "renewable": "share share_gain research research_rate knowledge depreciation learning_rate floor switching_cost",
}


@given(
    scenario=st.sampled_from(["base", "mean-reverting"]),
    changes=st.dictionaries(
        st.sampled_from([f"{section}.{key}" for section, keys in KEYS.items() for key in keys.split()]),
        st.floats() | st.floats(0, 1) | st.sampled_from([0, False, "x", "1e18", [], {}]),
        max_size=3,
    ),
)
def test_any_input_gives_a_result_or_a_clear_error(scenario, changes):
    try:
        model = load(scenario, years=5, steps_per_year=2, **changes)
    except InputError as error:
        assert str(MODEL) in str(error)
    else:
        assert 0 <= registry.run(model, Options()).summary["value"] < np.inf


def test_where_waiting_without_research_pays_the_answer_is_not_to_abandon():
    result, paused = run("no-externality"), run("no-externality", **{"renewable.research": 0})
    assert result.headlines[0].startswith("Stop the research in 2014, but keep the option to deploy")
    assert "173 billion INR" in result.headlines[0]
    assert result.summary["value_without_research"] == paused.summary["value"]


@pytest.mark.parametrize(("rate", "pays"), [(0.0, False), (0.3, True)])
def test_research_is_advised_against_only_where_it_does_not_pay(rate, pays):
    result = run(UNCERTAIN, **{"renewable.research_rate": rate})
    assert result.headlines[1].startswith("The research does not pay") != pays
