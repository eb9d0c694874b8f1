"""Fleets too large for one model: the priced method against the whole programme, with every kind of rule."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import planner
from benchmarks.exact_policy import best_value
from planner.problems.fleet.model.fleet import Fleet
from tests.problems.fleet.reference import START, random_case


def large_case(seed, units, years=6, **features):
    case = random_case(seed, units=units, years=years, rules=False, **features)
    case.sites = [{key: v for key, v in site.items() if not key.startswith("committed")} for site in case.sites]
    case.fuels["diesel"] |= {"price": 0.7, "volatility": 0.35}
    case.budget, case.installs = [2200.0 * units] * years, [units // 7] * years
    case.north_installs, case.share = [units // 20] * years, [None] * (years - 1) + [0.55]
    kept = sum(case.flows(site, None, case.expected())[2][-1] for site in case.units)
    case.co2 = [None] * (years - 1) + [0.6 * kept]
    return case


def whole_relaxation(case):
    """The linear programme with a column for every site, technology and year, by SciPy."""
    from scipy import sparse

    columns = [(n, choice) for n, site in enumerate(case.sites) for choice in case.options(site) if choice]
    kept = [case.flows(site, None, case.expected()) for site in case.sites]
    flows = [case.flows(case.sites[n], choice, case.expected()) for n, choice in columns]
    row, year = np.array([(n, choice[1]) for n, choice in columns]).T
    counts, when = np.array([site["count"] for site in case.sites]), year == np.arange(case.years)[:, None]
    north = np.array([site["region"] == "north" for site in case.sites])[row]
    co2 = [new[2][-1] - kept[n][2][-1] for new, n in zip(flows, row, strict=True)]
    rules = np.vstack([when * [new[1] for new in flows], when, when * north, -np.ones(len(row)), co2])
    room = [*case.budget, *case.installs, *case.north_installs, -np.ceil(case.share[-1] * counts.sum())]
    room.append(case.co2[-1] - counts @ [old[2][-1] for old in kept])
    once = sparse.coo_array((np.ones(len(row)), (row, np.arange(len(row)))))
    costs = [new[0] - kept[n][0] for new, n in zip(flows, row, strict=True)]
    return -linprog(costs, sparse.vstack([rules, once]), [*room, *counts]).fun


@pytest.mark.parametrize("seed", [0, 1])
def test_the_priced_schedule_is_within_the_gap_of_the_whole_programme(seed, tmp_path):
    case = large_case(seed, 1800)
    case.commit = case.years
    result = planner.run(case.write(tmp_path))
    choices, best = case.choices(result.plan), whole_relaxation(case)
    assert case.broken(choices) == []
    assert result.summary["value"] == pytest.approx(case.value(choices))
    assert best * 0.999 <= result.summary["value"] <= best <= result.summary["bound"] * (1 + 1e-7)


def test_a_large_adaptive_plan_keeps_every_rule_at_wild_prices(tmp_path):
    case = large_case(2, 4400, years=5)
    result = planner.run(case.write(tmp_path), overrides={"paths": 60}, out=tmp_path / "result", report=False)
    assert result.summary["firm_years"] == 1
    assert result.summary["fixed_schedule_value"] < result.summary["value"] <= result.summary["bound"]
    paths = [[0.7, 0.01, 0.01, 0.01, 0.01], [0.7, 9, 30, 0.02, 80], [0.7, 0.55, 0.81, 0.33, 0.4]]
    prices = [(n, START + t, price) for n, path in enumerate(paths) for t, price in enumerate(path)]
    table = planner.follow(tmp_path / "result", pd.DataFrame(prices, columns=["path", "year", "price"]))
    assert [case.broken(case.choices(table[table["path"] == n])) for n in range(3)] == [[]] * 3


@pytest.mark.parametrize("commit_years", [1, 8])
def test_hubs_come_first_in_a_large_fleet(towers, commit_years, tmp_path):
    def trees(sites):
        number = np.arange(len(sites))
        return sites.assign(
            after=np.where(number % 7, sites["site"].to_numpy()[number - number % 7 + (number % 7 - 1) // 2], "")
        )

    model, overrides = towers(700, trees), {"years": 8, "commit_years": commit_years, "paths": 60}
    result = planner.run(model, overrides=overrides, gap=0.005, out=tmp_path / "result", report=False)
    assert result.summary["gap"] < (0.005 if commit_years == 8 else 0.05)
    prices = pd.DataFrame({"year": range(2016, 2024), "price": [0.86, 1.3, 0.5, 0.7, 2, 2.2, 1, 1.4]})
    year = planner.follow(tmp_path / "result", prices).set_index("site")["year"]
    hub = pd.read_csv(tmp_path / "sites.csv").set_index("site")["after"].reindex(year.index).dropna()
    assert len(hub) > 100
    assert (year[hub].to_numpy() <= year[hub.index].to_numpy()).all()


def test_depots_open_before_their_sites_and_within_the_budget(towers):
    model = towers(900, lambda sites: sites.assign(depot=[f"d{n % 30}" for n in range(len(sites))]))
    overrides = {"years": 8, "technologies.fuel_cell.needs_depot": True, "depots.cost": 60_000}
    result = planner.run(model, overrides=overrides, gap=0.02)
    opened, plan = result.tables["depots"].set_index("depot")["year"], result.plan
    cells = plan[plan["technology"] == "fuel_cell"]
    assert len(cells) > 100
    assert (opened[cells["depot"]].to_numpy() <= cells["year"].to_numpy()).all()
    spent = plan.groupby("year")["capex"].sum().add(60_000 * opened.value_counts(), fill_value=0)
    assert spent.max() <= 1760 * 900
    paid = (60_000 / 1.1596 ** (opened.dropna() - 2016)).sum()
    assert result.summary["value"] == pytest.approx(plan["saving"].sum() - paid)
    assert result.summary["gap"] <= 0.02


def test_identical_rows_plan_as_one_cohort_does(towers):
    alike = {"load_kw": 2.5, "hours_per_day": 12, "age": 3, "fuel_factor": 1}
    rows = planner.run(towers(3000, lambda sites: sites.assign(**alike))).summary
    cohort = planner.run(towers(3000, lambda sites: sites[:1].assign(**alike, count=3000)), gap=0).summary
    assert 0.999 * cohort["value"] <= rows["value"] <= cohort["value"] * (1 + 1e-9) <= rows["bound"] * (1 + 2e-9)


def test_out_of_time_gives_the_plan_so_far_with_a_true_bound(towers):
    model = towers(2000)
    rushed, best = planner.run(model, time_limit=1e-3), planner.run(model).summary
    assert rushed.summary["status"] == "feasible"
    assert 0 < rushed.summary["value"] <= best["bound"]
    assert rushed.summary["bound"] >= best["value"]
    assert (rushed.years["spending"] <= rushed.years["budget"]).all()


def test_an_impossible_large_fleet_is_told_the_least_change(towers):
    model, overrides = towers(2000), {"targets.converted_share": {2020: 0.9}, "limits.budget": False}
    with pytest.raises(
        planner.InfeasibleError, match=r"targets\.converted_share of 90% in 2020.*limits\.installs"
    ) as caught:
        planner.run(model, overrides=overrides)
    changes = {key: value for change in caught.value.changes for key, value in change.overrides.items()}
    assert 360 <= changes["limits.installs"] <= 363  # 1,800 sites in five years
    assert 0.395 <= changes["targets.converted_share"]["2020"] <= 0.4  # five years of 160
    for change in caught.value.changes:
        assert planner.run(model, overrides=overrides | dict(change.overrides), gap=0.01).summary["gap"] <= 0.01


def test_the_same_inputs_give_the_same_plan(towers):
    model, overrides = towers(500), {"commit_years": 1, "years": 7, "paths": 60}
    first, second = (planner.run(model, overrides=overrides, gap=0.005) for _ in range(2))
    assert first.summary == second.summary
    assert first.files == second.files


@pytest.mark.parametrize("limits", [{}, {"limits.installs": False, "limits.budget": 35_000}])
def test_the_knapsack_rule_takes_nearly_all_of_the_exact_gain_from_adapting(towers, limits, monkeypatch):
    monkeypatch.setattr("planner.problems.fleet.adaptive.exact._VALUES", 0)
    model = planner.load(towers(12), overrides={"commit_years": 1, "years": 8, "steps_per_year": 1, **limits})
    summary, best = planner.run(model).summary, best_value(model)
    assert summary["value"] <= best * (1 + 1e-12) <= summary["bound"]
    assert summary["gain_over_fixed_schedule"] >= 0.9 * (best - summary["fixed_schedule_value"])


@pytest.mark.parametrize("batch", [50, 1_000_000])
def test_histories_that_are_decided_together_do_as_each_would_alone(towers, batch, monkeypatch, tmp_path):
    monkeypatch.setattr("planner.problems.fleet.adaptive.simulation._BATCH", batch)
    limits = {"limits.by.region.east.installs": 1, "limits.spans.early": {"last_year": 2019, "budget": 150_000}}
    model = planner.load(towers(30), overrides={"commit_years": 1, "years": 6, "steps_per_year": 1, **limits})
    result = planner.run(model, out=tmp_path / "result", report=False)
    lattice = Fleet.of(model.spec, model.data).ledger.lattice
    nodes, chances = lattice.histories(dates=6, most=100)
    prices = [(n, 2016 + t, lattice.prices[t][node]) for n, path in enumerate(nodes) for t, node in enumerate(path)]
    made = planner.follow(tmp_path / "result", pd.DataFrame(prices, columns=["path", "year", "price"]))
    expected = np.bincount(made["year"] - 2016, made["count"] * chances[made["path"]], 6)
    assert result.summary["firm_years"] == 1
    assert result.years["conversions"].tolist() == pytest.approx(expected)
