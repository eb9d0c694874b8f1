"""The peer of the national planner: random models, and SciPy's SLSQP from many starts on the same exact costs."""

import numpy as np
from scipy.optimize import minimize

from planner.problems.national.linearised import needed_capacity
from planner.problems.national.rules import all_rules, breaches, clean_generation
from planner.problems.national.system import Plan, System


def random_model(seed, *, technologies, years):
    """A model's document, with a random few of every limit, target, policy and option. It may be impossible."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{random.uniform(low, high):.3g}")

    def sometimes(chance, **keys):
        return keys if random.random() < chance else {}

    rate = float(random.choice([0, 0.03, 0.05, 0.1]))
    middle, last = str(2030 + years // 2), str(2030 + years - 1)
    names = [f"t{i}" for i in range(technologies)]
    tables = {}
    for i, name in enumerate(names):
        young = i % 2 == 1
        tables[name] = {
            "capex": f"{between(2500, 6000) if young else between(1000, 2000)} USD/kW",
            "floor": between(0, 0.2) if young else between(0.2, 0.6),
            "fixed_om": f"{between(0, 40)} USD/kW",
            "life": int(random.choice([max(years // 3, 1), 15, 25, 40])),
            "capacity_factor": between(0.3, 0.55) if young else between(0.2, 0.4),
            "installed": f"{0 if young else 4} GW",
            "experience": f"{between(0.2, 3) if young else between(30, 300)} GW",
            "learning_rate": between(0.12, 0.28) if young else between(0, 0.12),
            "knowledge": between(0.2, 1) * 1e9 if young else between(3, 20) * 1e9,
            "research_rate": between(0.03, 0.16) if young else between(0, 0.08),
            "lag": int(random.integers(1, 4)),
            **sometimes(0.7, max_build=f"{between(150, 500) / years:.3g} GW"),
            **sometimes(0.4, depreciation=between(0, 0.15)),
            **sometimes(0.3, world_build=f"{between(0, 1 if young else 30)} GW"),
            **sometimes(0.2, world_research=between(0, 1) * 1e8),
            **sometimes(0.2, min_research=between(0, 3) * 1e7),
            **sometimes(0.2, max_share=between(0.4, 0.8)),
            **sometimes(0.2, potential=f"{between(50, 150)} GW"),
            **sometimes(0.3, build_growth={"start": f"{between(10, 60) / years:.3g} GW", "rate": between(0.1, 0.6)}),
            **sometimes(0 if young else 0.3, retired={middle: "3 GW"}),
            **sometimes(0.3 * (technologies > 1), spills_to={names[i - 1]: between(0, 0.8)}),
            **sometimes(0.3 * (rate > 0), later_demand=f"{between(0.2, 3)} TWh"),
        }
    return {
        "format": 1,
        "kind": "national",
        "name": f"Random model {seed}",
        "currency": "USD",
        "start": 2030,
        "years": years,
        "discount_rate": rate,
        "salvage": bool(random.random() < 0.8),
        "demand": {"energy": "400 TWh", "growth": between(-0.03, 0.05), "other_share": between(0, 0.3)},
        "fossil": {
            "cost": f"{between(0.02, 0.07)} USD/kWh",
            "growth": between(-0.02, 0.02),
            "volatility": float(random.choice([0, 0.2])),
            "co2": "0.6 kg/kWh",
            **sometimes(0.2, externality="0.005 USD/kWh"),
        },
        "technologies": tables,
        "limits": {
            **sometimes(0.7, research=between(0.2, 2) * 1e9),
            **sometimes(0.4, budget=between(250, 700) * 1e9 / years),
        },
        "targets": {
            **sometimes(0.7, clean_share={middle: between(0.1, 0.35), last: between(0.4, 0.9)}),
            **sometimes(0.3, co2={last: f"{between(0, 120)} Mt"}),
            **sometimes(0.2, capacity={names[-1]: {middle: f"{between(2, 20)} GW"}}),
        },
        "policy": {
            **sometimes(0.3, carbon_price={middle: f"{between(10, 100)} USD/t"}),
            **sometimes(0.2, subsidy={names[-1]: {"2030": between(0, 0.5), middle: between(0, 0.5)}}),
            **sometimes(0.2, financing={names[0]: 0.02}),
        },
    }


class LocalSearch:
    """SLSQP with exact derivatives, over the builds, the R&D and each year's fossil generation."""

    def __init__(self, spec):
        self.system = system = System(spec)
        self.rules = all_rules(system)
        years = spec.years
        build = np.broadcast_to(needed_capacity(system) / years, system.shape)
        research = np.minimum(system.curves.knowledge, spec.yearly(spec.limits.research, before=np.inf) + 1)
        self.unit = np.concatenate([build.ravel(), research.ravel(), system.demand])
        self.money = float(np.median(build * system.curves.capex))
        self.bills = system.discount[1:] * system.fossil_price
        self.budget = spec.yearly(spec.limits.budget, before=np.inf)
        most = np.concatenate([system.table("max_build", before=np.inf).ravel(), np.full(build.size + years, np.inf)])
        self.most = np.minimum(most / self.unit, 1e4)
        # How each technology's yearly stocks move with the plan: [technology, date, variable].
        basis = np.eye(2 * build.size).reshape(-1, 2, *system.shape)
        self.moves = np.moveaxis([system.curves.gains(build=b, research=r) for b, r in basis], 0, -1)

    def costing(self, x):
        return self.system.costing(
            Plan(*np.maximum(x * self.unit, 0)[: -len(self.bills)].reshape(2, *self.system.shape))
        )

    def objective(self, x):
        system, costing = self.system, self.costing(x)
        slopes = system.slopes(costing)
        direct = np.concatenate([slopes.build.ravel(), np.tile(system.discount[:-1], len(system.names))])
        gradient = direct + np.tensordot(np.array(slopes[1:]), self.moves[:, :, 1:], axes=3)
        cost = costing.net_cost + self.bills @ ((x * self.unit)[-len(self.bills) :] - costing.fossil)
        return cost / self.money, np.concatenate([gradient, self.bills]) * self.unit / self.money

    def spending_slopes(self, x):
        slopes = self.system.owner_share * np.array(self.costing(x).investment[1:])
        direct = np.hstack([*map(np.diag, slopes[0]), *map(np.diag, 0 * slopes[0])])
        gradient = direct + np.einsum("kit,kitv->tv", slopes[1:], self.moves[:, :, :-1])
        return np.pad(gradient, ((0, 0), (0, len(self.bills)))) * self.unit

    def constraints(self):
        system, years = self.system, len(self.bills)
        matrix, offset = clean_generation(system)
        rows = [np.hstack([matrix.toarray(), np.eye(years)]) / system.demand[:, None]]
        room = [(offset - system.residual) / system.demand]
        for rule in self.rules:
            if not rule.is_budget and not rule.key.endswith("max_build"):
                sign = (-1 if rule.gauge.is_ceiling else 1) / rule.size
                rows.append(sign * np.pad(rule.gauge.matrix[rule.years].toarray(), ((0, 0), (0, years))))
                room.append(sign * (rule.gauge.offset[rule.years] - rule.level))
        rows, room, capped = np.vstack(rows) * self.unit, np.concatenate(room), np.isfinite(self.budget)
        yield {"type": "ineq", "fun": lambda x: rows @ x + room, "jac": lambda x: rows}
        if capped.any():
            yield {
                "type": "ineq",
                "fun": lambda x: (self.budget - system.spending(self.costing(x)))[capped] / self.money,
                "jac": lambda x: -self.spending_slopes(x)[capped] / self.money,
            }

    def net_costs(self, starts):
        """Where each search ends, the first from nothing and the rest from random plans; infinity past a rule."""
        random, (count, years) = np.random.default_rng(0), self.system.shape
        settings = {"bounds": [(0, most) for most in self.most], "constraints": list(self.constraints())}
        for number in range(starts):
            backing = np.append(np.repeat(random.random(2 * count) ** 2, years), np.ones(years))
            start = np.minimum(3 * backing * random.random(len(self.unit)), self.most) * (number > 0)
            found = minimize(
                self.objective, start, jac=True, method="SLSQP", options={"maxiter": 500, "ftol": 1e-9}, **settings
            )
            costing = self.costing(found.x)
            yield np.inf if breaches(self.system, self.rules, costing, tolerance=1e-7) else costing.net_cost
