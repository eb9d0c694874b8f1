"""The parts of the solver, each against a plain calculation."""

import itertools
import subprocess
import sys

import highspy
import numpy as np
import pytest
from scipy.optimize import approx_fprime, linprog

import planner
from planner.problems.base import Options
from planner.problems.fleet.adaptive.knapsack import best_subset
from planner.problems.fleet.lagrangian.dual import minimise_dual
from planner.problems.fleet.lagrangian.relaxation import Relaxation
from planner.problems.fleet.model.accounts import plan_value
from planner.problems.fleet.model.cohorts import in_cohorts
from planner.problems.fleet.model.constraints import Constraint
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan
from planner.problems.fleet.schedule.allot import allot
from planner.problems.fleet.schedule.annealing import Annealer
from planner.problems.fleet.schedule.own_learning import tangent
from planner.problems.fleet.schedule.rounding import rounded
from planner.problems.fleet.schedule.search import Search
from planner.valuation.usage import Usage
from tests.problems.fleet.reference import random_case
from tests.problems.fleet.test_scale import large_case, whole_relaxation


def fleet_of(case, folder):
    model = planner.load(case.write(folder))
    return Fleet.of(model.spec, model.data)


@pytest.mark.parametrize("firm_years", [1, 4])
def test_the_duals_gradient_is_its_slope(firm_years, tmp_path):
    case = large_case(0, 21, years=4)
    case.sites[3]["after"], case.sites[4]["after"] = "s0", "s3"
    fleet = fleet_of(case, tmp_path)
    relaxation, money = Relaxation(fleet, firm_years), fleet.candidates.typical_saving
    unit = money / fleet.constraints.typical_use * relaxation.asked
    point = np.random.default_rng(0).uniform(0, 0.3, unit.size)

    def smoothed(scaled):
        return relaxation.smoothed(scaled.reshape(unit.shape) * unit, 0.2 * money)

    slope = approx_fprime(point, lambda scaled: smoothed(scaled)[0], 1e-7)
    assert (smoothed(point)[1] * unit).ravel() == pytest.approx(slope, abs=1e-4 * np.abs(slope).max())


def test_the_least_bound_is_that_of_the_linear_programme(tmp_path):
    case = large_case(1, 140, years=4)
    case.share = [None, None, None, 0.3]
    case.co2[-1] *= 1.3
    relaxation = Relaxation(fleet_of(case, tmp_path), case.years)
    multipliers = minimise_dual(relaxation, relaxation.zero(), [(0.1, 50), (0.01, 100), (0.001, 200)], Options())
    best = whole_relaxation(case)
    assert best <= relaxation.bound(multipliers) <= best + 1e-4 * 140 * relaxation.fleet.candidates.typical_saving


@pytest.mark.parametrize("shape", [(3, 2, 1, 5), (1, 2, 3, 5), (1, 1, 1, 1), (3, 1, 3, 5)])
@pytest.mark.parametrize("groups", [1, 2])
def test_a_usage_sums_as_its_dense_array_does(shape, groups):
    rng = np.random.default_rng(0)
    table, group = rng.random((3, 2, 3)) * np.triu(np.ones((3, 3)))[:, None], rng.integers(groups, size=5)
    usage = Usage(table, rng.random(shape), group if groups > 1 else None, groups)
    dense = np.einsum("tkur,rg->tkurg", table[..., None] * usage.weight * np.ones(5), np.eye(groups)[group])
    prices, converted, gains = rng.random((groups, 4, 3)), rng.random((2, 4, 5)), np.zeros((2, 4, 5))
    usage.charge(gains, 1, prices)
    assert gains == pytest.approx(-np.einsum("kurg,gnu->knr", dense[1], prices))
    assert usage.expected(1, converted) == pytest.approx(np.einsum("kurg,knr->gnu", dense[1], converted))
    year, design, row, count = rng.integers([[3], [2], [5], [9]], size=(4, 6))
    assert usage.total(year, design, row, count) == pytest.approx(np.tensordot(count, dense[year, design, :, row], 1))


def test_room_is_allotted_in_order_and_smaller_entries_fill_what_is_left(tmp_path):
    case = random_case(0, rules=False, years=1)
    case.sites = [{"site": f"s{n}", "load_kw": 2, "hours_per_day": 20} for n in range(4)]
    uses = Usage(np.ones((1, 2, 1)), np.array([4.0, 7.0, 2.5, 1.0], ndmin=4))
    constraints = fleet_of(case, tmp_path).constraints.also(Constraint(["crews"], "days", [uses]), np.array([10.0]))
    plan = Plan(np.arange(4), np.zeros(4, int), np.zeros(4, int), np.array([1, 1, 3, 5]))
    assert allot(constraints, constraints.room, plan).tolist() == [1, 0, 2, 1]


def test_rounding_keeps_the_expected_counts(tmp_path):
    fleet = fleet_of(large_case(0, 700, years=2), tmp_path)
    plan = rounded(fleet, np.full(fleet.saving.shape, 0.2))
    assert np.bincount(2 * plan.year + plan.design, plan.count) == pytest.approx([140] * 4, abs=12)
    assert (plan.by_row(len(fleet.sites)) <= fleet.sites.count).all()


