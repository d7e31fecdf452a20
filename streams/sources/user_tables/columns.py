"""The kinds of table, and the names and units under which each field is known."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

Holds = Literal["text", "node", "area", "resource", "number", "flag", "time", "date"]
_MOST_NUMBERED_STEPS = 50


def key(name: str) -> str:
    """A name as it is compared: `Ramp (MW/min)` and `ramp_mw_per_min` are the same."""
    return re.sub(r"[\W_]", "", name.casefold().replace("/", "per").replace("$", "usd").replace("%", "percent"))


@dataclass(frozen=True)
class Column:
    holds: Holds
    synonyms: str = ""
    """Separated by commas, the surest first."""
    units: Mapping[str, float | None] = field(default_factory=lambda: {"": 1})
    """What may follow a synonym, and the factor to the field's unit. None where that leaves the unit in doubt."""
    measures: Literal["efficiency", "heat rate"] | None = None
    """Set where a number's size tells its unit."""


@dataclass(frozen=True)
class Kind:
    name: str
    hints: str
    """Words that suggest it in the name of a file or sheet."""
    needs: tuple[str, ...]
    """Of each entry, a table has at least one field."""
    columns: Mapping[str, Column]

    @cached_property
    def spellings(self) -> dict[str, tuple[str, int, float | None]]:
        """By `key`: the field, the synonym's rank and the unit's factor."""
        known: dict[str, tuple[str, int, float | None]] = {key(name): (name, 0, 1) for name in self.columns}
        for name, column in self.columns.items():
            for rank, synonym in enumerate(filter(None, column.synonyms.split(",")), 1):
                for unit, factor in column.units.items():
                    known.setdefault(key(synonym + unit), (name, rank, factor))
        return known


def _number(synonyms: str, *units: str) -> Column:
    return Column("number", synonyms, dict.fromkeys(("", *units), 1))


def _mw(synonyms: str) -> Column:
    return Column("number", synonyms, {"": 1, "mw": 1, "kw": 0.001, "gw": 1000})


def _mwh(synonyms: str) -> Column:
    return Column("number", synonyms, {"": 1, "mwh": 1, "kwh": 0.001, "gwh": 1000})


def _minutes(synonyms: str) -> Column:
    hours = dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60)
    return Column("number", synonyms, {"": None, "min": 1, "mins": 1, "minutes": 1} | hours)


def _time(synonyms: str) -> Column:
    return Column("time", synonyms, dict.fromkeys(("", "local", "utc", "gmt"), 1))


_UNIT = "resource,resource id,resource name,unit,unit id,unit name,generator,generator id,gen,gen id,plant,asset"
_RESOURCE = Column("resource", f"{_UNIT},name")
_BUS = Column("node", "bus id,bus name,node,node id,pnode,location")
_AREA = Column("area", "area id,area name,baa,balancing area,zone,region")
_CONFIGURATION = Column("text", "config")
_AT = _time("at,known at,issued,issued at,issue time,published,published at,as of,submitted at,reported at")
_SPAN = {
    "at": _AT,
    "start": _time("start,start time,interval start,interval start time,from,begin,valid from,datetime,timestamp,time"),
    "end": _time("end,end time,interval end,interval end time,to,until,valid to,stop"),
    "start_date": Column("date", "date,trade date,day,opr dt"),
    "end_date": Column("date"),
    "hour_ending": _number("he,opr hr,hour end,hr ending,hour ending he"),
}
_WHEN = "start start_date"
_PRICE = _number("price,bid price,offer price,marginal cost,variable cost,energy price,cost,bid,offer", "$/mwh", "$")
_TIER_WORDS = {1: "hot", 2: "warm"}
START_TIERS = range(1, 10)
"""The starts that are hotter than a cold one, hottest first."""


def _tiers(field: str, column: Callable[[str], Column], synonyms: str) -> dict[str, Column]:
    """In a synonym, `{}` stands for `hot`, `warm` or `tier 3`."""
    words = {tier: filter(None, (_TIER_WORDS.get(tier), f"tier {tier}")) for tier in START_TIERS}
    return {f"{field}_{tier}": column(",".join(map(synonyms.format, words[tier]))) for tier in START_TIERS}


def _dollars_a_start(synonyms: str) -> Column:
    return _number(synonyms, "$", "$/start")


