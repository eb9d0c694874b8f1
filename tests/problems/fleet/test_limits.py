"""Each further kind of limit: against brute force, on every price path, priced, and explained when impossible."""

import pandas as pd
import pytest

import planner
from tests.problems.fleet.reference import START, random_case
from tests.problems.fleet.test_brute_force import CLOSE, followed


def holds(case, folder, overrides, use, most):
    """`use(choices, year)` may be at most `most` in each year. The limit must bind."""
    model, usual, free = case.write(folder), case.broken, planner.run(case.write(folder)).summary["value"]
    case.broken = lambda plan: usual(plan) + [t for t in range(case.years) if use(plan, t) > most * (1 + 1e-9)]
    fixed = planner.run(model, overrides={**overrides, "commit_years": case.years}, gap=0)
    assert fixed.summary["value"] == pytest.approx(case.best_fixed(), **CLOSE)
    summary, best = (
        planner.run(model, overrides=overrides, out=folder / "result", report=False).summary,
        case.best_adaptive(),
    )
    assert case.best_fixed() - 1e-5 <= summary["value"] <= best + 1e-5 <= summary["bound"] + 2e-5
    assert best < free
    paths = followed(case, folder)
    assert [rule for _, _, choices in paths for rule in case.broken(choices)] == []
    mean = [sum(chance * use(choices[: len(case.units)], t) for _, chance, choices in paths) for t in range(case.years)]
    assert pd.read_csv(folder / "result" / "limits.csv")["used"].tolist() == pytest.approx(mean)


def eager(seed, years=3, **cells):
    """Sites that all gain by converting soon."""
    case = random_case(seed, years=years, rules=False)
    case.sites = [{"site": f"s{n}", "load_kw": 2 + n, "hours_per_day": 20 - 3 * n, **cells} for n in range(3)]
    case.fuels["diesel"]["price"], case.technologies["solar"]["fixed_om"] = 1.2, 4000
    return case


def cohort(folder, overrides, **cells):
    """One year, and a hundred like sites. Returns the model, and one site's saving and first cost."""
    case = eager(0, years=1)
    case.fuels["diesel"]["price"] = 9.0
    case.sites = [{"site": "all", "load_kw": 2, "hours_per_day": 20, "count": 100, "allowed": "cell", **cells}]
    (kept, *_), (cost, capex, _) = (case.flows(case.sites[0], c, case.expected()) for c in (None, ("cell", 0)))
    return planner.load(case.write(folder), overrides=overrides), kept - cost, capex


def least_change(model, key):
    """The figure offered for `key` when a target is out of reach. The model must accept it, and then have a plan."""
    target = {"targets.converted_share": {START: 0.6}}
    with pytest.raises(planner.InfeasibleError, match=f"No plan can meet .*{key}") as caught:
        planner.run(model, overrides=target)
    offered = next(change.overrides[key] for change in caught.value.changes if key in change.overrides)
    assert planner.run(model, overrides=target | {key: offered}).years["converted"][0] >= 60
    return offered


@pytest.mark.parametrize(("seed", "key", "most"), [(0, "installs", 1), (1, "installs", 1), (2, "budget", 30_000)])
def test_a_suppliers_limit_holds(seed, key, most, tmp_path):
    case = eager(seed)

    def use(plan, t):
        flows = case.all_flows(plan, case.expected())
        return sum(1 if key == "installs" else flows[n][1] for n, choice in enumerate(plan) if choice == ("cell", t))

    holds(case, tmp_path, {f"limits.technologies.cell.{key}": most}, use, most)


def test_a_suppliers_limit_has_a_shadow_price_and_is_explained(tmp_path):
    model, saving, _ = cohort(tmp_path, {"limits.technologies.cell.installs": 40})
    line = planner.run(model).tables["shadow_prices"].iloc[0]
    assert line.tolist() == ["limits.technologies.cell.installs", START, pytest.approx(saving), "USD per site"]
    assert least_change(model, "limits.technologies.cell.installs") == 60
    with pytest.raises(planner.InputError, match="did you mean 'cell'"):
        cohort(tmp_path, {"limits.technologies.cel.installs": 40})


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_a_column_holds(seed, tmp_path):
    case, days = eager(seed), [3, 4.5, 6]
    for site, own in zip(case.sites, days, strict=True):
        site["Crew days"] = own

    def use(plan, t):
        return sum(own for own, choice in zip(days, plan, strict=True) if choice and choice[1] == t)

    holds(case, tmp_path, {"limits.uses.crew_days": 8}, use, 8)


def test_a_limit_on_a_column_has_a_shadow_price_and_is_explained(tmp_path):
    model, saving, _ = cohort(tmp_path, {"limits.uses.crew_days": 101}, crew_days=2.5)
    assert planner.run(model).tables["shadow_prices"]["shadow_price"].tolist() == pytest.approx([saving / 2.5])
    assert least_change(model, "limits.uses.crew_days") == pytest.approx(150, abs=1)
    for cells, message in (({}, "no column is called crew_days"), ({"crew_days": "many"}, "row 2, column crew_days")):
        with pytest.raises(planner.InputError, match=message):
            cohort(tmp_path, {"limits.uses.crew_days": 101}, **cells)


def test_a_column_that_is_named_like_a_unit_is_offered_a_plain_number(tmp_path):
    model, _, _ = cohort(tmp_path, {"limits.uses.kg": 101}, kg=2.5)
    assert least_change(model, "limits.uses.kg") == pytest.approx(150, abs=1)
