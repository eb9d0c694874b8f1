"""Fleets at the edges of what the model allows."""

import tomllib

import pandas as pd
import pytest
import tomli_w

import planner
from planner.problems.fleet.problem import PROBLEM
from tests.problems.fleet.reference import START, random_case

REVERTING = {
    "fuels.diesel.process": "mean_reverting",
    "fuels.diesel.reversion": 0.3,
    "fuels.diesel.long_run_price": "0.7 USD/L",
}


def each_site(**cells):
    return lambda case: [site.update(cells) for site in case.sites]


def each_year(key, figure):
    return lambda case: setattr(case, key, [figure] * case.years)


EDGES = {
    "one year": lambda case: setattr(case, "years", 1),
    "no hours": each_site(hours_per_day=0),
    "no load": each_site(load_kw=0),
    "no budget": each_year("budget", 0),
    "no installs": each_year("installs", 0),
    "a free technology": lambda case: case.technologies["solar"].update(parts=[(0, "USD", 100, None)]),
    "an incumbent with no fuel": lambda case: [
        case.technologies["genset"].pop(key) for key in ("fuel", "efficiency", "degradation")
    ],
}


@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_case_matches_brute_force(edge, tmp_path):
    case = random_case(2, rules=False)
    EDGES[edge](case)
    case.commit = case.years
    summary = planner.run(case.write(tmp_path), gap=0).summary
    assert summary["value"] == pytest.approx(case.best_fixed(), abs=1e-6)
    assert summary["baseline_cost"] == pytest.approx(case.cost(case.never()))


def test_a_mean_reverting_trigger_is_where_the_decision_turns(cases):
    def site(price):
        overrides = {**REVERTING, "fuels.diesel.price": f"{price} USD/L"}
        return planner.value(cases / "one-tower" / "model.toml", overrides=overrides).tables["sites"].iloc[0]

    trigger = site(0.86)["trigger_2016"]
    assert [site(trigger * factor)["decision"] for factor in (0.999, 1.001)] == ["wait", "convert"]


@pytest.mark.parametrize(
    ("sites", "expected"),
    [("sites.csv", ["column hours_per_day: found '25'", "column site: found 'a'"]), ("no.csv", ["no such file"])],
)
@pytest.mark.parametrize(("key", "figure"), [("discount_rate", 15.96), ("incumbent", "steam")])
def test_faults_of_the_keys_and_of_the_sites_come_together(key, figure, sites, expected, tmp_path):
    model = random_case(0).write(tmp_path)
    model.write_text(tomli_w.dumps(tomllib.loads(model.read_text()) | {key: figure, "sites": sites}))
    (tmp_path / "sites.csv").write_text("site,load_kw,hours_per_day,diesel_factor\na,2,25,1\na,2,8,1\n")
    with pytest.raises(planner.InputError) as raised:
        planner.check(model)
    assert len(raised.value.faults) == 1 + len(expected)
    assert all(text in str(raised.value) for text in [key, *expected])


def test_labels_named_like_result_columns_stay_apart(tmp_path):
    case = random_case(0, rules=False)
    each_site(year="a", label_year="b")(case)
    plan = planner.run(case.write(tmp_path)).tables["plan"]
    assert plan.columns.is_unique
    assert plan[["label_label_year", "label_year"]].iloc[0].tolist() == ["a", "b"]


def test_the_volatility_of_another_fuel_is_not_ignored_silently(cases):
    result = planner.check(cases / "one-tower" / "model.toml", overrides={"fuels.methanol.volatility": 0.3})
    assert any("fuels.methanol.volatility" in warning for warning in result.warnings)


@pytest.fixture
def chain(tmp_path):
    """Six like sites that all pay at once, each hanging on the one before, and two installs a year."""
    case = random_case(0, rules=False)
    case.sites = [
        {"site": f"s{n}", "load_kw": 3, "hours_per_day": 20, "after": f"s{n - 1}" * (n > 0)} for n in range(6)
    ]
    case.fuels["diesel"]["price"], case.installs, case.commit = 5.0, [2] * case.years, case.years
    return case.write(tmp_path)


def test_out_of_time_what_does_not_fit_is_put_off_and_not_dropped(chain):
    plan = planner.run(chain, time_limit=1e-6).tables["plan"]
    assert (plan["year"] - START).tolist() == [0, 0, 1, 1, 2, 2]


def test_follow_warns_of_planned_conversions_that_are_left_undone(chain, tmp_path):
    planner.run(chain, out=tmp_path / "out", report=False)
    prices = pd.DataFrame({"year": [START, START + 1], "price": 5.0})
    done = pd.DataFrame({"year": [START], "count": [0]})
    table = planner.follow(tmp_path / "out", prices, done=done)
    assert table["site"].tolist() == ["s0", "s1"]
    assert any(f"2 sites planned for {START + 1} or earlier" in warning for warning in table.attrs["warnings"])


