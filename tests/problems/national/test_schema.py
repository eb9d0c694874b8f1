"""Bad input gets a clear error; any other gets a plan."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from benchmarks.national_peer import random_model
from planner.errors import InfeasibleError, InputError
from planner.inputs.overrides import flatten
from planner.problems import registry
from planner.problems.national.problem import assess

WIND = "technologies.wind."


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({WIND + "learning_rate": 1.0}, "learning_rate: found 1; must be a fraction"),
        ({WIND + "research_rate": 7.3}, "write 0.073"),
        ({WIND + "experience": "0 GW"}, "experience: found '0 GW'; must be above zero"),
        ({WIND + "knowledge": 0}, "knowledge: found 0; must be above zero"),
        ({WIND + "learning_rate": 0.1}, "experience: missing"),
        ({WIND + "research_rate": 0.1}, "knowledge: missing"),
        ({WIND + "lag": 0}, "lag: found 0"),
        ({WIND + "capex": "1000 USD/kWh"}, "wrong dimension"),
        ({WIND + "capacity_factor": float("nan")}, "capacity_factor"),
        ({WIND + "spills_to.wind": 0.1}, "spills_to.wind: not one of the other technologies"),
        ({WIND + "retired": "1 GW"}, "must be at most installed"),
        ({WIND + "installed": "3 GW", WIND + "retired": {"2031": "2 GW", "2032": "1 GW"}}, "total closed"),
        ({WIND + "later_demand": "1 TWh"}, "no finite value"),
        ({WIND + "later_demand": "1 TWh", "discount_rate": 0.03, "fossil.growth": 0.03}, "no finite value"),
        ({"targets.capacity.wnd": "1 GW"}, "did you mean 'wind'"),
        ({"policy.subsidy.solar": 0.1}, "policy.subsidy.solar"),
        ({"years": 100, "demand.growth": 0.7}, "millionfold"),
    ],
)
def test_faults_name_the_key_and_the_cause(load, plain, overrides, words):
    with pytest.raises(InputError, match=words):
        load(plain, overrides)


@pytest.mark.parametrize(("count", "years"), [(0, 5), (51, 5), (21, 100)])
def test_sizes_out_of_range_are_refused(load, plain, count, years):
    technologies = {f"t{i}": plain["technologies"]["wind"] for i in range(count)}
    with pytest.raises(InputError, match="technologies: "):
        load({**plain, "years": years, "technologies": technologies})


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"targets.clean_share": {"2050": 0.5}}, "2050 lies after the last year"),
        ({"fossil.co2": "0 kg/kWh", "policy.carbon_price": "5 USD/t"}, "carbon_price has no effect"),
        ({"demand.other_share": 0.8}, "forces a surplus"),
    ],
)
def test_inputs_that_are_probably_not_meant_are_warned_of(load, plain, overrides, words):
    (warning,) = load(plain, overrides).warnings
    assert words in warning


def test_check_shows_inputs_in_their_units(load, india):
    rows = registry.describe(load(india, {"region": "India"})).assumptions.set_index("input")
    assert rows.loc["targets.capacity.solar, from 2022"].tolist() == [100_000, "MW"]
    assert rows.loc["fossil.co2"].tolist() == [pytest.approx(0.95), "kg/kWh"]
    assert rows.loc["technologies.wind.lag"].tolist() == [3, "years"]
    assert rows.loc["region"].tolist() == ["India", ""]


BASE = random_model(2, technologies=2, years=3)
FLAT = flatten(BASE)
NUMBERS = st.sampled_from([0, 1, -1, 1e-9, 0.5, 0.999, 1e9, 1e18, float("inf")])


@settings(max_examples=25)
@given(
    st.dictionaries(st.sampled_from(sorted(FLAT)), NUMBERS | st.sampled_from([False, "x", {}]), min_size=1, max_size=2)
)
def test_any_value_gives_a_sound_plan_or_a_clear_error(load, run, changes):
    units = {key: FLAT[key].split()[-1] for key in changes if isinstance(FLAT[key], str)}
    overrides = {key: f"{value} {units[key]}" if key in units else value for key, value in changes.items()}
    try:
        result = run(BASE, overrides)
    except (InputError, InfeasibleError) as error:
        assert str(error)
    else:
        assert assess(load(BASE, overrides), result.plan).breaches == []


def test_each_input_is_listed_in_the_unit_that_its_key_declares(cases):
    typed = {"technologies.wind": {"max_build": "3 GW", "fixed_om": "20 INR/kW"}, "targets.co2": "2 Mt", "region": "IN"}
    listed = planner.check(cases / "national-2030", overrides=typed).assumptions.set_index("input")
    assert listed.loc["technologies.wind.max_build"].tolist() == [3000, "MW a year"]
    assert listed.loc["technologies.wind.fixed_om"].tolist() == [20, "INR/kW a year"]
    assert listed.loc["targets.co2"].tolist() == [2e6, "t a year"]
    assert listed["unit"][["discount_rate", "years", "region"]].tolist() == ["%", "years", ""]
