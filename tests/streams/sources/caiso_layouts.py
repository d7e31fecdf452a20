"""Made-up days in the layouts of EIA, Today's Outlook and OASIS."""

import zipfile
from datetime import UTC, datetime, time, timedelta
from io import BytesIO
from zoneinfo import ZoneInfo

PACIFIC = ZoneInfo("America/Los_Angeles")
LEVELS_MW = {
    "Solar": -50,
    "Wind": 3000,
    "Geothermal": 700,
    "Biomass": 200,
    "Biogas": 100,
    "Small Hydro": 150,
    "Coal": 0,
    "Nuclear": 2000,
    "Natural Gas": 8000,
    "Large Hydro": 1000,
    "Batteries": 0,
    "Imports": 4900,
    "Other": 0,
}
"""They add up to 20,000 MW, of which 3,150 are must-take."""
HUB_PRICES = {"NP15": 40, "SP15": 20, "ZP26": 30}
OUTAGE_HEADER = (
    "OUTAGE MRID,RESOURCE ID,OUTAGE TYPE,CURTAILMENT START DATE TIME,CURTAILMENT END DATE TIME,CURTAILMENT MW,"
    "RESOURCE PMAX MW"
)


def starts(day, minutes=5):
    first, end = (datetime.combine(day + timedelta(days=n), time(), PACIFIC).astimezone(UTC) for n in (0, 1))
    return [first + timedelta(minutes=n) for n in range(0, int((end - first).total_seconds()) // 60, minutes)]


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def mix_rows(day):
    """A row for each five minutes, to edit. Demand rises by 1 MW in each."""
    return [{"start": start, "Total": 20_000 + n, **LEVELS_MW} for n, start in enumerate(starts(day))]


def eia_mix(rows):
    fuels = [name for name in rows[0] if name != "start"]
    header = ["UTC Timestamp (Interval Ending)", *(f"{fuel} Generation (MW)" for fuel in fuels)]
    body = [[f"{row['start'] + timedelta(minutes=5):%Y-%m-%d %H:%M:%S}", *map(row.get, fuels)] for row in rows]
    return text([["CAISO 5-Minute Fuel Mix Generation (megawatt)"], ["Source"], header, *body])


def eia_prices(day, minutes, title="", more=0):
    names = [f"{hub[:2]}-{hub[2:]}" for hub in HUB_PRICES]
    header = ["UTC Timestamp (Interval Ending)", *(f"{name} LMP" for name in names), "NP-15 (Loss)"]
    body = [
        [f"{start + timedelta(minutes=minutes):%Y-%m-%d %H:%M:%S}", *(p + n + more for p in HUB_PRICES.values()), -1]
        for n, start in enumerate(starts(day, minutes))
    ]
    return text([[title], header, *body])


def served(day, columns=LEVELS_MW, times=None):
    times = times or [f"{start.astimezone(PACIFIC):%H:%M}" for start in starts(day)]
    return text([["Time", *columns], *([clock, *columns.values()] for clock in times)])


def oasis_prices(day, run, minutes, nodes=tuple(f"TH_{hub}_GEN-APND" for hub in HUB_PRICES)):
    body = [
        [start.isoformat(), (start + timedelta(minutes=minutes)).isoformat(), node, run, part, price]
        for n, start in enumerate(starts(day, minutes))
        for node in nodes
        for part, price in (("LMP", HUB_PRICES[node[3:7]] + n), ("MCC", 2))
    ]
    return text([["INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "NODE", "MARKET_RUN_ID", "LMP_TYPE", "MW"], *body])


def oasis_gas(day, prices):
    body = [[start.isoformat(), region, price] for region, price in prices.items() for start in starts(day, 60)]
    return text([["INTERVALSTARTTIME_GMT", "FUEL_REGION_ID", "PRC"], *body])


def oasis_error(code):
    return zipped(f"<OASISReport><ERROR><ERR_CODE>{code}</ERR_CODE><ERR_DESC>No</ERR_DESC></ERROR></OASISReport>")


def zipped(*contents):
    whole = BytesIO()
    with zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return whole.getvalue()
