"""Made-up days of CAISO's size for the loopback server. The fuel mix differs from the forecasts by known amounts."""

import math

from tests.streams.shadow.oasis_server import STEP_S, pacific

UNFORECAST_DEMAND_MW = 800
WIND_MW, WIND_RATIO, SOLAR_RATIO = 2000, 1.5, 1.1
MUST_TAKE_MW = {"Geothermal": 800, "Biomass": 300, "Biogas": 200, "Small hydro": 200, "Nuclear": 2200}
HYDRO_MW, GAS_PRICE = 2000, 5


def _hour(time_s):
    return (time := pacific(time_s)).hour + time.minute / 60


def load_mw(time_s):
    return 27_000 + 4000 * math.cos((_hour(time_s) - 18) * math.pi / 12)


def solar_mw(time_s):
    return 14_000 * math.sin((_hour(time_s) - 6) * math.pi / 14) ** 2 if 6 < _hour(time_s) < 20 else 0


def fuel_mix(start_s, **changed_mw):
    mix = {"Solar": SOLAR_RATIO * solar_mw(start_s), "Wind": WIND_RATIO * WIND_MW, **MUST_TAKE_MW}
    mix |= {"Coal": 0, "Large Hydro": HYDRO_MW, "Batteries": 0, "Imports": 1000, "Other": 0} | changed_mw
    return mix | {"Natural Gas": load_mw(start_s) + UNFORECAST_DEMAND_MW - sum(mix.values())}


def _mean(mw, step_s):
    return lambda start_s: sum(map(mw, range(start_s, start_s + step_s, 300))) * 300 / step_s


def play(oasis, runs=("DAM", "RTPD", "RTD")):
    """The forecasts of these runs are all right, and the day-ahead ones appear at 09:00."""
    oasis.values = {"gas DAM": GAS_PRICE, "price DAM": 60, "price RTPD": 42, "price RTD": 41}
    for run in runs:
        step_s = STEP_S[run]
        oasis.values |= {f"load {run}": _mean(load_mw, step_s), f"solar {run}": _mean(solar_mw, step_s)}
        oasis.values[f"wind {run}"] = WIND_MW
    oasis.daily_hour |= {f"{kind} DAM": 9 for kind in ("load", "solar", "wind")}
    oasis.fuel_mix = fuel_mix