_COSTS = {
    "min_load_cost": _number("min load cost,minimum load cost", "$/h", "$/hr", "$/hour", "$"),
    "startup_cost": _dollars_a_start("startup cost,start cost,cost per start,cold startup cost,cold start cost"),
    **_tiers("startup_cost", _dollars_a_start, "{0} startup cost,{0} start cost"),
    **_tiers("off_min", _minutes, "{0} within,{0} start within"),
    "self_schedule_mw": _mw("self schedule,must run"),
}
_PERCENT = {"": 1, "%": 0.01, "pct": 0.01}
_FUEL = {
    "heat_rate_mmbtu_per_mwh": Column(
        "number",
        "heat rate,incremental heat rate,average heat rate,avg heat rate,full load heat rate,hr",
        {"": 1, "mmbtu/mwh": 1, "btu/kwh": 0.001},
        "heat rate",
    ),
    "fuel_price_per_mmbtu": Column(
        "number", "fuel price,gas price,natural gas price", {"": 1, "$": 1, "$/mmbtu": 1, "$/dth": 1, "$/therm": 10}
    ),
    "fuel_cost_per_mmbtu": Column("number", "fuel cost,gas cost,fuel,gas", {"$/mmbtu": 1}),
    "fuel_cost_per_mwh": Column("number", "fuel cost,fuel price,fuel", {"$/mwh": 1}),
    "vom_per_mwh": _number("vom,vom cost,variable om,variable om cost,var om,variable o and m", "$/mwh", "$"),
}
_ENDS = "{0} bus,bus {0},{0} node,{1} bus"
_LIMIT = _mw("limit,rating,capacity,rate a,max flow")
_ONLINE = Column("flag", "on,committed,commitment,status")
_NUMBERED_STEPS = {
    name: column
    for step in range(1, _MOST_NUMBERED_STEPS + 1)
    for name, column in (
        (f"mw_{step}", _mw(f"mw {step},up to mw {step},step {step} mw")),
        (f"price_{step}", _number(f"price {step},step {step} price", "$/mwh", "$")),
    )
}

_RAMP_UNITS = {"": None, "mw/min": 1, "mw/minute": 1, "mw/h": 1 / 60, "mw/hr": 1 / 60}

