"""Bad fleet input is named by place and cause."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner.inputs.overrides import flatten


@pytest.fixture
def with_sites(cases, tmp_path):
    def write(text):
        shutil.copy(cases / "one-tower" / "model.toml", tmp_path)
        (tmp_path / "sites.csv").write_text(text)
        return tmp_path

    return write


def test_every_fault_of_the_keys_comes_in_one_message(cases):
    overrides = {
        "discount_rate": 15.96,
        "fuels.diesel.energy": "3 kW",
        "limits.budgte": 5,
        "fuels.diesel.price": "60 INR/L",
    }
    with pytest.raises(planner.InputError) as caught:
        planner.load(cases / "one-tower", overrides=overrides)
    assert len(caught.value.faults) == 4
    assert all(f": {key}: " in str(caught.value) for key in overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fuels.methanol.energy": "56800 Btu/gal"}, "fuels.methanol.price: USD/kg is by mass"),
        ({"sites": "nowhere.csv"}, "nowhere.csv: no such file"),
        ({"incumbent": "deisel"}, "did you mean 'diesel'"),
        ({"policy.subsidy.fuel_cel": 0.2}, "did you mean 'fuel_cell'"),
        ({"fuels.diesel.reversion": 0.2}, "no effect on a geometric price"),
        ({"limits.by.region.north.installs": 4}, "no such label column"),
        ({"steps_per_year": 365}, "the most accepted is 4,000"),
        ({"steps_per_year": 365, "incumbent": "deisel"}, "(?s)the most accepted is 4,000.*did you mean 'diesel'"),
        ({"years": 25, "fuels.diesel.volatility": 2.1}, "diesel.volatility: found 2.1; .* the most accepted is 2"),
        ({f"curves.c{n}.learning_rate": 0.1 for n in range(60)}, "curves: found 61; the most accepted is 50"),
        ({"fuels.diesel.price": "0 USD/L"}, "fuels.diesel.price: found 0"),
        ({"technologies.fuel_cell.fuel": "methanl"}, "fuel_cell.fuel: no fuel .* did you mean 'methanol'"),
        ({"technologies.diesel.needs_depot": True}, "the incumbent runs already"),
        ({"fuels.diesel.growth": float("nan")}, "finite"),
    ],
)
def test_a_bad_key(cases, overrides, message):
    with pytest.raises(planner.InputError, match=message):
        planner.load(cases / "one-tower", overrides=overrides)


def test_units_convert_by_dimension(cases):
    typed = {
        "fuels.diesel.price": f"{0.86 * 3.785411784} USD/gal",
        "technologies.fuel_cell.parts.system.cost": "6.22433 USD/W",
    }
    assert planner.run(cases / "one-tower", overrides=typed).summary["value"] == pytest.approx(8_357.26, abs=0.01)


def test_every_fault_of_the_sites_comes_in_one_message(with_sites):
    model = with_sites("site,load_kw,hours_per_day,allowed,after\nA,2,25,,\nA,2,5,wind,\nC,x,5,,Z\n")
    with pytest.raises(planner.InputError) as caught:
        planner.load(model)
    places = [
        "row 2, column hours_per_day",
        "row 3, column site",
        "row 3, column allowed",
        "row 4, column load_kw",
        "row 4, column after",
    ]
    assert [place for place in places if place not in str(caught.value)] == []


def test_a_loop_of_hubs_is_shown(with_sites):
    with pytest.raises(planner.InputError, match="A -> B -> C -> A"):
        planner.load(with_sites("site,load_kw,hours_per_day,after\nA,2,5,B\nB,2,5,C\nC,2,5,A\nD,2,5,A\n"))


def test_an_age_past_the_life_is_renewed_with_a_warning(with_sites):
    old, young = (planner.run(with_sites(f"site,load_kw,hours_per_day,age\nA,2,5,{age}\n")) for age in (19, 4))
    assert "renewed on time" in old.warnings[0]
    assert old.summary["value"] == young.summary["value"]


VALUES = st.one_of(
    st.sampled_from(
        [0, 1, -1, 0.5, 2, 1e-12, 1e18, float("inf"), False, "", "diesel", "0 USD/L", "1e15 USD/kW", {2018: 1}, []]
    ),
    st.floats(0, 1),
)


@given(data=st.data())
def test_any_value_of_any_key_gives_a_plan_or_a_clear_error(cases, data):
    keys = [
        *flatten(planner.load(cases / "one-tower").document),
        "limits.budget",
        "limits.installs",
        "targets.converted_share",
    ]
    overrides = {"years": 3, "commit_years": 1, "paths": 50} | data.draw(
        st.dictionaries(st.sampled_from(keys), VALUES, max_size=2)
    )
    try:
        summary = planner.run(cases / "one-tower", overrides=overrides).summary
    except (planner.InputError, planner.InfeasibleError) as error:
        assert str(error)
    else:
        assert summary["total_cost"] == pytest.approx(summary["baseline_cost"] - summary["value"])


def test_a_limit_after_the_horizon_is_warned_of(cases):
    warning = planner.check(cases / "limit-after-horizon").warnings[0]
    assert "limits.budget: the entry for 2050 lies after the last year" in warning


def test_a_year_of_installation_ages_with_the_start(with_sites):
    by_year = {"sites": {"file": "sites.csv", "columns": {"install_year": "Fitted"}}}
    for start, age in ((2016, 4), (2019, 7)):
        model = with_sites(f"site,load_kw,hours_per_day,age,Fitted\nA,2,5,{age},2012\n")
        expected = planner.run(model, overrides={"start": start}).summary["value"]
        model = with_sites("site,load_kw,hours_per_day,age,Fitted\nA,2,5,4,2012\n")
        result = planner.run(model, overrides={"start": start, **by_year})
        assert result.summary["value"] == expected
        assert any("disagrees with install_year" in warning for warning in result.warnings) == (age != 4)


def test_a_year_with_no_conversions_keeps_its_columns(cases):
    this_year = planner.run(cases / "one-tower").tables["this_year"]
    assert this_year.empty
    assert {"site", "technology", "count", "capex", "saving"} <= set(this_year)


@pytest.mark.parametrize(
    ("hub", "closes", "cause"),
    [
        ("fuel_cell,2021,", "", "is committed for 2021. Change"),
        (",,none", "", "cannot be converted within the horizon. Change"),
        ("fuel_cell,2018,", "2017", "is committed for 2018, and a hub closes after 2017. Change"),
    ],
)
def test_a_commitment_that_its_hub_prevents_names_both_sites(with_sites, hub, closes, cause):
    model = with_sites(
        "site,load_kw,hours_per_day,after,last_year,committed_technology,committed_year,allowed\n"
        f"late,2,5,hub,,fuel_cell,2025,\nhub,2,5,,,{hub}\nrelay,2,5,hub,{closes},,,\nfar,2,5,relay,,fuel_cell,2019,\n"
    )
    with pytest.raises(planner.InfeasibleError) as caught:
        planner.run(model, overrides={"load_growth": 0.0})
    assert f"site 'far' is committed for 2019, but it waits for 'hub', which {cause}" in str(caught.value)
