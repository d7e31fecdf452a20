"""A made-up system in RTS-GMLC's layout, with round numbers: three buses in two areas, for 1 to 5 March 2021."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path

from streams.sources.notes import Notes
from streams.sources.rts_gmlc import Options, import_events

DAYS = 5
FIRST_MIDNIGHT = datetime.fromisoformat("2021-03-01T00:00-08:00")
DAY = date(2021, 3, 3)
START = datetime.fromisoformat("2021-03-03T00:00-08:00")
SERIES = ["N", "S", "wind", "panel", "roof", "dam"]

SOURCE_FILES = {
    "bus.csv": "Bus ID,MW Load,Area\n1,30,N\n2,10,N\n3,50,S\n",
    "branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating\nA,1,2,0.01,0.1,100\nB,2,3,0,0.2,70\nC,3,1,0,0.25,40\n",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nD,1,3,15\n",
    "gen.csv": (
        "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Hot Hr,"
        "Start Heat Cold MBTU,Non Fuel Start Cost $,FOR,MTTR Hr,Fuel Price $/MMBTU,"
        "Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM\n"
        "coal,1,STEAM,400,100,4,8,5,3,1000,500,0.2,3,2,0.25,0.5,1,NA,12000,9000,10000,NA,1.5\n"
        "gas,3,CT,200,20,1,2.2,10,9999,100,0,0.3,2,4,0.1,1,NA,NA,13000,8000,NA,NA,0\n"
        "wind,2,WIND,80,0,0,0,80,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
        "panel,3,PV,40,0,0,0,40,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
        "roof,3,RTPV,10,0,0,0,10,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
        "dam,1,HYDRO,20,0,0,0,20,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
        "cell,1,STORAGE,50,0,0,0,50,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
    ),
    "timeseries_pointers.csv": "Simulation,Object,Parameter,Data File\n"
    + "".join(
        f"{simulation},{name},{'MW Load' if name in ('N', 'S') else 'PMax MW'},../series/{simulation}.csv\n"
        for simulation in ("DAY_AHEAD", "REAL_TIME")
        for name in SERIES
    ),
}

Values = Callable[[int], list[float]]
"""The value of each of SERIES, by the period's number from the first midnight."""


def steady(_: int) -> list[float]:
    return [200, 100, 30, 0, 0, 10]


def write_system(folder: Path, hourly: Values = steady, actual: Values = steady) -> Path:
    for part in ("SourceData", "series"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name, text in SOURCE_FILES.items():
        (folder / "SourceData" / name).write_text(text)
    for simulation, periods, values in (("DAY_AHEAD", 24, hourly), ("REAL_TIME", 288, actual)):
        rows = [["Year", "Month", "Day", "Period", *SERIES]]
        rows += [[2021, 3, 1 + n // periods, 1 + n % periods, *values(n)] for n in range(DAYS * periods)]
        (folder / "series" / f"{simulation}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder


def edit(path: Path, old: str, new: str) -> None:
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def imported(folder: Path, day: date = DAY, **options) -> list:
    return list(import_events(Options(day, folder=folder, **options), Notes()))


def of_type(events: list, name: str) -> list:
    return [event for event in events if event.type == name]


def minutes(count: float) -> timedelta:
    return timedelta(minutes=count)