BUSES = Kind(
    "buses",
    "bus buses busses node nodes",
    ("id",),
    {
        "id": Column("node", f"bus,{_BUS.synonyms},name"),
        "area": _AREA,
        "load_share": Column("number", "share,load share,load weight", _PERCENT),
    },
)
BRANCHES = Kind(
    "branches",
    "branch branches line lines",
    ("from", "to", "x"),
    {
        "id": Column("text", "branch,branch id,line,line id,uid,name"),
        "from": Column("node", _ENDS.format("from", "f") + ",bus0"),
        "to": Column("node", _ENDS.format("to", "t") + ",bus1"),
        "x": _number("x,reactance", "pu"),
        "r": _number("r,resistance", "pu"),
        "limit_mw": _LIMIT,
        "emergency_limit_mw": _mw("emergency limit,emergency rating"),
        "tap_ratio": _number("tap"),
        "shift_deg": _number("shift,phase shift", "deg"),
    },
)
DC_LINES = Kind(
    "dc_lines",
    "",  # its columns are also those of transfers, so `telling` has a rule for its name
    ("from", "to", "limit_mw"),
    {
        **{name: BRANCHES.columns[name] for name in ("id", "from", "to", "limit_mw")},
        "min_mw": _mw("min flow,minimum flow,least flow"),
        "loss_share": Column("number", "loss share,loss fraction,loss1", {"": 1, "pct": 0.01, "percent": 0.01}),
        "fixed_loss_mw": _mw("fixed loss,no load loss,loss0"),
        "cost_per_mwh": _number("cost,marginal cost,hurdle rate,wheeling charge", "/mwh", "$/mwh", "$"),
    },
)
TRANSFERS = Kind(
    "transfers",
    "transfer transfers",
    ("from", "to", "limit_mw"),
    {"from": Column("area", "from area,from zone"), "to": Column("area", "to area,to zone"), "limit_mw": _LIMIT},
)
AGGREGATES = Kind(
    "aggregates",
    "aggregates",  # `hub` is also in the names of tables of prices and forecasts
    ("id", "bus", "weight"),
    {
        "id": Column(
            "node", "aggregate,aggregate id,hub,hub id,trading hub,lap,load aggregation point,apnode,apnode id,name"
        ),
        "bus": Column("node", "bus id,bus name,node,node id,pnode,pnode id,member"),
        "weight": _number("weight,weights,factor,distribution factor,ldf", "%", "mw"),
        "settles_load": Column("flag"),
    },
)
RESOURCES = Kind(
    "resources",
    "resource resources fleet unit units gen gens generator generators plant plants",
    ("id", "pmax_mw"),
    {
        "id": _RESOURCE,
        "bus": _BUS,
        "area": _AREA,
        "pmax_mw": _mw("pmax,max,maximum,max output,max capacity,capacity,nameplate,p nom"),
        "pmin_mw": _mw("pmin,min,minimum,min output,min load,minimum load"),
        "kind": Column("text", "type,resource type,unit type"),
        "technology": Column("text", "tech,fuel,fuel type,carrier"),
        "ramp_mw_per_min": Column("number", "ramp,ramp rate", _RAMP_UNITS),
        "ramp_up_mw_per_min": Column("number", "ramp up,ramp up rate,ramp rate up", _RAMP_UNITS),
        "ramp_down_mw_per_min": Column("number", "ramp down,ramp down rate,ramp rate down", _RAMP_UNITS),
        "startup_limit_mw": _mw("startup limit,startup capacity"),
        "shutdown_limit_mw": _mw("shutdown limit,shutdown capacity"),
        "min_up_min": _minutes("min up,min up time,minimum up time,min run time"),
        "min_down_min": _minutes("min down,min down time,minimum down time"),
        "startup_min": _minutes("startup,startup time,start time,cold startup,cold startup time,cold start time"),
        **_tiers("startup_min", _minutes, "{0} startup,{0} startup time,{0} start time"),
        "max_starts_per_day": _number("starts per day,max daily starts,max starts"),
        "frp": Column("flag", "frp eligible"),
        "dispatch_min": _number(""),
        "energy_mwh": _mwh("energy,energy capacity,storage,storage capacity"),
        "efficiency": Column("number", "efficiency,round trip efficiency,rte,round trip eff", _PERCENT, "efficiency"),
        "min_energy_mwh": _mwh("min energy"),
        "initial_mwh": _mwh("initial energy"),
        "min_generating_mw": _mw(""),
        "min_pumping_mw": _mw(""),
        "daily_energy_mwh": _mwh("daily energy"),
        "price": _PRICE,
        **_FUEL,
        **_COSTS,
    },
)
RAMP_RANGES = Kind(
    "ramp_ranges",
    "",
    ("resource", "from_mw", "to_mw", "up_mw_per_min", "down_mw_per_min"),
    {
        "resource": _RESOURCE,
        "from_mw": _mw(""),
        "to_mw": _mw(""),
        "up_mw_per_min": Column("number", "ramp up,ramp up rate,ramp rate up", _RAMP_UNITS),
        "down_mw_per_min": Column("number", "ramp down,ramp down rate,ramp rate down", _RAMP_UNITS),
    },
)
BIDS = Kind(
    "bids",
    "bid bids offer offers",
    ("resource", "mw mw_1", "price price_1"),
    {
        "resource": Column("resource", f"{_RESOURCE.synonyms},id"),
        **_SPAN,
        "mw": _mw("up to,to mw,cumulative,quantity,bid mw"),
        "price": _PRICE,
        **_NUMBERED_STEPS,
        **_COSTS,
        "configuration": _CONFIGURATION,
    },
)
FORECASTS = Kind(
    "forecasts",
    "forecast forecasts load loads demand wind solar renewables profile profiles",
    (_WHEN, "mw"),
    {
        "area": _AREA,
        "bus": _BUS,
        "resource": Column("resource", _UNIT),
        **_SPAN,
        "step_min": _minutes("step,duration"),
        "mw": _mw("load,demand,load forecast,demand forecast,forecast,value,available"),
    },
)
OUTAGES = Kind(
    "outages",
    "outage outages derate derates",
    ("resource branch transfer", _WHEN),
    {
        "id": Column("text", "outage,outage id"),
        "resource": _RESOURCE,
        "branch": Column("text", "branch id,line,line id"),
        "transfer": Column("text", "path"),
        **_SPAN,
        "available_mw": _mw("available,available capacity,remaining,derated to"),
        "lost_mw": _mw("lost,curtailment,curtailed,unavailable,derated by,reduction"),
        "cancelled": Column("flag", "canceled"),
    },
)
SCHEDULES = Kind(
    "schedules",
    "schedule schedules commitment commitments",
    ("resource", _WHEN, "mw online configuration"),
    {
        "resource": _RESOURCE,
        **_SPAN,
        "mw": _mw("schedule,scheduled,output,value"),
        "online": _ONLINE,
        "configuration": _CONFIGURATION,
    },
)
REQUIREMENTS = Kind(
    "requirements",
    "requirement requirements frp",
    ("run", "direction", _WHEN, "mw"),
    {
        "run": Column("text", "market"),
        "area": _AREA,
        "direction": Column("text", "ramp type"),
        **_SPAN,
        "mw": _mw("requirement,uncertainty,value"),
    },
)
TELEMETRY = Kind(
    "telemetry",
    "telemetry measurements state",
    ("resource", "at", "mw"),
    {
        "resource": _RESOURCE,
        "at": _time("at,measured at,as of,datetime,timestamp,time"),
        "mw": _mw("output,measured,actual,value"),
        "online": _ONLINE,
        "since": _time("since"),
        "stored_mwh": _mwh("stored,stored energy"),
        "configuration": _CONFIGURATION,
        "configuration_since": _time(""),
    },
)
KINDS = (
    BUSES,
    BRANCHES,
    TRANSFERS,
    RESOURCES,
    BIDS,
    FORECASTS,
    OUTAGES,
    SCHEDULES,
    REQUIREMENTS,
    TELEMETRY,
    DC_LINES,
    RAMP_RANGES,
    AGGREGATES,
)
WIDE_FORECASTS = Kind("forecasts", FORECASTS.hints, (_WHEN,), _SPAN | {"step_min": FORECASTS.columns["step_min"]})
"""Each of its other columns is a series."""
