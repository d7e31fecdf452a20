"""The market's rules. A description ends with `Basis:` where the default is CAISO's or is an assumption."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from schemas.base import (
    Count,
    FieldError,
    LargeCount,
    Minutes,
    NonNegative,
    Number,
    Positive,
    RealTimeRun,
    Share,
    Strict,
    Time,
)
from schemas.capacity import ReserveSettings
from schemas.day_ahead import DayAheadSettings
from schemas.divergence import DivergenceSettings
from schemas.errors import validated
from schemas.fast_start import FastStartSettings
from schemas.limits import MAX_NESTING
from schemas.network import NetworkSettings
from schemas.operations import OperationsSettings
from schemas.presets import PRESETS, Preset
from schemas.settlement import SettlementSettings
from schemas.short_term import StucSettings
from schemas.solver import SolverSettings
from schemas.storage import StorageSettings

STANDARD_BID_CAP = 1000.0
_SCHEDULING_TIMES_PRICE = 6.5
_FIXED_OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):(\d\d)")


@lru_cache(maxsize=64)
def time_zone(name: str) -> tzinfo:
    """An IANA zone such as `America/Los_Angeles`, or a fixed offset such as `-08:00`."""
    try:
        if offset := _FIXED_OFFSET.fullmatch(name):
            sign, hours, minutes = offset.groups()
            return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is neither a zone like America/Los_Angeles nor an offset like -08:00") from None


class RtdSettings(Strict):
    enabled: bool = Field(True, description="Whether the five-minute dispatch runs.")
    intervals: Count = Field(
        13, le=288, description="The number of binding and advisory intervals in a run, up to 288. Basis: assumption."
    )
    lead_min: Minutes = Field(7.5, description="How long before its binding interval a run starts. Basis: assumption.")


class FmmSettings(Strict):
    enabled: bool = Field(True, description="Whether the fifteen-minute market, which commits units, runs.")
    intervals: Literal["caiso"] | int = Field(
        "caiso",
        description="`caiso` looks to the end of an hour: 4 to 7 intervals, with the buffer. A number, up to 96, "
        "counts binding and advisory intervals without the buffer. Basis: CAISO.",
    )
    lead_min: Minutes = Field(37.5, description="How long before its binding interval a run starts. Basis: CAISO.")
    start_limit_min: NonNegative = Field(
        255,
        description="FMM and STUC start a unit only if its start-up time plus minimum up time is at most this. "
        "Basis: assumption.",
    )

    @field_validator("intervals", mode="before")
    @classmethod
    def _caiso_or_count(cls, value: Any) -> Any:
        if value != "caiso" and not (type(value) is int and 1 <= value <= 96):
            raise ValueError(f"should be 'caiso' or a whole number from 1 to 96 (got {value!r})")
        return value


class SufficiencySettings(Strict):
    leads_min: tuple[Minutes, ...] = Field(
        (75.0, 55.0, 40.0), description="How long before its hour each test runs. Basis: CAISO."
    )
    tolerance_share: Share = Field(
        0.01, description="The shortfall that is forgiven, as a share of the area's requirement. Basis: CAISO."
    )
    tolerance_mw: NonNegative = Field(1, description="The least shortfall that is forgiven. Basis: CAISO.")
    imports_add_need: bool = Field(
        False,
        description="Whether a net import beyond the base raises the upward need. A net export beyond it always "
        "lowers the need. Basis: assumption.",
    )


class FrpSettings(Strict):
    design: Literal["none", "zonal-initial", "zonal-bounded", "zonal", "nodal"] = Field(
        "nodal", description="How FRP is bought. Basis: CAISO."
    )
    minimum_requirement: tuple[RealTimeRun, ...] = Field(
        ("FMM", "RTD"),
        description="Under `zonal`, the runs (FMM, RTD) in which a dominant area must hold its share itself. "
        "CAISO's published solution of 9 July 2021 has this in FMM only. Basis: assumption.",
    )
    minimum_share: Share = Field(
        0.6, description="An area is dominant when its requirement is over this share of the system's. Basis: CAISO."
    )
    requirement: Literal["histogram", "mosaic"] = Field(
        "histogram", description="How the requirement is sized from past errors. Basis: CAISO."
    )
    up_percentile: float = Field(
        97.5, gt=50, lt=100, description="The percentile of the errors that sets the upward requirement. Basis: CAISO."
    )
    down_percentile: float = Field(
        2.5, gt=0, lt=50, description="The percentile of the errors that sets the downward requirement. Basis: CAISO."
    )
    percentile_step: float = Field(
        0.5,
        ge=0.1,
        le=25,
        description="The spacing of the percentiles that describe the errors. `mosaic` fits each one, so a wider "
        "step is quicker. Basis: CAISO.",
    )
    weekdays: Count = Field(
        40, le=260, description="The number of earlier weekdays in a weekday's histogram. Basis: assumption."
    )
    weekend_days: Count = Field(
        20, le=104, description="The number of earlier weekend days in a weekend day's histogram. Basis: assumption."
    )
    mosaic_days: Count = Field(
        180,
        le=730,
        description="The number of earlier days in a mosaic regression. Errors are kept this long under either "
        "method, so that rules can switch. Basis: assumption.",
    )
    mosaic_day_types: bool = Field(
        False,
        description="Whether a regression keeps weekdays and weekend days apart. CAISO did so in 2023 (known "
        "second-hand). Basis: assumption.",
    )
    mosaic_cap_percentile: float | None = Field(
        99,
        gt=50,
        le=100,
        description="A mosaic requirement is at most this percentile of the errors, mirrored downward. `null` lifts "
        "the cap. Basis: assumption.",
    )
    min_samples: LargeCount = Field(
        30,
        description="With fewer errors than this for the hour, the requirement is 0 and an alert says so. Basis: "
        "assumption.",
    )
    demand_curve: Literal["midpoint", "segment"] = Field(
        "midpoint",
        description="Under `midpoint`, a segment costs the penalty times the chance of an error beyond its "
        "midpoint. `segment` uses the chance of an error within it, which was CAISO's mistake of "
        "February 2023. Basis: CAISO.",
    )
    curve_segments: Count = Field(
        10, le=100, description="The number of segments in the demand curve, up to 100. Basis: CAISO."
    )
    up_price_cap: NonNegative = Field(
        247,
        description="The top of the upward demand curve, in $/MWh at a shortage price of 1,000. It scales with that "
        "price. Basis: CAISO.",
    )
    down_price_cap: NonNegative | None = Field(
        None,
        description="The top of the downward demand curve, in $/MWh. It rises with `bids.cap`. If not set, it is "
        "the surplus price. Basis: assumption.",
    )
    demand_response: Literal["all", "five-minute", "none"] = Field(
        "five-minute",
        description="Which demand response may hold awards: `all`, that which follows a `five-minute` dispatch, or "
        "`none`. Basis: assumption.",
    )
    sufficiency_test: bool = Field(
        True,
        description="Whether the RSE runs. It needs several areas, and does not depend on `frp.design`. Basis: CAISO.",
    )
    sufficiency: SufficiencySettings = SufficiencySettings()
    stranded_alert_mw: NonNegative = Field(
        1,
        description="The MW of stranded FRP that raise `undeliverable_ramp`, and of spare capacity that raise "
        "`ramp_behind_constraint`, once exceeded.",
    )
    scarcity_quiet_min: NonNegative = Field(
        60,
        description="A constraint raises `ramp_behind_constraint` again only after this long without making FRP "
        "scarce.",
    )


class BidSettings(Strict):
    floor: Number = Field(-150, description="The lowest price that may be bid. Basis: CAISO.")
    cap: float = Field(
        STANDARD_BID_CAP,
        ge=STANDARD_BID_CAP,
        le=2000,
        description="The highest price that may be bid, from 1,000 to 2,000. Basis: CAISO.",
    )
    close_min: Minutes = Field(75, description="How long before an hour its bids close. Basis: CAISO.")


class SchedulingPenalties(Strict):
    """What breaking each limit costs in the scheduling run, in $/MWh at the standard bid cap; never below its price."""

    shortage: Positive | None = Field(
        None,
        le=1e6,
        description="The scheduling run's penalty for a shortage. If not set, it is 6.5 times the shortage price. "
        "Basis: CAISO, for its day-ahead market.",
    )
    surplus: Positive | None = Field(
        None,
        le=1e6,
        description="The scheduling run's penalty for a surplus. If not set, it is the surplus price. Basis: "
        "assumption.",
    )
    overload: Positive | None = Field(
        None,
        le=1e6,
        description="The scheduling run's penalty for an overload. If not set, it is 6.5 times the overload price. "
        "Basis: assumption.",
    )
    self_schedule: Positive | None = Field(
        None,
        le=1e6,
        description="The scheduling run's penalty for cutting a self-schedule, whose price is `bids.floor`. If not "
        "set, it is twice the surplus penalty. Basis: assumption.",
    )


class PenaltySettings(Strict):
    """The administrative prices of the pricing run, in $/MWh at the standard bid cap."""

    shortage: Positive = Field(1000, description="The price of load that is not served. Basis: CAISO.")
    surplus: Positive = Field(155, description="The price of output that nothing can absorb. Basis: assumption.")
    overload: Positive = Field(1000, description="The price of flow beyond a branch's limit. Basis: assumption.")
    scheduling: SchedulingPenalties = SchedulingPenalties()


class TelemetrySettings(Strict):
    minimum_tolerance: Share = Field(
        0.02,
        description="A unit measured within this share above its minimum counts as being at it, and may stop. "
        "Basis: assumption.",
    )


class OutputSettings(Strict):
    advisory: bool = Field(True, description="Whether tables have rows for advisory intervals as well as binding ones.")


class Settings(Strict):
    start: Time | None = Field(
        None, description="The first binding interval. If not set, the replay starts where the load forecasts begin."
    )
    end: Time | None = Field(
        None,
        description="The end of the last binding interval. If not set, the replay ends where the load forecasts do.",
    )
    preset: Preset | None = Field(None, description="A design that CAISO ran. Any setting given with it wins over it.")
    timezone: str = Field(
        "America/Los_Angeles",
        description="The zone of trade dates and hours: an IANA name, or an offset such as `-08:00`. Basis: CAISO.",
    )
    rtd: RtdSettings = RtdSettings()
    fmm: FmmSettings = FmmSettings()
    stuc: StucSettings = StucSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()
    frp: FrpSettings = FrpSettings()
    bids: BidSettings = BidSettings()
    penalties: PenaltySettings = PenaltySettings()
    reserves: ReserveSettings = ReserveSettings()
    storage: StorageSettings = StorageSettings()
    operations: OperationsSettings = OperationsSettings()
    fast_start: FastStartSettings = FastStartSettings()
    network: NetworkSettings = NetworkSettings()
    settlement: SettlementSettings = SettlementSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    solver: SolverSettings = SolverSettings()
    divergence: DivergenceSettings = DivergenceSettings()
    output: OutputSettings = OutputSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        time_zone(name)
        return name

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise FieldError("end", f"{self.end.isoformat()} is not after start, {self.start.isoformat()}")
        return self

    @property
    def runs_stuc(self) -> bool:
        """Short-term unit commitment gives its orders to FMM, so it never runs without it."""
        return self.fmm.enabled and (self.fmm.intervals == "caiso" if self.stuc.enabled is None else self.stuc.enabled)

    def at_bid_cap(self, price: float) -> float:
        """A price that is stated at the standard bid cap, raised in proportion to the cap in force."""
        return price * self.bids.cap / STANDARD_BID_CAP

    @property
    def shortage_price(self) -> float:
        return self.at_bid_cap(self.penalties.shortage)

    @property
    def surplus_price(self) -> float:
        return self.at_bid_cap(self.penalties.surplus)

    @property
    def overload_price(self) -> float:
        return self.at_bid_cap(self.penalties.overload)

    @property
    def shortage_penalty(self) -> float:
        """This and the next three are what the scheduling run pays for each MWh."""
        return self._penalty(self.penalties.scheduling.shortage, self.shortage_price, _SCHEDULING_TIMES_PRICE)

    @property
    def surplus_penalty(self) -> float:
        return self._penalty(self.penalties.scheduling.surplus, self.surplus_price, 1)

    @property
    def overload_penalty(self) -> float:
        return self._penalty(self.penalties.scheduling.overload, self.overload_price, _SCHEDULING_TIMES_PRICE)

    @property
    def self_schedule_penalty(self) -> float:
        given = self.penalties.scheduling.self_schedule
        return max(2 * self.surplus_penalty if given is None else self.at_bid_cap(given), -self.bids.floor)

    def beside_shortage(self, price: float) -> float:
        """The scheduling run's penalty for a limit of this price, which keeps its rank beside a shortage."""
        return price * self.shortage_penalty / self.shortage_price

    def _penalty(self, given: float | None, price: float, times: float) -> float:
        return price * times if given is None else max(self.at_bid_cap(given), price)


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay nested settings over one another; the later wins. A key may be dotted, as in `frp.design`."""
    return _merged(layers, ())


def _merged(layers: Iterable[Mapping[str, Any]], path: tuple[str, ...]) -> dict[str, Any]:
    if len(path) >= MAX_NESTING:
        raise FieldError(".".join(path[:4])[:60] + "...", f"has more than the limit of {MAX_NESTING} parts")
    result: dict[str, Any] = {}
    for layer in layers:
        preset = PRESETS.get(str(layer.get("preset")), {})
        for dotted_key, given in (*preset.items(), *layer.items()):
            key, _, rest = dotted_key.partition(".")
            value = {rest: given} if rest else given
            if isinstance(value, Mapping):
                below = result.get(key)
                value = _merged((below if isinstance(below, Mapping) else {}, value), (*path, key))
            result[key] = value
    return result


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The settings that these layers give. Raises `FieldError` naming the key at fault."""
    return validated(Settings, merged(*layers))
