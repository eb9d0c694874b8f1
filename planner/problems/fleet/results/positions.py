"""Where the sites are, if their labels tell, and the plan as GeoJSON."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.fleet.data.site_table import SiteTable

GEOJSON_FILE = "plan.geojson"
_HEADER = r"(?:(?:site|gps)[ _]?)?(?:{})\.?(?:[ _]?(?:dd|deg|degrees|[(\[].*[)\]]))?"
_NAMES = ("latitude|lat", "longitude|long|lon|lng")
_DEGREES = (
    r"^([NSEW]?)\s*([-+]?\d+\.?\d*)\s*°?\s*"  # the side, and degrees
    r"(?:(\d+\.?\d*)\s*['′’]\s*(?:(\d+\.?\d*)\s*(?:\"|′′|”|''))?)?\s*([NSEW]?)$"  # minutes, seconds, the side
)


def position_headers(headers: Collection[str]) -> list[str]:
    """Those of `headers` that give the latitude and the longitude, in that order; none unless there are both."""
    found = [
        sorted((h for h in headers if re.fullmatch(_HEADER.format(names), h.strip(), re.I)), key=len, reverse=True)
        for names in _NAMES
    ]
    return [own[0] for own in found] if all(found) else []


def positions(table: SiteTable) -> tuple[FloatArray, list[str]]:
    """Degrees north and east, by (2, row), and a warning of rows whose cells are no place. Those are NaN in both."""
    names = position_headers(table.labels.columns)
    if not names:
        return np.full((2, len(table.names)), np.nan), []
    north, east = (_degrees(table.labels[name], signs) for name, signs in zip(names, ("NS", "EW"), strict=True))
    valid = (np.abs(north) <= 90) & (np.abs(east) <= 180) & ((north != 0) | (east != 0))  # 0, 0 stands for "unknown"
    faulty = np.flatnonzero(~valid & table.labels[names].ne("").any(axis=1).to_numpy())
    warnings = [
        f"site {table.names[at]} has no valid position ({' and '.join(map(repr, table.labels[names].iloc[at]))})"
        f"{f', nor have {len(faulty) - 1:,} more' * (len(faulty) > 1)}; the map leaves such sites off. Give degrees"
        for at in faulty[:1]
    ]
    return np.where(valid, [north, east], np.nan), warnings


def _degrees(cells: pd.Series, signs: str) -> FloatArray:
    """From 28.61, 28,61, 28.61 N or 28°36'36"N. The second of `signs` is the negative side."""
    degrees = np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
    if (worded := np.isnan(degrees) & cells.ne("").to_numpy()).any():
        typed = cells[worded].str.replace("º", "°").str.normalize("NFKC").str.upper().str.strip()
        parts = typed.str.replace(",", ".").str.replace("−", "-").str.extract(_DEGREES)
        whole, minutes, seconds = (parts[at].astype(float) for at in (1, 2, 3))
        side, size = parts[0] + parts[4], whole.abs() + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600
        negative = parts[1].str.startswith("-") | side.eq(signs[1])
        degrees[worded] = size.where(~negative, -size).where(side.isin(["", *signs]))
    return degrees


def geojson(lines: pd.DataFrame, places: FloatArray) -> bytes:
    """A point for each of `lines`, at its place by (2, line), with its columns. One with no place has no geometry."""
    properties = lines.to_json(orient="records", lines=True, force_ascii=False).split("\n")
    points = (
        "null" if np.isnan(north) else f'{{"type":"Point","coordinates":[{east:.10g},{north:.10g}]}}'
        for north, east in places.T.tolist()
    )
    features = (
        f'{{"type":"Feature","geometry":{at},"properties":{own}}}' for at, own in zip(points, properties, strict=False)
    )
    return ('{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n").encode()
