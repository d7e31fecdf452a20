"""Small valid inputs, all made up. Each is a dictionary of file names and their text."""

import json
from datetime import date
from pathlib import Path

from streams.sources.caiso.model import built_in
from tests.streams.sources import caiso_layouts, small_system

DAY = date(2024, 7, 10)
_TESTS = Path(__file__).parents[1]
_FROM, _TO = "2024-07-10 17:00", "2024-07-10 18:00"

_CASE = (_TESTS / "cases/dc-line-loss-and-cost/case.m").read_text()
_CURVED_CASE = """function mpc = curved
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 10 0 0 0 1 1 0 230 1 1.1 0.9;  % the reference
  2 1 50 0 2 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 0 0 1 100 1 200 20 0 0 0 0 0 0 5 50 150 0 0;
  2 0 0 0 0 1 100 1 80 0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 40 45 50 1.05 2 1 -30 30;
];
mpc.gencost = [
  2 100 0 3 0.02 20 50 0 0 0;
  1 0 0 3 0 0 40 1200 80 3000;
];
mpc.bus_name = {'North'; 'South'};
mpc.genfuel = {'coal'; 'ng'};
"""
_CONVERSIONS = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
pf = 0.85;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
mpc.bus(1:2, PD) = mpc.bus(1:2, PD) .* sqrt(3) - 1;
"""
MATPOWER = [{"case.m": _CASE}, {"case.m": _CURVED_CASE}, {"case.m": _CURVED_CASE + _CONVERSIONS}]

_WIND = {"WIND": {"power_output_minimum": [0, 5], "power_output_maximum": [20, 30]}}
_COMMITMENT_CASE = json.loads((_TESTS / "cases/hot-start-cost/case.json").read_text())
PGLIB_UC = [{"case.json": json.dumps(_COMMITMENT_CASE | {"reserves": [5, 5], "renewable_generators": _WIND})}]

TABLES = [
    {
        "resources.csv": "id,kind,pmin_mw,pmax_mw,ramp_mw_per_min,min_up_h,startup_cost,energy_mwh,efficiency,price\n"
        "Gas,thermal,50,300,20,2,900,,,25\nSun,solar,0,120,,,,,,0\nCell,storage,-20,20,,,,80,0.85,\n",
        "bids.csv": f"resource,start,end,mw,price\nGas,{_FROM},{_TO},200,20\nGas,{_FROM},{_TO},300,26\n",
        "forecasts.csv": f"start,load,Sun\n{_FROM},280,100\n2024-07-10 17:15,320,80\n{_TO},390,60\n",
        "outages.csv": f"resource,at,start,end,lost_mw\nGas,{_FROM},{_FROM},{_TO},80\n",
    },
    {
        "buses.csv": "id,area,load_share\nA,North,1\nB,North,3\nC,South,2\n",
        "branches.csv": "id,from,to,x,r,limit_mw,tap,shift\nAB,A,B,0.1,0.01,100,1,0\nBC,B,C,0.2,0,70,1.1,2\n",
        "dc_lines.csv": "id,from,to,limit_mw,min_mw,loss_share\nAC,A,C,50,0,0.02\n",
        "transfers.csv": "from area,to area,limit_mw\nNorth,South,60\n",
        "aggregates.csv": "hub,bus,weight\nHub,A,1\nHub,B,2\n",
        "resources.csv": "id,bus,pmin_mw,pmax_mw,price\nGas,A,0,300,25\n",
        "ramp_ranges.csv": "resource,from_mw,to_mw,up_mw_per_min,down_mw_per_min\nGas,0,100,5,5\nGas,100,300,9,9\n",
    },
    {
        "resources.csv": "id,pmin_mw,pmax_mw\nGas,0,300\n",
        "bids.csv": "resource,date,he,mw1,price1,mw2,price2\nGas,2024-07-10,18,100,20,300,30\n",
        "forecasts.csv": f"area,at,start,step_min,mw\nmain,{_FROM},{_FROM},60,100\nmain,{_FROM},{_TO},60,120\n",
        "schedules.csv": f"resource,start,end,mw,online\nGas,{_FROM},{_TO},100,1\n",
        "requirements.csv": f"run,direction,start,end,mw\nRTD,up,{_FROM},{_TO},30\n",
        "telemetry.csv": f"resource,at,mw,online,since\nGas,{_TO},90,1,{_FROM}\n",
    },
]

TYPED_TABLES = [
    {
        "units.csv": "Resource ID,Fuel,Zone,Pmax (MW),Pmin (MW),Heat Rate (MMBtu/MWh),VOM ($/MWh),Gas Price ($/MMBtu),"
        'Start Cost ($),Min Up (h),Energy (MWh),RTE\nGas,Gas CC,North,500,200,7.1,$2.80,4.10,"$18,000",4,,\n'
        "Cell,Battery,North,20,-20,,,,,,80,85%\n",
        "bids.csv": "Resource ID,Trade Date,HE,MW1,Price1,MW2,Price2\nGas,7/15/2024,18,400,($25.00),500,$38.00\n",
        "load.csv": 'Trade Date,HE,North\n7/15/2024,18,"1,300"\n7/15/2024,19,950.5\n',
    }
]

_INTERVALS = [f"2024-07-10 17:{m:02}:00-07:00,2024-07-10 17:{m + 5:02}:00-07:00" for m in (0, 5, 10)]


def _frame(columns: str, cells: str, times: str = "Interval Start,Interval End") -> dict[str, str]:
    return {"frame.csv": f"{times},{columns}\n" + "".join(f"{interval},{cells}\n" for interval in _INTERVALS)}


_FUEL_MIX_FRAME = _frame("Solar,Wind,Nuclear,Natural Gas,Imports,Batteries", "-50,3000,2000,8000,4000,0")
GRIDSTATUS = [
    _frame("Market,Location,LMP,Energy,Congestion,Loss", "REAL_TIME_5_MIN,N,31.5,30,1,0.5"),
    _frame("market,location,lmp", "REAL_TIME_5_MIN,N,31.5", "interval_start_utc,interval_end_utc"),
    {"frame.csv": "Time,Interval Start,Interval End,Load\n" + "".join(f"{at[:25]},{at},900\n" for at in _INTERVALS)},
    _frame("Publish Time,TAC Area Name,Load Forecast", "2024-07-10 09:00:00-07:00,CA ISO-TAC,21000"),
    _frame("Publish Time,Location,Solar MW,Wind MW", "2024-07-10 09:00:00-07:00,NP15,900,400"),
    _FUEL_MIX_FRAME,
]

_SPAN = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
_START, _END = "2024-07-10T20:00:00-00:00", "2024-07-10T21:00:00-00:00"
_HOUR, _STEP = f"{_START},{_END}", f"{_START},2024-07-10T20:05:00-00:00"
OASIS = [
    {
        "prices.csv": f"{_SPAN},NODE,MARKET_RUN_ID,LMP_TYPE,MW\n"
        f"{_STEP},N,RTM,LMP,33\n{_STEP},N,RTM,MCC,-2\n{_HOUR},N,DAM,LMP,31.5\n"
    },
    {
        "loads.csv": f"{_SPAN},MARKET_RUN_ID,EXECUTION_TYPE,TAC_AREA_NAME,XML_DATA_ITEM,MW\n"
        f"{_HOUR},DAM,DAM,CA ISO-TAC,SYS_FCST_MW,20000\n{_STEP},RTM,RTD,CA ISO-TAC,SYS_FCST_MW,21000\n"
    },
    {
        "renewables.csv": f"{_SPAN},MARKET_RUN_ID,TRADING_HUB,RENEWABLE_TYPE,MW\n"
        f"{_HOUR},DAM,NP15,Solar,900\n{_STEP},RTD,SP15,Wind,400\n"
    },
    {"ramp.csv": f"{_SPAN},MARKET_RUN_ID,BAA_GRP_ID,RAMP_TYPE,UNCERTAINITY\n{_STEP},RTD,CISO,UP,700\n"},
    {
        "bids.csv": "MARKET_RUN_ID,RESOURCE_TYPE,RESOURCEBID_SEQ,MARKETPRODUCTTYPE,TIMEINTERVALSTART_GMT,"
        "TIMEINTERVALEND_GMT,SELFSCHEDMW,SCH_BID_TIMEINTERVALSTART_GMT,SCH_BID_TIMEINTERVALSTOP_GMT,"
        f"SCH_BID_XAXISDATA,SCH_BID_Y1AXISDATA\nRTM,GENERATOR,7,EN,{_HOUR},10,,,,\n"
        + "".join(
            f"RTM,GENERATOR,{bidder},EN,,,,{_HOUR},{mw},{price}\n"
            for bidder, mw, price in ((7, 10, 20), (7, 50, 30), (7, 90, 30), (8, -20, 5), (8, 0, 40), (8, 20, 40))
        )
    },
    {
        "prices.xml": '<?xml version="1.0" encoding="UTF-8"?>\n<OASISReport>\n'
        "<REPORT_HEADER><REPORT>PRC_LMP</REPORT><MKT_TYPE>DAM</MKT_TYPE></REPORT_HEADER>\n<REPORT_DATA>\n"
        f"<DATA_ITEM>LMP_PRC</DATA_ITEM>\n<RESOURCE_NAME>N</RESOURCE_NAME>\n<VALUE>7.5</VALUE>\n"
        f"<INTERVAL_START_GMT>{_START}</INTERVAL_START_GMT>\n<INTERVAL_END_GMT>{_END}</INTERVAL_END_GMT>\n"
        "</REPORT_DATA>\n</OASISReport>\n"
    },
]

_CLOCK = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 5)]
_OUTLOOK_ROWS = {"Demand": 900, "Hour ahead forecast": 950, "Day ahead forecast": 980, "Wind": 40}
OUTLOOK = [
    {
        "demand.csv": caiso_layouts.text(
            [["Demand 07/10/2024", *_CLOCK], *([label] + [mw] * len(_CLOCK) for label, mw in _OUTLOOK_ROWS.items())]
        )
    },
    {"demand-20240710.csv": caiso_layouts.served(DAY, {"Current demand": 900, "Hour ahead forecast": 950})},
]

_OUTAGES = (
    f"{caiso_layouts.OUTAGE_HEADER}\n1,A,FORCED,2024-07-10 01:00:00,2024-07-10 09:00:00,30,100\n"
    "1,A,FORCED,2024-07-10 09:00:00,,10,100\n2,A,PLANNED,2024-07-10 03:00:00,2024-07-11 05:00:00,20,100\n"
)
OUTAGE_REPORTS = [{"report.csv": _OUTAGES, "map.csv": "kind,outside,model\nresource,A,Gas\n"}]

CAISO_FILES = [
    {"mix.csv": caiso_layouts.eia_mix(caiso_layouts.mix_rows(DAY)[:4])},
    {"fuelsource-20240710.csv": caiso_layouts.served(DAY, times=_CLOCK[:4])},
    {"gas.csv": "date,gas_price\n2024-07-09,3.1\n2024-07-10,3.4\n"},
    {"fuel.csv": f"INTERVALSTARTTIME_GMT,FUEL_REGION_ID,PRC\n{_START},FRSCE3,3.4\n{_END},FRSCE3,3.5\n"},
    {"prices.csv": "".join(caiso_layouts.eia_prices(DAY, 60).splitlines(keepends=True)[:6])},
    {"prices.csv": "".join(caiso_layouts.oasis_prices(DAY, "DAM", 60).splitlines(keepends=True)[:7])},
    {"batteries.csv": "date,battery_mw,battery_mwh\n2024-07-01,9000,36000\n"},
    {"outages.csv": _OUTAGES},
    _FUEL_MIX_FRAME,
]
CAISO_MODEL = [{"model.toml": built_in().to_toml()}]

RTS_GMLC = [
    {name: text.replace("../series/", "") for name, text in small_system.SOURCE_FILES.items()}
    | dict.fromkeys(
        ("DAY_AHEAD.csv", "REAL_TIME.csv"),
        caiso_layouts.text(
            [["Year", "Month", "Day", "Period", *small_system.SERIES]]
            + [[2024, 7, 10, hour, *small_system.steady(hour)] for hour in range(1, 25)]
        ),
    )
]
_POINTERS = [
    {"simulation": run, "component_name": name, "label": "max_active_power", "data_file": f"{run}.csv"}
    | {"normalization_factor": 100, "scaling_factor_multiplier": "get_max_active_power"}
    for run in ("DAY_AHEAD", "REAL_TIME")
    for name in small_system.SERIES
]
RTS_GMLC.append(
    {name: text for name, text in RTS_GMLC[0].items() if name != "timeseries_pointers.csv"}
    | {"timeseries_pointers.json": json.dumps(_POINTERS)}
)

LOGS = [{"log.jsonl": (_TESTS / "releases/0.1/log.jsonl").read_text()}]

SETTINGS = [
    {
        "rules.toml": 'start = 2024-07-10T00:00:00Z\nend = "2024-07-11T00:00:00Z"\ntimezone = "-08:00"\n'
        'rtd.intervals = 3\n[frp]\ndesign = "zonal"\nup_percentile = 97.5\nminimum_requirement = ["FMM"]\n'
        "sufficiency = {leads_min = [75, 55]}\n[solver]\nnode_limit = 100\n",
        "set.txt": "fmm.intervals=4\nbids.cap=2000\nfrp.sufficiency.leads_min=[75,40]\ntimezone=UTC\n"
        'rtd={"lead_min": 7.5}\nend=2024-07-12T00:00:00Z\n',
    }
]
STUDIES = [
    {
        "study.toml": f"""[settings]
timezone = "America/Los_Angeles"
start = "{_FROM}"
[cases.base]
[cases.other]
settings = {{frp.design = "none", rtd.intervals = 2}}
logs = ["bids.csv"]
remove = ["Old"]
scale = [{{what = "solar", resource = "Sun", by = 1.5}}]
outages = [{{resource = "Gas", start = "{_FROM}", end = 2024-07-10T18:00:00, available_mw = 10}}]
events = [{{type = "bid", resource = "Gas", start = "{_FROM}", energy = [[100, 20]]}}]
""",
        "bids.csv": TABLES[0]["bids.csv"],
    }
]
