import pandas as pd
import pytest

from planner.reports.wording import columns


@pytest.mark.parametrize(
    ("name", "unit", "values", "shown"),
    [
        ("cost", "INR", [3.21e9, 45.6e9], ("Cost", "billion INR", ["3.2", "45.6"])),
        ("cost", "USD", [812, 5e9], ("Cost", "USD", ["812", "5,000,000,000"])),
        ("price", "USD/t", [0.366, 487_805, 1e-12], ("Price", "USD/t", ["0.37", "487,805", "0"])),
        ("lcoe", "USD/kWh", [0.04321, None], ("LCOE", "USD/kWh", ["0.0432", ""])),
        ("chance", "%", [0.125, 1], ("Chance", "%", ["12.5", "100.0"])),
        ("expected_year", "year", [2021.44, 2019], ("Expected year", "", ["2021.4", "2019.0"])),
        ("co2_per_year", "t a year", [3.86], ("CO2 per year", "t a year", ["3.86"])),
        ("build_mw", "MW", [2020, 0], ("Build", "MW", ["2,020", "0"])),
        ("Site B", "", ["007", None], ("Site B", "", ["007", ""])),
    ],
)
def test_a_column_as_it_is_read(name, unit, values, shown):
    (column,) = columns(pd.DataFrame({name: values}), {name: unit})
    assert (column.heading, column.unit, column.cells) == shown
