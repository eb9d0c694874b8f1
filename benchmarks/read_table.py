"""The table reader beside pandas.read_csv, which checks nothing: read_table.py [ROWS ...]. Prints CPU seconds."""

import contextlib
import io
import sys
import time

import make_sites
import pandas as pd

from planner.inputs.tables import Column, TableFile, read_table

COLUMNS = [
    Column("site", required=True, unique=True),
    Column("load_kw", "number", unit="kW", required=True, minimum=0),
    Column("hours_per_day", "number", unit="h", required=True, minimum=0, maximum=24),
    Column("age", "whole", default=0, minimum=0),
    Column("fuel_factor", "number", default=1, minimum=0),
]


def seconds(function, *arguments, **keywords):
    started = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - started


def main(counts):
    print("| rows | file | read_table, s | pandas.read_csv, s | ratio |\n|---|---|---|---|---|")
    for count in counts:
        with contextlib.redirect_stdout(io.StringIO()) as file:
            make_sites.main(count)
        clean = file.getvalue()
        european = '"' + clean.rstrip().replace(",", '";"').replace(".", ",").replace("\n", '"\r\n"') + '"'
        for name, text, dialect in (
            ("clean", clean, {}),
            ("quoted, decimal commas", european, {"sep": ";", "decimal": ","}),
        ):
            data = text.encode()
            ours = seconds(read_table, data, TableFile(file="sites.csv"), COLUMNS, key="sites")
            peer = seconds(pd.read_csv, io.BytesIO(data), **dialect)
            print(f"| {count:,} | {name} | {ours:.2f} | {peer:.2f} | {ours / peer:.1f} |")


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [398_000])
