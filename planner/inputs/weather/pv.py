"""The output of one kWp from sunlight, temperature and wind, by pvlib."""

import numpy as np
import pandas as pd

from planner.arrays import FloatArray

LOSSES = 0.14
_CONVERTER = 0.96
_PER_DEGREE = -0.0037  # the change in power for each degree of the cells above 25 °C: PVWatts' standard module


def on_plane(sky: pd.DataFrame, *, latitude: float, longitude: float, tilt: float, azimuth: float) -> pd.Series:
    """W/m² on a tilted plane, by Perez et al.'s (1990) sky, from `ghi`, `dni` and `dhi` at the index's instants."""
    from pvlib import irradiance, solarposition

    sun = solarposition.get_solarposition(sky.index, latitude, longitude)
    light = irradiance.get_total_irradiance(
        tilt,
        azimuth,
        sun.apparent_zenith,
        sun.azimuth,
        sky.dni,
        sky.ghi,
        sky.dhi,
        dni_extra=irradiance.get_extra_radiation(sky.index.day_of_year.to_numpy()),
        model="perez",
    )
    return light["poa_global"].fillna(0).where(sky[["ghi", "dni", "dhi"]].notna().all(axis=1))


def output(light: pd.Series, *, temp_air: pd.Series, wind_speed: pd.Series, losses: float) -> FloatArray:
    """kW a kWp from W/m² on open racks: PVWatts' modules and converter (Dobos, 2014), at Sandia's cell temperature."""
    from pvlib import inverter, pvsystem, temperature

    rack = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cells = temperature.sapm_cell(light, temp_air, wind_speed, **rack)
    direct = pvsystem.pvwatts_dc(light, cells, 1.0, _PER_DEGREE).to_numpy(dtype=float) * (1 - losses)
    return np.asarray(inverter.pvwatts(direct, 1 / _CONVERTER, _CONVERTER))