def test_cohorts_keep_the_fleets_totals(tmp_path):
    fleet = fleet_of(large_case(0, 700), tmp_path)
    totals = []
    for one in (fleet, in_cohorts(fleet, 40)):
        rows = np.flatnonzero(one.sites.earliest[0] == 0)
        everything = Plan(rows, 0 * rows, 0 * rows + 1, one.sites.count[rows])
        totals.append([one.value(everything), *one.constraints.used(everything).ravel()])
    assert len(one.sites) <= 40
    assert totals[1] == pytest.approx(totals[0])


def test_the_credit_for_learning_is_what_one_more_site_saves_the_others(tmp_path):
    case = random_case(0, rules=False, learning=True)
    case.sites = [{"site": "all", "load_kw": 2, "hours_per_day": 20, "count": 100}]
    fleet, step = fleet_of(case, tmp_path), 1e-5
    plan = Plan(np.zeros(3, int), np.zeros(3, int), np.arange(3), np.array([3.0, 5.0, 9.0]))
    before, after = (plan_value(fleet, p, fleet.depots.never) for p in (plan, plan.counted(plan.count + [step, 0, 0])))  # noqa: RUF005
    assert tangent(fleet, plan, fleet.constraints.room).saving[0, 0, 0] == pytest.approx(
        (after - before) / step, rel=1e-4
    )


@pytest.mark.parametrize(("seed", "suffix"), [(3, "lp"), (4, "mps")])
def test_the_saved_programme_has_the_best_schedules_value(seed, suffix, tmp_path):
    case = random_case(seed, depots=True, years=3)
    case.commit, file = case.years, tmp_path / f"model.{suffix}"
    planner.run(case.write(tmp_path), write_model=file)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(case.best_fixed(), abs=1e-5)
    assert any("s0" in name and "cell" in name and "2021" in name for name in highs.getLp().col_names_)


def test_a_programme_that_is_not_linear_is_refused(cases, tmp_path):
    with pytest.raises(planner.InputError, match="no linear programme"):
        planner.run(cases / "towers-learning", write_model=tmp_path / "model.lp")


@pytest.mark.parametrize("seed", range(20))
def test_a_years_knapsack_is_exact_for_a_few_sites(seed):
    rng = np.random.default_rng(seed)
    gains, uses = rng.uniform(-1, 3, (7, 2)), np.stack([rng.uniform(1, 5, (7, 2)), np.ones((7, 2))], axis=-1)
    positions, room = np.column_stack([np.zeros(7, int), rng.integers(1, 3, 7)]), np.array([rng.uniform(4, 14), 2, 3])

    def worth(rows, designs):
        used = np.bincount(positions[rows].ravel(), uses[rows, designs].ravel(), 3)
        return gains[rows, designs].sum() if (used <= room).all() else -np.inf

    every = (np.array(designs) for designs in itertools.product((-1, 0, 1), repeat=7))
    best = max(worth(np.flatnonzero(designs >= 0), designs[designs >= 0]) for designs in every)
    assert worth(*best_subset(gains, uses, positions, room, rng.uniform(0, 2, 3), np.arange(7))) == pytest.approx(best)


@pytest.mark.parametrize("guess", [0.0, 50.0])
def test_a_long_knapsack_comes_close_to_its_linear_programme_from_any_guess(guess):
    rng, sites = np.random.default_rng(0), 5_000
    cost = rng.lognormal(0, 0.4, (sites, 1))
    gains, uses = cost * rng.uniform(-0.5, 1.5, (sites, 1)), np.stack([cost, np.ones((sites, 1))], axis=-1)
    room, positions = np.array([520.0, 400.0]), np.tile([0, 1], (sites, 1))
    rows, _ = best_subset(gains, uses, positions, room, np.full(2, guess), np.arange(sites))
    best = -linprog(-gains[:, 0], uses[:, 0].T, room, bounds=(0, 1)).fun
    assert (uses[rows, 0].sum(axis=0) <= room).all()
    assert 0.997 * best <= gains[rows].sum() <= best


@pytest.mark.parametrize("seed", [1, 2, 5, 7, 9, 12])
def test_annealing_finds_the_best_schedule_of_a_few_sites(seed, tmp_path):
    case = random_case(seed)
    fleet = fleet_of(case, tmp_path)
    search = Search(fleet, Options())
    profits, keeping = search.reduced_profits(search.best.multipliers)
    annealer = Annealer(fleet, search.best.multipliers, profits / 100, keeping)  # so that every candidate is tried
    plan = annealer.improve(NOTHING, hot=1.0, cold=0.01, moves=50_000, seed=0)
    assert (plan and fleet.admits(plan) and fleet.value(plan)) == pytest.approx(case.best_fixed(), abs=1e-5)


def test_a_fleet_with_no_binding_limit_needs_no_solver(cases):
    script = f"import planner, sys; planner.run({str(cases / 'one-tower')!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pyomo", "highspy", "numba", "pvlib", "networkx", "scipy.optimize", "scipy.sparse"} & set(loaded)
