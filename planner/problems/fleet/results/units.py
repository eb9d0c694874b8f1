"""The unit of each figure in a fleet's results."""

from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.results.tables import LEVELS

_MONEY = """value bound baseline_cost total_cost fixed_schedule_value gain_over_fixed_schedule
unconstrained_option_value total_cost_std total_cost_cvar subsidy_cost carbon_revenue social_cost capex saving spending
budget replacements fuel_cost om_cost carbon_cost credit subsidy opening_cost option_value saving_now best_fixed_saving
present_cost fixed_schedule_bound subsidy_beyond_horizon installations tax_revenue purchases fuel om carbon tax
end_credit net present_value cumulative npv peak_cash_need outlay capex_now saving_later"""
_SITES = "sites count conversions converted installs_limit convert_now convert_later wait keep converted_by_end"
_TONNES = "co2 discounted_co2 co2_target baseline_co2 co2_saved_now"
_SHARES = "gap irr discount_rate break_even_subsidy fuel_share chance converted_share converted_share_target"


def units_of(spec: FleetSpec) -> dict[str, str]:
    """By column or summary key."""
    money, price = spec.currency, spec.uncertain_fuel.price.typed_unit if spec.uncertain_fuel else ""
    groups = {money: _MONEY, "sites": _SITES, "t": _TONNES, "%": _SHARES}
    units = {name: unit for unit, names in groups.items() for name in names.split()}
    units |= {
        f"{name}_{level}": units[name]
        for name in ("conversions", "spending", "co2", "total_cost", "cumulative")
        for level in LEVELS
    }
    units |= {f"conversions_to_{name}": "sites" for name in spec.new_technologies}
    units |= {f"{name}_error": unit for name, unit in units.items()}
    units |= {f"{name}_{spec.start + t}": price for name in ("trigger", "trigger_below") for t in range(spec.years)}
    return units | {
        "firm_years": "years",
        "paths": "paths",
        **dict.fromkeys(("pv_kw", "likely_pv_kw"), "kWp"),
        **dict.fromkeys(("battery_kwh", "likely_battery_kwh"), "kWh"),
        "backup_hours": "h a year",
        "autonomy_hours": "h",
        **dict.fromkeys(("expected_price", "trigger_price", "trigger_price_below"), price),
        "annualised_cost": f"{money} a year",
        "lcoe": f"{money}/kWh",
        **dict.fromkeys(("payback", "discounted_payback", "date"), "years"),
        "co2_per_year": "t a year",
        "levelised_cost_per_tonne": f"{money}/t",
        "cost_of_saved_carbon": f"{money}/t",
    }
