"""A made-up day with California's shape."""

import numpy as np

from streams.sources.caiso.day import DayInputs
from streams.sources.caiso.series import day_starts_s


def made_up_day(day, gas_price=5.0, demand_mw=24_000, solar_mw=14_000):
    starts_s = day_starts_s(day)
    hours = (starts_s - starts_s[0]) / 3600
    return DayInputs(
        day=day,
        starts_s=starts_s,
        demand_mw=demand_mw + 3000 * np.cos((hours - 19) * np.pi / 12),
        wind_mw=np.full(len(hours), 2000.0),
        solar_mw=solar_mw * np.cos((hours - 12) * np.pi / 12).clip(min=0),
        must_take_mw=np.full(len(hours), 3500.0),
        hydro_mwh=48_000,
        gas_price=gas_price,
    )
