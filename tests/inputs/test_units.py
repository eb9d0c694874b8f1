import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from planner.inputs.units import factor, measure, unit_names


@pytest.mark.parametrize(
    ("unit", "target", "size"),
    [
        ("MMBtu", "kWh", 293.07107),
        ("therm", "MJ", 105.505585),
        ("kcal", "kJ", 4.1868),
        ("toe", "MWh", 11.63),
        ("EJ", "TWh", 277.77778),
        ("MU", "GWh", 1),
        ("BU", "TWh", 1),
        ("kWp", "W", 1000),
        ("kVA", "kW", 1),
        ("GW", "MW", 1000),
        ("gal", "L", 3.785411784),
        ("imperial_gallon", "L", 4.54609),
        ("bbl", "L", 158.987295),
        ("m³", "ft3", 35.314667),
        ("t", "kg", 1000),
        ("Mt", "kg", 1e9),
        ("short_ton", "kg", 907.18474),
        ("gCO2/kWh", "t/GWh", 1),
        ("kg CO2/L", "kg/L", 1),
        ("KW h", "KWH", 1),
        ("MWH", "kWh", 1000),
    ],
)
def test_the_trades_units_have_their_defined_sizes(unit, target, size):
    assert factor(unit, target) == approx(size, rel=2e-7)  # the ISO and steam-table Btu differ by 1.4e-7


@pytest.mark.parametrize(
    ("typed", "target", "value"),
    [
        (2500, "money", 2500),
        ("1.7 lakh", "money", 170_000),
        ("1.7 Lakh", "money", 170_000),
        ("2 lakh crore", "money", 2e12),
        ("3 crore/yr", "money", 3e7),
        ("1_000 Rs", "money", 1000),
        ("6 crore INR/MW", "money/kW", 60_000),
        ("70\xa0₹ per kg", "money/t", 70_000),
        ("1e3INR/MWh", "money/kWh", 1),
        ("500 INR/tonne CO2", "money/kg", 0.5),
        *((f"5 {unit}", "money/kW", 5) for unit in ("INR/kW-yr", "INR/kW year", "INR/(kW yr)", "(INR/kW)/yr")),
        ("2 GW/yr", "MW", 2000),
    ],
)
def test_quantities_are_read_as_people_write_them(typed, target, value):
    assert measure(typed, target, currency="INR", yearly=True).value == approx(value)


def test_a_price_per_litre_meets_an_energy_per_gallon():
    price = measure("0.86 USD/L", "money/L", currency="USD").value
    energy = measure("129500 Btu/gal", "MMBtu/L", currency="USD").value
    assert price / energy == approx(0.86 * 3.785411784 / 0.1295)


def test_the_dimension_chooses_among_the_targets():
    found = measure("4 USD/gal", "money/kg", "money/L", currency="USD")
    assert found == (approx(4 / 3.785411784), "money/L", 4, "USD/gal")


@pytest.mark.parametrize(
    ("typed", "target", "message"),
    [
        ("1 USD/ton", "money/t", "ambiguous"),
        ("1 MT", "t", "ambiguous"),
        ("1 MBtu", "kWh", "MMBtu"),
        ("1 mW", "kW", "unknown unit 'mW'"),
        ("1 USD/litr", "money/L", "did you mean 'litre'"),
        ("1 EUR/L", "money/L", "not the model's currency"),
        ("1 €/L", "money/L", "not the model's currency"),
        ("1 USD/kg", "money/L", "wrong dimension"),
        ("1 GW year", "kW", "wrong dimension"),
        ("1 USD/(kW/yr)", "money/kW", "brackets"),
        (0.86, "money/L", 'such as "0.86 USD/L"'),
        ("1,5 kW", "kW", "no separators"),
        ("1 000 kW", "kW", "no separators"),
        ("1.000.000 kW", "kW", "no separators"),
        (math.nan, "money", "finite"),
        ("inf kW", "kW", "finite"),
        ("1e999 kW", "kW", "largest"),
        ("1e18 TW", "kW", "largest"),
        (True, "money", "write a quantity"),
        ([1], "money", "write a quantity"),
    ],
)
def test_what_could_be_misread_is_refused(typed, target, message):
    with pytest.raises(ValueError, match=message):
        measure(typed, target, currency="USD", yearly=True)


def test_only_a_yearly_figure_may_say_per_year():
    with pytest.raises(ValueError, match="wrong dimension"):
        measure("5 USD/yr", "money", currency="USD")


@pytest.mark.parametrize("name", unit_names())
def test_every_listed_unit_converts_to_one_base_unit_and_back(name):
    sizes = []
    for base in ("kW", "kWh", "h", "year", "kg", "L"):
        try:
            sizes.append(factor(name, base) * factor(base, name))
        except ValueError:
            continue
    assert sizes == [approx(1)]


pieces = st.sampled_from(
    [*unit_names(), "USD", "$", "EUR", "billion", "lakh", "per", "/", "(", ")", "*", "-", " ", "1"]
)
phrases = st.builds("{} {}".format, st.floats(), st.lists(pieces, max_size=6).map(" ".join))


@settings(max_examples=300)
@given(st.one_of(st.text(), st.floats(), st.integers(), phrases), st.sampled_from(["money", "kW", "money/kWh"]))
def test_any_input_gives_a_finite_figure_or_a_message_that_quotes_it(typed, target):
    try:
        assert math.isfinite(measure(typed, target, currency="USD", yearly=True).value)
    except ValueError as error:
        assert repr(typed) in str(error)
