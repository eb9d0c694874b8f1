import pytest

from planner.errors import InputError
from planner.inputs.tables import Column, TableFile, read_table

SITES = [
    Column("site", required=True, unique=True),
    Column("load_kw", "number", unit="kW", required=True, above=0),
    Column("hours_per_day", "number", unit="h", required=True, minimum=0, maximum=24),
    Column("age", "whole", unit="year", default=0),
    Column("count", "whole", default=1),
    Column("fuel_factor", "number", default=1),
    Column("diesel_factor", "number", default=1),
    Column("after"),
]


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as a site list, or with other `known` columns, raising the faults of its cells too."""

    def read(data, known=SITES, *, key="sites", raising=True, **options):
        data = data.encode() if isinstance(data, str) else data
        table = read_table(data, TableFile(file="sites.csv", **options), known, key=key, currency="USD")
        if table.faults and raising:
            raise InputError(*table.faults)
        return table

    return read