def test_no_more_of_a_large_cohort_is_converted_at_a_loss_than_its_target_needs(cases, tmp_path):
    (tmp_path / "model.toml").write_text((cases / "one-tower" / "model.toml").read_text())
    (tmp_path / "sites.csv").write_text("site,load_kw,hours_per_day,count\na,2.5,2,60000\nb,2.5,4,40000\n")
    keys = {"years": 6, "commit_years": 1, "steps_per_year": 1, "fuels.diesel.price": "0.4 USD/L"}
    result = planner.run(tmp_path, overrides=keys | {"targets.converted_share": {"2019": 0.3}})
    assert result.summary["firm_years"] == 1
    assert result.years["converted"][3] == pytest.approx(30_000)


def test_a_cohort_is_split_between_technologies_to_meet_a_co2_target(tmp_path):
    """At low prices the cheap technology falls just short, and the dear one for the whole cohort would be a waste."""
    case = random_case(10, units=5)
    for site in case.sites:
        site["count"] *= 1000
    case.budget, case.co2 = ([figure and 1000 * figure for figure in rule] for rule in (case.budget, case.co2))
    case.steps = 2
    summary = planner.run(case.write(tmp_path)).summary
    assert summary["firm_years"] == 1
    assert summary["gap"] < 0.02


@pytest.mark.parametrize("budget", [0, 60_000])
def test_a_site_that_no_budget_reaches_adds_nothing_to_the_bound(budget, tmp_path):
    case = random_case(0, rules=False)
    case.sites = [{"site": name, "load_kw": load, "hours_per_day": 20} for name, load in (("a", 2), ("giant", 2000))]
    case.fuels["diesel"]["price"], case.budget = 1.5, [budget] * case.years
    summary = planner.run(case.write(tmp_path)).summary
    assert summary["value"] <= case.best_adaptive() + 1e-6 <= summary["bound"] + 2e-6
    assert summary["status"] == "optimal"


def test_out_of_time_a_tight_target_is_still_met(tmp_path):
    case = random_case(0, rules=False)
    case.sites = [{"site": f"s{n}", "load_kw": 1 + n, "hours_per_day": 1} for n in range(6)]
    case.share, case.installs, case.commit = [None, None, 1.0, 1.0], [2] * case.years, case.years
    result = planner.run(case.write(tmp_path), time_limit=1e-6)
    choices = case.choices(result.tables["plan"])
    assert not case.broken(choices)
    assert result.summary["value"] == pytest.approx(case.value(choices))


def test_the_time_limit_holds_while_explaining(cases, monkeypatch):
    """No solve is allowed more than the whole limit."""
    from planner.problems.fleet.model import formulation
    from planner.solver import elastic, highs

    allowed = []

    def solve(model, **options):
        allowed.append(options["time_limit"])
        return highs.solve(model, **options)

    monkeypatch.setattr(formulation, "solve", solve)
    monkeypatch.setattr(elastic, "solve", solve)
    with pytest.raises(planner.InfeasibleError):
        planner.run(cases / "towers-60", overrides={"limits.budget": 30_000}, time_limit=3)
    assert max(allowed) <= 3


def test_a_target_that_cannot_be_met_at_all_is_eased_to_zero(cases):
    with pytest.raises(planner.InfeasibleError, match="eased to 0% in 2020"):
        planner.run(cases / "one-tower", overrides={"limits.budget": 9000, "targets.converted_share": {2020: 1}})


def test_out_of_time_an_adaptive_plan_gives_way_to_the_fixed_schedule(cases):
    result = planner.run(cases / "towers-adaptive", overrides={"years": 6}, time_limit=1e-3)
    assert result.summary["firm_years"] == 6
    assert 0 < result.summary["value"] == result.summary["fixed_schedule_value"] <= result.summary["bound"]
    assert (result.years["spending"] <= result.years["budget"]).all()
    assert "the time limit passed before the adaptive plan was valued" in result.warnings[0]


def test_a_schedule_with_depots_is_assessed_at_its_cost_by_brute_force(tmp_path):
    case = random_case(3, depots=True, years=3)
    case.commit = case.years
    model = planner.load(case.write(tmp_path))
    result = planner.run(model, gap=0)
    assert result.tables["fixed_plan"]["opens_depot"].notna().any()
    assessed = PROBLEM.assess(model, result.tables["fixed_plan"])
    assert not assessed.breaches
    assert result.summary["baseline_cost"] - assessed.cost == pytest.approx(case.best_fixed())
